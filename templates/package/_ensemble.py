"""`solve_many`: check the arguments, and gather the batches of members."""

import math
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _spec
from ._arguments import ATOL, RTOL
from ._batches import batches
from ._members import members
from ._progress import Bar
from ._results import Ensemble
from ._results.status import REPORT_SIZE
from ._run import NAMES, NOTABLE_FLOOR, Events, warn_of_round_off, warn_of_untrusted
from ._values import count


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

    solving = batches(job, all_params, all_y0, executor, None if workers is None else count(workers, "workers"))
    with Bar(size, f"{size} members", progress) as bar, closing(solving):
        done = 0
        for part, batch in solving:
            done += 0 if part.start in events else len(y[part])
            y[part], reports[part], events[part.start] = batch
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
