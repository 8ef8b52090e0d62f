"""The paper's basis: polynomials P_j, orthonormal on [0, 1] for the weight alpha (1 - c)^(alpha - 1).

With Q_j^(p,q) the classical Jacobi polynomial,

    P_j(c)         = sqrt((2j + alpha)/alpha) Q_j^(alpha-1,0)(2c - 1)
    I^alpha P_j(c) = sqrt((2j + alpha)/alpha) (j-1)!/Gamma(j + alpha) c^alpha (c - 1) Q_(j-1)^(1,alpha)(2c - 1),  j > 0
"""

import math
from collections.abc import Iterable
from fractions import Fraction

from .._templates import RunError
from .precision import Context, Real, Rows, real

_BISECTIONS = 56
_MAX_NEWTON_STEPS = 40


def recurrence(ctx: Context, alpha: Fraction, n: int) -> tuple[list[Real], list[Real]]:
    """Return (diagonal, off), for which c P_j = off[j] P_(j+1) + diagonal[j] P_j + off[j-1] P_(j-1)."""
    diagonal, squares = _exact_recurrence(alpha, n)
    return [real(ctx, entry) for entry in diagonal], [ctx.sqrt(real(ctx, entry)) for entry in squares]


def norms(ctx: Context, alpha: Fraction, n: int) -> list[Real]:
    """Return the factors that turn the first n classical polynomials into P_j."""
    return [ctx.sqrt(real(ctx, (2 * j + alpha) / alpha)) for j in range(n)]


def basis(ctx: Context, alpha: Fraction, n: int, points: Iterable[Real]) -> Rows:
    """Return P_j(c) for j < n: one row for each point c."""
    classical, factors = _Classical(ctx, alpha - 1, Fraction(0), n - 1), norms(ctx, alpha, n)
    return [[factor * value for factor, value in zip(factors, classical(c), strict=True)] for c in points]


def integrated_basis(ctx: Context, alpha: Fraction, n: int, points: Iterable[Real]) -> Rows:
    """Return I^alpha P_j(c) for j < n: one row for each point c."""
    classical, factors = _Classical(ctx, Fraction(1), alpha, n - 2), norms(ctx, alpha, n)
    order = real(ctx, alpha)
    first = ratio = ctx.rgamma(order + 1)
    for j in range(1, n):
        factors[j] *= ratio
        ratio *= j / (order + j)
    rows = []
    for c in points:
        power = c**order
        shared = power * (c - 1)
        rows.append([first * power, *(shared * f * q for f, q in zip(factors[1:], classical(c), strict=False))])
    return rows


def nodes(ctx: Context, alpha: Fraction, k: int, guesses: Iterable[Real] | None = None) -> list[Real]:
    """Return the zeros of P_k, increasing, by Newton's method."""
    value, slope = _Classical(ctx, alpha - 1, Fraction(0), k), _Classical(ctx, alpha, Fraction(1), k - 1)
    slope_factor = real(ctx, k + alpha)
    # A step this small leaves an error of about its square, which is below the precision.
    last_step = ctx.ldexp(1, -ctx.prec // 2 - k.bit_length())
    zeros = []
    for guess in guesses or rough_nodes(alpha, k):
        c = ctx.mpf(guess)
        for _ in range(_MAX_NEWTON_STEPS):
            step = value(c)[-1] / (slope_factor * slope(c)[-1])
            c -= step
            if abs(step) < last_step * c:
                break
        else:
            raise RunError(f"the {k} nodes of order {alpha} were not found: try a smaller k")
        zeros.append(c)
    return zeros


class _Classical:
    """Q_j^(p,q)(2c - 1) for j from 0 to `degree`, by Q_j = (u c + v) Q_(j-1) - w Q_(j-2)."""

    def __init__(self, ctx: Context, p: Fraction, q: Fraction, degree: int) -> None:
        exact = [(p + q + 2, -q - 1, Fraction(0))] if degree > 0 else []
        for j in range(2, degree + 1):
            m = 2 * j + p + q
            divisor = 2 * j * (j + p + q) * (m - 2)
            u = 2 * (m - 1) * m * (m - 2) / divisor
            exact.append((u, (m - 1) * (p * p - q * q) / divisor - u / 2, 2 * (j + p - 1) * (j + q - 1) * m / divisor))
        self._steps = [[real(ctx, entry) for entry in step] for step in exact]
        self._start = ctx.zero, ctx.one

    def __call__(self, c: Real) -> list[Real]:
        values = list(self._start)
        for u, v, w in self._steps:
            values.append((u * c + v) * values[-1] - w * values[-2])
        return values[1:]


def _exact_recurrence(alpha: Fraction, n: int) -> tuple[list[Fraction], list[Fraction]]:
    """Return the diagonal of the Jacobi matrix, and the squares of its off-diagonal."""
    p = alpha - 1
    diagonal = [(1 - p * p / ((2 * j + p) * (2 * j + p + 2))) / 2 if j else 1 / (alpha + 1) for j in range(n)]
    squares = [(j * (j + p) / (2 * j + p)) ** 2 / ((2 * j + p) ** 2 - 1) for j in range(1, n + 1)]
    return diagonal, squares


def rough_nodes(alpha: Fraction, k: int) -> list[float]:
    """Return the nodes in doubles, as the Jacobi matrix's eigenvalues.

    Sturm bisection cannot miss one, and spares a build the import of NumPy.
    """
    diagonal, squares = _exact_recurrence(alpha, k)
    rows = list(zip(map(float, diagonal), [0.0, *map(float, squares)], strict=False))

    def zeros_below(c: float) -> int:
        found, pivot = 0, 1.0
        for entry, square in rows:
            pivot = (entry - c - square / pivot) or math.ulp(c)
            found += pivot < 0
        return found

    zeros = []
    for index in range(k):
        low, high = 0.0, 1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (low, middle) if zeros_below(middle) > index else (middle, high)
        zeros.append(high)
    return zeros
