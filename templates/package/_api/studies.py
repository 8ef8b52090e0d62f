"""The two kinds of ensemble that the toolkit's studies of dynamics need beyond `solve_many`."""

from typing import Any

import numpy as np

from .. import _spec
from .._common.values import Array
from .._engine import start
from .._results import Ensemble
from .._results.errors import UsageError
from .arguments import job_from
from .members import members
from .solve_many import solve_members

# The internal states whose initial values are the user's to choose.
FREE = [
    i
    for i, sources in enumerate(_spec.description["sources"])
    if sources[0] and i not in _spec.description["algebraic"]
]


def solve_with_turns(transient: float, **options: Any) -> Ensemble:
    return solve_members(job_from(options)._replace(transient=transient), *_whom_and_where(options))


def turns_of(ensemble: Ensemble) -> Array:
    return ensemble._turns


def tangent_dimension() -> int:
    if reason := _spec.not_differentiable.get(None):
        raise UsageError(f"there is no variational equation here, and so no Lyapunov exponents, since {reason}")
    if feature := _spec.description["unusual_feature"]:
        raise UsageError(f"lyapunov cannot be combined with {feature}: take plain solves instead")
    return len(FREE)


def solve_with_tangents(frame: Array, **options: Any) -> tuple[Ensemble, Array]:
    directions = np.zeros((frame.shape[1], len(_spec.params) + _spec.l * _spec.m))
    directions[:, len(_spec.params) + np.array(FREE)] = frame.T
    ensemble = solve_members(job_from(options), *_whom_and_where(options), directions)
    return ensemble, ensemble._growth


def highest_order(params: Any) -> float:
    starts = {name: np.zeros((count, 1)) for name, count in zip(_spec.states, _spec.needs, strict=True)}
    return float(start.orders(members(params, starts, 1)[0]).max())


def _whom_and_where(options: dict[str, Any]) -> tuple[Any, Any, Any, Any, bool]:
    return (
        options["params"],
        options["y0"],
        options.get("workers"),
        options.get("executor"),
        options.get("progress", False),
    )
