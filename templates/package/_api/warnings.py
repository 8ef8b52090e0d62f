"""The warnings of a solve: the adapters' checks before it, and what the engine's report shows after it."""

import warnings
from collections.abc import Callable

import numpy as np

from .. import _spec
from .._common.values import Array, outside_level
from .._engine.job import Job
from .._results.status import NEAREST, Report
from .assumptions import BrokenAssumption

SMALLEST_ATOL = 1e-290
NOTABLE_FLOOR = 1e3  # the engine's bound on round-off is some 30 times what is usually seen
TRIFLE = 1e-3  # of a signal's largest size: a smaller value at the start is not warned of
MOST_MEMBERS = 64  # of an ensemble, evenly spread, that a costly check looks at

# A check takes the job, and each member's parameters and initial values. It returns what to warn of, or None.
Check = Callable[[Job, Array, Array], str | None]
BEFORE_SOLVING: list[Check] = []  # adapters add theirs, as the package is imported


def warn_before_solving(job: Job, params: Array, y0: Array) -> None:
    """Run the adapters' checks. The parameters and the initial values may have a first axis over members."""
    params, y0 = np.atleast_2d(params), y0.reshape(-1, *y0.shape[-2:])
    for check in BEFORE_SOLVING:
        if news := check(job, params, y0):
            warnings.warn(news, BrokenAssumption, stacklevel=outside_level())


def on_a_few(check: Check) -> Check:
    """Limit a check to some members of an ensemble."""

    def limited(job: Job, params: Array, y0: Array) -> str | None:
        members = np.unique(np.linspace(0, len(y0) - 1, MOST_MEMBERS).astype(int))
        return check(job.of_members(members), params[members], y0[members])

    return limited


def warn_of_untrusted(count: float) -> None:
    warnings.warn(
        f"{count:.0f} output times lie within {NEAREST} of the span from the start, where this order cannot meet "
        "the tolerance, and their values are NaN: solve to an earlier end for them",
        RuntimeWarning,
        stacklevel=outside_level(),
    )


def warn_of_round_off(floor: float, where: str = "") -> None:
    warnings.warn(
        f"round-off exceeded the tolerance by up to {floor:.0e} times{where}: a state fell far below its "
        "earlier size, large terms cancel, or the time is large. Raise atol or rtol to accept that",
        RuntimeWarning,
        stacklevel=outside_level(),
    )


def warn_of_regrowth(report: Report, where: str = "") -> None:
    """Warn that a state grew back from below atol.

    The least size that was found has no correct digits, so only a purely relative tolerance is sure to serve.
    """
    name = _spec.internal_states[int(report.regrown)]
    warnings.warn(
        f"the state {name} sank below atol{where}, to about {report.trough:.0e}, and then began to grow by "
        f"itself. It had no correct digits to grow from, so the result may be far off: give {name} an atol far below "
        f"its least size. atol={SMALLEST_ATOL:g} always serves",
        RuntimeWarning,
        stacklevel=outside_level(),
    )
