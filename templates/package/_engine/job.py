"""What one solve is asked to do, in the form that the compiled engine takes."""

import math
from typing import Any, NamedTuple, Protocol

from .._common.values import Array
from .._results.dense import Dense, Interpolant
from .sampling import Sampling

RTOL_FLOOR = 2e-15


class TimeView(Protocol):
    """The conversion from the engine's time to the user's, for an adapter under which the two differ."""

    users_job: "Job"

    def back(self, times: Any) -> Array:
        """Convert any times of the engine's to the user's."""

    def output_times(self, times: Array) -> Array:
        """Convert the times of a solution's points. Those that the user named come back exactly as they were given."""

    def path(self, dense: Dense) -> Interpolant:
        """Make the engine's interpolant a function of the user's time."""


class Job(NamedTuple):
    """The span, the tolerances and the limits of a solve."""

    t0: float
    t_end: float
    mesh: Array | None
    t_eval: Array | None
    rtol: float
    atol: Array
    max_step: float
    max_steps: float
    samples: Array | None  # in an ensemble, it may have a row for each member
    escape: float = math.inf
    transient: float = math.inf  # the time from which extrema are recorded
    blur: Array | None = None  # how far each output time may be off, if it was converted
    inputs: Sampling | None = None  # what `samples` is made from, once the parameters are known
    view: TimeView | None = None

    @property
    def for_engine(self) -> tuple[Any, ...]:
        """The first arguments of the engine's `run`. They are plain data, which can go to another process."""
        return self[:-2]

    def of_members(self, chosen: Any) -> "Job":
        """Return the job of one member of an ensemble, or of several."""
        return self if self.samples is None or self.samples.ndim == 1 else self._replace(samples=self.samples[chosen])

    @property
    def in_users_time(self) -> "Job":
        """The job as it was asked for. Observables use its times, so that rounding cannot move one across a switch."""
        return self if self.view is None else self.view.users_job
