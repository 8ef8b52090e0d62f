"""A mistake in a model gets a message with its cause, before any compiler runs."""

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import Caputo, Event, System, build, delay

t, x, y, a = sp.symbols("t x y a")
f = sp.Function("f")
NAN = float("nan")


class Custom(sp.Function):
    pass


@pytest.fixture(autouse=True)
def no_compiler(monkeypatch):
    monkeypatch.setenv("CC", "false")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"alpha": order}, "must be positive") for order in (0, -0.5, "-1/2", [0.5, 0])),
        *(({"alpha": order}, "finite real number") for order in (NAN, np.inf, "half")),
        *(({"alpha": order}, "real number") for order in (None, True, 1j, sp.I, sp.nan, sp.oo)),
        ({"alpha": [0.5]}, "1 orders for 2 states"),
        ({"alpha": {x: 0.5}}, "no order for y"),
        ({"alpha": {x: 0.5, y: 0.5, a: 1}}, "'a', which is not a state"),
        ({"alpha": a}, "undeclared symbol 'a'"),
        ({"alpha": x}, "depends on the state 'x'"),
        ({"alpha": a, "params": {a: 0}}, "positive default"),
        ({"alpha": 11}, "orders above 10"),
        ({"equations": {}}, "empty"),
        ({"equations": [sp.Eq(x, y)]}, "from_equations"),
        ({"equations": {x: a * y, y: x}}, "equation for x uses the undeclared symbol 'a'.*params"),
        ({"equations": {x: "y + 1", y: x}}, "string"),
        ({"equations": {x: x > 0, y: x}}, "scalar SymPy expression"),
        ({"equations": {x: [x, y]}}, "scalar SymPy expression"),
        ({"equations": {x: None}}, "scalar SymPy expression"),
        ({"equations": {2 * x: x}}, "not a name"),
        ({"equations": {Caputo(x, 0.5): x}}, "from_equations"),
        ({"equations": {x: sp.IndexedBase("u")[0]}}, "not a plain symbol"),
        ({"equations": {x: sp.Symbol("x", positive=True)}}, "two different symbols are named 'x'"),
        ({"equations": {x: sp.Dummy("x")}}, "two different symbols"),
        ({"equations": {x: a}, "params": {sp.Symbol("a", real=True): 1}}, "two different symbols"),
        ({"equations": {f(t, a): 1}}, "not a function of the time alone"),
        ({"equations": {f(t): f(t - f(t))}}, "depends on the state"),
        ({"equations": {t: 1}}, "another symbol as time="),
        ({"equations": {x: delay(x, -1)}}, "negative delay"),
        ({"params": {x: 1}}, "declared as state and again as parameter"),
        ({"params": {a: 1, "a": 2}}, "declare it once"),
        ({"params": [a]}, "must be a mapping"),
        ({"params": {a: NAN}}, "parameter a is nan"),
        *(({"params": {a: value}}, "parameter a") for value in (None, "1", complex(0, NAN), [1, 2], x)),
        ({"y0": [1, 2, 3]}, r"shape \(3,\): give 2"),
        ({"y0": [1, NAN]}, "nan for y"),
        ({"y0": {x: 1}}, "no value for y"),
        ({"y0": {x: 1, y: 1, a: 1}}, "unknown state 'a'"),
        ({"y0": [1, 2], "alpha": 1.5}, "needs its initial value and derivatives"),
        ({"name": 3}, "name must be a string"),
        ({"events": {"e": x - 1}}, "Event"),
        ({"events": {"e": Event(x > 1)}}, "crosses zero"),
        ({"history": {x: y}}, "depends on the state 'y'"),
    ],
)
def test_a_bad_system_is_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        System(**{"equations": {x: y, y: -x}, "alpha": 0.5} | arguments)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (sp.besselj(x, 1), "besselj"),
        (sp.airyai(t) * x, "airyai"),
        (sp.Piecewise((1, sp.zeta(x) > 2), (0, True)), "zeta"),
        (sp.LambertW(x), "LambertW"),
        (sp.DiracDelta(x), "DiracDelta"),
        (sp.polygamma(2, x), "polygamma"),
        (sp.Integral(x * a, (a, 0, 1)), "Integral"),
        (sp.Sum(x**a, (a, 0, 3)), r"Sum.*doit"),
        (f(x), "uses f"),
        (f(1), "uses f"),
        (sp.Function("sin")(x), "uses sin"),
        (Custom(x), "Custom"),
        (Custom(1) * x, "Custom"),
        (Caputo(x, 0.5), "from_equations"),
        (sp.asin(2) * x, "complex"),
        (x / 0, "zoo"),
        (sp.nan, "nan"),
        (NAN * x, "nan"),
        (sp.oo * x, "oo"),
        (sp.oo * sp.exp(x), "oo"),
        (10**400 * x, "range of doubles"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_has_no_faithful_translation_is_refused_with_its_equation(expression, message):
    with pytest.raises(ValueError, match=f"the equation for y .*{message}"):
        build(System({x: y, y: expression}, 0.5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 3, "s": 5}, "k >= s"),
        ({"s": 0}, "out of range"),
        ({"k": 2.5}, "integer"),
        ({"out": 3}, "path of a folder"),
        ({"system_or_path": {x: -x}}, "System or the path"),
    ],
)
def test_bad_arguments_to_build_are_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build(**{"system_or_path": System({x: -x}, 0.5)} | arguments)


def test_an_expression_nested_too_deeply_is_refused():
    deep = x
    for _ in range(2000):
        deep = sp.Add(sp.Mul(deep, x, evaluate=False), 1, evaluate=False)
    with pytest.raises(ValueError, match="nested too deeply"):
        System({x: deep}, 0.5)
