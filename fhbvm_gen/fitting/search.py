"""Minimise the residuals, steering clear of the false minima of long oscillating records."""

import math

import numpy as np
from scipy.optimize import least_squares

from ..package import Array
from .objective import Objective

WINDOW_GROWTH, MAX_WINDOWS = 3, 6
# Tolerances, and limits on solves, of the searches that find the right valley and of the one that finds its floor.
ROUGH, ROUGH_SOLVES = 1e-4, 25
FINE, FINE_SOLVES = 1e-11, 200
PERFECT = 1e-6  # a relative misfit that leaves no reason to look for a better minimum


def minimise(objective: Objective) -> Array:
    """The better end of two searches: one through growing windows of time, and one on all the data at once.

    A small error in a frequency becomes a whole period in a long record, where the misfit then has many minima; early
    data have few. But noisy early data can mislead, which the second search guards against.
    """
    start, end = objective.unknowns.start, float(objective.observations.times[-1])
    windows = _windows(objective)
    best = start
    for window in windows:
        if objective.misfit(start, window) < objective.misfit(best, window):
            best = start
        best = _descend(objective, best, window, ROUGH, ROUGH_SOLVES)
    if windows:
        best = _descend(objective, best, end, ROUGH, ROUGH_SOLVES)
        misfit = objective.misfit(best, end)
        if misfit > PERFECT:
            direct = _descend(objective, start, end, ROUGH, ROUGH_SOLVES)
            best = direct if objective.misfit(direct, end) < misfit else best
    if math.isinf(objective.misfit(best, end)):
        objective.solve(start, end, t_eval=[end])  # raises the solver's own account, if it has one
        raise objective.failure
    return _descend(objective, best, end, FINE, FINE_SOLVES)


def _windows(objective: Objective) -> list[float]:
    """The increasing ends of windows short of the whole record, each with more observations than unknowns."""
    observations, t0 = objective.observations, objective.t0
    ends = [float(observations.times[-1])]
    while len(ends) <= MAX_WINDOWS:
        times = observations.times[observations.times <= t0 + (ends[-1] - t0) / WINDOW_GROWTH]
        if not len(times) or times[-1] == t0:
            break
        if observations.count(times[-1]) - observations.count(t0) <= len(objective.unknowns.names):
            break
        ends.append(float(times[-1]))
    return ends[:0:-1]


def _descend(objective: Objective, start: Array, end: float, tolerance: float, solves: int) -> Array:
    if math.isinf(objective.misfit(start, end)):
        return start
    unknowns = objective.unknowns
    scale = np.maximum(np.abs(start), unknowns.scale)

    # The optimiser starts from u = 1: it sizes its first step by |u|, and would never leave a start near zero.
    def point(u: Array) -> Array:
        return np.clip(start + (u - 1) * scale, unknowns.lower, unknowns.upper)

    def residuals(u: Array) -> Array:
        return objective.residuals(point(u), end)

    def jacobian(u: Array) -> Array:
        return objective.jacobian(point(u), end) * scale

    with np.errstate(divide="ignore", invalid="ignore"):  # in SciPy's step, when an unknown has no effect
        result = least_squares(
            residuals,
            np.ones(len(start)),
            jacobian,
            bounds=(1 + (unknowns.lower - start) / scale, 1 + (unknowns.upper - start) / scale),
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-15,
            max_nfev=solves,
        )
    return point(result.x)
