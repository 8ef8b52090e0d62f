"""One call of the engine, and its raw output."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _spec
from .._common.ram import STORE_LIMIT
from .._common.values import Array
from .._results.dense import PIECE_HEAD, Dense, Interpolant
from .._results.status import REPORT_SIZE, Report
from .job import Job
from .library import BEST, method_for
from .start import orders

NO_RECORDS = np.empty(0)
Monitor = Callable[[float], Any] | None


class Raw(NamedTuple):
    t: Array
    rows: Array  # for each field and then each internal state, its values at the times t
    report: Report
    dense: Interpolant | None
    events: Any  # the engine's store


def stepped(
    job: Job, params: Array, y0: Array, directions: Array | None, monitor: Monitor, dense: bool, variant: int = BEST
) -> Raw:
    """Solve from the internal y0, step by step. A failure is told by the report's status."""
    width = _spec.m * (1 if directions is None else 1 + len(directions))
    method, raw = method_for(job.rtol, job.mesh, variant), np.empty(REPORT_SIZE)
    values = None if job.t_eval is None else np.empty((len(job.t_eval), width))
    stores = method.engine.run(*job.for_engine, params, y0, values, directions, None, dense, STORE_LIMIT, monitor, raw)
    points, pieces, events, _ = stores
    report = Report._make(raw.tolist())
    if job.t_eval is not None and values is not None:
        t, rows = job.t_eval, values.T
        if report.filled < len(t):
            t, rows = t[: int(report.filled)], rows[:, : int(report.filled)]
    else:
        table = np.frombuffer(points or NO_RECORDS).reshape(-1, 1 + width).T
        t, rows = table[0].copy(), table[1:]
    if pieces is None:
        return Raw(t, rows, report, None, events)
    own_orders = _spec.default_orders if params is _spec.default_params else orders(params)
    series = np.frombuffer(pieces).reshape(-1, PIECE_HEAD + _spec.m * method.lanes)
    return Raw(t, rows, report, Dense(series, y0, own_orders, _spec.sums), events)
