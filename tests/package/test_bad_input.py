"""Every form of an argument gives one answer, and bad input is refused with its cause and a remedy."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from pytest import approx

from support import case, relaxation

x, y, b = sp.symbols("x y b")
NAN, INF = np.nan, np.inf


@pytest.mark.parametrize(
    "form",
    [
        {"t_span": (0, 5)},
        {"t_span": np.float32(5)},
        {"t_span": sp.Integer(5)},
        {"y0": [[1.2], [2.8]]},
        {"y0": np.array([[1.2, 2.8]])},
        {"y0": np.array([2.8, 0, 1.2])[::-2]},
        {"y0": {"y": 2.8, x: [1.2]}},
        {"y0": {y: Fraction(14, 5)}},
        {"params": {b: 3, "q": sp.Rational(7, 10)}},
        {"t_eval": range(6)},
        {"t_eval": [[5], [5]]},
        {"t_eval": 5},
        {"atol": [1e-12, 1e-13]},
        {"atol": {x: 0}},
        {"max_steps": 1e6},
        {"wrt": None},
        {"max_step": np.float64("inf")},
    ],
    ids=str,
)
def test_each_form_of_an_argument_gives_the_reference(brusselator, form):
    assert brusselator.solve(**{"t_span": 5, **form}).y[:, -1] == approx(case("brusselator").y[:, 0], abs=1e-9)


@pytest.mark.parametrize("y0", [[2, 3], [[2], [3]], {y: [2, 3]}])
def test_an_order_above_one_takes_an_initial_derivative(oscillator, y0):
    assert oscillator.solve(1, y0).y[0, -1] == approx(2 * relaxation(1.5, 1) + 3 * relaxation(1.5, 1, beta=2), abs=1e-9)


@pytest.mark.parametrize(("y0", "message"), [([1], "y, y'"), ({y: 1}, "y, y'"), (None, "no default"), ({}, "no value")])
def test_a_missing_initial_value_is_never_a_silent_zero(oscillator, y0, message):
    with pytest.raises(ValueError, match=message):
        oscillator.solve(1, y0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t_span": None}, "t_span is missing: give"),
        ({"t_span": 0}, "end after the start"),
        ({"t_span": (2, 1)}, "end after the start"),
        ({"t_span": NAN}, "finite times"),
        ({"t_span": INF}, "finite times"),
        ({"t_span": 10**400}, "real numbers"),
        ({"t_span": 1e200}, "rescale time"),
        ({"t_span": [0, 1, 2]}, "output times as t_eval"),
        ({"t_span": "5"}, "real numbers"),
        ({"y0": [1, 2, 3]}, r"shape \(3,\): give 2 .* x, y"),
        ({"y0": 1}, "give 2"),
        ({"y0": [1, [2, 3]]}, "different lengths"),
        ({"y0": [1, NAN]}, "nan for y: give a finite"),
        ({"y0": [1, 2j]}, "real numbers"),
        ({"y0": [1, x]}, "real numbers"),
        ({"y0": {"z": 1}}, "unknown state 'z'.* x, y"),
        ({"y0": {x: [1, 0]}}, "needs one initial value"),
        ({"params": {"c": 1}}, "unknown parameter 'c'.* a, b, q"),
        ({"params": {b: NAN}}, "parameter b is nan"),
        ({"params": {b: None}}, "not None"),
        ({"params": {b: [1, 2]}}, "one number"),
        ({"params": {0: 1}}, "not a name"),
        ({"params": [1, 3]}, "must map names"),
        ({"params": {"q": 0}}, r"order q is 0, outside \(0, 1\]"),
        ({"params": {"q": 1.2}}, "build again"),
        ({"mesh": [0, 2, 1, 5]}, r"mesh\[2\] = 1.0 follows 2.0: sort"),
        ({"mesh": [0, 1, 1, 5]}, "drop repeated"),
        ({"mesh": [0, NAN, 5]}, "finite times"),
        ({"mesh": [0]}, "one point"),
        ({"mesh": []}, "empty"),
        ({"mesh": np.ones((2, 2))}, "one-dimensional"),
        ({"mesh": [0, 4]}, "make them agree"),
        ({"mesh": [0, 5], "max_step": 1}, "only one of the two"),
        ({"mesh": np.broadcast_to(1.0, 10**13)}, "GB.*fewer times"),
        ({"t_eval": range(10**13)}, "GB.*fewer times"),
        ({"t_eval": [2, 1]}, "sort it"),
        ({"t_eval": [1, 6]}, "outside the span"),
        ({"t_eval": [NAN]}, "finite times"),
        ({"rtol": -1}, "from 0 to below 1"),
        ({"rtol": NAN}, "rtol is nan"),
        ({"atol": -1.0}, "0 or more"),
        ({"atol": [1, 1, 1]}, "one for each of x, y"),
        ({"max_step": 0}, "positive length"),
        ({"max_step": np.ones(2)}, "one number"),
        ({"max_steps": 2.5}, "whole number"),
        ({"wrt": ["c"]}, "no parameter or state"),
    ],
)
def test_solve_refuses_bad_input(brusselator, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        brusselator.solve(**{"t_span": 5, **change})


def test_a_tolerance_below_round_off_is_raised_with_a_warning_at_the_callers_line(decay):
    with pytest.warns(UserWarning, match="below round-off") as caught:
        assert decay.solve(1, rtol=1e-20, atol=0).y[0, -1] == approx(relaxation(0.5, 1), abs=1e-14)
    assert caught[0].filename == __file__


def test_rhs_and_jacobian_are_the_equations(brusselator):
    assert brusselator.rhs(0, [2, 5], {b: 4}).tolist() == [11, -12]
    assert brusselator.jacobian(0, [[2], [5]]).tolist() == [[16, 4], [-17, -4]]


@pytest.mark.parametrize("function", ["rhs", "jacobian"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, [1]), "each of x, y"),
        ((0, np.ones((2, 2))), "each of x, y"),
        ((0, [1, NAN]), "nan for y"),
        ((NAN, [1, 2]), "t is nan"),
        (([1, 2], 0), "y has shape"),
        ((0, [1, 2], {"c": 1}), "unknown parameter"),
    ],
)
def test_rhs_and_jacobian_refuse_bad_input(brusselator, function, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(brusselator, function)(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 10, 1, 1), "positive final time"),
        ((NAN, 10, 1, 1), "T is nan"),
        ((1, 0, 1, 1), "N is 0"),
        ((1, 2.5, 1, 1), "whole number"),
        ((1, 10, 0, 1), "n is 0"),
        ((1, 10, 11, 20), "n <= N"),
        ((1, 10, 1, -1), "nu is -1"),
        ((1, 10, 1, 5000), "lower nu"),
        ((1, 10**13, 1, 1), "GB.*lower N"),
    ],
)
def test_a_bad_mixed_mesh_is_refused(brusselator, arguments, message):
    with pytest.raises(ValueError, match=message):
        brusselator.mixed_mesh(*arguments)
    with pytest.raises(ValueError, match=message):
        brusselator.fhbvm2([1.2, 2.8], *arguments)


def test_the_authors_calls_check_their_other_arguments(brusselator):
    with pytest.raises(ValueError, match="y0 has shape"):
        brusselator.fhbvm2([1.2], 10, 10, 1, 1)
    with pytest.raises(ValueError, match="nan for x"):
        brusselator.fhbvm([NAN, 1], 10, 10)
    with pytest.raises(ValueError, match="M >= 2"):
        brusselator.fhbvm([1.2, 2.8], 10, 1)


def test_neither_an_override_nor_an_edit_of_a_result_reaches_the_next_solve(decay):
    times, y0 = np.array([0.0, 1.0]), np.array([3.0])
    for solution in (decay.solve(1, y0, params={"a": 2}, t_eval=times), decay.solve(1)):
        solution.t[:] = solution.y[:] = -1
    assert (times.tolist(), y0.tolist()) == ([0, 1], [3])
    assert decay.solve(1).y[0, -1] == approx(relaxation(0.5, 1))
