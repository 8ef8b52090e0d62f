"""The memory integrals J_j(x) = 1/Gamma(alpha) * integral over [0, 1] of (x - t)^(alpha-1) P_j(t) dt, for x >= 1.

The integral over [0, x] less that over [1, x] gives, for polynomials U_j and V_j with rational coefficients,

    J_j(x) = sqrt((2j + alpha)/alpha) x^alpha / Gamma(alpha + 1) * (U_j(x) - (1 - 1/x)^alpha V_j(x - 1))

The bracket cancels, by about (4x)^j for large x and without limit as x nears 1. So it is summed in integers, beside a
bound on its error, with as many bits as the bound demands. For x > 1 it vanishes only at alpha = 1.
"""

import math
from fractions import Fraction
from operator import mul

from mpmath import libmp

from . import jacobi
from .precision import Real, context, real

_GUARD_BITS = 32


class MemoryIntegrals:
    """J_0(x), ..., J_(s-1)(x), each to a relative accuracy of `bits` bits."""

    def __init__(self, alpha: Fraction, s: int, bits: int) -> None:
        self._alpha, self._s, self._bits = alpha, s, bits
        self._guard = _GUARD_BITS + math.ceil(alpha).bit_length()  # a power magnifies an error by alpha
        self._ctx = ctx = context(bits + self._guard)
        self._first = ctx.rgamma(real(ctx, alpha + 1))
        self._coefficients: list[list[int]] = []
        self._factors: list[Real] = []
        for j, norm in enumerate(jacobi.norms(ctx, alpha, s)):
            exact = _coefficients(alpha, j)
            denominator = math.lcm(*(entry.denominator for entry in exact))
            self._coefficients.append([int(entry * denominator) for entry in exact])
            self._factors.append(norm * self._first / denominator)
        self._sizes = [sum(map(abs, row)).bit_length() for row in self._coefficients]

    def __call__(self, x: Fraction) -> list[Real]:
        ctx = self._ctx
        if x == 1 or self._alpha == 1:  # the kernel is the basis's own weight
            return [self._first] + [ctx.zero] * (self._s - 1)
        growth = math.log2(x.numerator) - math.log2(x.denominator)
        shift = self._bits + 2 * self._guard + math.ceil(self._s * (growth + 3))
        while True:
            terms = self._terms(x, shift)
            sums = [sum(map(mul, row, terms)) for row in self._coefficients]
            # A term of degree m is wrong by at most (2m + 2) x^m units, which the guard bits cover.
            correct = min(sums[j].bit_length() - self._sizes[j] - j * growth for j in range(self._s)) - _GUARD_BITS
            if correct >= self._bits:
                break
            shift += math.ceil(self._bits - correct) + (_GUARD_BITS if correct > 0 else shift)
        power = ctx.ldexp(real(ctx, x) ** real(ctx, self._alpha), -shift)
        return [power * factor * total for factor, total in zip(self._factors, sums, strict=True)]

    def _terms(self, x: Fraction, shift: int) -> list[int]:
        """Return x^m and (1 - 1/x)^alpha (x - 1)^m, in turn for each m < s, in units of 2^-shift."""
        top, bottom = x.numerator, x.denominator
        bits = shift + self._guard
        order = libmp.from_rational(self._alpha.numerator, self._alpha.denominator, bits)
        ratio = libmp.mpf_pow(libmp.from_rational(top - bottom, top, bits), order, bits)
        terms = [1 << shift, int(libmp.to_fixed(ratio, shift))]
        for _ in range(1, self._s):
            terms += [terms[-2] * top // bottom, terms[-1] * (top - bottom) // bottom]
        return terms


def _coefficients(alpha: Fraction, j: int) -> list[Fraction]:
    """Return the coefficients of U_j and of -V_j, in turn for each degree."""
    u = Fraction((-1) ** j)
    v = math.prod(((alpha + m) / (m + 1) for m in range(j)), start=Fraction(-1))
    coefficients = []
    for m in range(j + 1):
        coefficients += [u, v]
        shared = (j - m) * (alpha + j + m) / (alpha + m + 1)
        u *= -shared / (m + 1)
        v *= shared / (alpha + m)
    return coefficients
