"""Look at the start of each function that stands under a derivative, where the engine would not see a jump."""

import numpy as np

from .. import _spec
from .._api.public import Public
from .._api.warnings import BEFORE_SOLVING, TRIFLE
from .._common.values import Array
from .._engine.job import Job
from .._engine.library import engine
from .._engine.sampling import taken_apart
from .._results.errors import UsageError

NAMES: list[str] = _spec.description["signals"]
LOOKS = 100  # at a signal's size: evenly spaced, and as many at each input's samples
ROUND_OFF = 1e-13


def adapt(public: Public) -> Public:
    if NAMES:
        BEFORE_SOLVING.append(_check_starts)
    return public.converted("a derivative of an input that may be unbounded") if _spec.sums else public


def _check_starts(job: Job, params: Array, _: Array) -> str | None:
    """Return a warning if a signal starts with a jump. At rest such a jump counts, and so it is an error."""
    job = job.in_users_time
    for n in range(len(params)):
        shares = _shares_at_start(job.of_members(n), params[n])
        if not (jumps := shares > (max(ROUND_OFF, job.rtol) if _spec.at_rest else TRIFLE)).any():
            continue
        name = NAMES[jumps.argmax()]
        if _spec.at_rest:
            raise UsageError(
                f"at_rest cannot be combined with a jump of {name} at the start here, since its derivative is then "
                "unbounded. That needs linear equations with constant coefficients and no events, or else a constant "
                f"factor and a plain state of an order at least as high. Let {name} rise from 0, or give at_rest=False"
            )
        return (
            f"{name} is not 0 at the start, and Caputo's derivative does not see that value. If it was 0 before, as "
            "in a step test, give the System at_rest=True. To keep this result, give at_rest=False"
        )
    return None


def _shares_at_start(job: Job, params: Array) -> Array:
    """Return the size of each signal at the start, as a share of its largest size."""
    first = _sizes(job, params, np.array([job.t0]))[0]
    if not first.any():
        return np.asarray(first)
    times = [np.linspace(job.t0, job.t_end, LOOKS)]
    for rows in () if job.samples is None else taken_apart(job.samples):
        times += [rows[:: -(-len(rows) // LOOKS), 0], rows[[np.abs(rows[:, 1]).argmax()], 0]]
    later = _sizes(job, params, np.concatenate(times).clip(job.t0, job.t_end))
    largest = np.nan_to_num(later, posinf=0).max(axis=0)
    return np.asarray(first / np.where(largest > 0, largest, 1))


def _sizes(job: Job, params: Array, t: Array) -> Array:
    sizes = np.empty((len(t), len(NAMES)))
    engine.signals(t, params, job.samples, sizes)
    return sizes
