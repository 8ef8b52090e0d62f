"""Orders that vary in time, in Caputo's form and in the integral form."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import quad
from scipy.special import gamma

from fhbvm_gen import Caputo, Event, System, bifurcation, equilibria, fit, lyapunov
from support import mescd, relaxation

t, x, y, u, k, p = sp.symbols("t x y u k p")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}
WAVE = 0.6 - 0.1 * sp.sin(sp.pi * t)
FORMS = ("caputo", "integral")
TIMES = np.array([1e-6, 1e-3, 0.5, 1, 3, 10])


def power(n, order):
    """Caputo's derivative of t^n, or for a negative order its integral."""
    return sp.gamma(n + 1) / sp.gamma(n + 1 - order) * t ** (n - order)


def manufactured(order, form):
    """A solution, and the right-hand side along it."""
    if form == "caputo":
        return 1 + t + t**2.5 / 30, power(1, order) + power(2.5, order) / 30
    return 1 + power(0, -order) + power(1, -order) / 3, 1 + t / 3


def values(expression, times=TIMES):
    return np.array([float(expression.subs(t, time)) for time in times])


@pytest.mark.parametrize(
    ("form", "exact"),
    [("caputo", [1.817709525065249, 2.227317581256745]), ("integral", [1.807607228128553, 2.339084162856807])],
)
def test_the_two_forms_of_riccatis_equation(built, form, exact):
    """The values are from collocation with a direct reading of the memory, on several meshes and bases."""
    as_mapping = System({y: 1 + 2 * y - y**2}, WAVE, y0=[0], variable_order=form)
    as_equation = System.from_equations(sp.Eq(Caputo(y, WAVE), 1 + 2 * y - y**2), y0=[0], variable_order=form)
    for model in map(built, (as_mapping, as_equation)):
        assert mescd(model.solve(5, **TIGHT)([1, 5])[0], exact) >= 13
        assert model.internal_states == ("y",) and np.isnan(model.alpha).all()
    assert mescd(model.solve(mesh=model.mixed_mesh(5, 20, 1, 70)).y[0, -1], exact[1]) >= 12


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "order",
    [
        0.5 + 0.45 * sp.sin(t),
        0.75 + 0.25 * sp.cos(t),
        sp.Piecewise((0.3, t < 0.7), (1, t < 2), (0.6, True)),
        0.05 + t / 1000,
    ],
    ids=["swings", "touches 1", "jumps", "small"],
)
def test_a_manufactured_solution_from_mild_to_stiff(built, form, order):
    exact, f = manufactured(order, form)
    model = built(System({y: f - k * (y**3 - exact**3) / exact**2}, order, y0=[1], params={k: 1}, variable_order=form))
    for rate in (0.1, 1e6):
        for digits in (4, 8, 13):
            sol = model.solve(10, t_eval=TIMES, params={k: rate}, rtol=10.0**-digits, atol=10.0**-digits, max_steps=300)
            assert mescd(sol["y"], values(exact)) >= digits - 1


def test_an_order_from_an_input_makes_the_integral_form_jump_at_each_sample(built):
    """With f = 1, y is t^a/Gamma(1 + a) for the present order, whatever the order was before."""
    model = built(System({y: 1}, u, y0=[0], inputs={u: "hold"}, variable_order="integral"))
    times, orders = np.array([0.5, 1.5, 2, 3, 3.5, 4]), np.array([0.5, 0.02, 0.02, 1, 1, 0.3])
    sol = model.solve(4, inputs={u: ([0, 1.5, 3, 4], [0.5, 0.02, 1, 0.3])}, t_eval=times, **TIGHT)
    assert mescd(sol["y"], times**orders / gamma(1 + orders)) >= 12


def test_a_narrow_pulse_in_the_order_is_not_stepped_over(built):
    """The integral form with f = 1 gives the pulse back, and x integrates it."""
    order = 0.5 + 0.4 * sp.exp(-1e6 * (t - 3.3) ** 2)
    model = built(System({y: 1, x: y}, [order, 1], y0=[0, 0], variable_order="integral"))
    bump = quad(sp.lambdify(t, power(0, -order) - power(0, -sp.S.Half)), 3.29, 3.31)[0]
    assert model.solve(50)["x"][-1] == approx(50**1.5 / gamma(2.5) + bump, abs=1e-7)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("m", [12, 200])
def test_diffusion_with_an_order_for_each_half(built, form, m):
    states, orders = sp.symbols(f"u:{m}"), [0.6 + 0.3 * sp.sin(t), 0.8 - 0.2 * sp.cos(2 * t)]
    exact, forcing = zip(*(manufactured(orders[2 * i // m], form) for i in range(m)), strict=True)
    gap = [0, *(state - it for state, it in zip(states, exact, strict=True)), 0]
    field = {it: forcing[i] + m**2 * (gap[i] - 2 * gap[i + 1] + gap[i + 2]) for i, it in enumerate(states)}
    model = built(System(field, [orders[2 * i // m] for i in range(m)], y0=[1] * m, variable_order=form))
    sol = model.solve(10, t_eval=TIMES, max_steps=200)
    assert mescd(sol.y[[0, m // 2]], [values(exact[0]), values(exact[-1])]) >= 9


@pytest.mark.parametrize(
    ("fixed", "order"),
    [([2], WAVE), ([1], sp.Piecewise((1, t < 2), (0.4, True))), ([0.9], WAVE), ([0.3, 0.1], WAVE), ([1.5], WAVE)],
    ids=str,
)
def test_a_variable_order_beside_fixed_ones(built, fixed, order):
    left = sum(Caputo(y, it) for it in (order, *fixed)) + y
    right = sum(power(2, it) + power(3, it) / 20 for it in (order, *fixed)) + (exact := 1 + t**2 + t**3 / 20)
    model = built(System.from_equations(sp.Eq(left, right), y0={y: [1, 0] if fixed[0] > 1 else [1]}))
    assert mescd(model.solve(10, t_eval=TIMES, **TIGHT)["y"], values(exact)) >= 12


def test_the_derivative_of_an_input_in_an_observable(built):
    system = System.from_equations([], inputs=[u], observables={"stress": Caputo(u, WAVE)})
    sol = built(system).solve(10, inputs={u: ([0, 10], [3, 13])}, t_eval=TIMES, **TIGHT)
    assert mescd(sol["stress"], values(power(1, WAVE))) >= 12


@pytest.mark.parametrize(
    ("order", "when"),
    [
        (0.5 + t / 10, 5),
        (0.5 + 0.5 * sp.sin(t), 3 * np.pi / 2),
        (0.5 + 0.6 * sp.exp(-1e6 * (t - 3) ** 2), 3 - np.sqrt(np.log(1.2)) / 1e3),
        (1.2 - t, 0),
    ],
    ids=str,
)
def test_an_order_that_leaves_its_range_stops_the_solve_there(built, order, when):
    model = built(System({y: -y}, order, y0=[1]))
    with pytest.raises(model.SolveError, match=r"outside \(0, 1\]") as caught:
        model.solve(10)
    assert float(str(caught.value).split()[4].rstrip(":")) == approx(when, abs=1e-6)
    assert model.solve_many(10, {y: [1, 2]}, t_eval=[10]).status.tolist() == [model.Status.ORDER_OUT_OF_RANGE] * 2


def test_parameters_of_an_order_are_fitted_by_differences_and_others_have_sensitivities(built):
    """The integral form with a constant f = k gives k t^a/Gamma(1 + a)."""
    order = p + u * sp.sin(t)
    model = built(System({y: k}, order, params={p: 0.5, u: 0.1, k: 1}, y0=[0], variable_order="integral"))
    times = np.linspace(0.3, 6, 20)
    data = values(2 * power(0, -order).subs({p: 0.7, u: -0.25}), times)
    assert list(fit(model, times, {y: data}, [p, u, k]).params.values()) == approx([0.7, -0.25, 2], abs=1e-7)
    sol = model.solve(6, t_eval=times, params={p: 0.7, u: -0.25}, wrt=k)
    assert sol.sensitivity[k][0] == approx(data / 2, abs=1e-9)
    with pytest.raises(ValueError, match="part of a variable order"):
        model.solve(6, wrt=p)


def test_an_order_that_stands_still_gives_the_fixed_orders_solution_and_events(built):
    system = System({y: -y}, p**2, params={p: 0.5**0.5}, y0=[1], events={"half": Event(y - 0.5)})
    sol = built(system).solve(1e6, t_eval=[1, 1e6], **TIGHT)
    assert mescd(sol["y"], [relaxation(0.5, 1), relaxation(0.5, 1e6)]) >= 12
    assert relaxation(0.5, sol.t_events["half"][0]) == approx(0.5, abs=1e-12)


def test_studies_that_linearise_refuse_it_and_those_that_solve_take_it():
    system = System({y: k - y}, 0.9 + 0.1 * sp.tanh(t), params={k: 1}, y0=[0])
    for study in (lambda: equilibria(system), lambda: lyapunov(system, 10)):
        with pytest.raises(ValueError, match="cannot be combined with a variable order"):
            study()
    assert bifurcation(system, 1e4, {k: [1, 2]}).period.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: System({y: -y}, 0.5 + y / 9), "depends on the state 'y'"),
        (lambda: System.from_equations(Caputo(y, 0.5 + y / 9) + y), "depends on the state 'y'"),
        (lambda: System({y: -y}, 0.5 + k * t), "undeclared symbol 'k'"),
        (lambda: System({y: -y}, WAVE, variable_order="other"), "'caputo' or 'integral'"),
        (lambda: System.from_equations(Caputo(y, WAVE) + Caputo(y, WAVE / 2)), "another derivative"),
        (lambda: System.from_equations(Caputo(y, WAVE) + Caputo(y, 1), variable_order="integral"), "integral form"),
        (lambda: System.from_equations(Caputo(y, WAVE, tempering=1) + y), "combined with tempering"),
        (lambda: System.from_equations(Caputo(y, WAVE) - Caputo(u, 0.3), inputs={u: "hold"}), "order is fixed"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_display_shows_the_order_and_its_form():
    system = System({y: -y}, 0.5 + t / 10, variable_order="integral")
    assert repr(system).splitlines()[1:] == ["  D^(t/10 + 0.5) y = -y", "  variable orders in the integral form"]
    assert r"D^{\frac{t}{10} + 0.5} y" in system._repr_latex_()
