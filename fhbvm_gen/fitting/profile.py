"""Profile intervals: how far one unknown can move, with the others fitted again, before the fit is clearly worse.

The method is that of Bates and Watts, Nonlinear Regression Analysis and Its Applications, section 6.1.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, stdtrit

from ..package import Array
from .assessment import Assessment
from .objective import Objective
from .search import minimise_others

GROWTH = 2.0  # of the distance from the estimate, from one point of the profile to the next
DECADES = 12  # beyond this many, to infinity or to 0, the profile is taken to stay flat
CLOSENESS = 1e-6  # of an end, in its distance from the estimate
EDGE_HALVINGS = 30


def limit_of_rss(rss: float, freedom: int, absolute_sigma: bool, level: float) -> float:
    """Return the sum of squares that bounds the confidence region of one unknown."""
    if absolute_sigma:
        return rss + float(ndtri((1 + level) / 2)) ** 2
    return rss * (1 + float(stdtrit(freedom, (1 + level) / 2)) ** 2 / freedom) if freedom > 0 else math.inf


@dataclass(frozen=True)
class Profile:
    """What a result keeps of its fit, to compute profile intervals when they are asked for."""

    objective: Objective
    x: Array
    assessment: Assessment
    absolute_sigma: bool

    def interval(self, i: int, level: float) -> tuple[float, float]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of trial points
            rss = self.objective.rss(self.x)
            limit = limit_of_rss(rss, self.assessment.freedom, self.absolute_sigma, level)
            walks = [_Walk(self, i, rss, limit) for _ in range(2)]
            low, high = walks[0].end(-1), walks[1].end(1)
        if min(walk.least for walk in walks) < rss - 0.01 * (limit - rss) - (1e-8 * self.objective.unit) ** 2:
            warnings.warn(
                "the profile passed a better fit than this one, so the interval is not to be trusted: fit again, with "
                "more starts",
                RuntimeWarning,
                stacklevel=3,
            )
        return low, high


class _Walk:
    """Follows the profile of one unknown outward. Each search starts from the nearest points that are known."""

    def __init__(self, profile: Profile, i: int, rss: float, limit: float) -> None:
        self._profile, self._i, self._rss, self._limit = profile, i, rss, limit
        self._estimate = float(profile.x[i])
        self._points = {self._estimate: (profile.x, -1.0)}
        self.least = rss

    def end(self, side: int) -> float:
        unknowns, error = self._profile.objective.unknowns, float(self._profile.assessment.stderr[self._i])
        bound = float((unknowns.upper if side > 0 else unknowns.lower)[self._i])
        if math.isinf(self._limit):
            return bound
        if self._limit <= self._rss or error == 0:
            return self._estimate
        size = abs(self._estimate) or float(unknowns.scale[self._i])
        inside, distance = self._estimate, min(error, size / 2)
        while inside != bound and abs(inside) < size * 10**DECADES:
            value = self._estimate + side * distance
            if side * inside < 0 and abs(inside) > size / 10**DECADES and -side * value < abs(inside) / 4:
                value = inside / 4  # a rate or a time constant takes all its decades on the way to 0
            else:
                distance *= GROWTH
            value = min(value, bound) if side > 0 else max(value, bound)
            if side * (value - inside) <= 0:
                continue
            if self._excess(value) > 0:
                return self._crossing(inside, value)
            inside = value
        return bound

    def _crossing(self, inside: float, outside: float) -> float:
        """Find where the profile reaches the limit, or else where the model can be solved no more."""
        for _ in range(EDGE_HALVINGS):
            if math.isfinite(self._excess(outside)):
                closeness = CLOSENESS * min(abs(outside - self._estimate), abs(outside) or math.inf)
                return float(brentq(lambda it: min(self._excess(it), 1e6), inside, outside, xtol=closeness))
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if self._excess(middle) > 0 else (middle, outside)
        return inside

    def _excess(self, value: float) -> float:
        """Return a measure of the profile that is -1 at the estimate and 0 at the limit, and about linear between."""
        if value not in self._points:
            objective = self._profile.objective
            x = minimise_others(objective, min(self._guesses(value), key=objective.misfit), self._i)
            self.least = min(self.least, rss := objective.rss(x))
            self._points[value] = x, math.sqrt(max(rss - self._rss, 0) / (self._limit - self._rss)) - 1
        return self._points[value][1]

    def _guesses(self, value: float) -> list[Array]:
        """Return the nearest point of the profile, and its continuations along a line and along a power law."""
        unknowns, i = self._profile.objective.unknowns, self._i
        solved = (x for x, excess in self._points.values() if math.isfinite(excess))
        near, *others = sorted(solved, key=lambda x: abs(x[i] - value))
        with np.errstate(all="ignore"):
            if others:
                slopes = (near - others[0]) / (near[i] - others[0][i])
                powers = np.log(near / others[0]) / np.log(near[i] / others[0][i])
            else:
                slopes = (
                    self._profile.assessment.finite_covariance[i] / self._profile.assessment.finite_covariance[i, i]
                )
                powers = slopes * near[i] / near
            guesses = np.array([near, near + slopes * (value - near[i]), near * (value / near[i]) ** powers])
        guesses = np.where(np.isfinite(guesses), guesses, near).clip(unknowns.lower, unknowns.upper)
        guesses[:, i] = value
        return list(guesses)
