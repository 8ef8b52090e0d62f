"""`solve_many`: check the arguments, and gather the batches of members."""

import math
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.progress import Bar
from .._common.values import Array, count
from .._engine.job import Job
from .._ensemble.gather import PARTIAL, Gathered
from .._ensemble.workers import batches
from .._results import Ensemble
from .._results.errors import UsageError
from .._results.status import Report
from .arguments import ATOL, RTOL, checked_job
from .assumptions import check_path
from .members import members
from .warnings import (
    BEFORE_SOLVING,
    NOTABLE_FLOOR,
    warn_before_solving,
    warn_of_regrowth,
    warn_of_round_off,
    warn_of_untrusted,
)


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
    """Solve the model for many values of its parameters or initial values, in parallel.

    A member that fails gets its status and NaN from there on, and the others go on. The results do not depend on the
    workers.

    Args:
        y0, params: As in `solve`, but a value in a mapping may be a 1-D array, with one entry per member. A state's
            derivatives take the shape (l, members) or (l, 1).
        t_eval: The output times.
        workers: The number of threads; by default, one for each core. With an executor, the number of its workers,
            from which the batches are sized.
        executor: A `concurrent.futures` executor or a Dask `Client`. Its workers need only this Python and NumPy,
            and SciPy for a large model.
        inputs: As in `solve`, but an input's values may have the shape members by samples.
        t_span, progress, rtol, atol, mesh, max_step, max_steps, escape: As in `solve`.

    Returns:
        The `Ensemble`.

    Raises:
        ValueError: An argument is not acceptable, or the result would not fit in RAM.

    Example:
        For the Brusselator, as in the package's docstring, with three values of b:

        >>> runs = model.solve_many(5, params={"b": [2, 2.5, 3]}, t_eval=[1, 5])
        >>> runs.y[2, :, -1].round(6).tolist()
        [0.890463, 3.326604]
    """
    job = checked_job(t_span, mesh, t_eval, rtol, atol, max_step, max_steps, inputs, escape)
    return solve_members(job, params, y0, workers, executor, progress)


def solve_members(
    job: Job, params: Any, y0: Any, workers: Any, executor: Any, progress: bool, tangents: Array | None = None
) -> Ensemble:
    """Solve the ensemble of a checked job. The result also holds any extrema, and the growth of any tangents."""
    if (t_eval := job.t_eval) is None:
        raise UsageError("t_eval is missing: an ensemble needs output times that all its members share")
    all_params, all_y0 = members(params, y0, len(t_eval), job.inputs.sizes if job.inputs is not None else {})
    size = len(all_params)
    if job.inputs is not None and job.samples is None:
        job = job._replace(samples=job.inputs.laid_out(job.t0, all_params))
    if BEFORE_SOLVING:
        warn_before_solving(job, all_params, all_y0)
    solving = batches(
        job, tangents, all_params, all_y0, executor, None if workers is None else count(workers, "workers")
    )
    gathered = Gathered(t_eval, size, 0 if tangents is None else len(tangents))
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
