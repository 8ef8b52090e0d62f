"""`solve_many`: check the arguments, and gather the batches of members."""

import math
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _cautions, _spec
from ._arguments import ATOL, RTOL, Job
from ._assumptions import check_path
from ._batches import Batch, unfinished_reports
from ._members import members
from ._progress import Bar
from ._results import Ensemble, Status
from ._results.status import TURN_FIELDS, Report
from ._run import NAMES, NOTABLE_FLOOR, read_events, warn_of_regrowth, warn_of_round_off, warn_of_untrusted
from ._values import Array, count
from ._workers import batches

PARTIAL = "_ensemble"  # the attribute of a KeyboardInterrupt that holds the members that had finished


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
    inputs: Mapping[Any, Any] | None = None,
    escape: float | None = None,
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
    job = _arguments.job(t_span, mesh, t_eval, rtol, atol, max_step, max_steps, inputs, escape)
    return solve_members(job, params, y0, workers, executor, progress)


def unsolved(t: Array, size: int) -> Ensemble:
    """Members that were interrupted before they began."""
    return _Gathered(t, size, 0).ensemble()


def solve_members(
    job: Job, params: Any, y0: Any, workers: Any, executor: Any, progress: bool, tangents: Array | None = None
) -> Ensemble:
    """The result also holds any extrema that the job asks for, and the growth of the tangents."""
    if job.t_eval is None:
        raise ValueError("t_eval is missing: an ensemble needs output times that all its members share")
    all_params, all_y0 = members(params, y0, len(job.t_eval))
    size = len(all_params)
    if _cautions.HAS_ANY:
        _cautions.check(job, all_params, all_y0)
    solving = batches(
        job, tangents, all_params, all_y0, executor, None if workers is None else count(workers, "workers")
    )
    gathered = _Gathered(job.t_eval, size, 0 if tangents is None else len(tangents))
    try:
        with Bar(size, f"{size} members", progress) as bar, closing(solving):
            for part, batch in solving:
                bar.show(gathered.add(part, batch))
    except KeyboardInterrupt as interruption:
        vars(interruption)[PARTIAL] = gathered.ensemble()
        raise

    result = gathered.ensemble()
    check_path((job.t0, job.t_end), all_y0, result.y, job.rtol, job.atol)
    if untrusted := result._reported("untrusted").sum():
        warn_of_untrusted(untrusted)
    floors = result._reported("floor")
    if len(notable := np.flatnonzero(result.success & (floors > NOTABLE_FLOOR))):
        warn_of_round_off(floors[notable].max(), f" in {len(notable)} of {size} members, first in member {notable[0]}")
    if len(regrown := np.flatnonzero(result.success & (result._reported("regrown") >= 0))):
        where = f" in member {regrown[0]} (the first of {len(regrown)} such members)"
        warn_of_regrowth(Report._make(result._reports[regrown[0]]), where)
    return result


class _Gathered:
    """The members so far. Each counts as interrupted until its batch comes."""

    def __init__(self, t: Array, size: int, tangents: int) -> None:
        self._t, self._y, self._reports = t, np.empty((size, len(_spec.states), len(t))), unfinished_reports(size)
        self._observed = np.empty((size, len(_spec.observables), len(t)))
        self._events = [read_events(None)] * size if _spec.events else []
        self._growth, self._done = np.empty((size, tangents, len(t))), 0
        self._turns: list[Array] = [np.empty((0, len(TURN_FIELDS)))]

    def add(self, part: slice, batch: Batch) -> int:
        """Returns how many there are now."""
        new = int(np.count_nonzero(self._reports[part, 0] == Status.INTERRUPTED))
        if new < len(batch.y):  # they come again, from another variant
            self._turns = [rows[(rows[:, 0] < part.start) | (rows[:, 0] >= part.stop)] for rows in self._turns]
        self._turns.append(batch.turns + np.eye(len(TURN_FIELDS))[0] * part.start)
        self._done, self._growth[part] = self._done + new, batch.growth
        self._y[part], self._observed[part], self._events[part] = batch.y, batch.observed, batch.events
        self._reports[part] = batch.reports
        return self._done

    def ensemble(self) -> Ensemble:
        result = Ensemble(NAMES, self._t, self._y, self._reports)
        result._observed, result._turns, result._growth = self._observed, np.concatenate(self._turns), self._growth
        result.y[result.status == Status.INTERRUPTED] = self._observed[result.status == Status.INTERRUPTED] = np.nan
        result.t_events = {name: [times[name] for times, _ in self._events] for name in _spec.events}
        result.y_events = {name: [states[name] for _, states in self._events] for name in _spec.events}
        return result
