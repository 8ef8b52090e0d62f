"""Tables as functions."""

import pickle

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import quad
from scipy.interpolate import CubicSpline, PchipInterpolator, make_interp_spline
from scipy.special import gamma

from fhbvm_gen import Caputo, Event, Lookup, System, equilibria

t, y, z, u, k = sp.symbols("t y z u k")
POINTS = np.cumsum(np.random.default_rng(0).uniform(0.03, 0.1, 30))
VALUES = 2 + np.sin(5 * POINTS) + np.random.default_rng(1).uniform(-0.1, 0.1, 30)
SCIPY = {"linear": lambda x, v: make_interp_spline(x, v, 1), "cubic": CubicSpline, "pchip": PchipInterpolator}
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("kind", SCIPY)
def test_a_table_is_scipys_interpolant_in_a_state_in_time_and_in_an_observable(built, kind):
    def table(x):
        return SCIPY[kind](POINTS, VALUES)(np.clip(x, *POINTS[[0, -1]]))

    def integral(f, end):
        return quad(f, -0.5, end, points=POINTS[end > POINTS], limit=200, epsabs=1e-13, epsrel=1e-13)[0]

    of_state, of_time = (Lookup(x, POINTS[::-1], VALUES[::-1], kind) for x in (y, t))
    system = System({y: k * of_state, z: of_time}, 1, params={k: 1}, y0=[-0.5, 0], observables={"f": of_state})
    sol = built(pickle.loads(pickle.dumps(system))).solve((-0.5, 2.5), t_eval=[0, 0.4, 2.5], wrt=k)
    assert [integral(lambda x: 1 / table(x), end) for end in sol["y"]] == approx(sol.t + 0.5, abs=1e-8)
    assert sol["z"] == approx([integral(table, end) for end in sol.t], abs=1e-10)
    assert sol["f"] == approx(table(sol["y"]), rel=1e-12)
    assert sol.sensitivity[k][0] == approx((sol.t + 0.5) * sol["f"], rel=1e-6)


@pytest.mark.parametrize("kind", ["linear", "pchip"])
def test_no_step_passes_over_a_narrow_feature(built, kind):
    def spike(x):
        return Lookup(x, [0, 500, 500.001, 500.002, 1000], [0, 0, 1000, 0, 0], kind)

    events = {"high": Event(spike(y) - 500)}
    sol = built(System({y: 1, z: spike(y), u: spike(t)}, 1, y0=[0, 0, 0], events=events)).solve(2000)
    assert sol.y[1:, -1] == approx([1, 1], rel=1e-7) and sol.t_events["high"] == approx([500.0005, 500.0015], abs=1e-8)


def test_a_table_of_an_input_has_a_derivative(built):
    ramp = Lookup(u, [1, 3], [0, 4])
    model = built(System({}, 1, inputs=[u], observables={"d": Caputo(ramp, 0.5)}))
    assert model.solve(4, inputs={u: ([0, 4], [0, 4])})["d"][-1] == approx(2 * (3**0.5 - 1) / gamma(1.5), rel=1e-9)


def test_equilibria_are_found_in_a_table():
    system = System({y: Lookup(y, [0, 1, 2, 3], [1, -1, 3, -1])}, 0.8, y0=[0])
    with pytest.warns(UserWarning, match="searched for"):
        points = equilibria(system, box={y: (0, 3)})
    assert [it.y[0] for it in points] == approx([0.5, 1.25, 2.75]) and [it.stable for it in points] == [
        True,
        False,
        True,
    ]


def test_a_table_is_shown_by_its_size():
    system = System({y: Lookup(y, POINTS, VALUES, "pchip")}, 1)
    assert "Lookup(y, <30 rows, pchip>)" in repr(system) and r"\operatorname{Lookup}" in system._repr_latex_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 2, 1], [0, 1, 2]), "1 follows 2"),
        (([0, 1, 1], [0, 1, 2]), "1 follows 1"),
        (([0], [1]), "at least two rows"),
        (([0, 1], [0, 1, 2]), "one length"),
        (([0, 1], [0, np.nan]), "row 1"),
        (([0, 1], [0, k]), "real numbers"),
        (([0, 1], [0, 1], "nearest"), "'pchip'"),
    ],
)
def test_a_bad_table_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Lookup(y, *arguments)


def test_tables_of_one_size_are_different_models_to_the_cache(built):
    ends = [built(System({y: Lookup(t, [0, 1], [0, top])}, 1, y0=[0])).solve(1)["y"][-1] for top in (2, 4)]
    assert ends == approx([1, 2])


def test_a_constraint_in_a_table_is_solved_from_any_guess_within_it(built):
    voltage = Lookup(z, [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1], [3.0, 3.45, 3.62, 3.72, 3.88, 4.07, 4.19])
    model = built(System.from_equations([sp.Eq(Caputo(y, 1), 0), sp.Eq(voltage, y)], y0={y: 4, z: 0}))
    runs = model.solve_many(1, {z: np.linspace(0, 1, 11)}, t_eval=[1])
    assert runs["z"][:, 0] == approx([0.7 + 0.2 * 0.12 / 0.19] * 11)
