"""`Caputo` of time, of inputs and of linear expressions, against Laplace transforms worked by hand."""

from math import gamma

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy import Eq

from fhbvm_gen import Caputo, Event, System
from support import relaxation

t, x, y, u, a, b, c = sp.symbols("t x y u a b c")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}
STEP, RAMP = {u: ([0, 1], [5, 6])}, {u: ([0, 1, 9], [5, 5, 13])}  # each begins at t = 1


def at_three(built, equation, kind=None, inputs=None, y0=(0,), **params):
    system = System.from_equations(equation, y0=list(y0), inputs={u: kind} if kind else None, params=params)
    return built(system).solve(3, t_eval=[3], inputs=inputs, **TIGHT).y[0, 0]


@pytest.mark.parametrize(
    ("g", "order", "exact"),
    [
        (t**2, 0.5, 2 * 3**2.5 / gamma(3.5)),
        (7 + sp.sqrt(t), 0.3, gamma(1.5) * 3**1.2 / gamma(2.2)),
        (t**3 + t, 1.5, 6 * 3**2.5 / gamma(3.5)),
        ((t - 1) * sp.Heaviside(t - 1), 0.5, 2**1.5 / gamma(2.5)),
        (sp.Heaviside(t - 1), 0.5, 2**0.5 / gamma(1.5)),
    ],
)
def test_the_derivative_of_a_function_of_time(built, g, order, exact):
    assert at_three(built, Eq(Caputo(y, 1), Caputo(g, order))) == approx(exact, abs=1e-11)


@pytest.mark.parametrize(
    ("kind", "own", "order"),
    [
        ("hold", 0.7, 0.7),
        ("hold", 0.7, 0.3),
        ("hold", 1, 1),
        ("linear", 0.7, 0.7),
        ("linear", 0.7, 0.9),
        ("linear", 1, 1.5),
    ],
)
def test_a_transfer_function(built, kind, own, order):
    """Y = 2 s^order U/(s^own + 1)"""
    found = at_three(built, Eq(Caputo(y, own) + y, Caputo(2 * u, order)), kind, STEP if kind == "hold" else RAMP)
    assert found == approx(2 * relaxation(own, 2, beta=own - order + (1 if kind == "hold" else 2)), abs=1e-11)


def test_a_step_passes_down_the_chain_of_a_multi_term_equation(built):
    """y'' + D^1.5 y = D^1.5 u has Y = U/(s^0.5 + 1)."""
    found = at_three(built, Eq(Caputo(y, 2) + Caputo(y - u, 1.5), 0), "hold", STEP, y0=(0, 0))
    assert found == approx(relaxation(0.5, 2, beta=1.5), abs=1e-11)


def test_a_zener_solid_jumps_with_its_strain_at_any_order_up_to_one(built):
    strain = sp.Function("u")(t)
    law = Eq(y + Caputo(y, a), c * Caputo(strain, a))
    model = built(System.from_equations(law, params={a: 0.6, c: 2}, y0=[0], inputs={strain: "hold"}, time=t))
    for order in (0.6, 1):
        sol = model.solve(3, params={a: order}, inputs={u: ([0, 1, 3], [0, 1, 5])}, t_eval=[0.5, 1, 3], wrt=c, **TIGHT)
        shape = np.array([0, 1, relaxation(order, 2) + 4])
        assert sol["y"] == approx(2 * shape, abs=1e-11) and sol.sensitivity[c][0] == approx(shape, abs=1e-11)


def test_the_derivative_of_a_combination_of_states(built):
    equations = [Eq(Caputo(x + c * (y - t), 0.5), -x), Eq(Caputo(y, 0.5), Caputo(t, 0.5))]
    sol = built(System.from_equations(equations, params={c: 3}, y0={x: 1, y: 2})).solve(3, **TIGHT)
    assert [sol["x"][-1], sol["y"][-1]] == approx([relaxation(0.5, 3), 5], abs=1e-11)


@pytest.mark.parametrize("write", [System.from_equations, lambda _, **options: System({}, b, **options)])
def test_a_model_may_have_an_observable_and_no_state(built, write):
    model = built(write([], params={c: 2, b: 0.5}, inputs=[u], observables={"stress": c * Caputo(u, b)}))
    sol = model.solve(3, params={b: 0.3}, inputs=RAMP, **TIGHT)
    assert model.states == () and sol.y.shape == (0, len(sol.t))
    assert sol["stress"] == approx(2 * np.maximum(sol.t - 1, 0) ** 0.7 / gamma(1.7), abs=1e-11)
    assert len(sol.plot().lines) == 1


@pytest.mark.parametrize(
    ("equation", "options", "message"),
    [
        (Eq(Caputo(y, 0.5) + y**2, Caputo(u, 0.7)), {}, "unbounded"),
        (Eq(Caputo(y, 0.5), y * Caputo(u, 0.3)), {}, "constant factor"),
        (Eq(Caputo(y, 0.5), u), {"observables": {"d": Caputo(u, 2.3)}}, "by less than 2"),
        (Eq(Caputo(y, 0.5), u), {"observables": {"d": Caputo(y, 1.3)}}, "up to the order 1 only"),
        (Eq(Caputo(y, 0.5), u), {"observables": {"y": 2 * y}}, "name of a declared state"),
        (Eq(Caputo(t * y, 0.5), u), {}, "nor linear"),
        (Eq(Caputo(y, 0.5), sp.Function("u")(t / 2)), {}, "another time|dead time"),
        (Eq(Caputo(y - u, 0.5), 1), {"events": {"e": Event(y - 1, reset={y: 0})}}, "cannot be reset"),
        (Eq(Caputo(y, 0.5), u), {"y0": [u]}, "parameters only"),
        (Eq(Caputo(y, 0.5), u), {"inputs": {u: "step"}}, "'hold-back', 'linear' or 'cubic'"),
    ],
)
def test_what_has_no_meaning_is_refused(equation, options, message):
    with pytest.raises(ValueError, match=message):
        System.from_equations(equation, **{"inputs": {u: "hold"}, **options})


@pytest.mark.parametrize("default", [0.5, 1.5])
def test_the_order_of_an_inputs_derivative_may_cross_one(built, default):
    """D^a (y - u) = -y. With u = t, the input's derivative vanishes above order 1."""
    model = built(
        System.from_equations(Eq(Caputo(y, a), Caputo(u, a) - y), params={a: default}, y0={y: [0, 0]}, inputs=[u])
    )
    orders = np.array([0.3, 0.5, 1.2, 1.5, 2])
    runs = model.solve_many(3, params={a: orders}, inputs={u: ([0, 1, 3], [0, 1, 5])}, t_eval=[3], **TIGHT)
    exact = [relaxation(it, 2, beta=2) + (it <= 1) * relaxation(it, 3, beta=2) for it in orders]
    assert runs["y"][:, 0] == approx(exact, abs=1e-11)


@pytest.mark.parametrize(
    ("g", "exact"),
    [
        (t + sp.Heaviside(t - 1), lambda b: (b <= 1) * 3 ** (3 - b) / gamma(4 - b) + 2 ** (2 - b) / gamma(3 - b)),
        (
            sp.Piecewise((1 + t + t**2, t < 5), (0, True)),
            lambda b: (b <= 1) * 3 ** (3 - b) / gamma(4 - b) + 2 * 3 ** (4 - b) / gamma(5 - b),
        ),
    ],
)
def test_a_function_with_a_switch_loses_its_slope_at_the_start_above_order_one(built, g, exact):
    assert at_three(built, Eq(Caputo(y, 2), Caputo(g, 1.5)), y0=(0, 0)) == approx(exact(1.5), abs=1e-11)
    model = built(System.from_equations(Eq(Caputo(y, 2), Caputo(g, b)), params={b: 0.5}, y0=[0, 0]))
    runs = model.solve_many(3, params={b: [0.5, 1, 1.5]}, t_eval=[3], **TIGHT)
    assert runs["y"][:, 0] == approx(list(map(exact, [0.5, 1, 1.5])), abs=1e-11)


@pytest.mark.parametrize(("default", "order"), [(0.5, 1.5), (1.5, 0.5), (0.5, -0.1)])
def test_an_order_that_needs_another_form_is_refused_by_name(built, default, order):
    model = built(System.from_equations(Eq(Caputo(y, 1), Caputo(sp.sin(t), b)), params={b: default}, y0=[0]))
    with pytest.raises(ValueError, match=r"the derivative of sin\(t\) takes another form"):
        model.solve(1, params={b: order})
    with pytest.raises(ValueError, match="takes another form"):
        model.solve_many(1, params={b: [default, order]}, t_eval=[1])


def test_the_derivative_of_a_complex_function_of_time(built):
    system = System.from_equations(Eq(Caputo(y, 0.5), Caputo(sp.exp(sp.I * t), 0.3)), y0=[1 + 0j])
    exact = 1 + sum(1j**n * 2 ** (n + 0.2) / gamma(n + 1.2) for n in range(1, 40))
    assert built(system).solve(2, **TIGHT)["y"][-1] == approx(exact, abs=1e-11)


@pytest.mark.parametrize(("g", "order"), [(sp.atan2(1 - t, -1), 0.5), (sp.sqrt((t - 1) ** 2), 1.5)])
def test_a_jump_that_is_not_written_out_stops_the_solve(built, g, order):
    model = built(System.from_equations(Eq(Caputo(y, 2), Caputo(g, order)), y0=[0, 0]))
    assert model.solve(0.9).success
    with pytest.raises(model.SolveError, match="a function of time under Caputo jumps"):
        model.solve(3)


@pytest.mark.parametrize(("t0", "spacings"), [(0, 1), (1.7e9, 4), (1.7e9, 40)])
@pytest.mark.parametrize("mesh", [None, [0, 0.5, 1, 2, 10]])
def test_a_change_between_samples_that_are_a_few_roundings_apart_counts(built, t0, spacings, mesh):
    model = built(
        System.from_equations(Eq(Caputo(y, 1), Caputo(u, 1)), y0=[0], inputs=[u], observables={"d": Caputo(u, 0.5)})
    )
    times = (
        t0 + np.array([0, 1, 1, 9, 9, 10]) + np.spacing(t0 + np.array([0, 0, 1, 0, 9, 0])) * [0, 0, spacings, 0, 1, 0]
    )
    sol = model.solve((t0, t0 + 10), inputs={u: (times, [0, 0, 1, 1, 3, 3])}, mesh=mesh and t0 + np.array(mesh))
    assert sol["y"][-1] == approx(3, rel=1e-9)
    if mesh is None:
        assert sol["d"][-1] == approx((1 / 3 + 2) / np.sqrt(np.pi), rel=1e-6)
