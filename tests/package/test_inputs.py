"""Measured inputs, observables, initial values that follow the parameters, and orders that cross an integer."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.interpolate import CubicSpline

from fhbvm_gen import Caputo, Event, System, delay
from support import relaxation

t, c, y, u, v, k, V, dose, q = sp.symbols("t c y u v k V dose q")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}
TIMES, VALUES = np.array([-1, 0.3, 0.7, 1.1, 2, 3.5]), np.array([2, 1, 1, -0.5, 3, 0.0])


@pytest.fixture(scope="module")
def driven(built):
    """D^q y = u - k y, with an order up to 2."""

    def driven(kind):
        options = {"inputs": {u: kind}, "observables": {"input": u, "gap": k * (u - y) ** 2}}
        return built(System({y: u - k * y}, q, params={q: 0.6, k: 1}, y0={y: [0, 0]}, **options))

    return driven


@pytest.fixture(scope="module")
def dosed(built):
    params = {k: 1, V: 0.5, dose: 4, q: 1}
    return built(System({c: -k * c}, q, params=params, y0=[dose / V], observables={"amount": V * c}))


def test_a_linear_input_meets_the_closed_form(driven):
    sol = driven("linear").solve(3, params={q: 1}, inputs={u: ([0, 1, 3], [0, 1, 1])}, **TIGHT)
    assert sol["y"][-1] == approx(0.9144517851312512, abs=1e-13)


@pytest.mark.parametrize("order", [0.3, 0.6, 1, 1.4])
def test_a_held_input_is_a_sum_of_steps_and_a_linear_one_of_ramps(driven, order):
    times, options = [0.3, 0.5, 2, 3.4], {"params": {q: order}, "inputs": {"u": (TIMES, VALUES)}, **TIGHT}
    starts = np.maximum(TIMES, 0)

    def response(sizes, power):
        return [
            sum(a * relaxation(order, T - at, beta=order + power) for a, at in zip(sizes, starts, strict=False))
            for T in times
        ]

    assert driven("hold").solve(3.4, t_eval=times, **options)["y"] == approx(
        response(np.diff(VALUES, prepend=0), 1), abs=2e-12
    )
    ramps = np.add(
        response([np.interp(0, TIMES, VALUES)], 1), response(np.diff(np.diff(VALUES) / np.diff(TIMES), prepend=0), 2)
    )
    assert driven("linear").solve(3.4, t_eval=times, **options)["y"] == approx(ramps, abs=2e-12)


@pytest.mark.parametrize("count", [2, 3, 4, 6])
def test_a_cubic_input_is_the_not_a_knot_spline(driven, count):
    spline, end = CubicSpline(TIMES[:count], VALUES[:count]), TIMES[count - 1]
    sol = driven("cubic").solve(
        end, params={q: 1, k: 0}, inputs={u: (TIMES[:count], VALUES[:count])}, t_eval=np.linspace(0, end, 50)
    )
    assert sol["input"] == approx(spline(sol.t), abs=1e-13) and sol["y"][-1] == approx(spline.integrate(0, end))


def test_a_held_input_lasts_for_ever_and_repeated_values_cost_no_step(driven):
    model = driven("hold")
    constant, sampled = (model.solve(50, inputs={u: it}) for it in (2, (np.arange(40), np.full(40, 2))))
    assert np.array_equal(constant.y, sampled.y)
    assert model.rhs(0.7, [0], inputs={u: (TIMES, VALUES * [1, 1, 5, 1, 1, 1])}) == [5]
    assert model.jacobian(1, [0], {k: 3}, inputs={u: 1}) == [[-3]]


def test_a_narrow_pulse_a_kink_an_event_and_a_delay_see_the_input(built):
    events = {"high": Event(u - 0.5, direction=1)}
    model = built(System({y: abs(u) + v, c: delay(y, 1)}, 1, y0=[0, 0], inputs={u: "linear", v: "hold"}, events=events))
    sol = model.solve(100, inputs={u: ([0, 2, 4, 100], [-1, 1, 0, 0]), v: ([0, 50, 50 + 2**-20], [0, 2**20, 0])})
    assert model.inputs == ("u", "v") and sol["y"][-1] == approx(3) and sol.t_events["high"] == approx([1.5])


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (None, "input u was not given"),
        ({"w": 1, u: 1}, "unknown input 'w'"),
        ({u: ([0.5, 9], [1, 2])}, "start at 0.5"),
        ({u: ([0, 0.5], [1, 2])}, "end at 0.5"),
        ({u: ([0, 1, 1], [1, 2, 3])}, "must be increasing"),
        ({u: ([0, 1], [1, np.nan])}, "sample 1"),
        ({u: ([0, 1], [1, 2, 3])}, "shape"),
        ({u: [1, 2, 3]}, "give the pair"),
        ({u: np.sin}, "sample it"),
        ([1, 2], "must map names"),
    ],
)
def test_bad_samples_are_refused(driven, inputs, message):
    with pytest.raises((ValueError, TypeError), match=message):
        driven("linear").solve(1, inputs=inputs)


def test_an_ensemble_has_inputs_and_observables_in_other_processes_too(driven):
    options = {"t_eval": [1, 2], "params": {k: [1, 2]}, "inputs": {u: 3}}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        runs = driven("hold").solve_many(2, executor=pool, **options)
    exact = np.array([[3 * relaxation(0.6, T, rate, 1.6) for T in (1, 2)] for rate in (1, 2)])
    assert runs["y"] == approx(exact) and runs["gap"] == approx([[1], [2]] * (3 - exact) ** 2)


def test_an_observable_is_plotted_saved_and_pickled(dosed, tmp_path):
    sol = dosed.solve(2)
    assert dosed.observables == ("amount",) and sol.y.shape == (1, len(sol.t))
    assert sol["amount"] == approx(4 * np.exp(-sol.t)) == pickle.loads(pickle.dumps(sol))["amount"]
    x, drawn = sol.plot("amount").lines[0].get_data()
    assert len(x) > 500 and drawn == approx(4 * np.exp(-x))
    sol.save(tmp_path / "out.csv")
    sol.save(tmp_path / "out.npz")
    assert np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)["amount"] == approx(sol["amount"])
    with np.load(tmp_path / "out.npz") as saved:
        assert saved["observables"].tolist() == ["amount"] and saved["observed"][0] == approx(sol["amount"])


def test_y0_follows_the_parameters_unless_the_call_gives_it(dosed):
    assert dosed.solve(1, **TIGHT)["c"][-1] == approx(2.9430355293715387, abs=1e-12)
    follows, given = (dosed.solve(1, y0, params={V: 2}, wrt=[V, c]) for y0 in (None, {c: 5}))
    assert [follows["c"][-1], *(follows.sensitivity[by][0, -1] for by in (V, c))] == approx(np.array([2, -1, 1]) / np.e)
    assert given["c"][-1] == approx(5 / np.e) and not given.sensitivity[V].any()
    assert dosed.solve_many(1, t_eval=[0], params={dose: [1, 3]}).y.ravel().tolist() == [2, 6]
    with pytest.raises(ValueError, match="initial value of c is not finite"):
        dosed.solve(1, params={V: 0})


def test_an_order_crosses_one_and_uses_the_derivative_only_above_it(driven):
    model, orders = driven("hold"), [0.2, 0.999, 1, 1.001, 1.5, 2]
    exact = [relaxation(a, 3) + 2 * (a > 1) * relaxation(a, 3, beta=2) for a in orders]
    options = {"inputs": {u: 0}, "t_eval": [3], **TIGHT}
    assert [model.solve(3, [1, 2], params={q: a}, **options).y.item() for a in orders] == approx(exact, abs=1e-12)
    assert model.solve_many(3, {y: [[1], [2]]}, params={q: orders}, **options).y.ravel() == approx(exact, abs=1e-12)
    for order in (0.9, 1, 1.3):
        slope = (relaxation(order + 1e-5, 3) - relaxation(order - 1e-5, 3)) / 2e-5
        assert model.solve(3, [1], params={q: order}, wrt=q, **options).sensitivity[q].item() == approx(slope, abs=1e-8)


def test_an_order_past_the_initial_values_says_how_to_supply_them(dosed):
    with pytest.raises(ValueError, match=r"outside \(0, 1\].* 2 initial values"):
        dosed.solve(1, params={q: 1.2})


def test_a_default_above_one_may_fall_below_it(built):
    model = built(System({y: -y}, q, params={q: 1.5}, y0=[1, 3]))
    assert model.solve(2, params={q: 0.5})(1.0) == approx(relaxation(0.5, 1))


@pytest.mark.parametrize("times", [[0, 1, 3], [0, 1, 2, 3], [0, 1, 2, 2.5, 3]])
@pytest.mark.parametrize("doubled", [1, -2])
def test_a_spline_through_two_samples_an_ulp_apart_keeps_its_slope(built, times, doubled):
    model = built(System.from_equations([], inputs={u: "cubic"}, observables={"half": Caputo(u, 0.5)}))
    times = sorted([*times, np.nextafter(times[doubled], 3)])
    sol = model.solve(3, inputs={u: (times, times)}, t_eval=[2.9])
    assert sol["half"] == approx([2 * np.sqrt(2.9 / np.pi)], rel=1e-10)
