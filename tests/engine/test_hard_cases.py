"""Problems on which the usual error estimate, or the usual iteration, is misled."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System
from support import mescd, relaxation

t, x, y, z, q, c = sp.symbols("t x y z q c")


@pytest.fixture(scope="module")
def decay(built):
    return built(System({y: -c * y}, q, params={q: 0.5, c: 1}, y0=[1]))


@pytest.mark.parametrize(
    ("alpha", "rate", "T", "error"), [(7.5, -1, 1e5, 1e-9), (2, sp.I, 1e3, 1e-8), (2.5, sp.I, 1e3, 1e-7)]
)
def test_high_order_keeps_the_integral_of_f_right(built, alpha, rate, T, error):
    """Its error grows as t^(alpha - 1), so an oscillating f loses digits to cancellation."""
    forcing = sp.exp(-t) if rate == -1 else sp.cos(t)
    model = built(System({y: forcing}, alpha, y0={y: [0] * int(np.ceil(alpha))}))
    exact = mp.re(mp.mpf(T) ** alpha * mp.hyp1f1(1, alpha + 1, complex(rate) * T) * mp.rgamma(alpha + 1))
    assert model.solve(T).y[0, -1] == pytest.approx(float(exact), rel=error)


@pytest.mark.parametrize(("constant", "rtol"), [(1e-2, 1e-4), (1e-4, 1e-6), (1e-8, 1e-10)])
@pytest.mark.parametrize("alpha", [0.5, 0.9, 1])
def test_saturating_rate_does_not_step_over_its_pole(built, alpha, constant, rtol):
    """Late on, D^alpha y tends to -t^-alpha/Gamma(1 - alpha), and y to c times that size."""
    model = built(System({y: -y / (c + y)}, q, params={q: 0.5, c: 1}, y0=[1]))
    sol = model.solve(1e4, params={q: alpha, c: constant}, rtol=rtol, atol=rtol / 100)
    assert sol.y[0, -1] == pytest.approx(constant * 1e4**-alpha * float(mp.rgamma(1 - alpha)), rel=0.02, abs=rtol / 10)


def test_early_event_is_not_lost_in_a_long_span(built):
    assert built(System({y: t * sp.exp(-t)}, 1, y0=[0])).solve(1e12).y[0, -1] == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize(("alpha", "rate"), [(0.001, 1), (0.01, 1e6), (0.05, 1e6)])
def test_start_too_sharp_for_any_step(decay, alpha, rate):
    sol = decay.solve(10, params={q: alpha, c: rate}, t_eval=[1e-6, 10])
    assert mescd(sol.y, [[relaxation(alpha, time, rate) for time in sol.t]]) >= 10


def test_singular_forcing_is_integrated_only_if_it_can_be(built):
    model = built(System({y: t**-c}, 0.5, params={c: 0.8}, y0=[0]))
    assert model.solve(2).y[0, -1] == pytest.approx(float(mp.gamma(0.2) / mp.gamma(0.7)) * 2**-0.3, rel=1e-9)
    with pytest.raises(model.SolveError, match="singular"):
        model.solve(2, params={c: 1})


def test_tolerance_that_round_off_defeats_gives_a_warning(decay):
    with pytest.warns(RuntimeWarning, match="round-off exceeded"):
        sol = decay.solve(1, params={c: 1e12}, atol=0)
    assert sol.y[0, -1] == pytest.approx(relaxation(0.5, 1, 1e12), abs=1e-14)


def test_rounding_of_a_large_time_is_not_taken_for_error(built):
    model = built(System({y: sp.cos(t)}, 1, y0=[0]))
    with pytest.warns(RuntimeWarning, match="time is large"):
        sol = model.solve((1e9, 1e9 + 10), rtol=1e-12, max_steps=500)
    assert sol.y[0, -1] == pytest.approx(np.sin(1e9 + 10) - np.sin(1e9), abs=1e-6)


@pytest.mark.parametrize("alpha", [0.2, 0.4])
def test_stiff_kinetics_at_a_low_order_take_long_steps(built, alpha):
    rates = {x: -0.04 * x + 1e4 * y * z, y: 0.04 * x - 1e4 * y * z - 3e7 * y**2, z: 3e7 * y**2}
    sol = built(System(rates, q, params={q: 0.8}, y0=[1, 0, 0])).solve(1e11, params={q: alpha}, max_steps=300)
    assert mescd(sol.y.sum(axis=0), 1) >= 9


def test_sensitivity_passes_a_kink(built):
    """Before y falls to c it does not depend on c, and the derivative by y0 + c is y by scaling."""
    model = built(System({y: -sp.Max(y, c)}, 0.5, params={c: 0.5}, y0=[1]))
    sol = model.solve(3, t_eval=[0.5, 0.6, 3], wrt=[c, y], max_steps=1000)
    assert sol.sensitivity[c][0, 0] == 0
    assert mescd(sol.sensitivity[y] + 0.5 * sol.sensitivity[c], sol.y) >= 9


def test_sensitivity_across_the_cut_of_an_angle_is_refused(built):
    model = built(System({y: sp.atan2(y, c) / 10 - 1}, 0.5, params={c: -1}, y0=[1]))
    with pytest.raises(ValueError, match="may jump"):
        model.solve(3, wrt=[y])
