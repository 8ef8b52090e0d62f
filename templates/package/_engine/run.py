"""One solve, and its raw output as a `Solution`."""

from typing import Any

import numpy as np

from .. import _spec
from .._common.ram import check_fits
from .._common.values import Array
from .._results import Solution
from .._results.dense import PIECE_HEAD, Dense, add_parts
from .._results.names import Names
from .job import Job
from .library import engine, method_for
from .stepping import NO_RECORDS, Monitor, stepped
from .superposition import is_long_record, superposed

NAMES = Names(_spec.time, _spec.state_index, {name: n for n, name in enumerate(_spec.observables)}, _spec.constraints)

Events = tuple[dict[str, Array], dict[str, Array]]


def run(
    job: Job,
    params: Array,
    y0: Array,
    wrt: tuple[str, ...] = (),
    directions: Array | None = None,
    monitor: Monitor = None,
    dense: bool = True,
) -> Solution:
    """Solve from the internal y0. A failure is told by the result's status."""
    m, own, fields = _spec.m, len(_spec.states), 1 + len(wrt)
    if job.t_eval is not None:
        # The engine's rows and the result's, and the times as given and as kept.
        check_fits(
            len(job.t_eval) * (fields * (m + own + len(_spec.observables)) + 2),
            "the output",
            "ask for fewer times in t_eval",
        )
    elif job.mesh is not None:
        size = fields * (m + own) + 4 + dense * (PIECE_HEAD + m * method_for(job.rtol, job.mesh).lanes)
        check_fits(len(job.mesh) * size, "the solution on this mesh", "give t_eval, so that nothing else is stored")
    arguments = job, params, y0, directions, monitor, dense
    raw = superposed(*arguments) if job.samples is not None and is_long_record(job) else None
    t, rows, report, path, events = raw or stepped(*arguments)
    for n in range(fields if _spec.sums else 0):
        add_parts(rows[n * m :], _spec.sums)
    solution = Solution(NAMES, t, (rows if len(rows) == own else rows[:own]).copy(), report)
    solution._dense = path
    if _spec.observables:
        _add_observables(solution, np.ascontiguousarray(rows.T), job, params, wrt, directions)
    for n, name in enumerate(wrt, 1):
        solution.sensitivity[name] = rows[n * m : n * m + own].copy()
    if _spec.events:
        solution.t_events, solution.y_events = read_events(events)
    return solution


def observe(t: Array, values: Array, params: Array, samples: Array | None, directions: Array | None = None) -> Array:
    """Compute the observables at the times t.

    `values` has t on its last axis but one, and fields by internal states on its last. The result has the same layout,
    with observables in place of states.
    """
    out = np.empty((*values.shape[:-1], values.shape[-1] // _spec.m * len(_spec.observables)))
    engine.observe(t, values, params, directions, samples, out)
    out[np.isnan(values[..., 0])] = np.nan
    return out


def _add_observables(
    solution: Solution, values: Array, job: Job, params: Array, wrt: tuple[str, ...], directions: Array | None
) -> None:
    times = solution.t if job.view is None else job.view.output_times(solution.t)
    samples = job.in_users_time.samples
    fields = np.split(observe(times, values, params, samples, directions).T, 1 + len(wrt))
    solution._observed, solution._observed_sensitivity = fields[0], dict(zip(wrt, fields[1:], strict=True))
    if (dense := solution._dense) is not None:
        path = job.view.path(dense) if job.view is not None and isinstance(dense, Dense) else dense
        solution._observe = lambda t: observe(t, np.ascontiguousarray(path(t, _spec.m).T), params, samples).T


def read_events(store: Any) -> Events:
    """Return the times of each event, and the states by those times."""
    records = np.frombuffer(store or NO_RECORDS).reshape(-1, 2 + _spec.m)
    add_parts(records.T[2:], _spec.sums)
    found = {name: records[records[:, 0] == number] for number, name in enumerate(_spec.events)}
    return (
        {name: rows[:, 1].copy() for name, rows in found.items()},
        {name: rows[:, 2 : 2 + len(_spec.states)].T.copy() for name, rows in found.items()},
    )
