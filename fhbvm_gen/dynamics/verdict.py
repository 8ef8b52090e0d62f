"""Whether an equilibrium is stable, from the equations' linearisation there."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import matrix_balance

from ..package import Array
from .steady import Steady

MARGIN = 1e-9  # an angle, within which a root counts as on the border of stability
VANISHING = 1e-12  # of the matrix's size, for an eigenvalue
KINK_PROBE, KINK = 1e-8, 1e-3
MOST_TURN = 0.5  # of the determinant's argument between two points of the contour
MOST_ENTRIES = 2e7  # of all the matrices along it


class Linearisation:
    """D^orders x = J x + sum of J_d x(t - lag_d), for the differential states."""

    def __init__(self, steady: Steady, y: Array) -> None:
        self._steady, slopes, m = steady, steady.slopes(y[None])[0], steady.m
        own = np.setdiff1d(np.arange(m), steady.algebraic)
        self._orders, self._is_sound = steady.orders[own], bool(np.isfinite(slopes).all()) and not _has_kink(steady, y)
        parts = {0.0: np.nan_to_num(slopes[:, :m], posinf=0, neginf=0)}
        for n, (i, lag) in enumerate(steady.delays):
            parts.setdefault(lag, np.zeros((m, m)))[:, i] += np.nan_to_num(slopes[:, m + n], posinf=0, neginf=0)
        self._delayed = {lag: part[np.ix_(own, own)] for lag, part in parts.items() if lag and part.any()}
        self._is_sound &= all(np.count_nonzero(parts[lag]) == np.count_nonzero(it) for lag, it in self._delayed.items())
        self._J, whole = (self._reduced(matrix, own) for matrix in (parts[0.0], sum(parts.values())))
        values = np.linalg.eigvals(whole).astype(complex)
        self._size = np.abs(matrix_balance(whole)[0]).max()
        self._vanishing = _vanishing(whole, values, self._size)
        self.eigenvalues = np.sort_complex(values)[::-1] * (1 if np.isfinite(slopes).all() else np.nan)
        self._angles = np.abs(np.angle(values[~self._vanishing]))

    def _reduced(self, matrix: Any, own: Any) -> Array:
        """With the algebraic states eliminated."""
        if not (others := self._steady.algebraic):
            return np.array(matrix)
        block = matrix[np.ix_(others, others)]
        self._is_sound &= bool(np.linalg.matrix_rank(block) == len(block))
        response = np.linalg.pinv(block) @ matrix[np.ix_(others, own)]
        return np.array(matrix[np.ix_(own, own)] - matrix[np.ix_(own, others)] @ response)

    def critical_order(self) -> float | None:
        if any(lag for _, lag in self._steady.delays) or not (self._steady.has_plain_orders and self._is_sound):
            return None
        return 0.0 if self._vanishing.any() else float(2 / math.pi * self._angles.min())

    def stable(self) -> bool | None:
        if not self._is_sound:
            return None
        if not self._delayed and np.ptp(self._orders) == 0:  # Matignon's condition
            room = self._angles.min(initial=math.inf) - self._orders[0] * math.pi / 2
            return False if room < -MARGIN else None if room <= MARGIN or self._vanishing.any() else True
        inside = self._roots_within(math.pi / 2 - MARGIN)
        if inside is None or inside > 0:
            return None if inside is None else False
        return None if self._vanishing.any() or self._roots_within(math.pi / 2 + MARGIN) != 0 else True

    def _roots_within(self, angle: float) -> int | None:
        """Of det(z^orders - J - sum of J_d exp(-z lag_d)) with |arg z| < angle, by the argument principle.

        The contour is a polygon in log z, round the upper half of the sector. None if it would take too many points.
        """
        bound = np.abs(self._J) + sum(map(np.abs, self._delayed.values()))
        largest = 2 * np.abs(np.linalg.eigvals(bound)).max() + 1e-6 * bound.max() + 1e-100
        least = 1e3 * VANISHING * self._size + 1e-200
        low, high = (
            max((math.log(least) / self._orders).min(), -600),
            min((math.log(largest) / self._orders).max(), 600),
        )
        corners = [low, low + 1j * angle, high + 1j * angle, high]
        w = np.concatenate([np.linspace(a, b, 64, endpoint=False) for a, b in pairwise(corners)])
        w = np.append(w, high)
        phase, pace = self._determinant(w)
        while len(coarse := np.flatnonzero(np.maximum(pace[1:], pace[:-1]) * np.abs(np.diff(w)) > MOST_TURN)):
            if (len(w) + len(coarse)) * max(len(bound) ** 2, 16) > MOST_ENTRIES or np.abs(np.diff(w))[
                coarse
            ].min() < 1e-14:
                return None
            middles = (w[coarse] + w[coarse + 1]) / 2
            new = (middles, *self._determinant(middles))
            w, phase, pace = (np.insert(old, coarse + 1, it) for old, it in zip((w, phase, pace), new, strict=True))
        return round(-float(np.angle(phase[1:] / phase[:-1]).sum()) / math.pi)

    def _determinant(self, w: Any) -> tuple[Any, Array]:
        """Its direction at z = exp(w), and a bound on how fast its logarithm changes with w."""
        z, powers = np.exp(w)[:, None, None], np.exp(w[:, None] * self._orders)
        with np.errstate(over="ignore"):
            factors = {lag: np.exp(np.minimum((-z * lag).real, 0) + 1j * (-z * lag).imag) for lag in self._delayed}
        matrix = powers[:, :, None] * np.eye(len(self._J)) - self._J
        matrix = matrix - sum(factors[lag] * part for lag, part in self._delayed.items())
        scale = 1 / np.maximum(np.abs(powers), self._size or 1)[:, :, None]
        inverse = np.linalg.pinv(matrix * scale, 1e-300) * scale.transpose(0, 2, 1)
        pace = np.abs(self._orders * powers * inverse.diagonal(axis1=1, axis2=2)).sum(axis=1)
        for lag, part in self._delayed.items():
            share = np.abs(np.linalg.eigvals(inverse @ part * factors[lag])).sum(axis=1)
            pace += np.where(share > 0.3, share * lag * np.abs(z[:, 0, 0]), 0)  # a smaller one cannot turn it round
        return np.linalg.slogdet(matrix * scale)[0], pace


def _vanishing(matrix: Array, values: Any, size: float) -> Any:
    """Which eigenvalues are 0 but for round-off, which splits a multiple one by its square root."""
    sizes = np.linalg.svd(matrix_balance(matrix)[0], compute_uv=False)
    if sizes[-1] > VANISHING * size:
        return np.zeros(len(values), bool)
    return np.abs(values) <= max(1e-7 * size, np.abs(values).min()) if size else np.ones(len(values), bool)


def _has_kink(steady: Steady, y: Array) -> bool:
    """Whether the Jacobian differs on two sides of the point."""
    if steady.is_rational:
        return False
    aside = KINK_PROBE * (np.abs(y) + 1e-3 * np.abs(y).max() + 1e-6) * np.random.default_rng(0).uniform(1, 2, len(y))
    before, here, after = steady.slopes(np.array([y - aside, y, y + aside]))
    values = np.abs(steady.values(np.array([y - aside, y + aside]))).max(axis=0)
    jumps = values > 1e3 * (np.abs(here[:, : len(y)]) @ aside + np.abs(aside).max()) + 1e-9 * steady.sizes(y[None])[0]
    with np.errstate(invalid="ignore"):
        bends = np.fmax(np.abs(before - here), np.abs(after - here)).max(axis=1) > KINK * np.abs(here).max() + 1e-6
    return bool((jumps | bends).any())
