"""Numbers as text."""

import decimal
from fractions import Fraction
from functools import cache

from mpmath import libmp

from .precision import Real

_SPARE_DIGITS = 12
_PLAIN_EXPONENTS = range(-4, 7)


def order_text(alpha: Fraction) -> str:
    """Write the order exactly: as a decimal if it has one, and otherwise as a fraction."""
    exact = _rounding(alpha.numerator.bit_length() + alpha.denominator.bit_length())
    quotient = exact.divide(alpha.numerator, alpha.denominator)
    return f"{quotient:g}" if Fraction(quotient) == alpha else str(alpha)


def decimal_text(value: Real, digits: int) -> str:
    """Write an mpf to `digits` significant digits, in a form that C, JSON readers and `float` read. Zero is "0"."""
    if not value:
        return "0"
    # mpmath's own rounding looks only a few digits ahead.
    rounded = _rounding(digits).create_decimal(libmp.to_str(value._mpf_, digits + _SPARE_DIGITS, strip_zeros=False))
    exponent = rounded.adjusted()
    return f"{rounded:f}" if exponent in _PLAIN_EXPONENTS and exponent < digits else f"{rounded:e}"


@cache
def _rounding(digits: int) -> decimal.Context:
    return decimal.Context(digits, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[])
