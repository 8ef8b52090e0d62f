"""Search from many points, and tell the minima that are found apart."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._templates import readers
from ..package import Array
from .assessment import SOLVER_NOISE, assess
from .objective import Objective
from .search import minimise
from .unknowns import Unknowns

SEED = 0
DECADES = 2  # to either side of the user's start, where no bounds say how far to look
WIDE = 100.0  # bounds of one sign whose ratio is above this are filled evenly in the logarithm
RETREATS = 8  # from a point where the model cannot be solved, each halfway to the user's start
AT_BOUND = 1e-12
RIDGE = 1e-6  # the relative rise in the misfit, between two minima, that tells them apart


def minima(objective: Objective, count: int, mapper: Callable[..., Any]) -> list[Array]:
    """Return the best point that a search ended at, and then each other distinct minimum, best first."""
    unknowns = objective.unknowns
    objective.misfit(unknowns.start)  # its steps set the limit for the other starts

    def search(shares: Array | None) -> tuple[float, Array, bool] | None:
        own = objective.fork()
        x = minimise(own, unknowns.start if shares is None else _solvable(own, shares), over_decades=True)
        return None if x is None else (own.misfit(x), x, assess(own, x, False).converged)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of points far from the data
        ends = sorted(
            filter(None, mapper(search, [None, *_shares(count - 1, len(unknowns.names))])), key=lambda it: it[0]
        )
        distinct = ends[:1]
        for end in (it for it in ends[1:] if it[2]):
            if all(_are_apart(objective, end[:2], other[:2]) for other in distinct):
                distinct.append(end)
    return [x for _, x, _ in distinct]


def caution_of_rival(objective: Objective, found: list[Array], limit: float) -> list[str]:
    """Return a warning if the second minimum's sum of squares is within the limit that the noise explains."""
    if len(found) < 2 or objective.rss(found[1]) > max(limit, (1e3 * SOLVER_NOISE * objective.unit) ** 2):
        return []
    first, second = (
        readers.listing(f"{name} = {value:.4g}" for name, value in zip(objective.unknowns.names, x, strict=True))
        + f" (rss {objective.rss(x):.4g})"
        for x in found[:2]
    )
    return [
        f"two minima fit about equally well, so the data do not choose between them: {first}, and {second}. The "
        "standard errors describe only the first. See `minima`, and set bounds to keep the one that you mean"
    ]


def _shares(count: int, size: int) -> Array:
    """Return a Latin hypercube: each unknown has one point in each of `count` equal parts of (0, 1)."""
    draw = np.random.default_rng(SEED)
    return (draw.random((count, size)).argsort(axis=0) + draw.uniform(0.05, 0.95, (count, size))) / max(count, 1)


def _solvable(objective: Objective, shares: Array) -> Array:
    x = _point(objective.unknowns, shares)
    for _ in range(RETREATS):
        if math.isfinite(objective.misfit(x)):
            break
        x = _halfway(x, objective.unknowns.start)
    return x


def _halfway(x: Array, y: Array) -> Array:
    return np.where(np.sign(x) == np.sign(y), np.sign(x) * np.sqrt(np.abs(x)) * np.sqrt(np.abs(y)), (x + y) / 2)


def _point(unknowns: Unknowns, shares: Array) -> Array:
    rows = zip(shares, unknowns.start, unknowns.lower, unknowns.upper, unknowns.is_order, strict=True)
    return np.array([_value(*row) for row in rows]).clip(unknowns.lower, unknowns.upper)


def _value(share: float, start: float, low: float, high: float, is_order: bool) -> float:
    if math.isfinite(high - low):
        is_wide = low * high > 0 and not 1 / WIDE < high / low < WIDE and not is_order
        return float(low * (high / low) ** share if is_wide else low + share * (high - low))
    if start == 0 and math.isinf(low) and math.isinf(high):  # either sign
        return math.copysign(10 ** (DECADES * (2 * abs(2 * share - 1) - 1)), share - 0.5)
    origin = low if math.isfinite(low) else high if math.isfinite(high) else 0  # the decades count from a bound
    distance = start - origin
    if abs(distance) <= AT_BOUND * (abs(start) or 1):
        distance = (abs(start) or 1) * (1 if math.isfinite(low) else -1)
    return float(origin + distance * 10 ** (DECADES * (2 * share - 1)))


def _are_apart(objective: Objective, one: tuple[float, Array], other: tuple[float, Array]) -> bool:
    """Tell whether a ridge lies between two points. Along a flat valley there is none."""
    x, y = one[1], other[1]
    level = max(one[0], other[0]) * (1 + RIDGE) + 100 * SOLVER_NOISE
    lines = (
        [(x + y) / 2, (3 * x + y) / 4],
        [_halfway(x, y), _halfway(x, _halfway(x, y))],
    )  # straight, and in logarithms
    return all(any(objective.misfit(point) > level for point in line) for line in lines)
