"""A fit recovers what made the data, reports honest errors, and says when it cannot."""

import pickle
import warnings

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from pytest import approx
from scipy.optimize import curve_fit
from scipy.special import erfcx

from fhbvm_gen import Event, System, delay, fit
from support import case

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

x, y, a, b, c, q, tau = sp.symbols("x y a b c q tau")
T = np.linspace(0.25, 4, 16)
RELAXED = erfcx(2 * np.sqrt(T))  # solves D^0.5 y = -2 y from 1
NOISE = np.random.default_rng(0).normal(0, 0.05, T.size)
# With a = 0 the model below is linear in y(0) and c: y = y(0) + c t^0.5 / Gamma(1.5).
DESIGN = np.column_stack([np.ones_like(T), 2 * np.sqrt(T / np.pi)])
LINE = DESIGN @ [1.5, -0.5] + NOISE
SYSTEM = System({y: c - a * b * y}, alpha=q, params={a: 1, b: 1, c: 0, q: 0.5}, y0=[1])


@pytest.fixture
def linear(built):
    return built(SYSTEM)


@pytest.fixture
def brusselator(built):
    equations = {x: a - (b + 1) * x + x**2 * y, y: b * x - x**2 * y}
    return built(System(equations, alpha=q, params={a: 1, b: 3, q: 0.7}, y0=[1.2, 2.8]))


@pytest.mark.parametrize("start", [(3.15, 0.735), (3.15, 0.665), (2.85, 0.735), (2.85, 0.665)])
def test_the_brusselator_and_its_order_are_recovered_from_a_long_record(brusselator, start):
    exact = case("brusselator")
    result = fit(brusselator, exact.t, {"x": exact.y[0], y: exact.y[1]}, [b, "q"], params={b: start[0], q: start[1]})
    assert result.success
    assert result.params == approx({"b": 3, "q": 0.7}, abs=1e-8)


def test_one_final_point_gives_the_initial_values(brusselator):
    exact = case("brusselator")
    result = fit(brusselator, exact.t[:1], {x: exact.y[0][:1], y: exact.y[1][:1]}, [x, y], y0=[1.1, 2.9])
    assert result.params == approx({"x": 1.2, "y": 2.8}, abs=1e-8)
    assert result.stderr == {"x": np.inf, "y": np.inf}


def test_one_observed_state_is_enough(brusselator):
    exact = case("brusselator")
    result = fit(brusselator, exact.t[:3], {y: exact.y[1][:3]}, "b", params={b: 2.95})
    assert result.params == approx({"b": 3}, abs=1e-8)


def test_times_may_be_unsorted_repeated_and_unobserved(linear):
    t = np.concatenate([T[::-1], [0, 9], T])
    observed = np.concatenate([RELAXED[::-1] + 0.01, [1, np.nan], RELAXED - 0.01])
    result = fit(linear, t, {y: observed}, [a, q], params={q: 0.9})
    assert result.params == approx({"a": 2, "q": 0.5}, abs=1e-7)
    assert result.solution(T)[0] == approx(RELAXED, abs=1e-7)


def test_the_lower_terminal_is_t0(linear):
    assert fit(linear, T + 10, {y: RELAXED}, [a, y], t0=10).params == approx({"a": 2, "y": 1}, abs=1e-8)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_the_data_does_not_matter(linear, unit):
    result = fit(linear, T, {y: unit * RELAXED}, [a, y], y0=[3 * unit])
    assert (result.params["a"], result.params["y"] / unit) == approx((2, 1), abs=1e-8)


COVARIANCE = 0.01 * np.exp(-np.abs(T - T[:, None]))


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize(
    ("sigma", "covariance"),
    [
        (None, np.eye(16)),
        (0.1, 0.01 * np.eye(16)),
        (T[::-1], np.diag(T**2)),
        ({y: T[::-1]}, np.diag(T**2)),
        (COVARIANCE[::-1, ::-1], COVARIANCE),
    ],
)
def test_weights_and_errors_are_those_of_linear_regression(linear, sigma, covariance, absolute):
    observed = np.where(np.arange(16) == 3, np.nan, LINE)
    kept = ~np.isnan(observed)
    design, weight = DESIGN[kept], np.linalg.inv(covariance[np.ix_(kept, kept)])
    spread = np.linalg.inv(design.T @ weight @ design)
    best = spread @ design.T @ weight @ LINE[kept]
    residual = LINE[kept] - design @ best
    variance = 1 if absolute else residual @ weight @ residual / (15 - 2)

    result = fit(linear, T[::-1], {y: observed[::-1]}, [y, c], params={a: 0}, sigma=sigma, absolute_sigma=absolute)
    assert list(result.params.values()) == approx(best, abs=1e-8)
    assert list(result.stderr.values()) == approx(np.sqrt(variance * np.diag(spread)), rel=1e-7)


def test_standard_errors_match_the_spread_of_repeated_fits(linear):
    samples = RELAXED + np.random.default_rng(1).normal(0, 0.003, (100, T.size))
    results = [fit(linear, T, {y: sample}, [a, q], params={a: 2}) for sample in samples]
    for name in ("a", "q"):
        spread = np.std([result.params[name] for result in results], ddof=1)
        # The spread of 100 fits is itself uncertain by 7%.
        assert np.mean([result.stderr[name] for result in results]) == approx(spread, rel=0.21)


@pytest.mark.parametrize("bounds", [{a: (None, 1.5)}, (0, 1.5), ([0], [1.5])])
def test_a_bound_holds_and_is_reported(linear, bounds):
    with pytest.warns(RuntimeWarning, match="on a bound of a"):
        result = fit(linear, T, {y: RELAXED}, [a], bounds=bounds)
    assert result.success
    assert result.params == approx({"a": 1.5})


def test_a_fit_can_leave_the_bound_that_it_starts_on(linear):
    result = fit(linear, T, {y: RELAXED}, [a, q], params={a: 0, q: 1}, bounds={a: (0, None)})
    assert result.params == approx({"a": 2, "q": 0.5}, abs=1e-8)


def test_an_order_keeps_to_its_interval(linear):
    with pytest.warns(RuntimeWarning, match="on a bound of q"):
        result = fit(linear, T, {y: 1 + T**1.4}, [c, q], params={a: 0, c: 1})
    assert 1 - 1e-6 < result.params["q"] <= 1


def test_only_the_unknowns_that_cannot_be_told_apart_get_infinite_errors(linear):
    with pytest.warns(RuntimeWarning, match="^a and b cannot be told apart"):
        result = fit(linear, T, {y: RELAXED + NOISE / 100}, [a, b, q])
    assert result.params["a"] * result.params["b"] == approx(2, abs=0.02)
    assert result.stderr["a"] == result.stderr["b"] == np.inf
    assert result.stderr["q"] < 0.01


def test_an_unknown_without_effect_is_reported(linear):
    with pytest.warns(RuntimeWarning, match="^b cannot be determined"):
        assert fit(linear, T, {y: LINE}, [b], params={a: 0}).stderr == {"b": np.inf}


class Fragile:
    """A model that cannot be solved for some values of a."""

    def __init__(self, model, fails):
        self.model, self.fails = model, fails

    def __getattr__(self, name):
        return getattr(self.model, name)

    def solve(self, *args, params, **options):
        if self.fails(params["a"]):
            raise ValueError("a is outside its domain")
        return self.model.solve(*args, params=params, **options)


def test_failing_trials_do_not_end_the_fit(linear):
    tried = {}
    model = Fragile(linear, lambda value: tried.setdefault(value, len(tried)) in (1, 2, 4))
    assert fit(model, T, {y: RELAXED}, [a]).params == approx({"a": 2}, abs=1e-8)
    assert len(tried) > 4


def test_a_trial_that_would_take_too_many_steps_is_given_up(linear):
    tried, failures = {}, []

    class Crawling(Fragile):
        def solve(self, *args, params, **options):
            slow = tried.setdefault(params["a"], len(tried)) == 1
            try:
                return self.model.solve(*args, params=params, max_step=1e-5 if slow else np.inf, **options)
            except linear.SolveError as error:
                failures.append(error.solution.status)
                raise

    assert fit(Crawling(linear, None), [1], {y: [erfcx(2)]}, [a]).params == approx({"a": 2}, abs=1e-8)
    assert set(failures) == {linear.Status.STEP_LIMIT}


def test_a_fit_stalled_by_failures_says_that_it_did_not_converge(linear):
    with pytest.warns(RuntimeWarning, match="did not converge"):
        result = fit(Fragile(linear, lambda value: value > 1.5), T, {y: RELAXED}, [a])
    assert not result.success
    assert "not converged" in str(result)


def test_a_start_that_cannot_be_solved_raises_the_solvers_error(linear):
    with pytest.raises(ValueError, match="outside its domain"):
        fit(Fragile(linear, lambda value: value > 0.5), T, {y: RELAXED}, [a])


@pytest.fixture
def delayed(built):
    events = {"empty": Event(y + 1, terminal=True)}
    return built(System({y: -a * delay(y, tau)}, alpha=0.6, params={a: 0.9, tau: 1.1}, y0=[1], events=events))


def test_a_delay_is_fitted_by_differences(delayed):
    t = [0.5, 1.5, 2.5, 3.5]
    exact = [sum((-1) ** n * max(s - n + 1, 0) ** (0.6 * n) / sp.gamma(0.6 * n + 1) for n in range(6)) for s in t]
    assert fit(delayed, t, {y: exact}, [a, tau]).params == approx({"a": 1, "tau": 1}, abs=1e-7)


def test_a_terminal_event_before_the_data_is_explained(delayed):
    with pytest.raises(ValueError, match="terminal event"):
        fit(delayed, [1], {y: [0]}, [a], params={a: 10})


def test_the_size_and_threshold_of_a_reset_are_fitted_by_differences(built):
    events = {"refill": Event(y - c, direction=-1, reset={y: y + b})}
    model = built(System({y: -y}, alpha=0.5, params={b: 0.33, c: 0.49}, y0=[1], events=events))
    # With c = 0.5 and b = 0.3, each reset adds 0.3 E(-sqrt(t - its time)).
    first = 0.59148369425572347
    t = np.array([0.2, 0.5, 0.75, 0.9, 1.1])
    exact = erfcx(np.sqrt(t)) + 0.3 * (t > first) * erfcx(np.sqrt(np.abs(t - first)))
    assert exact.min() > 0.5
    assert fit(model, t, {y: exact}, [b, c]).params == approx({"b": 0.3, "c": 0.5}, abs=1e-7)


def test_a_system_is_built_on_the_way():
    assert fit(SYSTEM, T, {y: RELAXED}, a).params == approx({"a": 2}, abs=1e-8)


def test_the_plot_shows_the_data_and_the_fitted_curve(linear):
    curve, dots = fit(linear, T, {y: RELAXED}, [a]).plot(Figure().subplots()).lines
    assert dots.get_ydata() == approx(RELAXED)
    assert curve.get_ydata() == approx(erfcx(2 * np.sqrt(curve.get_xdata())), abs=1e-7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"free": []}, "nothing to fit"),
        ({"free": ["beta"]}, "cannot fit 'beta'"),
        ({"free": [a, "a"]}, "twice"),
        ({"t": T * np.nan}, "finite times"),
        ({"t0": 1}, "before t0"),
        ({"data": RELAXED}, "must map names"),
        ({"data": {"z": RELAXED}}, "'z' .* not a state"),
        ({"data": {y: RELAXED[1:]}}, "16 times"),
        ({"data": {y: RELAXED * np.nan}}, "no observations"),
        ({"data": {y: RELAXED * np.inf}}, "infinite"),
        ({"data": {y: RELAXED * 1j}}, "real numbers"),
        ({"params": {"rate": 1}}, "rate"),
        ({"sigma": 0}, "positive"),
        ({"sigma": [1, 2]}, "shape"),
        ({"sigma": {}}, "no entry for y"),
        ({"sigma": np.ones((16, 16))}, "positive definite"),
        ({"bounds": {a: (2, 3)}}, "a starts at 1, outside"),
        ({"bounds": {a: (1, 1)}}, "low < high"),
        ({"bounds": {a: 3}}, "a pair"),
        ({"bounds": {b: (0, 3)}}, "not free"),
        ({"free": [q], "bounds": {q: (1, 2)}}, "no room"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(linear, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(linear, **{"t": T, "data": {y: RELAXED}, "free": [a], **change})


def test_fitted_values_are_found_by_symbol_and_by_name(linear):
    result = pickle.loads(pickle.dumps(fit(linear, T, {y: RELAXED}, [a])))
    assert result.params[a] == result.params["a"] == result.params.get(a) == approx(2)
    assert a in result.stderr and b not in result.stderr
    with pytest.raises(KeyError, match="choose from a"):
        result.params[b]


@pytest.mark.parametrize("t0", [0, 2020, 1.7e9])
@pytest.mark.parametrize("width", [0, 0.05])
def test_an_onset_is_fitted_alike_whatever_the_origin_of_time(built, t0, width):
    """A sharp one is fitted by differences, and a smooth one by sensitivities."""
    time, state, gain, onset = sp.symbols("t y gain onset")
    switch = (1 + sp.tanh((time - onset) / width)) / 2 if width else sp.Heaviside(time - onset)
    model = built(System({state: gain * switch}, 1, params={gain: 1, onset: 0.3}, y0=[0]))

    def exact(t, gain, onset):
        if not width:
            return gain * np.maximum(t - onset, 0)
        return gain * width / 2 * (np.logaddexp(0, 2 * (t - onset) / width) - np.logaddexp(0, -2 * onset / width))

    warnings.filterwarnings("ignore", "round-off exceeded")  # as it does at a time of 1e9
    t = np.arange(1, 65) / 64
    data = exact(t, 0.8, 0.41) + 1e-3 * np.random.default_rng(0).normal(size=64)
    best, covariance = curve_fit(exact, t, data, [1, 0.3])
    result, errors = (
        fit(model, t0 + t, {state: data}, [gain, onset], t0=t0, params={onset: t0 + 0.3}),
        np.sqrt(covariance.diagonal()),
    )
    assert result.success and [result.params[gain], result.params[onset] - t0] == approx(best, abs=0.01 * errors.min())
    assert list(result.stderr.values()) == approx(errors, rel=1e-2)
