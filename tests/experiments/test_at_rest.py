"""Models at rest, in which a derivative sees a jump at the start, and derivatives of jumps that are unbounded."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.special import gamma
from sympy import Eq

from fhbvm_gen import Caputo, Event, System, bifurcation, equilibria, fit
from support import inverse_laplace, mescd, relaxation

t, y, z, s, e, r, a, b, k = sp.symbols("t y z s e r a b k")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}
pytestmark = pytest.mark.filterwarnings("error")


def loop(r, **options):
    control = 1.0263 * 2.6992 * (r - y + 0.6192 * Caputo(r - y, 0.9694))
    return System.from_equations(Eq(0.71 * Caputo(y, 2) + Caputo(y, 1), control), **options)


def maxwell(kind="hold", **options):
    law = Eq(s + k * Caputo(s, a - b), 3 * Caputo(e, a))
    return System.from_equations(law, params={k: 1.5, a: 0.7, b: 0.2}, inputs={e: kind}, **{"at_rest": True, **options})


@pytest.mark.parametrize(
    ("step", "options", "inputs"),
    [(r, {"inputs": [r]}, {r: 1}), (r, {"params": {r: 1}}, None), (1, {}, None), (sp.Heaviside(t), {}, None)],
)
def test_a_step_at_the_start_counts_however_it_is_written(built, step, options, inputs):
    sol = built(loop(step, at_rest=True, **options)).solve(0.5, inputs=inputs)
    assert sol["y"][-1] == approx(0.7252741483, abs=1e-10)


def test_the_default_warns_exactly_where_rest_would_differ_and_both_remedies_work(built):
    model, start = built(loop(r, inputs=[r], y0={y: [0, 0]})), {r: ([0, 1], [1, 1])}
    with pytest.warns(UserWarning, match="r is not 0 at the start.*at_rest=True.*at_rest=False"):
        assert model.solve(0.5, inputs=start)["y"][-1] == approx(0.2674, abs=1e-4)
    with pytest.warns(UserWarning, match="not 0 at the start"):
        model.solve_many(0.5, inputs={r: ([0, 1], np.vstack([np.tile([0, 1], (99, 1)), [1, 1]]))}, t_eval=[0.5])
    model.solve(0.5, inputs={r: ([0, 0.1, 1], [1e-5, 1, 1])})
    caputo = built(loop(r, inputs=[r], y0={y: [0, 0]}, at_rest=False))
    assert caputo.solve(0.5, inputs=start)["y"][-1] == approx(0.2674, abs=1e-4)


def test_stress_relaxation_is_infinite_at_the_step_and_right_after_it(built):
    model, exact = built(maxwell()), [6.655683049789, 0.843684304740]
    sol = model.solve(1, inputs={e: 1}, t_eval=[0, 0.001, 1], **TIGHT)
    assert sol["s"][0] == np.inf and mescd(sol["s"][1:], exact) >= 12
    later = model.solve((5, 8), inputs={e: ([7], [1])}, t_eval=[5, 6, 7, 7.001, 8])["s"]
    assert later[:3].tolist() == [0, 0, np.inf] and later[3:] == approx(exact, rel=1e-9)
    dense = pickle.loads(pickle.dumps(model.solve(1, inputs={e: 1})))
    assert dense([0, 0.001, 1])[0] == approx([np.inf, *exact], rel=1e-9)


def test_the_orders_of_a_linear_law_may_pass_each_other(built):
    pairs, times = np.array([[0.5, 0.45], [0.99, 0], [0.3, -0.2], [1, 0.9]]), [0.01, 1, 100]
    runs = built(maxwell()).solve_many(100, params={a: pairs[:, 0], b: pairs[:, 1]}, inputs={e: 1}, t_eval=times)
    exact = [inverse_laplace(lambda x, p=p, q=q: 3 * x ** (p - 1) / (1 + 1.5 * x ** (p - q)), times) for p, q in pairs]
    assert runs["s"] == approx(np.array(exact), rel=1e-9)


def test_an_unbounded_state_has_sensitivities_and_an_initial_value(built):
    sol = built(maxwell()).solve(2, {s: 4}, inputs={e: 1}, t_eval=[2], wrt=[s, b])
    free = relaxation(0.5, 2, 1 / 1.5)
    by_b = inverse_laplace(lambda x: 1.5 * mp.log(x) * x**-0.5 * (3 * x**0.7 - 4) / (1 + 1.5 * x**0.5) ** 2, [2])
    assert sol.sensitivity[s][0] == approx([free], rel=1e-9) and sol.sensitivity[b][0] == approx(by_b, rel=1e-8)


def test_a_state_is_infinite_even_where_its_own_equation_holds_no_jump(built):
    law = Eq(s + Caputo(s, 0.3) + Caputo(s, 0.5), Caputo(e, 0.7))
    sol = built(System.from_equations(law, inputs=[e], at_rest=True)).solve(2, inputs={e: 1}, t_eval=[0, 2])
    assert sol["s"] == approx([np.inf, *inverse_laplace(lambda x: x**-0.3 / (1 + x**0.3 + x**0.5), [2])], rel=1e-9)


def test_a_state_that_only_jumps_has_its_new_value(built):
    law = Eq(s + 2 * Caputo(s, a), e + 3 * Caputo(e, a))
    model = built(System.from_equations(law, params={a: 0.4}, inputs=[e], at_rest=True))
    assert model.solve(2, inputs={e: 1}, t_eval=[0, 2])["s"] == approx([1.5, 1 + relaxation(0.4, 2, 0.5) / 2], rel=1e-9)


def test_an_impulse_is_not_shown(built):
    model = built(System.from_equations(Eq(s + Caputo(s, 1), Caputo(e, 2) + e), inputs=[e], at_rest=True))
    assert model.solve(2, inputs={e: ([0, 2], [1, 5])})["s"][-1] == approx(3 + 2 * np.exp(-2), rel=1e-9)


@pytest.mark.parametrize("kind", ["hold", "hold-back", "linear", "cubic"])
def test_an_observable_sees_the_step_too(built, kind):
    model = built(System({}, 1, params={b: 0.3}, inputs={e: kind}, observables={s: Caputo(e, b)}, at_rest=True))
    sol = model.solve(2, inputs={e: ([0, 2], [1, 1])}, t_eval=[0, 0.5, 2])
    assert sol["s"] == approx([np.inf, *np.array([0.5, 2]) ** -0.3 / gamma(0.7)], rel=1e-9)


def test_samples_may_begin_after_the_start_only_at_rest(built):
    def springpot(at_rest):
        return built(System({}, 1, inputs=[e], observables={s: Caputo(e, 0.3)}, at_rest=at_rest))

    late = {e: ([0.01, 1], [0.2, 0.2])}
    with pytest.raises(ValueError, match=r"start at 0.01.*at_rest=True"):
        springpot(None).solve(1, inputs=late)
    assert springpot(True).solve(1, inputs=late, t_eval=[0, 1])["s"] == approx([0, 20 * (1 - 0.99**0.7) / gamma(1.7)])


def test_a_jump_that_cannot_be_taken_is_refused_and_a_rise_is_not(built):
    model = built(System.from_equations(Eq(Caputo(y, 1), y * Caputo(e, 0.5)), y0=[1], inputs=[e], at_rest=True))
    with pytest.raises(ValueError, match=r"at_rest cannot be combined with a jump of e.*rise from 0"):
        model.solve(1, inputs={e: 1})
    assert model.solve(1, inputs={e: ([1], [1])})["y"][-1] == approx(np.exp(1 / gamma(2.5)), rel=1e-9)
    with pytest.raises(ValueError, match=r"e jumps.*no events"):
        maxwell(events={"low": Event(s - 1)})
    with pytest.raises(ValueError, match="at_rest is 'yes'"):
        maxwell(at_rest="yes")


def test_y0_is_zero_where_it_is_not_given(built):
    equations = [Eq(Caputo(y, 2), z), Eq(z, 1 - y)]
    assert built(System.from_equations(equations, at_rest=True)).solve(1)["y"][-1] == approx(1 - np.cos(1))
    assert built(System.from_equations(equations, y0={y: 3}, at_rest=True)).solve(1)["y"][-1] == approx(
        1 + 2 * np.cos(1)
    )


def test_a_complex_state_may_be_unbounded(built):
    law = Eq(Caputo(s, 0.5) + (1 + sp.I) * s, Caputo(1, 0.7))
    sol = built(System.from_equations(law, at_rest=True)).solve(1, t_eval=[1])
    assert sol["s"] == approx([sum((-1 - 1j) ** n / gamma(0.8 + n / 2) for n in range(90))], rel=1e-9)


def test_studies_take_an_unbounded_state_or_refuse_it(built):
    times = np.geomspace(0.01, 100, 20)
    data = inverse_laplace(lambda x: 3 * x**-0.4 / (1 + 4 * x**0.5), times)
    result = fit(built(maxwell()), times, {s: data}, [k, a, b], inputs={e: 1}, residuals="log")
    assert result.params == approx({"k": 4, "a": 0.6, "b": 0.1}, rel=1e-7)
    with pytest.raises(ValueError, match=r"s is infinite or NaN in the model at t = 0.*leave out"):
        fit(built(maxwell()), [0, *times], {s: [1, *data]}, [k], inputs={e: 1})
    with pytest.raises(ValueError, match="cannot be combined with a derivative of an input that may be unbounded"):
        bifurcation(built(maxwell()), 10, {k: [1, 2]}, inputs={e: 1})
    (point,) = equilibria(maxwell(), inputs={e: 1})
    assert point.y == approx([0]) and point.stable


def test_burgers_law_jumps_by_a_finite_amount_at_any_orders(built):
    law = Eq(s + 2 * Caputo(s, a) + Caputo(s, a + b) / 2, 3 * Caputo(e, a) + Caputo(e, a + b))
    model = built(System.from_equations(law, params={a: 0.6, b: 0.3}, inputs={e: "hold"}, at_rest=True))
    for p, q in [(0.6, 0.3), (0.7, 0.05), (0.1, 0.9)]:
        exact = inverse_laplace(lambda x, p=p, q=q: (3 + x**q) * x ** (p - 1) / (1 + 2 * x**p + x ** (p + q) / 2), [3])
        assert model.solve(3, params={a: p, b: q}, inputs={e: 1}, t_eval=[0, 3])["s"] == approx([2, *exact], rel=1e-9)


def test_an_observable_may_be_of_an_order_above_one_or_of_a_distributed_order(built):
    observables = {"steep": Caputo(e, b), "spread": sp.Integral(sp.gamma(1 - a) * Caputo(e, a), (a, 0, 0.5))}
    model = built(System({}, 1, params={b: 1.3}, inputs={e: "hold"}, observables=observables, at_rest=True))
    sol = model.solve(2, inputs={e: 1}, t_eval=[2])
    assert [*sol["steep"], *sol["spread"]] == approx([2**-1.3 / gamma(-0.3), (1 - 2**-0.5) / np.log(2)], rel=1e-9)
