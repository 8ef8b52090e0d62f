"""Solve one batch of an ensemble's members. This may run in another process, so only plain data pass."""

import math
from contextlib import suppress
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from .. import _spec
from .._common.ram import STORE_LIMIT
from .._common.values import Array
from .._engine.job import Job
from .._engine.library import BEST, method_for
from .._engine.run import Events, observe, read_events
from .._engine.superposition import is_long_record, superposed
from .._results.dense import add_parts
from .._results.status import REPORT_SIZE, TURN_FIELDS, Status

LOOKS_AT_THE_CLOCK = 8  # in a batch that has a time limit, once the members' pace is known


class Batch(NamedTuple):
    y: Array  # members by states by times
    observed: Array  # members by observables by times
    reports: Array
    events: list[Events]  # empty if the model has none
    turns: Array  # rows of TURN_FIELDS
    growth: Array  # members by tangents by times: the logarithms of their lengths
    variant: int


def solve_batch(
    job: Any,
    observed_at: tuple[Array, Array | None],
    tangents: Array | None,
    params: Array,
    y0: Array,
    variant: int,
    seconds: float = math.inf,
    monitor: Any = None,
) -> tuple[Any, ...]:
    """Solve some members, with the best variant of the code up to `variant`, and return the fields of a `Batch`.

    `job` is a job's `for_engine`, and `observed_at` has the output times and the inputs in the user's time. The batch
    holds the first members only, if the time runs out or the monitor raises InterruptedError.
    """
    job, variant, count = Job(*job), min(variant, BEST), 0 if tangents is None else len(tangents)
    engine, shape = method_for(job.rtol, job.mesh, variant).engine, (len(params), len(job.t_eval))
    values, growth = np.full((*shape, 1 + count, _spec.m), np.nan), np.zeros((*shape, count))
    reports, y0 = unfinished_reports(len(params)), y0.copy() if _spec.constraints else y0  # the engine writes to that
    events: list[Events] = []
    turns = [np.empty((0, len(TURN_FIELDS)))]
    done, started = 0, monotonic()
    is_wanted_whole = bool(_spec.events) or job.transient < math.inf  # an interrupted call hands nothing back
    length = len(params) if math.isinf(seconds) and not is_wanted_whole else 1
    is_long = tangents is None and is_long_record(job)
    have_own_inputs = job.samples is not None and job.samples.ndim == 2
    is_alone = bool(_spec.events) or is_long or have_own_inputs  # the engine gives only its last member's events
    with suppress(InterruptedError):
        while done < len(params) and (not done or monotonic() - started < seconds):
            part, own = slice(done, done + (1 if is_alone else length)), job.of_members(done)
            if monitor is not None:
                monitor(0.0)  # the engine visits it only in calls that last
            if is_long and (raw := superposed(own, params[done], y0[done], None, monitor, False, variant)):
                values[done, :, 0], reports[done], done = raw.rows.T, raw.report, done + 1
                continue
            more = (None, None) if tangents is None else (tangents.copy(), growth[part])
            stores = engine.run(
                *own.for_engine, params[part], y0[part], values[part], *more, False, STORE_LIMIT, monitor, reports[part]
            )
            events += [read_events(stores[2])] if _spec.events else []
            if stores[3] is not None:
                turns.append(
                    np.frombuffer(stores[3]).reshape(-1, len(TURN_FIELDS)) + np.eye(len(TURN_FIELDS))[0] * done
                )
            done = min(part.stop, len(params))
            length += length * (monotonic() - started < min(seconds, 1) / LOOKS_AT_THE_CLOCK)
    done = done if is_wanted_whole else int(np.count_nonzero(reports[:, 0] != Status.INTERRUPTED))
    y, growth = values[:done, :, 0], growth[:done]
    observed = y[:, :, :0]
    add_parts(y.T, _spec.sums)
    if _spec.observables and have_own_inputs:
        each = [observe(observed_at[0], y[n].copy(), params[n], job.of_members(n).samples) for n in range(done)]
        observed = np.reshape(each, (*y.shape[:2], len(_spec.observables)))
    elif _spec.observables:
        observed = observe(observed_at[0], np.ascontiguousarray(y), params, observed_at[1])
    if count:  # what they have grown since the last step
        triangles = np.linalg.qr(np.nan_to_num(values[:done, :, 1:]).transpose(0, 1, 3, 2), "r")
        growth += np.log(np.abs(np.diagonal(triangles, axis1=2, axis2=3)) + 1e-300)
    y, observed, growth = (array.transpose(0, 2, 1) for array in (y[:, :, : len(_spec.states)], observed, growth))
    return y, observed, reports[:done], events, np.concatenate(turns), growth, variant


def unfinished_reports(members: int) -> Array:
    reports = np.zeros((members, REPORT_SIZE))
    reports[:, 0] = Status.INTERRUPTED
    return reports


def best_variant() -> int:
    return BEST
