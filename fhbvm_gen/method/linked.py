"""The tables that a build links in: computed in mpmath, rounded once, and laid out for the engine.

A table over the stages has one column per *lane*: the k nodes, then c = 1, then c = 0, then copies of c = 1 up to a
multiple of the widest vector. docs/method.md and docs/method/memory.md derive the tables.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from .jacobi import recurrence
from .lattice import Lattice
from .precision import bits_for, context
from .tableau import times_transpose
from .tables import tables

Rows = list[list[Any]]

DIGITS = 30
mp = context(bits_for(DIGITS))
WIDEST_VECTOR = 8
PANEL = 24  # rates that the memory handles at a time, and points at which a crossing is sought at a time
RATES_PER_OCTAVE = 3  # rates and steps lie on the lattice 2^(n/this)
LOWEST_COLUMN = -64 * RATES_PER_OCTAVE  # the first panel is then indistinguishable from u = 0
REACH = 37  # exp(-37) is below round-off
FOLD_POINTS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 18)  # the rates that stand for all below 1/T, in points below that
FOLD_SLOTS = max(FOLD_POINTS)
FOLD_TERMS = 192  # slower rates are rate 0, to round-off
SERIES_TERMS = 14  # of M_j(u) in 1/u, for the rates that a step's first node did not reach
NEGLIGIBLE = 1e-30  # smaller entries become zero, since their products would be slow subnormal numbers


@dataclass(frozen=True)
class Layout:
    """The sizes that follow from FHBVM(k,s) and the highest order's ceiling l."""

    k: int
    s: int
    l: int

    @property
    def lanes(self) -> int:
        return _padded(self.k + 2)

    @property
    def moments(self) -> int:
        """The number of coefficients: s, and one more for each further moment that an order above 1 keeps."""
        return self.s + self.l - 1

    @property
    def width(self) -> int:
        return _padded(self.moments)


def linked_tables(order: Fraction, layout: Layout) -> tuple[dict[str, float], dict[str, list[float]]]:
    """Return the scalars and the flattened arrays that engine.h declares, for the basis of the given order."""
    method = tables(order, layout.k, layout.s, digits=DIGITS)
    c = [mp.mpf(x) for x in method.c]
    diagonal, off = recurrence(mp, order, layout.moments + 1)
    legendre = _legendre_coefficients(diagonal, off, layout.moments)
    top = int(RATES_PER_OCTAVE * mp.log(REACH / c[0], 2))
    lattice = Lattice(LOWEST_COLUMN, top + PANEL, RATES_PER_OCTAVE)
    lanes = [*c, mp.mpf(1), mp.mpf(0)] + [mp.mpf(1)] * (layout.lanes - layout.k - 2)
    with_end = order >= Fraction(1, 2)  # below this the last node is too close to 1 to be interpolated beside it
    scan = tuple((1 - mp.cospi(mp.mpf(n) / (PANEL - 1))) / 2 for n in range(PANEL))
    at_one = _derivatives(diagonal, off, layout.moments, 1, SERIES_TERMS)
    (at_zero,) = _derivatives(diagonal, off, layout.s, 0, 1)
    arrays: dict[str, tuple[Rows, int]] = {
        "OCTAVE": ([[mp.mpf(2) ** (mp.mpf(n) / RATES_PER_OCTAVE) for n in range(RATES_PER_OCTAVE)]], 0),
        "LANE": ([lanes], layout.lanes),
        **_step_tables(method, layout, at_zero, at_one[0][: layout.s]),
        "AT_START": ([at_zero], layout.width),
        "AT_END": (at_one, layout.width),
        "MEAN": ([[row[0] for row in legendre]], layout.width),
        "DIAGONAL": ([diagonal], layout.moments + 1),
        "OFF_DIAGONAL": ([off], layout.moments + 1),
        "LEGENDRE": (legendre, layout.moments),
        "DECAY": (lattice.decay(lanes), layout.lanes),
        "LOSS": ([lattice.loss()], len(lattice)),
        "GAIN": (lattice.gain(legendre), len(lattice)),
        "FOLD": (_fold(), PANEL),
        "CHEBYSHEV": (_interpolation((0, *c) + (1,) * with_end)[1:] + [[]] * (not with_end), layout.lanes),
        "SCAN_POINT": ([list(scan)], PANEL),
        "SCAN_CHEBYSHEV": (_interpolation(scan), PANEL),
    }
    scalars = {
        "BASIS": float(order),
        "DEGREE": layout.k + int(with_end),
        "COLUMNS": len(lattice),
        "LOWEST_COLUMN": LOWEST_COLUMN,
        "TOP_COLUMN": top,
    }
    return scalars, {name: _flat(rows, width) for name, (rows, width) in arrays.items()}


def _step_tables(method: Any, layout: Layout, at_zero: list[Any], at_one: list[Any]) -> dict[str, tuple[Rows, int]]:
    """Return the transposes of P^T diag(b), I and A, the last two with their rows at c = 1 and c = 0."""
    k, s = layout.k, layout.s
    project = [[mp.mpf(method.b[i]) * method.P[i, j] for j in range(s)] for i in range(k)]
    at_end = 1 / mp.gamma(1 + mp.mpf(method.alpha.numerator) / method.alpha.denominator)

    def over_lanes(at_nodes: list[Any], end: Any) -> list[Any]:
        return [*at_nodes, end, 0] + [end] * (layout.lanes - k - 2)

    integral = [over_lanes([method.I[i, j] for i in range(k)], at_end * (j == 0)) for j in range(s)]
    butcher = [over_lanes([method.A[i, j] for i in range(k)], at_end * mp.mpf(method.b[j])) for j in range(k)]
    return {
        "PROJECT": (project, layout.width),
        "CLOSED": (_closed(project, at_zero, at_one), layout.width),
        "INTEGRAL": (integral, layout.lanes),
        "BUTCHER": (butcher, layout.lanes),
    }


def _closed(project: Rows, at_zero: list[Any], at_one: list[Any]) -> Rows:
    """Return the closed projection, which has a row for c = 1.

    A multiple of the sum of j^2 P_j(0) P_j makes the polynomial meet f there.
    """
    bump = [j * j * value for j, value in enumerate(at_zero)] if len(at_zero) > 1 else at_zero
    bump = [value / mp.fdot(bump, at_one) for value in bump]
    return [*([x - mp.fdot(row, at_one) * b for x, b in zip(row, bump, strict=True)] for row in project), bump]


def _legendre_coefficients(diagonal: Sequence[Any], off: Sequence[Any], n: int) -> Rows:
    """Return the basis in the Legendre polynomials L_i(2c - 1): row j holds P_j."""
    rows = [[mp.mpf(1)]]
    for j in range(n - 1):
        new = [mp.mpf(0)] * (j + 2)
        for i, x in enumerate(rows[j]):  # c L_i = L_i/2 + ((i + 1) L_{i+1} + i L_{i-1})/(4i + 2)
            new[i] += x * (mp.mpf(1) / 2 - diagonal[j])
            new[i + 1] += x * (i + 1) / (4 * i + 2)
            new[i - 1] += x * i / (4 * i + 2)
        for i, x in enumerate(rows[j - 1] if j else []):
            new[i] -= off[j - 1] * x
        rows.append([x / off[j] for x in new])
    return rows


def _derivatives(diagonal: Sequence[Any], off: Sequence[Any], n: int, c: int, count: int) -> Rows:
    """Return the derivatives at c of P_0 to P_{n-1}: row p holds the p-th."""
    rows: Rows = []
    for p in range(count):
        row = [mp.mpf(p == 0)]
        for j in range(n - 1):
            value = (c - diagonal[j]) * row[j] + (p * rows[-1][j] if p else 0) - (off[j - 1] * row[j - 1] if j else 0)
            row.append(value / off[j])
        rows.append(row)
    return rows


@cache
def _fold() -> Rows:
    """Return the table FOLD, which moves the weights of the slow rates onto the fold points.

    Row n - 1 holds the Lagrange polynomials of the fold points at the rate 2^(-n/3), each in its point's slot. The
    polynomial of the point 0 comes after the slots, less 1, since the sum of the ones is a geometric series.
    """
    rate = [mp.mpf(2) ** (-mp.mpf(n) / RATES_PER_OCTAVE) for n in range(FOLD_TERMS + 1)]
    rows = []
    for values in _lagrange([*(rate[n] for n in FOLD_POINTS), mp.mpf(0)], rate[1:]):
        row = [mp.mpf(0)] * FOLD_SLOTS + [values[-1] - 1]
        for n, value in zip(FOLD_POINTS, values, strict=False):
            row[FOLD_SLOTS - n] = value
        rows.append(row)
    return rows


@lru_cache(maxsize=4)
def _interpolation(points: tuple[Any, ...]) -> Rows:
    """Return the Chebyshev coefficients on [0, 1] of the points' Lagrange polynomials, with one row for each point."""
    n = len(points)
    cosine = [mp.cospi(mp.mpf(i) / (2 * n)) for i in range(4 * n)]
    values = _transposed(_lagrange(points, [(1 + cosine[2 * i + 1]) / 2 for i in range(n)]))
    transform = [[cosine[j * (2 * i + 1) % (4 * n)] * (2 if j else 1) / n for i in range(n)] for j in range(n)]
    return times_transpose(mp, values, transform)


def _lagrange(points: Sequence[Any], at: Sequence[Any]) -> Rows:
    weights = [1 / mp.fprod(x - y for y in points if y != x) for x in points]
    rows = []
    for x in at:
        gaps = [x - y for y in points]
        whole = mp.fprod(gaps)
        rows.append([whole * w / gap if whole else mp.mpf(not gap) for gap, w in zip(gaps, weights, strict=True)])
    return rows


def _transposed(rows: Rows) -> Rows:
    return [list(column) for column in zip(*rows, strict=True)]


def _flat(rows: Rows, width: int) -> list[float]:
    values = [float(x) for row in rows for x in [*row, *[0] * (width - len(row))]]
    return [x if abs(x) >= NEGLIGIBLE else 0.0 for x in values]


def _padded(n: int) -> int:
    return -(-n // WIDEST_VECTOR) * WIDEST_VECTOR
