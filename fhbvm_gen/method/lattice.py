"""Exponentials and their moments at the rates u = 2^(n/per_octave): most of the numbers that a build links in.

They are computed as whole multiples of 2^-BITS, which is many times as quick as mpmath, and rounded once to doubles.
"""

import math
from collections.abc import Sequence
from operator import mul

from .precision import Real, Rows, context

BITS = 288  # each octave of rates loses one of them, and there are fewer than 100 octaves
ONE = 1 << BITS


class Lattice:
    """The rates from n = `lowest` to n = `highest`."""

    def __init__(self, lowest: int, highest: int, per_octave: int) -> None:
        self._ctx, self._per_octave = context(BITS + 32), per_octave
        self._first_octave = [self._ctx.root(self._ctx.ldexp(1, lowest + n), per_octave) for n in range(per_octave)]
        self._rates = [self._whole(u) for u in self._first_octave]
        while len(self._rates) <= highest - lowest:
            self._rates.append(2 * self._rates[-per_octave])

    def __len__(self) -> int:
        return len(self._rates)

    def decay(self, points: Sequence[Real]) -> list[list[float]]:
        """Return exp(-u x): a row for each rate, with a column for each point x."""
        return [[value / ONE for value in row] for row in zip(*map(self._exponentials, points), strict=True)]

    def loss(self) -> list[float]:
        """Return exp(-u) - 1 for each rate."""
        return [(value - ONE) / ONE for value in self._exponentials(1)]

    def gain(self, legendre: Rows) -> list[list[float]]:
        """Return M_j(u), the integral of exp(-u (1 - x)) P_j(x): a row for each j, with a column for each rate.

        Row j of `legendre` holds P_j in the Legendre polynomials of [0, 1].
        """
        moments = [_moments(u, end, len(legendre)) for u, end in zip(self._rates, self._exponentials(1), strict=True)]
        rows, scale = [list(map(self._whole, row)) for row in legendre], ONE * ONE
        return [[sum(map(mul, row, column)) / scale for column in moments] for row in rows]

    def _exponentials(self, x: Real) -> list[int]:
        """Return exp(-u x) for each rate, in units of 2^-BITS. A rate that is twice as high gives the square."""
        values = [self._whole(self._ctx.exp(-u * self._ctx.mpf(x))) for u in self._first_octave]
        while len(values) < len(self):
            values.append(values[-self._per_octave] ** 2 >> BITS)
        return values

    def _whole(self, value: Real) -> int:
        return int(self._ctx.ldexp(self._ctx.mpf(value), BITS))


def _moments(u: int, exponential: int, n: int) -> list[int]:
    """Return the integrals B_i of exp(-u (1 - x)) times each of the first n Legendre polynomials.

    They are Bessel functions, with B_(i-1) = B_(i+1) + (4i + 2) B_i/u.
    """
    moments = [((ONE - exponential) << BITS) // u]
    if 8 * u > max(n * n, 8) * ONE:  # going up then magnifies an error by no more than about exp(16)
        before = ((ONE + exponential) << BITS) // u
        for i in range(n - 1):
            before, following = moments[i], before - ((4 * i + 2) * moments[i] << BITS) // u
            moments.append(following)
        return moments
    ratios = [0]  # B_i/B_(i-1), from so far above n that the start leaves no trace
    for i in range(n + 20 + math.isqrt(130 * u >> BITS), 0, -1):
        ratios.append((u << BITS) // ((4 * i + 2) * ONE + (u * ratios[-1] >> BITS)))
    for i in range(1, n):
        moments.append(moments[-1] * ratios[-i] >> BITS)
    return moments
