"""Multiple precision that neither reads nor changes mpmath's global setting."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath

# mpmath ships no types: these names say what is meant.
Context: TypeAlias = Any
Real: TypeAlias = Any
Matrix: TypeAlias = Any
Rows: TypeAlias = list[list[Real]]

# Results carry more digits than are asked for, so that rounding them, to decimals or to doubles, rounds the true value.
_SPARE_DIGITS = 12
_DOUBLE_DIGITS = 17


def bits_for(digits: int) -> int:
    """Return the bits that a result must hold to be printed to `digits` significant digits."""
    return math.ceil((max(digits, _DOUBLE_DIGITS) + _SPARE_DIGITS) * math.log2(10))


def context(bits: int) -> Context:
    """Return a private mpmath context with this precision."""
    ctx = mpmath.MPContext()
    ctx.prec = bits
    return ctx


def real(ctx: Context, value: Fraction) -> Real:
    """Return a fraction, rounded to the context's precision."""
    return ctx.fdiv(value.numerator, value.denominator)


def public_matrix(rows: Sequence[Sequence[Real]], bits: int) -> Matrix:
    """Return an ordinary mpmath matrix whose entries keep `bits` bits, whatever the global precision is."""
    matrix = mpmath.matrix(len(rows), len(rows[0]))
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            matrix[i, j] = mpmath.mpf(entry, prec=bits, rounding="n")
    return matrix
