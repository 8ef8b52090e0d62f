"""Relative and logarithmic residuals, many starts, profile intervals and logarithmic axes."""

import pickle

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.optimize import brentq, least_squares, minimize_scalar
from scipy.special import gamma
from scipy.stats import chi2, f

from fhbvm_gen import System, fit, fit_many

t, y, c, q, w, k = sp.symbols("t y c q w k")
TIMES = np.geomspace(1e-3, 1e3, 25)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def power(built):
    return built(System({y: 1 / c}, q, params={c: 1, q: 0.5}, y0=[0]))


def law(c, q, times=TIMES):
    return times**q / c / gamma(1 + q)


def noisy(seed=0, noise=0.05):
    return law(3e5, 0.7) * np.random.default_rng(seed).lognormal(0, noise, len(TIMES))


@pytest.mark.parametrize("measure", ["relative", "log"])
def test_each_measure_gives_scipys_minimum_from_decades_away(power, measure):
    data = noisy()

    def residuals(x):
        ratio = law(1e5 * x[0], x[1]) / data
        return ratio - 1 if measure == "relative" else np.log(ratio)

    exact = least_squares(residuals, [3, 0.7], jac="3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14)
    errors = np.sqrt(np.diag(np.linalg.inv(exact.jac.T @ exact.jac)) * 2 * exact.cost / 23) * [1e5, 1]
    for start in (1, 1e9):
        result = fit(power, TIMES, {y: data}, [c, q], params={c: start}, residuals=measure)
        assert list(result.params.values()) == approx(exact.x * [1e5, 1], rel=1e-6)
        assert result.rss == approx(2 * exact.cost) and list(result.stderr.values()) == approx(errors, rel=1e-5)
    assert result.residuals[y] == approx(data - law(*result.params.values()), rel=1e-6)
    assert result.minima == [(result.rss, result.params)]


def test_a_complex_residual_is_relative_to_the_modulus(built):
    model = built(System({y: k}, 1, params={k: 1j}, y0=[0]))
    data = np.array([1 + 0j, 30j])
    weights = np.array([1, 2]) / np.abs(data)
    result = fit(model, [1, 2], {y: data}, [k], residuals="relative")
    assert result.params[k] == approx(weights @ (data / np.abs(data)) / (weights @ weights))
    with pytest.raises(ValueError, match="log residuals cannot be combined with complex states"):
        fit(model, [1, 2], {y: data}, [k], residuals="log")


@pytest.mark.parametrize(
    ("options", "data", "message"),
    [
        ({"residuals": "log", "sigma": 1}, [1, 2], "cannot be combined with sigma"),
        ({"residuals": "relative"}, [0, 2], "y is 0 at t = 1"),
        ({"residuals": "log"}, [1, -2], "y is -2 at t = 2"),
        ({"residuals": "log", "params": {c: -1}}, [1, 2], "has no logarithm"),
        ({"residuals": "squared"}, [1, 2], "'absolute', 'relative' or 'log'"),
        ({"starts": 0}, [1, 2], "starts"),
    ],
)
def test_what_has_no_meaning_is_refused(power, options, data, message):
    with pytest.raises(ValueError, match=message):
        fit(power, [1, 2], {y: data}, [c], **options)


def test_many_starts_find_the_best_minimum_and_list_the_others(built):
    model, times = built(System({y: w * sp.cos(w * t)}, 1, params={w: 1}, y0=[0])), np.array([1, 1.3, 1.9, 2.1, 2.4])
    data = np.sin(7 * times) + np.array([1, -1, 1, 1, -1]) / 100
    assert fit(model, times, {y: data}, [w]).rss > 1
    result = fit(model, times, {y: data}, [w], bounds={w: (0.1, 9)}, starts=12)
    values = [params[w] for _, params in result.minima]
    assert result.params[w] == approx(7, abs=0.02) and len(values) > 1 and np.diff(np.sort(values)).min() > 0.5
    assert [rss for rss, _ in result.minima] == approx(
        sorted(np.sum((np.sin(it * times) - data) ** 2) for it in values)
    )
    assert fit(model, times, {y: data}, [w], bounds={w: (0.1, 9)}, starts=12).minima == result.minima


def test_two_minima_that_fit_equally_well_are_warned_of(built):
    model = built(System({y: k**2}, 1, params={k: 1}, y0=[0]))
    with pytest.warns(RuntimeWarning, match="two minima fit about equally well"):
        result = fit(model, [1, 2, 3], {y: [4.1, 7.9, 12]}, [k], bounds={k: (-5, 5)}, starts=6)
    assert sorted(params[k] for _, params in result.minima) == approx(np.sqrt(55.9 / 14) * np.array([-1, 1]))


def test_one_minimum_is_listed_once_for_several_experiments(power):
    experiments = {name: {"t": TIMES, "data": {y: factor * noisy()}} for name, factor in {"A": 1, "B": 100}.items()}
    result = fit_many(power, experiments, [q], each=[c], residuals="log", starts=5)
    ((_, params),) = result.minima
    assert params["c[A]"] == approx(100 * params["c[B]"])


@pytest.mark.parametrize("absolute", [False, True])
def test_a_profile_interval_is_where_the_profile_reaches_its_limit(power, absolute):
    times = np.linspace(30, 100, 8)
    data = law(2, 0.5, times) + np.random.default_rng(0).normal(0, 0.2, 8)
    result = fit(power, times, {y: data}, [c, q], sigma=0.2, absolute_sigma=absolute)
    limit = result.rss + chi2.ppf(0.9, 1) if absolute else result.rss * (1 + f.ppf(0.9, 1, 6) / 6)

    def excess(value):
        best = minimize_scalar(lambda it: np.sum((law(value, it, times) - data) ** 2), (0.4, 0.6), tol=1e-12)
        return best.fun / 0.04 - limit

    exact = [brentq(excess, result.params[c], end) for end in (0.5, 10)]
    assert result.interval(c, 0.9, method="profile") == approx(exact, rel=1e-5)
    assert result.interval(c, 0.9) != approx(exact, rel=1e-2)


def test_an_end_that_the_data_do_not_fix_is_infinite_or_the_bound(built):
    model, data = built(System({y: k * (1 - y)}, 1, params={k: 1}, y0=[0])), {y: [0.96, 1.03, 0.97, 1.02]}
    low, high = fit(model, [1, 2, 3, 4], data, [k]).interval(k, method="profile")
    assert 1 < low < 3 and high == np.inf
    result = fit(model, [1, 2, 3, 4], data, [k], bounds={k: (0, 50)})
    assert result.interval(k, method="profile") == approx((low, 50), rel=1e-5)
    with pytest.raises(ValueError, match="a profile needs the model"):
        pickle.loads(pickle.dumps(result)).interval(k, method="profile")
    with pytest.raises(ValueError, match="'linear' or 'profile'"):
        result.interval(k, method="bootstrap")


def test_profile_intervals_cover_the_truth_as_often_as_they_say(power):
    """Of 100 intervals at the level 0.8, between 69 and 90 cover it, in 99 runs of 100."""
    times, draw, covered = np.linspace(30, 100, 8), np.random.default_rng(0), 0
    for _ in range(100):
        data = law(2, 0.5, times) + draw.normal(0, 0.2, 8)
        low, high = fit(power, times, {y: data}, [c, q], params={c: 2}).interval(c, 0.8, method="profile")
        covered += low < 2 < high
    assert 69 <= covered <= 90


def test_a_report_over_decades_has_logarithmic_axes_and_the_fitted_measure(power):
    data = noisy()
    result = fit(power, TIMES, {y: data}, [c, q], residuals="log")
    above, below = result.plot_report().axes
    assert (above.get_xscale(), above.get_yscale(), below.get_xscale(), below.get_yscale()) == ("log",) * 3 + (
        "linear",
    )
    assert below.lines[-1].get_ydata() == approx(np.log(data / law(*result.params.values())), abs=1e-8)
    even = np.linspace(0, 10, 500)
    above, _ = fit(power, even, {y: law(2, 0.5, even)}, [c]).plot_report().axes
    assert (above.get_xscale(), above.get_yscale()) == ("linear", "linear")
