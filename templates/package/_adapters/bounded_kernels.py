"""Warn when a state with a derivative of Atangana-Baleanu or Caputo-Fabrizio jumps at the start."""

from .._api.public import Public
from .._api.warnings import BEFORE_SOLVING, on_a_few
from .._common.values import Array, listing
from .._engine.job import Job
from .._engine.start_jumps import jumping_states


def adapt(public: Public) -> Public:
    BEFORE_SOLVING.append(on_a_few(_check_start))
    return public


def _check_start(job: Job, params: Array, y0: Array) -> str | None:
    if not (names := jumping_states(job, params, y0, coupled=False)):
        return None
    return (
        f"{listing(names)} jumps away from y0 at the start: with a derivative of Atangana-Baleanu or "
        "Caputo-Fabrizio, only a right-hand side that is 0 there has a continuous solution. "
        "The result solves the integral form"
    )
