"""Hand out the members of an ensemble in batches, to threads or to an executor's workers."""

import math
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from functools import cache, partial
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from .. import _spec
from .._common.values import Array
from .._engine.job import Job
from .._engine.library import BEST
from .._results.errors import RunError, UsageError
from .._results.machine import cores
from .._results.shipping import archive, shipped
from .._results.unpack import Shipped, register
from .batches import Batch, solve_batch
from .head_start import head_start

ROOT = __package__.rpartition(".")[0]  # the generated package
BATCHES_PER_THREAD = 32  # enough that no thread waits long for the last
REMOTE_BATCHES_PER_WORKER = 4  # each carries the solver with it
REMOTE_WORKERS = 8  # assumed, where `workers` does not say
REMOTE_SECONDS = 1.0  # a batch that has begun elsewhere cannot be called back, so it returns after this long
SHORTEST_SECONDS = 2e-3  # of a batch for a thread, so that handing it out costs little beside it
MOST_VALUES = 2**21  # in one batch of several members

Arguments = tuple[Any, Any, Array | None, Array, Array]  # the first ones of `solve_batch`


class Workers(NamedTuple):
    submit: Callable[..., Any]  # takes the arguments of `solve_batch`, and gives a future: Python's or Dask's
    batches: int  # into which the members are cut, if that leaves them small enough
    at_once: int
    variant: int  # the best that they may all have
    stop: Callable[[list[Any]], Iterable[Any]]  # cancels the pending futures, and gives those that have a result


def batches(
    job: Job, tangents: Array | None, params: Array, y0: Array, executor: Any, count: int | None
) -> Generator[tuple[slice, Batch], None, None]:
    """Yield each part of the members with its `Batch`, as it is solved.

    Closing the generator stops the work. After Ctrl-C, it first yields what is finished. All parts come from one
    variant of the code: if a worker turns out to lack the best, the parts that used it are solved again.
    """
    assert job.t_eval is not None
    longest = max(MOST_VALUES // (len(job.t_eval) * _spec.m * (1 + (0 if tangents is None else len(tangents)))), 1)

    def arguments(part: slice, steps: float = math.inf) -> Arguments:
        own = job.of_members(part)._replace(max_steps=min(steps, job.max_steps))
        observed_at = own.in_users_time.t_eval, own.in_users_time.samples
        return own.for_engine, observed_at, tangents, params[part], y0[part]

    def solve_here(part: slice, steps: float) -> Batch:
        return Batch(*solve_batch(*arguments(part, steps), BEST))

    done, shortest = 0, 1
    if executor is None:
        count = count or cores()
        done, pace = yield from head_start(solve_here, len(params), longest, count)
        shortest = min(int(SHORTEST_SECONDS / pace), len(params) // (2 * count)) if pace else 1
    if done < len(params):
        yield from _handed_out(arguments, range(done, len(params)), (shortest, longest), executor, count)


def _handed_out(
    arguments: Callable[[slice], Arguments],
    members: range,
    lengths: tuple[int, int],
    executor: Any,
    count: Any,
) -> Generator[tuple[slice, Batch], None, None]:
    """Yield the members' batches as the workers finish them.

    `arguments` gives the first ones of `solve_batch` for some members, and `lengths` bound the members in a batch.
    """
    with ExitStack() as stack:
        workers = _workers(stack, executor, count)
        length = min(max(-(-len(members) // workers.batches), lengths[0]), lengths[1])
        variant, waiting = workers.variant, deque([members])
        solved: list[tuple[range, int]] = []
        pending: dict[Any, range] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        stack.callback(lambda: workers.stop(list(pending)))
        try:
            while waiting or pending:
                while waiting and len(pending) < workers.at_once:
                    part = _take(waiting, length)
                    future = workers.submit(*arguments(_slice(part)), variant)
                    pending[future] = part
                    future.add_done_callback(finished.put)
                future = _next_of(finished)
                batch, part = Batch(*future.result()), pending[future]
                if rest := part[len(batch.y) :]:
                    waiting.appendleft(rest)
                    part, length = part[: len(batch.y)], min(length, 2 * len(batch.y))
                yield _slice(part), batch
                del pending[future]  # one that is kept keeps its copy of the values
                solved.append((part, batch.variant))
                if batch.variant != variant:
                    variant = min(variant, batch.variant)
                    waiting += [part for part, used in solved if used != variant]
                    solved = [(part, used) for part, used in solved if used == variant]
        except KeyboardInterrupt:
            for future in workers.stop(list(pending)):
                batch = Batch(*future.result())
                yield _slice(pending[future][: len(batch.y)]), batch
            raise


def _next_of(finished: SimpleQueue[Any]) -> Any:
    """Wait for the next finished future, in short waits: on Windows, Ctrl-C cannot end one with no time limit."""
    while True:
        with suppress(Empty):
            return finished.get(timeout=0.1)


def _take(waiting: deque[range], length: int) -> range:
    part = waiting.popleft()
    if rest := part[length:]:
        waiting.appendleft(rest)
    return part[:length]


def _slice(part: range) -> slice:
    return slice(part.start, part.stop)


def _workers(stack: ExitStack, executor: Any, count: Any) -> Workers:
    """Set up the workers: this process's threads, which end with the stack, or those of the executor."""
    if executor is None:
        return _threads(stack.enter_context(ThreadPoolExecutor(count)), count * BATCHES_PER_THREAD, 2 * count)
    if not hasattr(executor, "submit"):
        raise UsageError(f"executor is {executor!r:.60}: give a concurrent.futures executor or a Dask Client")
    variant, options = len(_spec.description["variants"]) - 1, {}
    if hasattr(executor, "get_executor"):  # Dask, which can ask all its workers beforehand
        count, options = count or sum(executor.nthreads().values()), {"pure": False}
        if variant:
            variant = min(executor.run(_shipped("best_variant")).values(), default=variant)
    batches = (count or REMOTE_WORKERS) * REMOTE_BATCHES_PER_WORKER
    if isinstance(executor, ThreadPoolExecutor):
        return _threads(executor, batches, batches)

    def submit(*arguments: Any) -> Any:
        return executor.submit(_shipped("solve_batch"), *arguments, REMOTE_SECONDS, **options)

    return Workers(submit, batches, batches, variant, _cancel)


def _threads(executor: ThreadPoolExecutor, batches: int, at_once: int) -> Workers:
    """Return workers that are threads. They can be stopped in the middle of a member."""
    stopped = threading.Event()

    def monitor(_: float) -> None:
        if stopped.is_set():
            raise InterruptedError

    def stop(futures: list[Any]) -> list[Any]:
        stopped.set()
        wait([future for future in futures if not future.cancel()])
        return _cancel(futures)

    submit: Callable[..., Any] = executor.submit
    return Workers(partial(submit, solve_batch, monitor=monitor), batches, at_once, BEST, stop)


def _cancel(futures: list[Any]) -> list[Any]:
    """Cancel the futures that are not done, and return those that had succeeded."""
    for future in futures:
        if not future.done():
            future.cancel()
    return [future for future in futures if future.done() and not future.cancelled() and not future.exception()]


def _shipped(function: str) -> Shipped:
    return shipped(ROOT, _own_code(), "_ensemble.batches", function)


@cache
def _own_code() -> bytes:
    description = _spec.description
    libraries = [library for variant in description["variants"] for library in variant["libraries"]]
    names = [name for name in description["files"] if name.endswith(".py") or name in libraries]
    try:
        files = {name: (_spec.folder / name).read_bytes() for name in names}
    except FileNotFoundError:
        remedy = "import it again, with importlib.reload"
        raise RunError(f"{_spec.folder} has been rebuilt or removed since its import: {remedy}") from None
    code = archive({**files, "model.json": _spec.json_text})
    register(ROOT, lambda: code)
    return code
