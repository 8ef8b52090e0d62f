"""The global error of a solution, from a second solve that is far more accurate."""

import warnings

import numpy as np

from .. import _spec
from .._common.ram import check_fits
from .._common.values import Array, outside_level
from .._results import Solution
from .job import RTOL_FLOOR, Job
from .run import run

TIGHTER = 1e-4
# A tolerance 1e-4 of the first may leave an easy step as it was, and its error unseen. So the second solve first tries
# the tolerance of steps a quarter as long, and gives that up if it takes this many times the steps, and a few more.
TIGHTEST = min(TIGHTER, 4.0**-_spec.s)
STEP_RATIO, SPARE_STEPS = 10, 2000
GRADED_STEPS = 60  # halvings of a mesh's first step, whose error falls only as h^(2a)


def global_error(solution: Solution, job: Job, params: Array, y0: Array) -> Array:
    """Estimate the absolute error, shaped as y. It is infinite at times that the second solve did not reach."""
    held = 5 * len(solution.y) + _spec.m + 4  # for each time: both solutions, the error, and copies on the way
    check_fits(len(solution.t) * held, "the estimate of the error", "ask for fewer times in t_eval")
    job = job._replace(view=None, blur=job.blur if job.t_eval is not None else None)  # observables are not compared
    error = np.full_like(solution.y, np.inf)
    if not solution.y.size:
        return error
    second = _finer_solve(solution, job, params, y0)
    error[:, : len(second.t)] = np.abs(second.y - solution.y[:, : len(second.t)])
    if not second.success:
        warnings.warn(
            f"the error is unknown from there on, where a finer solve {second.message}", RuntimeWarning, outside_level()
        )
    _compare_events(solution, second, error)
    return error


def _finer_solve(solution: Solution, job: Job, params: Array, y0: Array) -> Solution:
    sizes = np.zeros(_spec.m)
    sizes[: len(solution.y)] = np.nan_to_num(np.abs(solution.y)).max(axis=1)
    atol = np.clip(RTOL_FLOOR * sizes, TIGHTEST * job.atol, TIGHTER * job.atol)
    budget = STEP_RATIO * solution.stats.steps + SPARE_STEPS
    tightest = job._replace(rtol=max(TIGHTEST * job.rtol, RTOL_FLOOR), atol=atol, max_steps=budget)
    if job.mesh is not None:
        # Halving does little at a singular point within the span. Step control finds those, and grades after them.
        graded = run(tightest._replace(mesh=None, t_eval=None, blur=None), params, y0, dense=False).t
        mesh = np.union1d(_refined(job.mesh), graded)
        return run(job._replace(mesh=mesh, t_eval=solution.t, max_steps=np.inf), params, y0)
    tightest = tightest._replace(t_eval=solution.t, max_step=solution._report.longest / 2)
    second = run(tightest, params, y0)
    if second.success:
        return second
    rtol = max(TIGHTER * job.rtol, RTOL_FLOOR)
    return run(tightest._replace(rtol=rtol, atol=TIGHTER * job.atol, max_steps=np.inf), params, y0)


def _refined(mesh: Array) -> Array:
    """Return the mesh with each step halved. Near the start, no step is longer than its distance from the start."""
    span = mesh[-1] - mesh[0]
    graded = mesh[0] + (mesh[1] - mesh[0]) * 0.5 ** np.arange(GRADED_STEPS, -GRADED_STEPS, -1)
    graded = graded[(graded < mesh[-1]) & (graded - mesh[0] > 1e-150 * span)]
    after = np.searchsorted(mesh, graded)
    needed = graded[mesh[after] - mesh[0] > 3 * (mesh[np.maximum(after - 1, 0)] - mesh[0])]
    return np.unique(np.concatenate([mesh, (mesh[1:] + mesh[:-1]) / 2, needed]))


def _compare_events(solution: Solution, second: Solution, error: Array) -> None:
    """Lower the error at each event by comparing it with the same event of the second solve.

    Values at equal times would not do there, since a reset may lie between the two times of the event.
    """
    for name in _spec.events:
        for t, y in zip(solution.t_events[name], second.y_events[name].T, strict=False):
            n = np.searchsorted(solution.t, t)
            if n < len(solution.t) and solution.t[n] == t:
                error[:, n] = np.minimum(error[:, n], np.abs(y - solution.y[:, n]))
