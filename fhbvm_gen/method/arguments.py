"""Checks of a method's order and size. Standard library only: every build passes through here as it starts."""

import numbers
import operator
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from itertools import count
from typing import Any

from .._templates import UsageError

DEFAULT_SIZE = 22
MAX_SIZE = 200
MAX_DIGITS = 1000
_MAX_EXPONENT = 2000  # decimal; checked before the power is formed, which for "1e999999999" would never end
_DOUBLE_BITS = 53


def exact_order(value: object) -> Fraction:
    """Return an order as an exact positive fraction. A float means its shortest decimal, so 0.7 is 7/10."""
    remedy = 'give a number above 0, such as 0.7 or "1/3"'
    order = exact_number(value, "the order", remedy, shortest=True)
    if order <= 0:
        raise UsageError(f"the order must be positive, but it is {value}: {remedy}")
    return order


def method_size(k: object = None, s: object = None) -> tuple[int, int]:
    """Return the (k, s) of FHBVM(k,s), with the defaults filled in."""
    nodes = None if k is None else whole_number(k, "k", MAX_SIZE)
    terms = min(nodes or DEFAULT_SIZE, DEFAULT_SIZE) if s is None else whole_number(s, "s", MAX_SIZE)
    if nodes is not None and nodes < terms:
        raise UsageError(f"FHBVM(k,s) needs k >= s, but k = {nodes} and s = {terms}: raise k, lower s, or leave k out")
    return nodes or terms, terms


def whole_number(value: Any, name: str, largest: int) -> int:
    """Check that a value is an integer from 1 to `largest`, and return it."""
    remedy = f"give a whole number from 1 to {largest:,}"
    if _is_boolean(value) or not hasattr(value, "__index__"):
        raise UsageError(f"{name} must be an integer, but it is {value!r}: {remedy}")
    number = operator.index(value)
    if not 1 <= number <= largest:
        raise UsageError(f"{name} = {number} is out of range: {remedy}")
    return number


def exact_number(value: Any, name: str, remedy: str, *, shortest: bool) -> Fraction:
    """Return a finite real number as a fraction. With `shortest`, a float means its shortest decimal, not its bits."""
    if not _is_boolean(value):
        try:
            number = _fraction(value, shortest)
        except (ValueError, ZeroDivisionError, InvalidOperation):
            raise UsageError(f"{name} must be a finite real number, but it is {value!r}: {remedy}") from None
        except OverflowError:
            raise UsageError(f"{name} is too large or too small to work with: {remedy}") from None
        if number is not None:
            return number
    raise UsageError(f"{name} must be a real number, but it is {value!r} ({type(value).__name__}): {remedy}")


def _is_boolean(value: object) -> bool:
    return isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", "") == "b"


def _fraction(value: Any, shortest: bool) -> Fraction | None:
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, str) and "/" in value:
        return Fraction(value.replace(" ", ""))
    if isinstance(value, str | Decimal):
        return _from_decimal(Decimal(value))
    if hasattr(value, "_mpf_"):  # mpmath's and SymPy's floats
        return _from_binary(value, shortest)
    if isinstance(value, numbers.Real) and hasattr(value, "as_integer_ratio"):  # Python's and NumPy's
        decimal = _from_decimal(Decimal(str(value)))
        return decimal if shortest else Fraction(*value.as_integer_ratio())
    return None


def _from_decimal(value: Decimal) -> Fraction:
    if not value.is_finite():
        raise ValueError
    if abs(value.adjusted()) > _MAX_EXPONENT:
        raise OverflowError
    return Fraction(value)


def _from_binary(value: Any, shortest: bool) -> Fraction:
    sign, mantissa, exponent, bits = map(int, value._mpf_)
    if not mantissa and exponent:  # NaN or an infinity
        raise ValueError
    if abs(exponent + bits) > _MAX_EXPONENT * 10 // 3:
        raise OverflowError
    exact = (-mantissa if sign else mantissa) * Fraction(2) ** exponent
    if not shortest:
        return exact
    # An mpf does not record its precision: one that fits a double is read as that double would be.
    assumed = _DOUBLE_BITS if bits <= _DOUBLE_BITS else getattr(getattr(value, "context", None), "prec", bits)
    half_ulp = Fraction(2) ** (exponent + bits - max(bits, getattr(value, "_prec", assumed)) - 1)
    decimals = (Fraction(Context(prec=digits).divide(exact.numerator, exact.denominator)) for digits in count(1))
    return next(decimal for decimal in decimals if abs(decimal - exact) < half_ulp)
