"""Several experiments, observables and inputs, and the figures to publish: against SciPy on closed forms."""

import pickle

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import stats
from scipy.optimize import curve_fit

from fhbvm_gen import System, fit, fit_many
from support import relaxation

pytestmark = pytest.mark.filterwarnings("error")

c, y, u, k, V, dose, q = sp.symbols("c y u k V dose q")
T = np.array([3, 0.5, 1, 2, 4, 6])
DOSES, VOLUMES = {"A": 4, 2: 7}, {"A": 0.5, 2: 0.8}


@pytest.fixture(scope="module")
def dosed(built):
    params = {k: 1, V: 0.5, dose: 4, q: 1}
    return built(System({c: -k * c}, q, params=params, y0=[dose / V], observables={"amount": V * c}))


@pytest.fixture(scope="module")
def driven(built):
    options = {"inputs": {u: "hold"}, "observables": {"input": u, "gap": k * (u - y) ** 2}}
    return built(System({y: u - k * y}, q, params={q: 0.6, k: 1}, y0={y: [0, 0]}, **options))


@pytest.fixture(scope="module")
def experiments():
    noise = np.random.default_rng(3).normal(0, 0.05, (2, len(T)))
    curves = [DOSES[key] / VOLUMES[key] * np.exp(-0.4 * T) for key in DOSES] + noise
    return {
        key: {"t": T, "data": {c: row}, "params": {dose: DOSES[key]}} for key, row in zip(DOSES, curves, strict=True)
    }


def closed_form(t, rate, first, second):
    return np.concatenate([4 / first * np.exp(-rate * t), 7 / second * np.exp(-rate * t)])


def test_shared_and_own_unknowns_match_scipy(dosed, experiments):
    data = np.concatenate([it["data"][c] for it in experiments.values()])
    values, covariance = curve_fit(lambda _, *x: closed_form(T, *x), data, data, [1, 0.5, 0.5], xtol=1e-14, ftol=1e-14)
    result = pickle.loads(pickle.dumps(fit_many(dosed, experiments, [k, V], each=["V"])))
    assert result.names == ("k", "V[A]", "V[2]") and list(result.params) == ["k"]
    assert [result.params[k], *result.each[V].values()] == approx(values, rel=1e-7)
    assert result.covariance == approx(covariance, rel=1e-5)
    assert result.each_stderr["V"][2] == approx(np.sqrt(covariance[2, 2]), rel=1e-5)
    misfit = data - closed_form(T, *values)
    rss = misfit @ misfit
    assert np.concatenate([result.residuals[key]["c"] for key in DOSES]) == approx(misfit, abs=1e-7)
    assert [result.rss, result.rmse] == approx([rss, np.sqrt(rss / 12)])
    assert [result.aic, result.bic] == approx(12 * np.log(rss / 12) + 3 * np.array([2, np.log(12)]))
    assert result.interval("V[A]", 0.9) == approx(
        stats.t.interval(0.9, 9, values[1], np.sqrt(covariance[1, 1])), rel=1e-6
    )
    assert result.solutions[2](0.0) == approx(7 / values[2])
    assert "V[2]" in str(result) and "AIC" in repr(result) and "<th>V[A]</th>" in result._repr_html_()

    above = result.plot_report().axes[0]
    t, band = above.collections[0].get_paths()[0].vertices.T
    slopes = np.array([-t, np.full_like(t, -1 / values[1])]) * (curve := 4 / values[1] * np.exp(-values[0] * t))
    deviation = np.sqrt(np.einsum("it,ij,jt->t", slopes, covariance[:2, :2], slopes))
    assert np.abs(band - curve) == approx(stats.t.ppf(0.975, 9) * deviation, rel=1e-4)


def test_an_observable_is_fitted_with_weights_and_gaps(dosed):
    data = 6 * np.exp(-0.4 * T) + [0.1, np.nan, -0.1, 0, 0.05, 0]
    seen, sigma = ~np.isnan(data), np.linspace(1, 2, 6)
    values, covariance = curve_fit(
        lambda t, a, b: a * np.exp(-b * t), T[seen], data[seen], sigma=sigma[seen], xtol=1e-14
    )
    result = fit(dosed, T, {"amount": data}, [dose, k], sigma=sigma)
    assert list(result.params.values()) == approx(values, rel=1e-6) and result.covariance == approx(
        covariance, rel=1e-4
    )
    assert result.residuals["amount"] == approx(data - values[0] * np.exp(-values[1] * T), abs=1e-6, nan_ok=True)
    assert result.rss == approx(np.nansum((result.residuals["amount"] / sigma) ** 2))
    assert result.each == result.each_stderr == result.solutions == {}


def test_an_order_crosses_one_only_if_its_bounds_say_so(driven):
    options = {"t": T, "data": {y: [2 * relaxation(1.3, t - 0.25, beta=2.3) for t in T]}, "free": [q, k]}
    options["inputs"] = {u: ([0, 0.25], [0, 2])}
    assert fit(driven, bounds={q: (0.5, 1.8)}, **options).params == approx({"q": 1.3, "k": 1}, abs=1e-8)
    with pytest.warns(RuntimeWarning, match="ended on a bound of q"):
        assert fit(driven, **options).params[q] == approx(1)
    assert fit(driven, params={q: 1.1}, **options).params[q] == approx(1.3)
    with pytest.warns(RuntimeWarning, match="jumps as q crosses 1, since y' starts at 1e-09"):
        fit(driven, bounds={q: (0.5, 1.8)}, y0=[0, 1e-9], **options)


def test_bounds_that_the_model_cannot_honour_are_warned_of(dosed):
    data = {c: [8 * relaxation(0.7, t) for t in T]}
    with pytest.warns(RuntimeWarning, match=r"bounds of q are cut to \(0, 1\].* y0=\{c: \[1, 0\]\}"):
        assert fit(dosed, T, data, q, bounds={q: (0.5, 1.8)}).params[q] == approx(0.7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t": T[:2]}, "in the experiment 2: .*shape"),
        ({"params": {"kk": 1}}, "in the experiment 2: unknown parameter"),
        ({"params": {q: 3}}, "in the experiment 2: the order q is 3"),
        ({"weights": 1}, "experiment 2 has .*weights"),
        ({"params": {dose: 7, k: 2}}, "k is free, and so shared"),
    ],
)
def test_a_mistake_names_its_experiment(dosed, experiments, change, message):
    with pytest.raises(ValueError, match=message):
        fit_many(dosed, {**experiments, 2: experiments[2] | change}, k, params={k: 1})
