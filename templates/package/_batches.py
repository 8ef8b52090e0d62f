"""Solve the members of an ensemble in batches, on threads or on an executor's workers."""

import os
import threading
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from . import _spec
from ._arguments import MEMORY_LIMIT, Job
from ._native import BEST, method_for
from ._results.shipping import archive, shipped
from ._results.status import REPORT_SIZE
from ._results.unpack import Shipped, register
from ._run import Events, read_events
from ._values import Array

BATCHES_PER_THREAD = 32  # enough that no thread waits long for the last
REMOTE_BATCHES_PER_WORKER = 4  # each carries the solver with it
REMOTE_WORKERS = 8  # assumed, where `workers` does not say

Batch = tuple[Array, Array, list[Events]]  # values as members by states by times, the engine's reports, any events


class Workers(NamedTuple):
    submit: Callable[..., Future[tuple[int, Batch]]]  # takes the arguments of `solve_batch`
    batches: int
    variant: int  # the best that they may all have


def batches(
    job: Job, params: Array, y0: Array, executor: Any, workers: int | None
) -> Generator[tuple[slice, Batch], None, None]:
    """Each part of the members, as it is solved. Closing this stops the work.

    All parts come from one variant of the code. If a worker turns out to lack it, those of a better one come again.
    """
    with ExitStack() as stack:
        submit, count, variant = _workers(stack, executor, workers)
        length = -(-len(params) // count)
        used: dict[int, int | None] = dict.fromkeys(range(0, len(params), length))
        pending: dict[Future[tuple[int, Batch]], slice] = {}
        stack.callback(lambda: [future.cancel() for future in pending])
        while parts := [slice(first, first + length) for first in used if used[first] != variant]:
            for part in parts:
                pending[submit(tuple(job), params[part], y0[part], variant)] = part
            for future in as_completed(pending):
                part = pending.pop(future)  # a future that is kept keeps its copy of the values
                best, batch = future.result()
                used[part.start], variant = best, min(variant, best)
                yield part, batch


def solve_batch(job: Any, params: Array, y0: Array, variant: int, monitor: Any = None) -> tuple[int, Batch]:
    """With the best variant here, up to the one named. Only plain data passes."""
    job, variant = Job._make(job), min(variant, BEST)
    engine = method_for(job.rtol, job.mesh, variant).engine
    values = np.full((len(params), len(job.t_eval), _spec.m), np.nan)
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
    return variant, (values[:, :, : len(_spec.states)].transpose(0, 2, 1), reports, events)


def best_variant() -> int:
    return BEST


def _workers(stack: ExitStack, executor: Any, count: int | None) -> Workers:
    """Leaving the stack stops this process's threads."""
    variant = len(_spec.description["variants"]) - 1
    if executor is None:
        count = count or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
        executor, batches = stack.enter_context(ThreadPoolExecutor(count)), count * BATCHES_PER_THREAD
    else:
        if hasattr(executor, "get_executor"):  # Dask, which can ask all its workers beforehand
            count = count or sum(executor.nthreads().values())
            if variant:
                variant = min(executor.run(_shipped("best_variant")).values(), default=variant)
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise TypeError(f"executor is {executor!r:.60}: give a concurrent.futures executor or a Dask Client")
        batches = (count or REMOTE_WORKERS) * REMOTE_BATCHES_PER_WORKER
    submit: Callable[..., Any] = executor.submit
    if not isinstance(executor, ThreadPoolExecutor):
        return Workers(partial(submit, _shipped("solve_batch")), batches, variant)
    stopped = threading.Event()
    stack.callback(stopped.set)

    def monitor(_: float) -> None:
        if stopped.is_set():
            raise InterruptedError

    return Workers(partial(submit, solve_batch, monitor=monitor), batches, BEST)


def _shipped(function: str) -> Shipped:
    return shipped(__package__, _own_code(), "_batches", function)


@cache
def _own_code() -> bytes:
    description = _spec.description
    libraries = [library for variant in description["variants"] for library in variant["libraries"]]
    names = [name for name in description["files"] if name.endswith(".py") or name in libraries]
    try:
        files = {name: (_spec.folder / name).read_bytes() for name in names}
    except FileNotFoundError:
        raise RuntimeError(f"{_spec.folder} has been rebuilt or removed since its import: import it again") from None
    code = archive({**files, "model.json": _spec.json_text})
    register(__package__, lambda: code)
    return code
