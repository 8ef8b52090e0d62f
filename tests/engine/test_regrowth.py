"""A state that sinks below atol and grows back by itself takes its error along, and the solve says so."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx

from fhbvm_gen import Event, System, delay

pytestmark = pytest.mark.filterwarnings("error")

t, x, y, k = sp.symbols("t x y k")


@pytest.fixture(scope="module")
def trough(built):
    """y = exp(t^2 - 2 k t) is least at t = k, and is 1 again at 2 k."""
    return built(System({x: 1, y: 2 * (x - k) * y}, 1, params={k: 7}, y0=[0, 1]))


def test_the_warning_names_the_state_and_an_atol_that_serves(trough):
    with pytest.warns(RuntimeWarning, match=r"the state y sank below atol.*atol=1e-290") as caught:
        trough.solve(14)
    assert caught[0].filename == __file__
    assert trough.solve(14, atol=1e-290)["y"][-1] == approx(1, rel=1e-8)
    assert trough.solve(8, params={k: 4})["y"][-1] == approx(1, rel=1e-5)
    with pytest.warns(RuntimeWarning, match="the state y sank below atol in member 1"):
        trough.solve_many(14, params={k: [2, 7]}, t_eval=[14])


@pytest.mark.parametrize(
    "equations",
    [{x: (t - 9) * x + 5 * y, y: (t - 9) * y - 5 * x}, {x: -4 * x + 9 * delay(x, 0.1) * sp.Heaviside(t - 9), y: 0}],
)
def test_states_may_grow_back_through_each_other_or_through_a_delay(built, equations):
    with pytest.warns(RuntimeWarning, match="began to grow by itself"):
        built(System(equations, 1, y0=[1, 1])).solve(18)


@pytest.mark.parametrize(
    ("equations", "options"),
    [
        ({x: -5 * x + sp.exp(-((t - 30) ** 2)), y: x - 4 * y}, {}),
        ({x: -5 * x, y: x - 4 * y}, {"events": {"dose": Event(t - 30, reset={x: 1})}}),
        ({x: y, y: -sp.sign(x)}, {}),
        ({x: -5 * x, y: delay(x, 30) - 4 * y}, {"history": {x: 0}}),
    ],
)
def test_a_state_that_is_driven_back_up_or_passes_zero_gives_no_warning(built, equations, options):
    sol = built(System(equations, 1, y0=[1, 1], **options)).solve(31)
    assert np.abs(sol.y[:, -1]).max() > 1e-4


@pytest.mark.parametrize("order", [1, 0.8])
@pytest.mark.parametrize("seed", [1e-12, 1e-18, 1e-30])
def test_a_seed_that_starts_below_atol_is_reported_however_small_it_is(built, order, seed):
    logistic = built(System({y: y * (1 - y)}, k, params={k: 1}))
    with pytest.warns(RuntimeWarning, match="the state y sank below atol"):
        logistic.solve(100, y0=[seed], params={k: order})
    assert logistic.solve(100, y0=[seed], atol=1e-290)["y"][-1] == approx(1 / (1 + np.exp(-100) / seed), rel=1e-8)


@pytest.mark.parametrize(
    ("equations", "tolerance"), [({x: y, y: 2 * (1 - x**2) * y - x}, 1e-3), ({x: x / abs(x) - 2, y: 0}, 1e-10)]
)
def test_a_step_that_happens_to_start_near_a_zero_gives_no_warning(built, equations, tolerance):
    model = built(System(equations, 0.9))
    for start in np.linspace(1, 3, 20):
        assert model.solve(40, y0=[start, 0], rtol=tolerance, atol=tolerance).y[0].min() < -1
