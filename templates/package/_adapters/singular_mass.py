"""Warn when the initial values do not meet the constraints that a singular mass matrix implies."""

from .._api.public import Public
from .._api.warnings import BEFORE_SOLVING, on_a_few
from .._common.values import Array, listing
from .._engine.job import Job
from .._engine.start_jumps import jumping_states


def adapt(public: Public) -> Public:
    BEFORE_SOLVING.append(on_a_few(_check_start))
    return public


def _check_start(job: Job, params: Array, y0: Array) -> str | None:
    if not (names := jumping_states(job, params, y0, coupled=True)):
        return None
    return (
        f"{listing(names)} jumped away from y0 at the start, to meet the constraints that the singular mass matrix "
        "implies. The combinations of states that are differentiated kept their values. Give consistent values in y0"
    )
