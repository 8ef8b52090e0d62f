"""Events and resets, against sums of Mittag-Leffler functions and other closed forms."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq
from scipy.special import erfcx

from fhbvm_gen import Event, System, delay, fit
from support import mescd

t, x, y, level, rate, jump = sp.symbols("t x y level rate jump")
TIGHT = {"rtol": 1e-12, "atol": 1e-12}
HALF_TIME = 0.59148369425572347


def decay(**events):
    return System({y: -rate * y}, 0.5, params={level: 0.5, rate: 1, jump: 0.5}, y0=[1], events=events)


def with_jumps(times, starts, size=0.5, rate=1):
    """D^0.5 y = -rate y from 1: each jump starts another E_0.5(-rate sqrt(t)), which is erfcx(rate sqrt(t))."""
    since = np.subtract.outer(times, starts)
    return erfcx(rate * np.sqrt(times)) + size * np.sum((since > 0) * erfcx(rate * np.sqrt(np.abs(since))), axis=-1)


def reset_times(count, level=0.5, size=0.5, rate=1):
    starts = []
    for _ in range(count):
        low = starts[-1] + 1e-9 if starts else 0
        starts.append(brentq(lambda s: with_jumps(s, starts, size, rate) - level, low, low + 1e3, xtol=1e-15))
    return np.array(starts)


@pytest.fixture(scope="module")
def refilled(built):
    return built(decay(low=Event(y - level, direction=-1, reset={y: y + jump})))


@pytest.fixture(scope="module")
def stopping(built):
    return built(decay(early=Event(y - 0.5001), stop=Event(y - level, terminal=True), late=Event(y - 0.4999)))


def test_a_crossing_is_located_without_changing_the_steps(built):
    model = built(decay(half=Event(y - level), never=Event(y + 1)))
    solution = model.solve(10, **TIGHT)
    assert solution.status == model.Status.FINISHED
    assert solution.t_events["half"] == pytest.approx([HALF_TIME], abs=1e-11)
    assert solution.y_events["half"] == pytest.approx(np.array([[0.5]]), abs=1e-14)
    assert (solution.t_events["never"].shape, solution.y_events["never"].shape) == ((0,), (1, 0))
    assert np.array_equal(solution.t, model.solve(10, params={level: 2}, **TIGHT).t)


@pytest.mark.parametrize("options", [{}, {"t_eval": [0.25, 0.5, 0.75]}, {"mesh": np.linspace(0, 1, 21) ** 8}])
def test_a_terminal_event_ends_the_solve_and_hides_later_ones(stopping, options):
    solution = stopping.solve(1, **options, **TIGHT)
    assert solution.success
    assert solution.status == stopping.Status.EVENT
    assert [len(solution.t_events[name]) for name in ("early", "stop", "late")] == [1, 1, 0]
    assert solution.t_events["stop"][0] == pytest.approx(HALF_TIME, abs=1e-11)
    assert solution.t[-1] == (0.5 if "t_eval" in options else solution.t_events["stop"][0])
    assert mescd(solution["y"], erfcx(np.sqrt(solution.t))) >= 11


@pytest.mark.parametrize("time", [1e-20, 1e-8, 1e4])
def test_an_event_is_found_at_any_distance_from_the_start(stopping, time):
    solution = stopping.solve(1e6, params={level: erfcx(math.sqrt(time))}, **TIGHT)
    assert solution.t[-1] == pytest.approx(time, rel=1e-4 if time < 1e-10 else 1e-7, abs=0)


def test_starting_on_the_threshold_is_no_crossing(stopping):
    assert stopping.solve(1, params={level: 1}).status == stopping.Status.FINISHED


def test_every_crossing_within_a_step_is_found_with_its_direction(built):
    """The solution is t, which takes a few steps, and the event function has hundreds of zeros."""
    wave = sp.sin(100 * y + 1)
    events = {"any": Event(wave), "up": Event(wave, direction=1), "down": Event(wave, direction=-1)}
    solution = built(System({y: 1}, 1, y0=[0], events=events)).solve(10)
    zeros = (np.arange(1, 319) * np.pi - 1) / 100
    assert solution.stats.steps < 50
    for name, expected in {"any": zeros, "down": zeros[::2], "up": zeros[1::2]}.items():
        assert solution.t_events[name] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("width", [1e-2, 1e-4, 1e-6])
def test_a_brief_excursion_gives_both_of_its_crossings(built, width):
    solution = built(decay(near=Event((y - 0.5) ** 2 - level**2))).solve(10, params={level: width}, **TIGHT)
    assert erfcx(np.sqrt(solution.t_events["near"])) == pytest.approx([0.5 + width, 0.5 - width], abs=1e-11)


@pytest.mark.parametrize("function", [(y - 0.5) ** 2, sp.Max(y - 0.5, 0)])
def test_touching_zero_is_no_crossing(built, function):
    assert len(built(decay(touch=Event(function))).solve(100).t_events["touch"]) == 0


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("limit", [0, 0.5])
def test_the_error_of_a_solution_that_settles_on_the_threshold_is_no_crossing(built, limit, tolerance):
    model = built(System({y: level - y}, 1, params={level: limit}, y0=[1], events={"at": Event(y - level)}))
    assert len(model.solve(1000, rtol=tolerance, atol=tolerance / 100).t_events["at"]) == 0


@pytest.mark.parametrize("function", [sp.exp(-y) - 1, sp.exp(y) - 1, sp.sign(y), y**3])
def test_the_scale_and_shape_of_the_function_do_not_matter(built, function):
    solution = built(System({y: 1}, 1, y0=[-200], events={"zero": Event(function)})).solve(400)
    assert solution.t_events["zero"] == pytest.approx([200], abs=1e-10)


def test_ten_resets_give_the_sum_of_shifted_relaxations(refilled):
    starts = reset_times(11)
    end = starts[9:].mean()
    times = np.sort(np.concatenate([np.linspace(0, end, 200), starts[:10] + 1e-4, starts[:10] - 1e-8]))
    solution = refilled.solve(end, **TIGHT)
    assert mescd(solution.t_events["low"], starts[:10]) >= 9
    assert solution.y_events["low"] == pytest.approx(np.full((1, 10), 0.5), abs=1e-11)
    assert mescd(solution(times)[0], with_jumps(times, starts)) >= 9
    assert mescd(refilled.solve(end, t_eval=times, **TIGHT)["y"], with_jumps(times, starts)) >= 9


def test_at_a_reset_the_solution_holds_the_value_before_the_jump(refilled):
    solution = refilled.solve(20, **TIGHT)
    times = solution.t_events["low"]
    assert np.all(np.diff(solution.t) > 0)
    assert solution["y"][np.isin(solution.t, times)] == pytest.approx(np.full(len(times), 0.5), abs=1e-11)
    assert solution(times)[0] == pytest.approx(0.5, abs=1e-11)
    assert solution(np.nextafter(times, np.inf))[0] == pytest.approx(1, abs=1e-6)


def test_resets_work_from_any_start_and_on_a_mesh(refilled):
    starts = reset_times(3)
    end = starts[-1] + 0.1
    assert mescd(refilled.solve((-40, end - 40), **TIGHT).t_events["low"] + 40, starts) >= 9
    mesh = np.linspace(0, end, 200)
    solution = refilled.solve(mesh=mesh)
    assert np.array_equal(solution.t, mesh)
    assert solution.t_events["low"] == pytest.approx(starts, abs=1e-5)


def test_the_error_estimate_is_not_misled_by_the_jumps(refilled):
    solution = refilled.solve(10, rtol=1e-6, atol=1e-6, estimate_error=True)
    at_resets = np.isin(solution.t, solution.t_events["low"])
    assert 0 < solution.error[0, at_resets].max() < 1e-5
    assert solution.error[0, -1] < 1e-4


@pytest.mark.parametrize(
    ("event", "starts"),
    [
        (Event(sp.sin(sp.pi * t), reset={y: y + jump}), [1, 2, 3, 4, 5]),
        (Event(sp.sin(sp.pi * t), direction=1, reset={y: y + jump}), [2, 4]),
        (Event(sp.Mod(t, 2) - 1, direction=1, reset={y: y + jump}), [1, 3, 5]),
        (Event(sp.Mod(t, 2) - 1, reset={y: y + jump}), [1, 2, 3, 4, 5]),
        (Event(t - 2, reset={y: y + jump}), [2]),
        (Event(sp.Heaviside(t - 2) - 0.5, reset={y: y + jump}), [2]),
    ],
)
def test_an_event_in_time_alone_gives_doses(built, event, starts):
    times = np.linspace(0.01, 5.5, 50)
    solution = built(decay(dose=event)).solve(5.5, t_eval=times, **TIGHT)
    assert solution.t_events["dose"] == pytest.approx(starts, abs=1e-12)
    assert mescd(solution["y"], with_jumps(times, starts)) >= 11


@pytest.mark.parametrize("t0", [1, 2, 1000])
def test_a_dose_due_at_the_start_or_the_end_is_not_given_however_its_time_rounds(built, t0):
    model = built(decay(dose=Event(sp.sin(sp.pi * t), reset={y: y + jump})))
    for options in ({"t_span": (t0, t0 + 3)}, {"mesh": t0 + np.arange(7) / 2}):
        assert model.solve(**options).t_events["dose"] == pytest.approx([t0 + 1, t0 + 2], abs=1e-12)


@pytest.mark.parametrize("period", [1, 24, 0.3])
def test_a_sample_at_the_time_of_a_dose_is_taken_before_it(built, period):
    model = built(decay(dose=Event(sp.sin(sp.pi * t / level), reset={y: y + jump})))
    times = period * np.arange(101)
    for options in ({"t_span": times[-1], "t_eval": times}, {"mesh": times}):
        solution = model.solve(params={level: period}, **options)
        assert solution["y"] == pytest.approx(with_jumps(times, times[1:]), rel=1e-3)


def test_simultaneous_events_all_fire_in_the_order_given(built):
    events = {"add": Event(t - 1, reset={y: y + 1}), "see": Event(t - 1), "double": Event(t - 1, reset={y: 2 * y})}
    solution = built(decay(**events)).solve(2, **TIGHT)
    assert [list(solution.t_events[name]) for name in events] == [pytest.approx([1], abs=1e-14)] * 3
    assert mescd(solution["y"][-1], with_jumps(2, [1], size=erfcx(1) + 2)) >= 11


def test_a_jump_across_a_threshold_is_no_crossing(built):
    model = built(decay(low=Event(y - 0.5, reset={y: 1}), up=Event(y - 0.75, direction=1), down=Event(y - 0.75, -1)))
    solution = model.solve(reset_times(3)[-1] + 1e-3)
    assert [len(solution.t_events[name]) for name in ("low", "up", "down")] == [3, 0, 3]


@pytest.fixture(scope="module", params=[-1, 0])
def ball(built, request):
    bounce = Event(x, direction=request.param, reset={y: -jump * y})
    return built(System({x: y, y: -2}, 1, params={jump: 0.5}, y0=[1, 0], events={"bounce": bounce}))


def test_a_reset_that_leaves_the_state_on_its_threshold_fires_once(ball):
    solution = ball.solve(100, params={jump: 1})
    assert solution.t_events["bounce"] == pytest.approx(np.arange(1, 100, 2), abs=1e-9)


@pytest.mark.parametrize("restitution", [1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
def test_bounces_that_pile_up_are_an_error_that_keeps_the_work(ball, restitution):
    with pytest.raises(ball.SolveError, match="pile up") as failure:
        ball.solve(1000, params={jump: restitution})
    solution = failure.value.solution
    assert solution.status == ball.Status.EVENT_PILE_UP
    assert solution.t[-1] == pytest.approx((1 + restitution) / (1 - restitution), rel=1e-4)
    assert solution.t_events["bounce"][:2] == pytest.approx([1, 1 + 2 * restitution], abs=1e-10)
    assert solution["x"].min() > -1e-9


@pytest.mark.parametrize("size", [1e-8, 1e-10])
def test_resets_too_close_together_to_tell_apart_are_an_error(refilled, size):
    with pytest.raises(refilled.SolveError, match="pile up"):
        refilled.solve(10, params={jump: size}, max_steps=100_000)


def test_a_reset_that_is_not_finite_is_an_error(built):
    model = built(decay(low=Event(y - level, reset={y: sp.log(-y)})))
    with pytest.raises(model.SolveError, match="NaN") as failure:
        model.solve(1)
    assert failure.value.solution.t[-1] == pytest.approx(HALF_TIME)


def test_a_reset_reads_the_values_before_it_and_keeps_the_derivative_above_order_one(built):
    swap = Event(t - 1, reset={x: y, y: x})
    solution = built(System({x: 1, y: 0}, [1.5, 0.5], y0={x: [0, 2], y: 7}, events={"swap": swap})).solve(3, **TIGHT)
    free = 2 * np.array([1, 3]) + np.array([1, 3]) ** 1.5 / math.gamma(2.5)
    assert mescd(solution.y[:, -1], [free[1] + 7 - free[0], free[0]]) >= 11


def test_a_reset_comes_back_through_a_delay(built):
    system = System({y: -delay(y, 1)}, 0.6, y0=[0], events={"kick": Event(t - 0.25, reset={y: 1})})
    since = np.array([0.5, 1, 1 + 1e-6, 2 + 1e-6, 4.5])
    exact = sum((-1) ** n * np.maximum(since - n, 0) ** (0.6 * n) / math.gamma(0.6 * n + 1) for n in range(5))
    assert mescd(built(system).solve(5, t_eval=0.25 + since, **TIGHT)["y"], exact) >= 11


def test_each_member_of_an_ensemble_has_its_own_events(refilled, stopping):
    times, levels = np.array([0.3, 1.1, 2.3]), [0.4, 0.5, 0.6]
    ensemble = refilled.solve_many(3, t_eval=times, params={level: levels}, **TIGHT)
    assert mescd(ensemble.y[:, 0], [with_jumps(times, reset_times(8, value)) for value in levels]) >= 9
    ensemble = stopping.solve_many(3, t_eval=times, params={level: [0.1, 0.5]})
    assert list(ensemble.status) == [stopping.Status.FINISHED, stopping.Status.EVENT]
    assert np.isnan(ensemble.y[:, 0]).tolist() == [[False, False, False], [False, True, True]]


def test_wrt_refuses_resets_and_fit_uses_differences(refilled):
    with pytest.raises(ValueError, match="resets"):
        refilled.solve(5, wrt=[rate])
    starts = reset_times(4, size=0.52, rate=1.05)
    times = np.append(0.3, (starts[1:] + starts[:-1]) / 2)
    result = fit(refilled, times, {y: with_jumps(times, starts, 0.52, 1.05)}, [rate, jump])
    assert result.params == pytest.approx({"rate": 1.05, "jump": 0.52}, abs=1e-6)


def test_wrt_works_with_events_that_reset_nothing(stopping):
    solution = stopping.solve(1, t_eval=[0.25], wrt=[rate], **TIGHT)
    assert mescd(solution.sensitivity["rate"], 0.5 * (erfcx(0.5) - 2 / math.sqrt(math.pi))) >= 10
