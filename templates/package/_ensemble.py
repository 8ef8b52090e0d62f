"""`solve_many`: batches of members, on threads or on an executor's workers."""

import math
import os
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _spec
from ._arguments import ATOL, MEMORY_LIMIT, RTOL, Job
from ._members import members
from ._native import engine
from ._progress import Bar
from ._results import Ensemble
from ._results.shipping import archive, shipped
from ._results.status import REPORT_SIZE
from ._results.unpack import Shipped, register
from ._run import NAMES, NOTABLE_FLOOR, Events, read_events, warn_of_round_off, warn_of_untrusted
from ._values import Array, count

BATCHES_PER_THREAD = 32  # enough that no thread waits long for the last
REMOTE_BATCHES_PER_WORKER = 4  # each carries the solver with it
REMOTE_WORKERS = 8  # assumed, where `workers` does not say


def solve_many(
    t_span: ArrayLike | None = None,
    y0: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    *,
    t_eval: ArrayLike,
    params: Mapping[Any, ArrayLike] | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = False,
    rtol: float = RTOL,
    atol: ArrayLike | Mapping[Any, float] = ATOL,
    mesh: ArrayLike | None = None,
    max_step: float = math.inf,
    max_steps: int | None = None,
) -> Ensemble:
    """Solve an ensemble. A member that fails gets its status and NaN from there on, and the others go on.

    Args:
        y0, params: As in `solve`, but a value in a mapping may be a 1-D array, with one entry per member. A state's
            derivatives take the shape (l, members) or (l, 1).
        t_eval: The output times.
        workers: The number of threads; by default, one for each core. With an executor, the number of its workers,
            from which the batches are sized.
        executor: A `concurrent.futures` executor or a Dask `Client`. Its workers need only this Python and NumPy,
            and SciPy for a large model.

    The other arguments are those of `solve`. The results do not depend on the workers.
    """
    if t_eval is None:
        raise ValueError("t_eval is missing: an ensemble needs output times that all its members share")
    job = _arguments.job(t_span, mesh, t_eval, rtol, atol, max_step, max_steps)
    assert job.t_eval is not None
    all_params, all_y0 = members(params, y0)
    size = len(all_params)
    _arguments.check_fits(size * len(job.t_eval) * _spec.m, "the output", "ask for fewer members or times")
    y, reports = np.empty((size, len(_spec.states), len(job.t_eval))), np.empty((size, REPORT_SIZE))
    events: dict[int, list[Events]] = {}

    with ExitStack() as stack:
        bar = stack.enter_context(Bar(size, f"{size} members", progress))
        submit, batches = _submitter(stack, executor, None if workers is None else count(workers, "workers"))
        length, done = -(-size // batches), 0
        pending: dict[Future[Any], slice] = {}
        stack.callback(lambda: [future.cancel() for future in pending])
        for part in (slice(first, first + length) for first in range(0, size, length)):
            pending[submit(tuple(job), all_params[part], all_y0[part])] = part
        for future in as_completed(pending):
            part = pending.pop(future)  # a future that is kept keeps its copy of the values
            y[part], reports[part], events[part.start] = future.result()
            done += len(y[part])
            bar.show(done)

    result = Ensemble(NAMES, job.t_eval, y, reports)
    in_order = [member for first in sorted(events) for member in events[first]]
    result.t_events = {name: [times[name] for times, _ in in_order] for name in _spec.events}
    result.y_events = {name: [states[name] for _, states in in_order] for name in _spec.events}
    if untrusted := result._reported("untrusted").sum():
        warn_of_untrusted(untrusted)
    floors = result._reported("floor")
    if len(notable := np.flatnonzero(result.success & (floors > NOTABLE_FLOOR))):
        warn_of_round_off(floors[notable].max(), f" in {len(notable)} of {size} members, first in member {notable[0]}")
    return result


def solve_batch(job: Any, params: Array, y0: Array, monitor: Any = None) -> tuple[Array, Array, list[Events]]:
    """Values as members by states by times, the engine's reports, and any events. Only plain data passes."""
    values = np.full((len(params), len(Job._make(job).t_eval), _spec.m), np.nan)  # type: ignore[arg-type]
    reports = np.empty((len(params), REPORT_SIZE))

    def run(part: slice) -> Any:
        if monitor is not None:
            monitor(0.0)  # the engine visits it only in calls that last
        return engine.run(*job, params[part], y0[part], values[part], None, False, MEMORY_LIMIT, monitor, reports[part])

    events = []
    if _spec.events:  # the engine hands back those of its last member alone
        events = [read_events(run(slice(n, n + 1))[-1]) for n in range(len(params))]
    else:
        run(slice(None))
    return values[:, :, : len(_spec.states)].transpose(0, 2, 1), reports, events


def _submitter(stack: ExitStack, executor: Any, workers: int | None) -> tuple[Callable[..., Any], int]:
    """What starts one batch, and into how many batches to split. Leaving the stack stops this process's threads."""
    if executor is None:
        workers = workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
        executor, batches = stack.enter_context(ThreadPoolExecutor(workers)), workers * BATCHES_PER_THREAD
    else:
        if hasattr(executor, "get_executor"):  # Dask
            workers = workers or sum(executor.nthreads().values())
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise TypeError(f"executor is {executor!r:.60}: give a concurrent.futures executor or a Dask Client")
        batches = (workers or REMOTE_WORKERS) * REMOTE_BATCHES_PER_WORKER
    submit: Callable[..., Any] = executor.submit
    if not isinstance(executor, ThreadPoolExecutor):
        return partial(submit, _shipped_batch()), batches
    stopped = threading.Event()
    stack.callback(stopped.set)

    def monitor(_: float) -> None:
        if stopped.is_set():
            raise InterruptedError

    return partial(submit, solve_batch, monitor=monitor), batches


@cache
def _shipped_batch() -> Shipped:
    description = _spec.description
    names = [name for name in description["files"] if name.endswith(".py") or name == description["library"]]
    try:
        files = {name: (_spec.folder / name).read_bytes() for name in names}
    except FileNotFoundError:
        raise RuntimeError(f"{_spec.folder} has been rebuilt or removed since its import: import it again") from None
    code = archive({**files, "model.json": _spec.json_text})
    register(__package__, lambda: code)
    return shipped(__package__, code, "_ensemble", "solve_batch")
