"""Constant delays, against closed forms and manufactured solutions."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System, delay, fit
from support import mescd, mixed_error, relaxation

t, x, y, a, tau, rate = sp.symbols("t x y a tau rate")
TIGHT = {"rtol": 1e-12, "atol": 1e-12}


def lagging(alpha=0.6, y0=1, **options):
    return System({y: -rate * delay(y, tau)}, a, params={a: alpha, tau: 1, rate: 1}, y0=[y0], **options)


def series(times, lag=1, alpha=0.6, rate=1, shift=1):
    """D^alpha y = -rate y(t - lag) from 1, with the history 1 if `shift` is 1, and 0 if it is 0."""
    with mp.workdps(60):
        order, lag = mp.mpf(str(alpha)), mp.mpf(lag)

        def term(time, n):
            return (-rate) ** n * max(time - (n - shift) * lag, 0) ** (order * n) * mp.rgamma(order * n + 1)

        counts = [min(int(time / lag) + 3, 400) for time in times]
        return np.array(
            [float(1 + mp.fsum(term(s, n) for n in range(1, N))) for s, N in zip(times, counts, strict=True)]
        )


@pytest.fixture(scope="module")
def model(built):
    return built(lagging())


def test_the_solution_is_accurate_also_just_after_each_echo(model):
    after = 10.0 ** np.arange(-15, 0)
    times = np.sort(np.concatenate([after, 1 + after, 2 + after, 3 - after, [1, 2, 2.5, 10]]))
    solution = model.solve(10, **TIGHT)
    assert mescd(solution([2.5, 10])[0], [0.36573493323799627, 0.10226595755205118]) >= 11
    assert mescd(solution(times)[0], series(times)) >= 11
    assert mescd(solution["y"], series(solution.t)) >= 11
    assert mescd(model.solve(10, t_eval=times, **TIGHT)["y"], series(times)) >= 11
    assert {1, 2, 3} <= set(solution.t)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-8, 1e-10])
def test_the_error_follows_the_tolerance(model, tolerance):
    times = np.linspace(0, 30, 241)
    solution = model.solve(30, t_eval=times, rtol=tolerance, atol=tolerance)
    assert mixed_error(solution["y"], series(times)) < 10 * tolerance


def test_echoes_are_left_to_step_control_once_they_have_faded(model):
    assert np.diff(model.solve(1000).t).max() > 20


@pytest.mark.parametrize(
    ("lag", "alpha"),
    [(0.3, 0.6), (np.pi / 2, 0.9), (0.7, 1), (1, 0.15), (7, 0.6), (1e-2, 0.6), (1e-5, 0.6), (1e-9, 0.6)],
)
def test_the_delay_and_the_order_change_at_run_time(model, lag, alpha):
    times = np.unique(np.append(np.linspace(0, 5, 24), np.minimum(lag * np.array([0.5, 1.5, 2.5, 20.5]), 5)))
    solution = model.solve(5, t_eval=times, params={tau: lag, a: alpha}, **TIGHT)
    assert mescd(solution["y"], series(times, lag, alpha)) >= 11


@pytest.mark.parametrize("lag", [0, 1e-30])
@pytest.mark.parametrize("speed", [1, 1e6])
def test_a_zero_delay_is_the_undelayed_model(model, lag, speed):
    times = [1e-6, 0.1, 1, 100]
    solution = model.solve(100, t_eval=times, params={tau: lag, rate: speed}, **TIGHT)
    assert mescd(solution["y"], [relaxation(0.6, time, speed) for time in times]) >= 11
    assert solution.stats.steps < 1000


@pytest.mark.parametrize(("now", "before", "lag"), [(0, -1, 1e-3), (-1e4, 5e3, 1e-3), (-1e4, -9e3, 1e-6)])
def test_a_short_delay_does_not_limit_the_step_even_if_stiff(built, now, before, lag):
    system = System({y: a * y + rate * delay(y, tau)}, 0.6, params={a: 0, rate: -1, tau: 1}, y0=[1])
    solution = built(system).solve(1000, params={a: now, rate: before, tau: lag}, max_steps=5000, **TIGHT)

    def transform(s):  # its poles lie far to the left
        power, echo = s ** mp.mpf("0.6"), mp.exp(-s * lag)
        return (power + before * (1 - echo)) / (s * (power - now - before * echo))

    with mp.workdps(30):
        assert mescd(solution["y"][-1], float(mp.invertlaplace(transform, 1000))) >= 11
    assert solution.stats.steps < 1000


@pytest.mark.parametrize("t0", [-3.3, 0.1, 1000])
def test_the_start_may_be_anywhere(model, t0):
    elapsed = np.linspace(0, 6, 20)
    solution = model.solve((t0, t0 + 6), t_eval=t0 + elapsed, params={tau: 0.7}, **TIGHT)
    assert mescd(solution["y"], series(solution.t - t0, 0.7)) >= 11


def test_the_default_history_follows_the_initial_value_of_the_call(model):
    assert mescd(model.solve(2.5, [3], **TIGHT)["y"][-1], 3 * series([2.5])) >= 11


def test_the_history_may_differ_from_the_initial_value(built):
    times = np.sort(np.append(np.linspace(0, 6, 25), [1 + 1e-12, 2 + 1e-9]))
    solution = built(lagging(history={y: 0})).solve(6, t_eval=times, **TIGHT)
    assert mescd(solution["y"], series(times, shift=0)) >= 11


def test_a_history_that_switches_is_landed_on(built):
    """Up to t = 1 the right-hand side is minus a pulse of the history, from 0.5 to 0.501."""
    pulse = sp.Piecewise((1000, (t > -0.5) & (t < -0.499)), (0, True))
    times = np.array([0.4, 0.5005, 0.75, 1])
    solution = built(lagging(history={y: pulse})).solve(1, t_eval=times, **TIGHT)
    rise = np.maximum(times - 0.5, 0) ** 0.6 - np.maximum(times - 0.501, 0) ** 0.6
    assert mescd(solution["y"], 1 - 1000 * rise / float(mp.gamma(1.6))) >= 11


def test_a_switch_in_the_forcing_has_echoes_too(built):
    """By linearity, a unit step at 0.25 gives 1 less the solution with history 1."""
    system = System({y: sp.Heaviside(t - 0.25) - delay(y, 1)}, 0.6, y0=[0])
    elapsed = np.array([0.5, 1, 1 + 2.0**-30, 2 + 2.0**-20, 7])
    solution = built(system).solve(8, t_eval=0.25 + elapsed, **TIGHT)
    assert mescd(solution["y"], 1 - series(elapsed)) >= 11


def test_two_unrelated_delays_and_orders_on_both_sides_of_one(built):
    """The solution is manufactured, and the history is its own continuation."""
    p, q, long = sp.Rational(6, 10), sp.Rational(13, 10), sp.sqrt(2)
    u, v = 1 + t - t**2 / 4, 2 - t / 2 + t**3 / 20
    du = t ** (1 - p) / sp.gamma(2 - p) - t ** (2 - p) / sp.gamma(3 - p) / 2
    dv = 6 * t ** (3 - q) / sp.gamma(4 - q) / 20
    system = System(
        {
            x: du + u * v.subs(t, t - long) - x * delay(y, long),
            y: dv + sp.sin(delay(x, tau)) - sp.sin(u.subs(t, t - tau)) + v - y,
        },
        [p, q],
        params={tau: 0.3},
        y0={x: 1, y: [2, -0.5]},
        history={x: u, y: v},
    )
    for lag in (0.3, 1e-3, np.pi):
        solution = built(system).solve(5, t_eval=np.linspace(0, 5, 101), params={tau: lag}, **TIGHT)
        assert mescd(solution.y, sp.lambdify(t, [u, v])(solution.t)) >= 11


def test_a_mesh_is_kept_although_it_misses_the_echoes(model):
    mesh = np.linspace(0, 5, 38)
    solution = model.solve(mesh=mesh, estimate_error=True)
    error = np.abs(solution["y"] - series(mesh)).max()
    assert np.array_equal(solution.t, mesh)
    assert error < 1e-6
    assert error / 10 < solution.error.max() < 10 * error


def test_the_past_beyond_the_longest_delay_is_dropped(model, monkeypatch):
    monkeypatch.setattr(model._engine.stepping, "STORE_LIMIT", 200_000)  # bytes: room for under 1,000 steps
    options = {"t_eval": [5000], "max_step": 1}
    assert model.solve(5000, **options).stats.steps >= 5000
    with pytest.raises(model.SolveError, match="memory"):
        model.solve(5000, params={tau: 4000}, **options)


def test_an_ensemble_varies_the_delay(model):
    lags, times = [0.25, 1, 1.7], [0.5, 2.5, 4]
    ensemble = model.solve_many(4, t_eval=times, params={tau: lags}, workers=2, **TIGHT)
    assert mescd(ensemble.y[:, 0], [series(times, lag) for lag in lags]) >= 11


def test_wrt_refuses_and_fit_finds_the_delay_by_differences(model):
    with pytest.raises(ValueError, match="delays"):
        model.solve(5, wrt=[tau])
    times = np.linspace(0.2, 6, 30)
    result = fit(model, times, {y: series(times, 1.2, 0.7, 0.8)}, [tau, a, rate])
    assert result.params == pytest.approx({"tau": 1.2, "a": 0.7, "rate": 0.8}, abs=1e-6)


@pytest.mark.parametrize(("lag", "cause"), [(-1, "negative"), (1 + y**2, "depends on the state")])
def test_a_delay_that_is_negative_or_holds_a_state_is_refused(lag, cause):
    with pytest.raises(ValueError, match=cause):
        System({y: -delay(y, lag)}, 0.6, y0=[1])


def test_a_negative_delay_is_refused_at_run_time(model):
    with pytest.raises(ValueError, match="negative"):
        model.solve(1, params={tau: -0.1})
