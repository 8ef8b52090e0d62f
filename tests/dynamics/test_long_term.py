"""Bifurcation diagrams, basins, and the bound on a state's size."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import sympy as sp
from pytest import approx

from fhbvm_gen import Caputo, System, basins, bifurcation, fit
from fhbvm_gen.dynamics.behaviour import period_of
from support import EXAMPLES, relaxation

pytestmark = pytest.mark.filterwarnings("error")

x, y, z, b, c, q = sp.symbols("x y z b c q")


def test_extrema_are_exact_and_the_same_on_any_workers(hopf):
    vary = {b: [-1, -0.02, 0.25, 4]}
    diagram = bifurcation(hopf, 200, vary)
    assert diagram.period.tolist() == [0, 0, 1, 1] and not len(diagram.maxima[x][0])
    assert diagram.maxima["x"][2] == approx(np.full(16, 0.5), abs=1e-9) and diagram.minima[y][3] == approx(-2, abs=1e-9)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = pickle.loads(pickle.dumps(bifurcation(hopf, 200, vary, executor=pool)))
    assert all(map(np.array_equal, there.maxima[y], diagram.maxima[y]))


def test_rosslers_periods_at_order_one(built):
    """The classical cascade, as in Peitgen, Jürgens and Saupe's Chaos and Fractals."""
    system = System({x: -y - z, y: x + 0.1 * y, z: 0.1 + z * (x - c)}, q, params={c: 4, q: 1}, y0=[1, 1, 0])
    assert bifurcation(system, 2000, {c: [4, 6, 8.5, 9, 12, 18]}).period.tolist() == [1, 2, 4, -1, 3, -1]


def test_a_power_law_drift_is_not_taken_for_motion():
    """The Brusselator's rest point is stable just if b < 2 + 2 cos(order pi/2)."""
    orders, values = np.array([0.3, 0.5, 0.7, 0.9]), np.array([0.5, 2, 2.6, 3.2, 3.6])
    diagram = bifurcation(EXAMPLES / "brusselator.py", 300, {"alpha": orders, b: values})
    assert np.array_equal(diagram.period, values > 2 + 2 * np.cos(orders[:, None] * np.pi / 2))
    assert [text.get_text() for text in diagram.plot().get_legend().get_texts()] == ["at rest", "period 1"]


@pytest.mark.parametrize(("pattern", "period"), [([0], 1), ([0, 0.01], 2), ([0, 0.3, 0.1], 3)])
def test_maxima_may_drift(pattern, period):
    n = np.arange(15, 45)
    assert period_of(1 + 0.5 * n**-0.5 + np.resize(pattern, 30), np.array([-1.0])) == period
    assert period_of(1 + np.random.default_rng(1).uniform(0, 0.3, 30), np.array([-1.0])) == -1


def test_a_solve_stops_where_it_escapes_and_such_members_spoil_no_picture(built):
    model = built(System({y: b * y}, q, params={b: 1, q: 1}, y0=[-1]))
    with pytest.raises(model.SolveError, match="passed the bound") as caught:
        model.solve(100, escape=50)
    sol = caught.value.solution
    assert sol.status == model.Status.ESCAPED < 0 and (sol.t[-1], sol.y[0, -1]) == approx((np.log(50), -50))
    runs = model.solve_many(9, {y: [1e-3, 1, 99]}, t_eval=[0, 3, 9], escape=50)
    assert runs.status.tolist() == [0, -9, -9] and np.isnan(runs["y"]).sum(axis=1).tolist() == [0, 1, 2]
    diagram = bifurcation(model, 100, {b: [-1, -0.5, 0, 0, 0, 0, 0.1, 5]})
    assert diagram.period.tolist() == [0] * 6 + [-1, -2] and diagram.plot().get_ylim()[0] > -2


@pytest.mark.parametrize("order", [0.3, 0.9])
def test_each_side_of_a_bistable_state_is_one_basin_however_slowly_it_settles(built, order):
    model, starts = built(System({x: x - x**3, y: -y}, q, params={q: 0.9})), np.linspace(-3, 3, 12)
    picture = basins(model, 50, {y: starts[::4], x: starts}, params={q: order})
    assert np.array_equal(picture.labels, np.tile(starts > 0, (3, 1)))
    assert np.array([it.y for it in picture.attractors]) == approx(np.array([[-1, 0], [1, 0]]), abs=0.1)
    assert [it.period for it in picture.attractors] == [0, 0] and picture.plot().get_xlabel() == "initial $y$"


def test_a_rest_point_within_a_cycle_and_what_runs_off(built):
    """The radius is stable at 0 and 2, and unstable at 1 and 3."""
    growth = sp.prod(x**2 + y**2 - r**2 for r in (1, 2, 3)) / 100
    picture = basins(
        System({x: growth * x - y, y: growth * y + x}, 1, y0=[0, 0]), 100, {x: [0.5, 0.9, 1.1, 2.9, 3.1]}, escape=9
    )
    kinds = [picture.attractors[label].period for label in picture.labels[:4]]
    assert kinds == [0, 0, 1, 1] and len(picture.attractors) == 2 and picture.labels[4] == -1


def test_an_attractor_that_moves_with_a_parameter_stays_one(hopf):
    assert basins(hopf, 200, {b: np.linspace(1, 2, 12), x: [0.1, 2]}).labels.max() == 0


def test_alpha_is_every_order_unless_the_model_has_the_name(built):
    t = np.array([0.5, 1, 2])
    data = {y: [relaxation(0.6, time, 0.6) for time in t]}
    assert fit(System({y: -q * y}, q, params={q: 0.9}, y0=[1]), t, data, "alpha").params == approx({"alpha": 0.6})
    own = System({y: -sp.Symbol("alpha") * y}, 0.6, params={"alpha": 2}, y0=[1])
    assert fit(own, t, data, "alpha").params == approx({"alpha": 0.6})
    with pytest.raises(ValueError, match="multi-term"):
        bifurcation(System.from_equations(Caputo(y, 1) + Caputo(y, 0.5) + y, y0=[1]), 1, {"alpha": [0.5]})


def test_a_system_says_that_it_must_be_built():
    with pytest.raises(AttributeError, match="call `build` first"):
        System({y: -y}, 0.5).solve(1)


@pytest.mark.parametrize(
    ("size", "tolerances"),
    [
        (1e-9, {"atol": 1e-21}),
        (1e-9, {"atol": {x: 1e-21, y: 1e-10}}),
        (1e-3, {"rtol": 1e-6, "atol": 1e-6}),
        (1, {"rtol": 1e-3, "atol": 1e-3}),
        (1e9, {}),
    ],
)
def test_rest_points_are_told_apart_at_any_size_and_tolerance(built, size, tolerances):
    model = built(System({x: x - x**3 / c**2, y: -y}, 0.8, params={c: 1}, y0=[0, 0]))
    picture = basins(model, 100, {x: size * np.linspace(-2, 2, 10), y: [-1, 1]}, params={c: size}, **tolerances)
    assert picture.labels.tolist() == [[0, 0]] * 5 + [[1, 1]] * 5
    assert np.array([it.y for it in picture.attractors]) == approx(np.array([[-size, 0], [size, 0]]), rel=1e-12, abs=0)


@pytest.mark.parametrize("order", [0.5, 0.9, 1])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-10])
def test_duffings_oscillator_has_two_attractors(built, order, tolerance):
    model, grid = built(System({x: y, y: x - x**3 - 0.2 * y}, q, params={q: 0.9})), np.linspace(-2, 2, 40)
    picture = basins(model, 100, {x: grid, y: grid}, params={q: order}, rtol=tolerance, atol=tolerance / 100)
    assert [(*it.y, it.period) for it in picture.attractors] == [approx((-1, 0, 0)), approx((1, 0, 0))]
    assert np.array_equal(picture.labels, 1 - picture.labels[::-1, ::-1])


def test_close_rest_points_beside_a_far_one_a_triple_one_and_a_multi_term_model(built):
    wells = System({x: -sp.prod(x - r for r in (-1e-3, 0, 1e-3, 1, 100)) * 1e4}, 0.8)
    picture = basins(wells, 1000, {x: [-0.1, -1e-4, 1e-4, 0.5, 2, 120]})
    assert picture.labels.tolist() == [0, 0, 1, 1, 2, 2]
    assert [it.y[0] for it in basins(System({x: -((x - 2) ** 3)}, 0.9), 1e3, {x: [0, 1, 5]}).attractors] == approx([2])
    plate = System.from_equations(Caputo(y, 2) + Caputo(y, 0.5) + y**3 - y, y0=[1, 0])
    assert [it.y[0] for it in basins(plate, 200, {y: np.linspace(-3, 3, 20)}).attractors] == approx([-1, 1])


def test_a_line_of_rest_points_is_not_taken_for_one_point():
    """x ends at its initial value over e."""
    picture = basins(System({x: -x * y, y: -y}, 1, y0=[1, 1]), 30, {x: [1, 2, 3]})
    assert [it.y[0] for it in picture.attractors] == approx(np.array([1, 2, 3]) / np.e)
