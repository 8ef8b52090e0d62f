"""Whether an equilibrium is stable, from the equations' linearisation there.

It counts as stable only when that has been shown. No rate is judged by the size of another, so they may differ widely.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import matrix_balance

from ..package import Array
from . import linear
from .steady import EPSILON, Steady

MARGIN = 1e-9  # an angle, within which a root counts as on the border of stability
SAFETY = 64  # the factor on an estimate of round-off
VANISHING = 1e-7  # of a singular matrix's size: round-off splits a double eigenvalue at 0 by its square root
KINK_PROBES = 1e-7, 1e-10  # of each state
MOST_TURN = 0.5  # of the determinant's argument between two points of the contour
MOST_ENTRIES = 2e7  # of all the matrices along it


class Linearisation:
    """The equations near an equilibrium: D^orders x = J x + sum of J_d x(t - lag_d), for the differential states."""

    def __init__(self, steady: Steady, y: Array) -> None:
        self._steady, m, own = steady, steady.m, np.setdiff1d(np.arange(steady.m), steady.algebraic)
        slopes, doubts = steady.slopes_with_doubt(y)
        is_finite = bool(np.isfinite(slopes).all())
        self._is_sound = is_finite and not _has_kink(steady, y, doubts)
        slopes, doubts = (np.nan_to_num(matrix, posinf=0, neginf=0) for matrix in (slopes, doubts))
        parts, doubt = {0.0: slopes[:, :m]}, doubts[:, :m]
        for n, (i, lag) in enumerate(steady.delays):
            parts.setdefault(lag, np.zeros((m, m)))[:, i] += slopes[:, m + n]
            doubt[:, i] += doubts[:, m + n]
        delayed = {lag: part[np.ix_(own, own)] for lag, part in parts.items() if lag and part.any()}
        self._is_sound &= all(np.count_nonzero(parts[lag]) == np.count_nonzero(it) for lag, it in delayed.items())
        J, (whole, doubt) = self._reduced(parts[0.0], doubt, own)[0], self._reduced(sum(parts.values()), doubt, own)
        self._blocks = []
        for states in linear.blocks(doubt + np.abs(J) + sum(map(np.abs, delayed.values())) > 0):
            part = np.ix_(states, states)
            lagging = {lag: matrix[part] for lag, matrix in delayed.items() if matrix[part].any()}
            self._blocks.append(_Block(steady.orders[own[states]], J[part], lagging, whole[part], doubt[part]))
        values = np.concatenate([block.eigenvalues for block in self._blocks])
        self.eigenvalues = np.sort_complex(values)[::-1] * (1 if is_finite else np.nan)

    def _reduced(self, matrix: Any, doubt: Array, own: Any) -> tuple[Array, Array]:
        """Eliminate the algebraic states from a matrix, and return the result with a bound on its round-off."""
        if not (others := self._steady.algebraic):
            return np.array(matrix), doubt
        block, everything = np.ix_(others, others), np.eye(len(matrix))[own]
        self._is_sound &= SAFETY * linear.gain(matrix[block], doubt[block]) < 1
        inverse = np.nan_to_num(linear.inverse(matrix[block]), posinf=0)
        left, right = everything.copy(), everything.T.copy()
        left[:, others], right[others] = -matrix[np.ix_(own, others)] @ inverse, -inverse @ matrix[np.ix_(others, own)]
        return matrix[own] @ right, np.abs(left) @ doubt @ np.abs(right)

    def critical_order(self) -> float | None:
        if any(lag for _, lag in self._steady.delays) or not (self._steady.has_plain_orders and self._is_sound):
            return None
        if any(block.is_singular for block in self._blocks):
            return 0.0
        return float(2 / math.pi * np.abs(np.angle(self.eigenvalues)).min())

    def stable(self) -> bool | None:
        verdicts = {block.stable() for block in self._blocks} if self._is_sound else {None}
        return False if False in verdicts else None if None in verdicts else True


class _Block:
    """States that all feed back on each other. `whole` is J with the delayed parts, and `doubt` is its round-off."""

    def __init__(self, orders: Array, J: Array, delayed: dict[float, Array], whole: Array, doubt: Array) -> None:
        self._orders, self._J, self._delayed, self._whole = orders, J, delayed, whole
        self._blur = linear.gain(whole, doubt)
        self.is_singular = not SAFETY * self._blur < 1
        self._size = float(np.abs(matrix_balance(np.abs(whole) + doubt / EPSILON)[0]).max())
        if self.is_singular:
            self.eigenvalues, self._scales = np.linalg.eigvals(whole).astype(complex), np.full(len(J), self._size)
        else:
            self.eigenvalues, self._scales = linear.eigenvalues(whole)

    def stable(self) -> bool | None:
        if not self._delayed and np.ptp(self._orders) == 0:  # Matignon's condition
            is_clear = np.abs(self.eigenvalues) > self.is_singular * VANISHING * self._size
            values, scales = self.eigenvalues[is_clear], self._scales[is_clear]
            room = np.abs(np.angle(values)) - self._orders[0] * math.pi / 2
            margin = MARGIN + SAFETY * (EPSILON * scales / np.abs(values) + (0 if self.is_singular else self._blur))
            return False if (room < -margin).any() else None if self.is_singular or (room <= margin).any() else True
        inside = self._roots_within(math.pi / 2 - MARGIN)
        if inside is None or inside > 0:
            return None if inside is None else False
        return None if self.is_singular or self._roots_within(math.pi / 2 + MARGIN) != 0 else True

    def _least_root(self) -> float:
        """Return the logarithm of a radius within which a regular block has no root: its matrix changes too little."""
        if self.is_singular:
            return float((math.log(VANISHING * self._size + 1e-200) / self._orders).max())
        inverse = np.abs(linear.inverse(self._whole))
        share = 0.25 / linear.spectral_radius(inverse)
        low = float((math.log(share) / self._orders).min())
        while True:
            radius = math.exp(min(low, 700))
            change = np.diag(np.exp(low * self._orders))
            change += sum(np.abs(part) * math.expm1(min(radius * lag, 700)) for lag, part in self._delayed.items())
            with np.errstate(all="ignore"):
                if linear.spectral_radius(inverse @ change) < 0.5:
                    return low
            low -= max(abs(low) / 4, 1)

    def _roots_within(self, angle: float) -> int | None:
        """Count the zeros of det(z^orders - J - sum of J_d exp(-z lag_d)) with |arg z| < angle.

        The argument principle is used on a polygon in log z, round the upper half of the sector. The result is None if
        that would take too many points.
        """
        bound = np.abs(self._J) + sum(map(np.abs, self._delayed.values()))
        largest = 2 * linear.spectral_radius(bound) + 1e-100
        high = float((math.log(largest) / self._orders).max())
        low = min(self._least_root(), high - 1)
        corners = [low, low + 1j * angle, high + 1j * angle, high]
        w = np.concatenate([np.linspace(a, b, 64, endpoint=False) for a, b in pairwise(corners)])
        w = np.append(w, high)
        phase, pace = self._determinant(w)
        while len(coarse := np.flatnonzero(np.maximum(pace[1:], pace[:-1]) * np.abs(np.diff(w)) > MOST_TURN)):
            is_too_fine = (np.abs(np.diff(w)) < 1e-14 * (1 + np.abs(w[1:])))[coarse].any()
            if is_too_fine or (len(w) + len(coarse)) * max(len(bound) ** 2, 16) > MOST_ENTRIES:
                return None
            middles = (w[coarse] + w[coarse + 1]) / 2
            new = (middles, *self._determinant(middles))
            w, phase, pace = (np.insert(old, coarse + 1, it) for old, it in zip((w, phase, pace), new, strict=True))
        return round(-float(np.angle(phase[1:] / phase[:-1]).sum()) / math.pi)

    def _determinant(self, w: Any) -> tuple[Any, Array]:
        """Return the determinant's direction at z = exp(w), and a bound on how fast its logarithm changes with w."""
        z = np.exp(np.minimum(w.real, 600) + 1j * w.imag)[:, None, None]
        powers = np.exp(np.minimum(w.real[:, None] * self._orders, 300) + 1j * w.imag[:, None] * self._orders)
        factors = {lag: np.exp(np.minimum((-z * lag).real, 0) + 1j * (-z * lag).imag) for lag in self._delayed}
        matrix = powers[:, :, None] * np.eye(len(self._J)) - self._J
        matrix = matrix - sum(factors[lag] * part for lag, part in self._delayed.items())
        inverse = np.nan_to_num(linear.inverse(matrix), posinf=1e100)
        pace = np.abs(self._orders * powers * inverse.diagonal(axis1=1, axis2=2)).sum(axis=1)
        for lag, part in self._delayed.items():
            share = np.abs(np.linalg.eigvals(inverse @ part * factors[lag])).sum(axis=1)
            pace += np.where(share > 0.3, share * lag * np.abs(z[:, 0, 0]), 0)  # a smaller one cannot turn it round
        return np.linalg.slogdet(linear.balanced(matrix)[0])[0], pace


def _has_kink(steady: Steady, y: Array, doubts: Array) -> bool:
    """Tell whether f or its Jacobian jumps at the point: its change does not halve at a thousandth of the distance."""
    if steady.is_rational:
        return False
    aside = (np.abs(y) + 1e-40) * np.random.default_rng(0).uniform(1, 2, len(y))
    points = y + np.outer([0, *KINK_PROBES, *np.negative(KINK_PROBES)], aside)
    noises = SAFETY * EPSILON * steady.sizes(y[None])[0], SAFETY * doubts
    for found, noise in zip((steady.values(points), steady.slopes(points)), noises, strict=True):
        changes = np.abs(found[1:] - found[0])
        far, near = np.fmax(changes[0], changes[2]), np.fmax(changes[1], changes[3])
        if ((near > far / 2) & (near > noise)).any():
            return True
    return False
