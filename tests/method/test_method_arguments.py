from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from mpmath import mp

from fhbvm_gen.method.arguments import exact_order, method_size


@pytest.mark.parametrize(
    "value",
    [0.7, "0.7", " 7/10", "7e-1", Decimal("0.7"), np.float64(0.7), np.float32(0.7), sp.Float(0.7), mp.mpf("0.7")],
    ids=repr,
)
def test_a_float_of_any_kind_means_its_shortest_decimal(value):
    assert exact_order(value) == Fraction(7, 10)


def test_rationals_are_kept_exactly():
    assert {exact_order(value) for value in ("1/3", Fraction(1, 3), sp.Rational(1, 3))} == {Fraction(1, 3)}
    assert {exact_order(value) for value in (2, np.int8(2), sp.Integer(2))} == {2}


def test_a_long_float_keeps_its_digits():
    text = "0.1234567890123456789012345678901"
    with mp.workdps(40):
        assert exact_order(mp.mpf(text)) == Fraction(text)
    assert exact_order(sp.Float(text, 40)) == Fraction(text)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        *((value, "must be positive") for value in (0, -0.5, "-1/3", mp.mpf(0))),
        *((value, "finite real") for value in (np.nan, np.inf, mp.nan, mp.inf, "nan", "half", "1/0", "")),
        ("1e999999999", "too large"),
    ],
)
def test_a_value_that_is_no_order_is_refused(value, cause):
    with pytest.raises(ValueError, match=f"{cause}.*give a number above 0"):
        exact_order(value)


@pytest.mark.parametrize("value", [True, np.True_, None, 1j, [0.5], sp.Symbol("a")], ids=repr)
def test_a_type_that_is_no_real_number_is_refused(value):
    with pytest.raises(TypeError, match="must be a real number"):
        exact_order(value)


@pytest.mark.parametrize(
    ("given", "size"),
    [
        ((None, None), (22, 22)),
        ((None, 5), (5, 5)),
        ((8, None), (8, 8)),
        ((30, None), (30, 22)),
        ((100, 99), (100, 99)),
    ],
)
def test_missing_sizes_are_filled_in(given, size):
    assert method_size(*given) == size


@pytest.mark.parametrize(
    ("k", "s", "error", "cause"),
    [
        (3, 4, ValueError, "needs k >= s"),
        (None, 0, ValueError, "s = 0 is out of range"),
        (201, 4, ValueError, "from 1 to 200"),
        (4.0, 4, TypeError, "k must be an integer"),
        (4, True, TypeError, "s must be an integer"),
    ],
)
def test_bad_sizes_are_refused(k, s, error, cause):
    with pytest.raises(error, match=cause):
        method_size(k, s)
