"""Distributed orders, derivatives by a function psi, and those with bounded kernels."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.special import erfcx

from fhbvm_gen import AtanganaBaleanu, Caputo, CaputoFabrizio, Event, System, delay, fit

t, y, a, k, p = sp.symbols("t y a k p")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}


def relaxation(term, **options):
    return System.from_equations(sp.Eq(term, -k * y), y0=[1], **{"params": {k: 1}, **options})


def uniformly_distributed(time, rate=1):
    """By its Laplace transform."""
    with mpmath.workdps(30):
        return float(mpmath.invertlaplace(lambda s: 1 / s / (1 + rate * mpmath.log(s) / (s - 1)), time))


def test_a_distributed_order(built):
    model, times = built(relaxation(sp.Integral(Caputo(y, a), (a, 0, 1)))), [1, 10, 1e4]
    exact = [0.4103055015910262, 0.2286617804257059, uniformly_distributed(1e4)]
    np.testing.assert_allclose(model.solve(1e4, t_eval=times, **TIGHT).y[0], exact, rtol=1e-11)
    data = [uniformly_distributed(time, 3) for time in times[:2]]
    assert fit(model, times[:2], {y: data}, [k]).params[k] == pytest.approx(3, rel=1e-7)


@pytest.mark.parametrize(("weight", "span"), [(1, 1e12), (sp.sqrt(a), 1)])
def test_a_gauss_rule_that_limits_the_accuracy_is_told(built, weight, span):
    model = built(relaxation(sp.Integral(weight * Caputo(y, a), (a, 0, 1))))
    with pytest.warns(UserWarning, match="larger order_nodes"):
        model.solve(span, **TIGHT)


def test_order_nodes_sets_the_size_of_the_rule():
    system = relaxation(sp.Integral(Caputo(y, a), (a, 0, 1)), order_nodes=5)
    assert len(system._definition.states) == 5
    with pytest.raises(ValueError, match="order_nodes"):
        relaxation(sp.Integral(Caputo(y, a), (a, 0, 1)), order_nodes=0)


@pytest.fixture(scope="module")
def hadamard(built):
    return built(relaxation(Caputo(y, a, psi=sp.log(t)), params={k: 1, a: 0.5}, observables={"ty": t * y}))


def test_caputo_hadamard(hadamard):
    assert hadamard.solve((1, 10), params={a: 0.6}, **TIGHT).y[0, -1] == pytest.approx(0.2797197134461626, rel=1e-12)


def test_results_are_in_the_users_time(hadamard):
    sol = hadamard.solve((2, 10))
    assert (sol.t[0], sol.t[-1], sol.message) == (2, 10, "reached t = 10")
    assert (np.diff(sol.t) > 0).all()
    np.testing.assert_allclose(sol["ty"], sol.t * erfcx(np.sqrt(np.log1p(sol.t / 2 - 1))), rtol=1e-9)
    assert pickle.loads(pickle.dumps(sol))(5) == pytest.approx(erfcx(np.sqrt(np.log(2.5))), rel=1e-9)
    assert sol.plot("ty").lines[0].get_xdata()[-1] == 10
    with pytest.raises(ValueError, match="psi must be finite and increasing"):
        hadamard.solve(10)


def test_psi_may_hold_a_parameter(built):
    event = Event(y - erfcx(1.0))
    model = built(relaxation(Caputo(y, 0.5, psi=t**p), params={k: 1, p: 2}, events={"one": event}))
    times, powers = np.linspace(0.2, 2, 10), np.array([3, 0.5, 3, 1])
    exact = erfcx(times ** (powers[:, None] / 2))
    result = model.solve_many(2, params={p: powers, k: [1, 1, 1, 1]}, t_eval=times)
    np.testing.assert_allclose(result["y"], exact, rtol=1e-9)
    np.testing.assert_allclose(result.t_events["one"], 1, rtol=1e-8)
    assert dict(fit(model, times, {y: exact[0]}, [p, k]).params) == pytest.approx({"p": 3, "k": 1}, rel=1e-6)


def test_time_and_delays_under_psi_are_the_users(built):
    """t y' = t y(t - 1)"""
    system = System.from_equations(sp.Eq(Caputo(y, 1, psi=sp.log(t)), t * delay(y, 1)), y0=[1])
    assert built(system).solve((2, 4)).y[0, -1] == pytest.approx(3.5, rel=1e-9)


@pytest.mark.parametrize(
    ("kind", "exact"), [(AtanganaBaleanu, 0.3838136333101155), (CaputoFabrizio, 0.3031234611978214)]
)
def test_bounded_kernels(built, kind, exact):
    model = built(relaxation(kind(y, a, norm=p), params={k: 1, a: 0.5, p: 1}))
    assert model.states == ("y",)
    with pytest.warns(UserWarning, match="y jumps away from y0"):
        sol = model.solve(2, params={a: 0.6, k: 3, p: 3}, **TIGHT)
    assert (sol.y[0, 0], sol.y[0, -1]) == pytest.approx((1 / 1.4, exact), rel=1e-12)


def test_no_jump_is_no_warning(built):
    """The derivative of t is (1 - exp(-a t/(1 - a)))/a."""
    model = built(System.from_equations(sp.Eq(CaputoFabrizio(y, 0.5), 2 - 2 * sp.exp(-t) + t - y), y0=[0]))
    np.testing.assert_allclose(model.solve_many(3, t_eval=[1, 3])["y"], [[1, 3]], rtol=1e-9)


@pytest.mark.parametrize(
    ("term", "typeset"),
    [
        (Caputo(y, 0.6, psi=sp.log(t)), r"D_{\log{\left(t \right)}}^{0.6} y"),
        (AtanganaBaleanu(y, 0.6), r"{}^{\mathrm{ABC}}\!D^{0.6} y"),
        (CaputoFabrizio(y, 0.6), r"{}^{\mathrm{CF}}\!D^{0.6} y"),
        (sp.Integral(Caputo(y, a), (a, 0, 1)), r"\int\limits_{0}^{1} D^{a} y"),
    ],
)
def test_each_is_typeset_as_it_was_written(term, typeset):
    assert typeset in relaxation(term)._repr_latex_()


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (Caputo(y, 0.6, psi=sp.log(t)) + Caputo(y, 0.3), "cannot be combined with derivatives by psi"),
        (Caputo(y, 0.6, psi=y), "give an increasing function of the time"),
        (AtanganaBaleanu(y, 0.6) + Caputo(y, 0.3), "AtanganaBaleanu cannot be combined with another derivative"),
        (CaputoFabrizio(y, 1.5), r"outside \(0, 1\]"),
        (sp.Integral(t**a * Caputo(y, a), (a, 0, 1)), "take whatever else varies out"),
    ],
)
def test_what_cannot_work_is_refused_by_name(term, message):
    with pytest.raises(ValueError, match=message):
        relaxation(term)


def test_psi_is_never_undone_on_the_wrong_branch(built):
    model = built(System.from_equations(sp.Eq(Caputo(y, 1, psi=k * (t - 3) ** 2), t), params={k: 1}, y0=[0]))
    assert model.solve((3, 6)).y[0, -1] == pytest.approx(45, rel=1e-9)
    with pytest.raises(ValueError, match="a power of t - 3, which is negative"):
        model.solve(2, params={k: -1})


@pytest.mark.filterwarnings("ignore:y jumps away")
def test_a_bounded_kernel_with_a_delay_jumps_at_every_echo(built):
    """By the method of steps: on each unit interval, y = w - y(t - 1)/2 with w' = -y(t - 1)/2."""
    model = built(System.from_equations(sp.Eq(CaputoFabrizio(y, 0.5), -delay(y, 1)), y0=[1]))
    before, w, exact = np.polynomial.Polynomial([2]), 2, []
    for _ in range(40):
        integral = w - before.integ() / 2
        before, w = integral - before / 2, integral(1)
        exact.append(before(0.5))
    np.testing.assert_allclose(model.solve(40, y0=[2], t_eval=np.arange(40) + 0.5).y[0], exact, atol=1e-9)


@pytest.mark.parametrize(
    ("psi", "observed", "message"),
    [
        (t**2, Caputo(t, 0.5), "psi cannot be combined with a derivative in the observable"),
        (None, Caputo(t, 0.5, psi=t**2), "has a psi"),
        (t**2, Caputo(y, 0.25), "a derivative of a state"),
    ],
)
def test_an_observable_never_takes_another_psi_than_its_own(psi, observed, message):
    with pytest.raises(ValueError, match=message):
        relaxation(Caputo(y, 0.5, psi=psi) + Caputo(y, 0.25, psi=psi), observables={"d": observed})


@pytest.mark.filterwarnings("ignore:the Gauss rule")
@pytest.mark.parametrize(("rate", "tolerance"), [(1e2, 1e-13), (1e6, 1e-10), (1e8, 1e-13)])
def test_a_stiff_distributed_order(built, rate, tolerance):
    """The round-off of y reaches its highest derivative magnified, and no shorter step removes that."""
    order, k = sp.symbols("order k")
    system = System.from_equations(sp.Eq(sp.Integral(Caputo(y, order), (order, 0, 1)), -k * y), params={k: 1}, y0=[1])
    exact = mpmath.invertlaplace(lambda s: 1 / s / (1 + rate * mpmath.log(s) / (s - 1)), 10)
    sol = built(system).solve(10, params={k: rate}, rtol=tolerance, atol=tolerance / 100, max_steps=1000)
    assert sol["y"][-1] == pytest.approx(float(exact), abs=tolerance / 10)


def test_a_limit_of_a_distributed_order_may_not_cross_an_integer(built):
    order, top = sp.symbols("order top")
    equation = sp.Eq(sp.Integral(Caputo(y, order), (order, 0, top)), -y)
    model = built(System.from_equations(equation, params={top: 0.9}, y0=[1], order_nodes=2))
    with pytest.raises(ValueError, match=r"the highest order top is 1.005, outside \(0, 1\]"):
        model.solve(1, params={top: 1.005})
