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
from .symbols import Operators, of_delay

MARGIN = 1e-9  # an angle, within which a root counts as on the border of stability
SAFETY = 64  # the factor on an estimate of round-off
VANISHING = 1e-7  # of a singular matrix's size: round-off splits a double eigenvalue at 0 by its square root
KINK_PROBES = 1e-7, 1e-10  # of each state
MOST_TURN = 0.5  # of the determinant's argument between two points of the contour
MOST_ENTRIES = 2e7  # of all the matrices along it


class Linearisation:
    """The equations near an equilibrium: each operator on x equals J x + the sum of J_d x(t - lag_d).

    `parts` maps each lag to its matrix, and 0 to J. `doubt` is the round-off of their sum.
    """

    def __init__(self, operators: Operators, parts: dict[float, Array], doubt: Array, is_sound: bool = True) -> None:
        self._is_sound, self._others = is_sound, np.flatnonzero(~operators.is_differential)
        own, at_rest = np.flatnonzero(operators.is_differential), np.diag(operators.at_rest())
        delayed = {lag: part for lag, part in parts.items() if lag and part.any()}
        J, whole = parts[0.0], sum(parts.values()) - at_rest
        reduced, reduced_doubt = self._reduced(whole, doubt, own)
        if all(np.count_nonzero(it) == np.count_nonzero(it[np.ix_(own, own)]) for it in delayed.values()):
            J, whole, doubt, operators = self._reduced(J, doubt, own)[0], reduced, reduced_doubt, operators.of(own)
            delayed = {lag: part[np.ix_(own, own)] for lag, part in delayed.items()}
        self._blocks = _blocks_of(operators, J, delayed, whole, doubt)
        plain = self._blocks if whole is reduced else _blocks_of(operators.of(own), reduced, {}, reduced, reduced_doubt)
        self.eigenvalues = np.sort_complex(np.concatenate([block.eigenvalues for block in plain]))[::-1]

    def _reduced(self, matrix: Any, doubt: Array, own: Any) -> tuple[Array, Array]:
        """Eliminate the algebraic states from a matrix, and return the result with a bound on its round-off."""
        if not len(others := self._others):
            return np.array(matrix), doubt
        block, everything = np.ix_(others, others), np.eye(len(matrix))[own]
        self._is_sound &= SAFETY * linear.gain(matrix[block], doubt[block]) < 1
        inverse = np.nan_to_num(linear.inverse(matrix[block]), posinf=0)
        left, right = everything.copy(), everything.T.copy()
        left[:, others], right[others] = -matrix[np.ix_(own, others)] @ inverse, -inverse @ matrix[np.ix_(others, own)]
        return matrix[own] @ right, np.abs(left) @ doubt @ np.abs(right)

    def critical_order(self) -> float | None:
        """Return the one order below which the equations are stable. They must have no delay."""
        if not self._is_sound:
            return None
        if any(block.is_singular for block in self._blocks):
            return 0.0
        return float(2 / math.pi * np.abs(np.angle(self.eigenvalues)).min())

    def stable(self) -> bool | None:
        verdicts = {block.stable() for block in self._blocks} if self._is_sound else {None}
        return False if False in verdicts else None if None in verdicts else True


def linearised(steady: Steady, y: Array) -> Linearisation:
    """Linearise a model's equations at one of its equilibria."""
    slopes, doubts = steady.slopes_with_doubt(y)
    m, is_finite = steady.m, bool(np.isfinite(slopes).all())
    is_sound = is_finite and not _has_kink(steady, y, doubts)
    slopes, doubts = (np.nan_to_num(matrix, posinf=0, neginf=0) for matrix in (slopes, doubts))
    parts, doubt = {0.0: slopes[:, :m]}, doubts[:, :m]
    for n, (i, lag) in enumerate(steady.delays):
        parts.setdefault(lag, np.zeros((m, m)))[:, i] += slopes[:, m + n]
        doubt[:, i] += doubts[:, m + n]
    operators = Operators(steady.orders, np.zeros(m), ~np.isin(np.arange(m), steady.algebraic))
    found = Linearisation(operators, parts, doubt, is_sound)
    found.eigenvalues *= 1 if is_finite else np.nan
    return found


def _blocks_of(
    operators: Operators, J: Array, delayed: dict[float, Array], whole: Array, doubt: Array
) -> list["_Block"]:
    blocks = []
    for states in linear.blocks(doubt + np.abs(J) + sum(map(np.abs, delayed.values())) > 0):
        part = np.ix_(states, states)
        lagging = {lag: matrix[part] for lag, matrix in delayed.items() if matrix[part].any()}
        blocks.append(_Block(operators.of(states), J[part], lagging, whole[part], doubt[part]))
    return blocks


class _Block:
    """States that all feed back on each other. `whole` is their matrix at s = 0, and `doubt` is its round-off."""

    def __init__(self, operators: Operators, J: Array, delayed: dict[float, Array], whole: Array, doubt: Array) -> None:
        self._operators, self._J, self._delayed, self._whole = operators, J, delayed, whole
        self._orders, self._others = (
            operators.orders[operators.is_differential],
            np.flatnonzero(~operators.is_differential),
        )
        self._blur = linear.gain(whole, doubt)
        self.is_singular = not SAFETY * self._blur < 1
        self._size = float(np.abs(matrix_balance(np.abs(whole) + doubt / EPSILON)[0]).max())
        if self.is_singular:
            self.eigenvalues, self._scales = np.linalg.eigvals(whole).astype(complex), np.full(len(J), self._size)
        else:
            self.eigenvalues, self._scales = linear.eigenvalues(whole)

    def stable(self) -> bool | None:
        if len(self._others) and not (gain := self._neutral_gain()) < 1 - MARGIN:
            return False if self._grows_at_once() and gain < math.inf else None
        if not len(self._orders):
            return True
        is_plain = not (self._delayed or len(self._others) or self._operators.temperings.any())
        if is_plain and np.ptp(self._orders) == 0:  # Matignon's condition
            is_clear = np.abs(self.eigenvalues) > self.is_singular * VANISHING * self._size
            values, scales = self.eigenvalues[is_clear], self._scales[is_clear]
            room = np.abs(np.angle(values)) - self._orders[0] * math.pi / 2
            margin = MARGIN + SAFETY * (EPSILON * scales / np.abs(values) + (0 if self.is_singular else self._blur))
            return False if (room < -margin).any() else None if self.is_singular or (room <= margin).any() else True
        inside = self._roots_within(math.pi / 2 - MARGIN)
        if inside is None or inside > 0:
            return None if inside is None else False
        return None if self.is_singular or self._roots_within(math.pi / 2 + MARGIN) != 0 else True

    def _neutral_gain(self) -> float:
        """Return a bound on how much the constraints magnify their own delayed states. Below 1, those echoes fade."""
        part = np.ix_(self._others, self._others)
        return linear.spectral_radius(sum((np.abs(it[part]) for it in self._echoes()), np.zeros_like(self._J[part])))

    def _echoes(self) -> list[Array]:
        """Return, for each delay, how the constraints turn the delayed algebraic states into the present ones."""
        part, matrices = np.ix_(self._others, self._others), []
        for delayed in (it for it in self._delayed.values() if it[part].any()):
            matrices.append(np.zeros_like(delayed))
            with np.errstate(invalid="ignore"):
                matrices[-1][part] = linear.inverse(self._J[part]) @ delayed[part]
        return matrices

    def _grows_at_once(self) -> bool:
        """Tell whether the echoes of one delay grow. There are then infinitely many roots to the right."""
        return len(echoes := self._echoes()) == 1 and linear.spectral_radius(echoes[0]) > 1 + MARGIN

    def _bound(self) -> Array:
        """Return a bound on the entries of the matrix for the differential states, wherever Re s >= 0."""
        bound = np.abs(self._J) + sum(map(np.abs, self._delayed.values()))
        if not len(others := self._others):
            return np.asarray(bound)
        own, part = np.flatnonzero(self._operators.is_differential), np.ix_(others, others)
        damping = np.eye(len(others)) - sum(np.abs(it[part]) for it in self._echoes())
        inverse = linear.inverse(damping) @ np.abs(linear.inverse(self._J[part]))
        return np.asarray(bound[np.ix_(own, own)] + bound[np.ix_(own, others)] @ inverse @ bound[np.ix_(others, own)])

    def _least_root(self) -> float:
        """Return the logarithm of a radius within which a regular block has no root: its matrix changes too little."""
        if self.is_singular:
            return float((math.log(VANISHING * self._size + 1e-200) / self._orders).max())
        inverse = np.abs(linear.inverse(self._whole))
        share = 0.25 / linear.spectral_radius(inverse)
        low = float((math.log(share) / self._orders).min())
        while True:
            radius = math.exp(min(low, 700))
            change = np.diag(np.exp(low * self._operators.orders) * self._operators.is_differential)
            change += sum(np.abs(part) * math.expm1(min(radius * lag, 700)) for lag, part in self._delayed.items())
            with np.errstate(all="ignore"):
                if linear.spectral_radius(inverse @ change) < 0.5:
                    return low
            low -= max(abs(low) / 4, 1)

    def _roots_within(self, angle: float) -> int | None:
        """Count the zeros of det(symbols - J - sum of J_d exp(-z lag_d)) with |arg z| < angle.

        The argument principle is used on a polygon in log z, round the upper half of the sector. The result is None if
        that would take too many points.
        """
        largest = 2 * linear.spectral_radius(self._bound()) + 1e-100
        high = float((math.log(largest) / self._orders).max())
        low = min(self._least_root(), high - 1)
        corners = [low, low + 1j * angle, high + 1j * angle, high]
        w = np.concatenate([np.linspace(a, b, 64, endpoint=False) for a, b in pairwise(corners)])
        w = np.append(w, high)
        phase, pace = self._determinant(w)
        while len(coarse := np.flatnonzero(np.maximum(pace[1:], pace[:-1]) * np.abs(np.diff(w)) > MOST_TURN)):
            is_too_fine = (np.abs(np.diff(w)) < 1e-14 * (1 + np.abs(w[1:])))[coarse].any()
            if is_too_fine or (len(w) + len(coarse)) * max(self._J.size, 16) > MOST_ENTRIES:
                return None
            middles = (w[coarse] + w[coarse + 1]) / 2
            new = (middles, *self._determinant(middles))
            w, phase, pace = (np.insert(old, coarse + 1, it) for old, it in zip((w, phase, pace), new, strict=True))
        return round(-float(np.angle(phase[1:] / phase[:-1]).sum()) / math.pi)

    def _determinant(self, w: Any) -> tuple[Any, Array]:
        """Return the determinant's direction at z = exp(w), and a bound on how fast its logarithm changes with w."""
        z = np.exp(np.minimum(w.real, 600) + 1j * w.imag)[:, None, None]
        powers, factors = self._operators.symbols(w), {lag: of_delay(z, lag) for lag in self._delayed}
        matrix = powers[:, :, None] * np.eye(len(self._J)) - self._J
        matrix = matrix - sum(factors[lag] * part for lag, part in self._delayed.items())
        inverse = np.nan_to_num(linear.inverse(matrix), posinf=1e100)
        pace = np.abs(self._operators.orders * powers * inverse.diagonal(axis1=1, axis2=2)).sum(axis=1)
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
