"""The global error of a solution, from a second solve that is far more accurate."""

import warnings

import numpy as np

from . import _spec
from ._arguments import RTOL_FLOOR, Job
from ._results import Solution
from ._run import run
from ._values import Array

TIGHTER = 1e-4
GRADED_STEPS = 60  # halvings of a mesh's first step, whose error falls only as h^(2a)


def global_error(solution: Solution, job: Job, params: Array, y0: Array) -> Array:
    """Absolute, and shaped as y. It is infinite at times that the second solve did not reach."""
    error = np.full_like(solution.y, np.inf)
    if not len(solution.t):
        return error
    finer = job._replace(t_eval=solution.t, max_steps=np.inf)
    if job.mesh is None:
        rtol = max(TIGHTER * job.rtol, RTOL_FLOOR)
        max_step = solution._report.longest / 2
        finer = finer._replace(rtol=rtol, atol=job.atol * TIGHTER, max_step=max_step)
    else:
        finer = finer._replace(mesh=_refined(job.mesh))
    second = run(finer, params, y0)
    error[:, : len(second.t)] = np.abs(second.y - solution.y[:, : len(second.t)])
    if not second.success:
        warnings.warn(f"the error is unknown from there on, where a finer solve {second.message}", RuntimeWarning, 3)
    _compare_events(solution, second, error)
    return error


def _refined(mesh: Array) -> Array:
    """Each step halved. Near the start, steps are also cut to no more than their distance from it."""
    span = mesh[-1] - mesh[0]
    graded = mesh[0] + (mesh[1] - mesh[0]) * 0.5 ** np.arange(GRADED_STEPS, -GRADED_STEPS, -1)
    graded = graded[(graded < mesh[-1]) & (graded - mesh[0] > 1e-150 * span)]
    after = np.searchsorted(mesh, graded)
    needed = graded[mesh[after] - mesh[0] > 3 * (mesh[np.maximum(after - 1, 0)] - mesh[0])]
    return np.unique(np.concatenate([mesh, (mesh[1:] + mesh[:-1]) / 2, needed]))


def _compare_events(solution: Solution, second: Solution, error: Array) -> None:
    """A point at an event is compared with the same event, since a reset may lie between their two times."""
    for name in _spec.events:
        for t, y in zip(solution.t_events[name], second.y_events[name].T, strict=False):
            n = np.searchsorted(solution.t, t)
            if n < len(solution.t) and solution.t[n] == t:
                error[:, n] = np.minimum(error[:, n], np.abs(y - solution.y[:, n]))
