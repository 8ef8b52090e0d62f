"""One call of the engine, and its raw output as a `Solution`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _spec
from .._common.ram import STORE_LIMIT, check_fits
from .._common.values import Array
from .._results import Solution
from .._results.dense import PIECE_HEAD, Dense
from .._results.names import Names
from .._results.status import REPORT_SIZE, Report
from .job import Job
from .library import engine, method_for
from .start import orders

NAMES = Names(_spec.time, _spec.state_index, {name: n for n, name in enumerate(_spec.observables)}, _spec.constraints)
NO_RECORDS = np.empty(0)

Events = tuple[dict[str, Array], dict[str, Array]]


def run(
    job: Job,
    params: Array,
    y0: Array,
    wrt: tuple[str, ...] = (),
    directions: Array | None = None,
    monitor: Callable[[float], Any] | None = None,
    dense: bool = True,
) -> Solution:
    """Solve from the internal y0. A failure is told by the result's status."""
    m, own, fields = _spec.m, len(_spec.states), 1 + len(wrt)
    method, values = method_for(job.rtol, job.mesh), None
    if job.t_eval is not None:
        # The engine's rows and the result's, and the times as given and as kept.
        check_fits(
            len(job.t_eval) * (fields * (m + own + len(_spec.observables)) + 2),
            "the output",
            "ask for fewer times in t_eval",
        )
        values = np.empty((len(job.t_eval), fields * m))
    elif job.mesh is not None:
        size = fields * (m + own) + 4 + dense * (PIECE_HEAD + m * method.lanes)
        check_fits(len(job.mesh) * size, "the solution on this mesh", "give t_eval, so that nothing else is stored")
    raw = np.empty(REPORT_SIZE)
    stores = method.engine.run(*job.for_engine, params, y0, values, directions, None, dense, STORE_LIMIT, monitor, raw)
    points, pieces, events, _ = stores
    report = Report._make(raw.tolist())

    if job.t_eval is not None and values is not None:
        t, rows = job.t_eval, values.T
        if report.filled < len(t):
            t, rows = t[: int(report.filled)], rows[:, : int(report.filled)]
    else:
        table = np.frombuffer(points or NO_RECORDS).reshape(-1, 1 + fields * m).T
        t, rows = table[0].copy(), table[1:]
    solution = Solution(NAMES, t, (rows if len(rows) == own else rows[:own]).copy(), report)
    if pieces is not None:
        own_orders = _spec.default_orders if params is _spec.default_params else orders(params)
        solution._dense = Dense(np.frombuffer(pieces).reshape(-1, PIECE_HEAD + m * method.lanes), y0, own_orders)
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
    if isinstance(dense := solution._dense, Dense):
        path = dense if job.view is None else job.view.path(dense)
        solution._observe = lambda t: observe(t, np.ascontiguousarray(path(t, _spec.m).T), params, samples).T


def read_events(store: Any) -> Events:
    """Return the times of each event, and the states by those times."""
    records = np.frombuffer(store or NO_RECORDS).reshape(-1, 2 + _spec.m)
    found = {name: records[records[:, 0] == number] for number, name in enumerate(_spec.events)}
    return (
        {name: rows[:, 1].copy() for name, rows in found.items()},
        {name: rows[:, 2 : 2 + len(_spec.states)].T.copy() for name, rows in found.items()},
    )
