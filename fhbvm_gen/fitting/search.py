"""Minimise the residuals, steering clear of the false minima of long oscillating records."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ..package import Array
from .objective import Objective

WINDOW_GROWTH, MAX_WINDOWS = 3, 6
# Tolerances, and limits on solves, of the searches that find the right valley and of the one that finds its floor.
ROUGH, ROUGH_SOLVES = 1e-4, 25
FINE, FINE_SOLVES = 1e-11, 200
PROFILE = 1e-9
WIDEST_LOGARITHM = 100.0  # of the factor that one search may change an unknown by
PERFECT = 1e-6  # a relative misfit that leaves no reason to look for a better minimum


def minimise(objective: Objective, start: Array, over_decades: bool = False) -> Array | None:
    """Return the unknowns that fit best, or None if the model cannot be solved.

    Two searches are made, one through growing windows of time and one on all the data. A small error in a frequency
    becomes a whole period in a long record, where the misfit then has many minima; early data have few. But noisy early
    data can mislead, which the second search guards against. A search `over_decades` adds a third, in the logarithms
    of the unknowns.
    """
    best, windows = start, _windows(objective)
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
    if over_decades:
        best = best if windows else _descend(objective, start, 1, ROUGH, ROUGH_SOLVES)
        found = [_descend(objective, it, 1, ROUGH, FINE_SOLVES, by_logarithms=True) for it in (start, best)]
        best = min(found, key=objective.misfit)
    return None if math.isinf(objective.misfit(best)) else _descend(objective, best, 1, FINE, FINE_SOLVES)


def minimise_others(objective: Objective, start: Array, held: int) -> Array:
    """Return the unknowns that fit best near the start, while one of them is held."""
    if len(start) == 1:
        return start
    free = np.arange(len(start)) != held
    nearer = _descend(objective, start, 1, ROUGH, ROUGH_SOLVES, free, by_logarithms=True)
    return _descend(objective, nearer, 1, PROFILE, FINE_SOLVES, free)


def _windows(objective: Objective) -> list[float]:
    """Return increasing shares of the record, each with more observations after the start than there are unknowns."""
    shares = np.concatenate([experiment.shares for experiment in objective.experiments])
    at_start = sum(it.count_at_start for it in objective.experiments)
    ends = [1.0]
    while len(ends) <= MAX_WINDOWS:
        end = float(shares[shares <= ends[-1] / WINDOW_GROWTH].max(initial=0))
        if end == 0 or objective.count(end) - at_start <= len(objective.unknowns.names):
            break
        ends.append(end)
    return ends[:0:-1]


def _descend(
    objective: Objective,
    start: Array,
    end: float,
    tolerance: float,
    solves: int,
    free: NDArray[np.bool_] | slice = slice(None),
    by_logarithms: bool = False,
) -> Array:
    """Search in the window up to `end`. By its logarithm, an unknown keeps its sign. An order is never taken so."""
    if math.isinf(objective.misfit(start, end)):
        return start
    unknowns = objective.unknowns
    scale = objective.limited(np.maximum(np.abs(start), unknowns.scale), start, end)[free]
    first, lower, upper = start[free], unknowns.lower[free], unknowns.upper[free]
    is_logarithmic = by_logarithms & (first != 0) & ~unknowns.is_order[free]

    # The optimiser starts from u = 1: it sizes its first step by |u|, and would never leave a start near zero.
    def point(u: Array) -> Array:
        x, factors = start.copy(), np.exp(np.clip(u - 1, -WIDEST_LOGARITHM, WIDEST_LOGARITHM))
        x[free] = np.clip(np.where(is_logarithmic, first * factors, first + (u - 1) * scale), lower, upper)
        return x

    def residuals(u: Array) -> Array:
        return objective.residuals(point(u), end)

    def jacobian(u: Array) -> Array:
        return objective.jacobian(x := point(u), end)[:, free] * np.where(is_logarithmic, x[free], scale)

    with np.errstate(divide="ignore", invalid="ignore"):  # in SciPy's step too, when an unknown has no effect
        ends = np.array([lower, upper])
        logarithms = np.sort(np.log((ends / first).clip(0)), axis=0)
        result = least_squares(
            residuals,
            np.ones(len(first)),
            jacobian,
            bounds=tuple(1 + np.where(is_logarithmic, logarithms, (ends - first) / scale)),
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-15,
            max_nfev=solves,
        )
    return point(result.x)
