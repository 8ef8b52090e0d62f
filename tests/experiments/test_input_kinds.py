"""Inputs that are held back or delayed, that differ by member, or that are constant at an equilibrium."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.special import gamma
from sympy import Eq

from fhbvm_gen import Caputo, System, delay, equilibria, fit
from support import relaxation

t, y, z, u, L, q, k = sp.symbols("t y z u L q k")
pytestmark = pytest.mark.filterwarnings("error")


def plant(kind="hold", **options):
    options = {
        "params": {L: 0.5, q: 0.6},
        "y0": [0],
        "inputs": {u: kind},
        "observables": {"late": delay(u, L)},
        **options,
    }
    return System({y: delay(u, L) - y}, q, **options)


@pytest.mark.parametrize("t0", [0, -1, 15444.5])
def test_a_value_that_is_held_back_ends_at_its_time(built, t0):
    equations = [Eq(Caputo(y, 0.5), u), Eq(z, 2 * u)]
    model = built(System.from_equations(equations, y0={y: 0, z: 0}, inputs={u: "hold-back"}, observables={"seen": u}))
    times, values = t0 + np.arange(4), [5, 1, 1, -2]
    sol = model.solve(times[[0, -1]], inputs={u: (times, values)}, t_eval=times)
    assert sol["seen"].tolist() == values and sol["z"] == approx(2 * np.array(values))
    assert sol["y"] == approx(np.array([0, 1, 2**0.5, 3**0.5 - 3]) / gamma(1.5), abs=1e-10)
    assert model.solve((t0 - 4, t0), inputs={u: (times, values)})["y"][-1] == approx(10 / gamma(1.5))
    with pytest.raises(ValueError, match="do not cover the span"):
        model.solve((t0, t0 + 3.5), inputs={u: (times, values)})


@pytest.mark.parametrize("kind", ["hold", "hold-back", "linear", "cubic"])
def test_at_rest_a_delayed_input_is_zero_until_its_dead_time_has_passed(built, kind):
    model = built(plant(kind, at_rest=True))
    sol = model.solve((1, 3), inputs={u: ([0, 3], [2, 2])}, t_eval=[1.25, 3])
    assert model.inputs == ("u",) and sol["late"].tolist() == [0, 2]
    assert sol["y"] == approx([0, 2 - 2 * relaxation(0.6, 1.5)], abs=1e-10)


def test_otherwise_it_takes_earlier_samples_and_then_its_first_value(built):
    model, samples = built(plant("linear")), {u: ([-1, 0, 2], [1, 2, 0])}
    assert model.solve(2, inputs=samples, t_eval=[0, 1.5])["late"] == approx([1.5, 1])
    with pytest.warns(UserWarning, match=r"delayed input u.*at_rest=True.*at_rest=False"):
        assert model.solve(2, params={L: 3}, inputs=samples)["y"][-1] == approx(1 - relaxation(0.6, 2))
    assert built(plant("linear", at_rest=False)).solve(2, params={L: 3}, inputs=samples)["late"][0] == 1


def test_an_input_at_an_earlier_time_is_a_dead_time(built):
    f, g = sp.Function("y")(t), sp.Function("u")
    model = built(System.from_equations(Eq(Caputo(f, 1) + f, Caputo(g(t - 1), 1)), inputs=[g(t)], at_rest=True))
    assert model.solve(2, inputs={u: 1}, t_eval=[0.5, 2])["y"] == approx([0, np.exp(-1)])


def test_a_dead_time_is_fitted(built):
    times = np.linspace(0.1, 8, 40)
    data = [1 - relaxation(0.8, it - 1.234) if it > 1.234 else 0 for it in times]
    result = fit(built(plant(at_rest=True)), times, {y: data}, [L, q], inputs={u: 1}, bounds={L: (0, 4)}, starts=4)
    assert result.params == approx({"L": 1.234, "q": 0.8}, rel=1e-6)


def test_a_dead_time_that_cannot_be_taken_is_refused(built):
    model = built(plant(at_rest=True))
    with pytest.raises(ValueError, match="the dead time L is -1"):
        model.solve(1, params={L: -1}, inputs={u: 1})
    with pytest.raises(ValueError, match="part of a dead time"):
        model.solve(1, inputs={u: 1}, wrt=L)
    for lag, message in [(t / 2, "varying delay"), (-1, "looks ahead")]:
        with pytest.raises(ValueError, match=message):
            System({y: delay(u, lag)}, 1, inputs=[u])


@pytest.mark.parametrize("threads", [None, 2])
def test_members_have_their_own_inputs_and_dead_times(built, threads):
    heights, lags = np.arange(1.0, 41), np.linspace(0, 0.9, 40)
    options = {"params": {L: lags, q: 1}, "inputs": {u: ([0, 1], np.outer(heights, [0, 1]))}, "t_eval": [2]}
    with ThreadPoolExecutor(2) as pool:
        runs = built(plant(at_rest=True)).solve_many(2, executor=threads and pool, **options)
    assert runs["y"][:, 0] == approx(heights * (1 - np.exp(lags - 1))) and runs["late"][:, 0].tolist() == list(heights)


def test_rows_of_values_must_match_the_members(built):
    model, rows = built(plant(at_rest=True)), {u: ([0, 1], np.ones((3, 2)))}
    with pytest.raises(ValueError, match="the input u has 3"):
        model.solve_many(1, params={q: [0.5, 0.6]}, inputs=rows, t_eval=[1])
    with pytest.raises(ValueError, match="call solve_many"):
        model.solve(1, inputs=rows)


@pytest.mark.parametrize("options", [{"at_rest": True}, {"at_rest": False}])
@pytest.mark.parametrize("kind", ["hold", "linear"])
def test_equilibria_take_constant_inputs_whose_derivatives_have_faded(kind, options):
    equation = Eq(Caputo(y, 0.8), delay(u, 1) - y**2 + Caputo(u, 0.3))
    system = System.from_equations(equation, inputs={u: kind}, y0=[0], **options)
    assert [(*it.y, it.stable) for it in equilibria(system, inputs={u: 4})] == [(-2, False), (2, True)]
    with pytest.raises(ValueError, match=r"depends on the input u.*inputs=\{'u': 1\}"):
        equilibria(system)
    with pytest.raises(ValueError, match="needs a constant"):
        equilibria(system, inputs={u: ([0, 1], [0, 1])})
