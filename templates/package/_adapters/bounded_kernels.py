"""Warn when a state with a derivative of Atangana-Baleanu or Caputo-Fabrizio jumps at the start."""

import numpy as np

from .. import _spec
from .._api.public import Public
from .._api.warnings import BEFORE_SOLVING
from .._common.values import Array, listing
from .._engine.job import Job
from .._engine.run import run


def adapt(public: Public) -> Public:
    BEFORE_SOLVING.append(_check_start)
    return public


def _check_start(job: Job, params: Array, y0: Array) -> str | None:
    """Return a warning if such a state jumps at the start, and otherwise None.

    This takes one step for each member, before which the engine moves the algebraic states to where they really start.
    """
    first_step, consistent = job._replace(t_eval=np.array([job.t0]), max_steps=1, blur=None, view=None), y0.copy()
    for values, start in zip(params, consistent, strict=True):
        run(first_step, values, start)
    jumps = np.abs(consistent - y0)[:, 0] > job.atol + job.rtol * np.abs(y0[:, 0])
    if not (names := [_spec.internal_states[i] for i in _spec.description["may_jump"] if jumps[:, i].any()]):
        return None
    return (
        f"{listing(names)} jumps away from y0 at the start: with a derivative of Atangana-Baleanu or "
        "Caputo-Fabrizio, only a right-hand side that is 0 there has a continuous solution. "
        "The result solves the integral form"
    )
