"""Solve short members in the calling thread, since starting other threads costs as much as dozens of them."""

from collections.abc import Callable, Generator
from time import perf_counter

from .. import _spec
from .._results.status import Report, Status
from .batches import Batch

THREADS_SECONDS = 3e-3  # threads are started if they would save more than this
BATCH_SECONDS = 0.02  # between two looks at the clock
FIRST_WORK = 2000  # steps times states: a first member that needs more is not short
FEWEST_STEPS = 20
STEP_RATIO = 4  # a later member is not short if it needs this many times the steps of those before it
STEPS = Report._fields.index("steps")


def head_start(
    solve: Callable[[slice, float], Batch], size: int, longest: int, threads: int
) -> Generator[tuple[slice, Batch], None, tuple[int, float]]:
    """Yield batches of the first members, for as long as that is faster than handing them to threads.

    `solve` takes some members and a limit on their steps, and `longest` is the most members that a batch may have.
    Returns the number of members that are done, and the seconds that each took, or 0 if that is not known.
    """
    done, length, pace, limit = 0, 1, 0.0, FIRST_WORK // _spec.m
    while done < size and limit >= FEWEST_STEPS and pace * (size - done) * (1 - 1 / threads) < THREADS_SECONDS:
        part, started = slice(done, min(done + length, size)), perf_counter()
        batch = solve(part, limit)
        if (batch.reports[:, 0] == Status.STEP_LIMIT).any():
            return done, 0.0
        pace = max(perf_counter() - started, 1e-9) / len(batch.y)
        yield part, batch
        done, length = part.stop, max(min(int(BATCH_SECONDS / pace), longest), 1)
        limit = STEP_RATIO * int(batch.reports[:, STEPS].max()) + FEWEST_STEPS
    return done, pace
