"""Solve one batch of an ensemble's members. This may run in another process, so only plain data pass."""

import math
from contextlib import suppress
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from . import _spec
from ._arguments import Job
from ._memory import STORE_LIMIT
from ._native import BEST, method_for
from ._results.status import REPORT_SIZE, Status
from ._run import Events, observe, read_events
from ._values import Array

LOOKS_AT_THE_CLOCK = 8  # in a batch that has a time limit, once the members' pace is known


class Batch(NamedTuple):
    y: Array  # members by states by times
    observed: Array  # members by observables by times
    reports: Array
    events: list[Events]  # empty if the model has none
    variant: int


def solve_batch(
    job: Any, params: Array, y0: Array, variant: int, seconds: float = math.inf, monitor: Any = None
) -> tuple[Any, ...]:
    """The fields of a `Batch`, from the best variant here up to the one named.

    It holds the first members only, if the time runs out or the monitor raises InterruptedError.
    """
    job, variant = Job._make(job), min(variant, BEST)
    engine = method_for(job.rtol, job.mesh, variant).engine
    values, reports = np.full((len(params), len(job.t_eval), _spec.m), np.nan), unfinished_reports(len(params))
    events: list[Events] = []
    done, started = 0, monotonic()
    length = len(params) if math.isinf(seconds) else 1
    with suppress(InterruptedError):
        while done < len(params) and (not done or monotonic() - started < seconds):
            part = slice(done, done + (1 if _spec.events else length))  # the engine gives its last member's events
            if monitor is not None:
                monitor(0.0)  # the engine visits it only in calls that last
            arrays = params[part], y0[part].copy() if _spec.constraints else y0[part], values[part]
            stores = engine.run(*job, *arrays, None, False, STORE_LIMIT, monitor, reports[part])
            events += [read_events(stores[-1])] if _spec.events else []
            done = part.stop
            length += length * (monotonic() - started < seconds / LOOKS_AT_THE_CLOCK)
    done = len(events) if _spec.events else int(np.count_nonzero(reports[:, 0] != Status.INTERRUPTED))
    y = values[:done, :, : len(_spec.states)]
    observed = observe(job.t_eval, values[:done], params, job.samples) if _spec.observables else y[:, :, :0]
    return y.transpose(0, 2, 1), observed.transpose(0, 2, 1), reports[:done], events, variant


def unfinished_reports(members: int) -> Array:
    reports = np.zeros((members, REPORT_SIZE))
    reports[:, 0] = Status.INTERRUPTED
    return reports


def best_variant() -> int:
    return BEST
