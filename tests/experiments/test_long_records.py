"""Linear models under long records, which are solved by convolution."""

import pickle

import numpy as np
import pytest
import sympy as sp
from pymittagleffler import mittag_leffler
from pytest import approx
from sympy import Eq

from fhbvm_gen import AtanganaBaleanu, Caputo, FractionalIntegral, System, delay

t, y, z, u, v, k, q = sp.symbols("t y z u v k q")
TIMES = 0.1 * np.arange(600)
VALUES = np.random.default_rng(0).normal(size=len(TIMES))
STEPPED = {"max_step": 1e9, "rtol": 1e-11}
pytestmark = pytest.mark.filterwarnings("error")


def relaxing(kind="hold"):
    return System({y: u - k * y}, q, params={k: 2, q: 0.6}, y0=[1], inputs={u: kind}, observables={"power": u * y})


def exact(times, at, rate=2, order=0.6, values=VALUES):
    """Sum the responses to the steps of a held input."""
    since = (at[:, None] - times).clip(0)
    steps = since**order * mittag_leffler(-rate * since.ravel() ** order, order, order + 1).real.reshape(since.shape)
    return mittag_leffler(-rate * (at - times[0]) ** order, order, 1).real + steps @ np.diff(values, prepend=0)


def is_convolved(sol):
    return sol.stats.steps < 2 * len(TIMES)


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize("times", [TIMES, 15444.6 + 0.1 * np.cumsum(np.random.default_rng(1).integers(1, 4, 600))])
def test_a_held_record_gives_the_sum_of_its_step_responses(built, times, size):
    options = {"y0": [size], "inputs": {u: (times, size * VALUES)}, "atol": 1e-12 * size}
    model, between = built(relaxing()), np.sort(np.random.default_rng(2).uniform(times[0], times[-1], 30))
    sol = model.solve(times[[0, -1]], t_eval=times, **options)
    assert is_convolved(sol) and sol["y"][::20] / size == approx(exact(times, times[::20]), abs=2e-11)
    assert sol["power"] == approx(size * VALUES * sol["y"], rel=1e-14)
    dense = model.solve(times[[0, -1]], **options)
    for path in (dense, pickle.loads(pickle.dumps(dense))):
        assert path(between)[0] / size == approx(exact(times, between), abs=2e-11)
    assert is_convolved(dense) and dense(between[3]) == approx(dense(between)[:, 3], rel=1e-12)


def test_sensitivities_are_convolved_too(built):
    at = np.append(TIMES[::60], 59.87)
    sol = built(relaxing()).solve(TIMES[-1], inputs={u: (TIMES, VALUES)}, t_eval=at, wrt=[k, q, y])
    by_k, by_q = (exact(TIMES, at, 2 + h, 0.6 + j) - exact(TIMES, at, 2 - h, 0.6 - j) for h, j in 1e-5 * np.eye(2))
    assert is_convolved(sol) and sol.sensitivity[y][0] == approx(exact(TIMES, at, values=0 * VALUES), abs=1e-11)
    assert sol.sensitivity[k][0] == approx(by_k / 2e-5, abs=1e-8) and sol.sensitivity[q][0] == approx(
        by_q / 2e-5, abs=1e-8
    )


def test_members_are_convolved_with_their_own_inputs(built):
    runs = built(relaxing()).solve_many(50, params={k: [1, 3]}, inputs={u: (TIMES, [VALUES, -VALUES])}, t_eval=[7, 50])
    assert runs["y"][1] == approx(exact(TIMES, runs.t, 3, values=-VALUES), abs=1e-11)
    assert (runs._reported("steps") < len(TIMES)).all()


CURRENT = Caputo(y, 0.7) - Caputo(z, 0.7)
LINEAR = {
    "forcing in time and dead time": ("linear", Eq(Caputo(y, 2) + Caputo(y, 0.5) + 9 * y, delay(u, 0.37) + sp.sin(t))),
    "a jump": ("hold-back", Eq(y + 2 * Caputo(y, 0.4), u + 3 * Caputo(u, 0.4))),
    "unbounded": ("hold", Eq(y + 2 * Caputo(y, 0.4), Caputo(u, 0.7))),
    "a derivative": ("cubic", Eq(y + 2 * Caputo(y, 0.4), Caputo(u, 0.7))),
    "complex": ("cubic", Eq(Caputo(y, 1.3), sp.I * u - y + 1)),
    "tempering and an integral": ("linear", Eq(Caputo(y, 0.6, tempering=1) + FractionalIntegral(y, 0.3), u)),
    "a bounded kernel": ("linear", Eq(AtanganaBaleanu(y, 0.6), u - y)),
    "a singular mass matrix": ("hold", [Eq(CURRENT, u - y), Eq(CURRENT, z)]),
    "two inputs": ("hold", Eq(Caputo(y, 0.5), u + 2 * v - y)),
}


@pytest.mark.parametrize(("kind", "equations"), LINEAR.values(), ids=LINEAR)
def test_each_linear_feature_agrees_with_stepping(built, kind, equations):
    model = built(System.from_equations(equations, inputs={u: kind, v: "linear"}, at_rest=True))
    other = (TIMES * 1.01, VALUES[::-1]) if equations is LINEAR["two inputs"][1] else 0
    options = {"inputs": {u: (TIMES + 0.03, VALUES), v: other}, "t_eval": np.union1d(TIMES[:590:7] + 0.03, [20.2020])}
    sol, stepped = model.solve(59, **options), model.solve(59, **options, **STEPPED)
    is_finite = np.isfinite(stepped.y)
    assert sol.stats.steps < stepped.stats.steps and (np.isfinite(sol.y) == is_finite).all()
    assert sol.y[is_finite] == approx(stepped.y[is_finite], abs=1e-10 * np.abs(stepped.y[is_finite]).max())


def test_what_convolution_cannot_do_to_the_tolerance_is_stepped(built):
    model, at = built(relaxing()), np.array([2.0, 50])
    growing = model.solve(50, params={k: -1}, inputs={u: (TIMES, VALUES)}, t_eval=at)
    assert growing["y"] == approx(exact(TIMES, at, -1), rel=1e-8)
    for shift in (1e-6, 1e-2):
        uneven = TIMES + shift * np.append(0, np.random.default_rng(3).uniform(size=len(TIMES) - 1))
        assert model.solve(50, inputs={u: (uneven, VALUES)}, t_eval=at)["y"] == approx(exact(uneven, at), abs=1e-9)


@pytest.mark.parametrize("f", [u * y, u**2 - y, t * u - y, u - sp.sin(y), u - delay(y, 1)], ids=str)
def test_only_linear_equations_with_constant_coefficients_are_convolved(built, f):
    sol = built(System({y: f / 10}, 0.6, y0=[1], inputs={u: "hold"})).solve(59, inputs={u: (TIMES, VALUES)})
    assert not is_convolved(sol)


@pytest.mark.parametrize("kind", ["hold", "hold-back"])
def test_a_loggers_clock_may_count_from_1970_beside_a_dead_time(built, kind):
    model = built(System({y: delay(u, 2) - 2 * y}, 0.6, y0=[1], inputs={u: kind}, at_rest=True))
    seconds = np.arange(600.0)
    sol = model.solve((1.7e9, 1.7e9 + 599), inputs={u: (1.7e9 + seconds, VALUES)}, t_eval=1.7e9 + seconds[::50])
    values = np.append(0, VALUES[kind == "hold-back" :])
    knots = np.append(0, seconds + 2)[: len(values)]
    assert is_convolved(sol) and sol["y"] == approx(exact(knots, seconds[::50], values=values), abs=1e-11)
