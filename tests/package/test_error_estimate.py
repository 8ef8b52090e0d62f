"""`sol.error` is within a factor of 10 of the true error, wherever that is above round-off."""

import numpy as np
import pytest
import sympy as sp
from scipy.special import erfcx, gamma

from fhbvm_gen import System
from support import CASES, case


def compared(solution, exact, round_off):
    """Check both bounds, and count the values whose error is large enough to tell."""
    true, floor = np.abs(solution.y - exact), round_off * (1 + np.abs(exact))
    assert solution.error.shape == true.shape
    assert (solution.error <= 10 * np.maximum(true, floor)).all()
    assert (true <= 10 * np.maximum(solution.error, floor)).all()
    return np.count_nonzero(true > 10 * floor)


@pytest.mark.parametrize("name", CASES)
def test_under_step_control(built, name):
    exact = case(name)
    model = built(exact.system)
    solutions = [
        model.solve(exact.t[-1], t_eval=exact.t, rtol=tolerance, atol=tolerance, estimate_error=True)
        for tolerance in (1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
    ]
    assert sum(compared(solution, exact.y, 10**-exact.mescd) for solution in solutions)


@pytest.mark.parametrize(
    ("name", "N", "nu"),
    [
        ("brusselator", 1000, 1),
        ("brusselator_two_orders", 100, 1),
        ("kink", 5, 10),
        ("oscillator", 10, 1),
        ("relaxation_0_1", 20, 10),
        ("relaxation_0_5", 5, 1),
        ("stiff_oscillatory", 40, 10),
        ("stiff_relaxation", 10, 5),
    ],
)
def test_on_a_mesh(built, name, N, nu):
    exact = case(name)
    model = built(exact.system)
    solution = model.solve(mesh=model.mixed_mesh(exact.t[-1], N, 1, nu), t_eval=exact.t, estimate_error=True)
    assert compared(solution, exact.y, 10**-exact.mescd)


@pytest.mark.parametrize("options", [{"rtol": 1e-5}, {"mesh": np.linspace(3, 13, 8)}])
def test_at_every_step_with_other_values_and_another_start(decay, options):
    arguments = {"t_span": (3, 13), "y0": [2], "params": {"a": 3}, **options}
    solution, plain = decay.solve(**arguments, estimate_error=True), decay.solve(**arguments)
    assert compared(solution, 2 * erfcx(3 * np.sqrt(solution.t - 3)), 1e-13)
    assert plain.error is None and np.array_equal(plain.y, solution.y)


@pytest.mark.parametrize("options", [{"rtol": 1e-5}, {"mesh": np.linspace(0, 5, 8)}])
def test_with_a_delay(delayed, options):
    solution = delayed.solve(5, estimate_error=True, **options)
    exact = sum((-1) ** n * np.maximum(solution.t - n + 1, 0) ** (0.6 * n) / gamma(0.6 * n + 1) for n in range(7))
    assert compared(solution, exact[None], 1e-11)


def test_a_reset_and_a_terminal_event_are_not_taken_for_errors(refilled):
    solution = refilled.solve(2, params={"a": 1}, rtol=1e-6, estimate_error=True)
    at_events = np.isin(solution.t, np.concatenate(list(solution.t_events.values())))
    assert at_events.sum() == 2
    assert (solution.error[0, at_events] < 1e-5).all()


def test_the_error_is_infinite_where_a_mesh_has_stepped_over_a_gap_in_the_domain(built):
    y, t = sp.symbols("y t")
    model = built(System({y: sp.sqrt((t - 0.5) ** 2 - 1e-6)}, alpha=0.5, y0=[0]))
    with pytest.warns(RuntimeWarning, match="error is unknown"):
        solution = model.solve(mesh=[0, 0.25, 1], estimate_error=True)
    assert np.isfinite(solution.error[0]).tolist() == [True, True, False]
