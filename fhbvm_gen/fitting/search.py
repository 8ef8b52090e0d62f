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


def minimise(objective: Objective) -> Array | None:
    """Return the unknowns that fit best, or None if the model cannot be solved.

    Two searches are made, one through growing windows of time and one on all the data. A small error in a frequency
    becomes a whole period in a long record, where the misfit then has many minima; early data have few. But noisy early
    data can mislead, which the second search guards against.
    """
    start = best = objective.unknowns.start
    windows = _windows(objective)
    for window in windows:
        if objective.misfit(start, window) < objective.misfit(best, window):
            best = start
        best = _descend(objective, best, window, ROUGH, ROUGH_SOLVES)
    if windows:
        best = _descend(objective, best, 1, ROUGH, ROUGH_SOLVES)
        misfit = objective.misfit(best)
        if misfit > PERFECT:
            direct = _descend(objective, start, 1, ROUGH, ROUGH_SOLVES)
            best = direct if objective.misfit(direct) < misfit else best
    return None if math.isinf(objective.misfit(best)) else _descend(objective, best, 1, FINE, FINE_SOLVES)


def _windows(objective: Objective) -> list[float]:
    """Return increasing shares of the record, each with more observations after the start than there are unknowns."""
    shares = np.concatenate([experiment.shares for experiment in objective.experiments])
    at_start = sum(it.observations.count(it.t0) for it in objective.experiments)
    ends = [1.0]
    while len(ends) <= MAX_WINDOWS:
        end = float(shares[shares <= ends[-1] / WINDOW_GROWTH].max(initial=0))
        if objective.count(end) - at_start <= len(objective.unknowns.names):
            break
        ends.append(end)
    return ends[:0:-1]


def _descend(objective: Objective, start: Array, end: float, tolerance: float, solves: int) -> Array:
    if math.isinf(objective.misfit(start, end)):
        return start
    unknowns = objective.unknowns
    scale = objective.limited(np.maximum(np.abs(start), unknowns.scale), start, end)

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
