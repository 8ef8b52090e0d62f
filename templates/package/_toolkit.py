"""What fhbvm-gen itself may use of this package, beyond its public names: `fhbvm_gen.package.PackageInterface`."""

from contextlib import suppress
from typing import Any

from . import _spec
from ._adapters import public
from ._api.assumptions import BrokenAssumption
from ._api.inputs import Samples
from ._api.members import check_ensemble_fits
from ._api.parameters import parameter_values
from ._api.studies import highest_order, solve_with_tangents, solve_with_turns, tangent_dimension, turns_of
from ._api.warnings import BEFORE_SOLVING
from ._common.values import Array
from ._engine import start
from ._engine.start import NotDifferentiable
from ._ensemble.gather import PARTIAL
from ._results import Ensemble, Solution
from ._spec import depths, needs, order_bounds, time

__all__ = ["VERSION", "BrokenAssumption", "NotDifferentiable", "check_ensemble_fits", "depths", "given_values", "needs"]
__all__ += ["highest_order", "solve_with_tangents", "solve_with_turns", "tangent_dimension", "turns_of"]
__all__ += ["definition", "finished_before", "has_assumptions", "initial_values", "is_portable", "key", "name"]
__all__ += ["order_bounds", "prepared", "sensitivity_of", "states_of_order", "steps_of", "time"]
__all__ += ["TRANSFORMATION", "grid", "has_passive_states", "is_specialised", "real_model"]

VERSION = 3
name: str = _spec.description["name"]
is_portable: bool = _spec.description["variants"][0]["name"] != "native"
is_specialised: bool = _spec.description["specialised"]
key: str = _spec.description["key"]
definition: bytes | None = None
with suppress(OSError):  # read now: by the time of a study, the folder may hold another build
    definition = (_spec.folder / "definition.pickle").read_bytes()
has_passive_states: bool = _spec.description["has_passive_states"]
has_assumptions = bool(_spec.description["assumptions"]) or bool(BEFORE_SOLVING)
TRANSFORMATION: str | None = public.transformation
grid: Any = public.grid
real_model: Any = public.real_model
states_of_order: dict[str, list[int]] = _spec.description["states_of_order"]


def given_values(y0: Any) -> Array:
    return start.given_values(public.by_unknown(y0))


def initial_values(y0: Any, params: Any) -> Array:
    return start.completed(given_values(y0), parameter_values(params))


def prepared(inputs: Any) -> dict[str, Any]:
    return {"inputs": Samples(inputs or {})} if inputs or _spec.inputs else {}


def sensitivity_of(solution: Solution, name: str, by: str) -> Array:
    number = solution._names.observable(name)
    rows = solution.sensitivity[by] if number is None else solution._observed_sensitivity[by]
    return rows[solution._names.row(name) if number is None else number, :]


def steps_of(ensemble: Ensemble) -> Array:
    return ensemble._reported("steps")


def finished_before(interruption: KeyboardInterrupt) -> Ensemble | None:
    return vars(interruption).get(PARTIAL)
