"""Warn when a state with a derivative of Atangana-Baleanu or Caputo-Fabrizio jumps at the start."""

import numpy as np

from .. import _spec
from .._api.public import Public
from .._api.warnings import BEFORE_SOLVING
from .._common.values import Array, listing
from .._engine.job import Job
from .._engine.library import engine


def adapt(public: Public) -> Public:
    BEFORE_SOLVING.append(_check_start)
    return public


def _check_start(job: Job, params: Array, y0: Array) -> str | None:
    """Return a warning if such a state jumps at the start, and otherwise None.

    Each such state is algebraic, and the residual of its constraint at y0 is the size of its jump.
    """
    residuals = np.empty_like(y0)
    for values, start, out in zip(params, y0, residuals, strict=True):
        engine.evaluate_once(job.t0, start, values, job.samples, out, False)
    jumps = np.abs(residuals) > job.atol + job.rtol * np.abs(y0)
    if not (names := [_spec.internal_states[i] for i in _spec.description["may_jump"] if jumps[:, i].any()]):
        return None
    return (
        f"{listing(names)} jumps away from y0 at the start: with a derivative of Atangana-Baleanu or "
        "Caputo-Fabrizio, only a right-hand side that is 0 there has a continuous solution. "
        "The result solves the integral form"
    )
