"""`solve_many` on threads: each member is the solve that it stands for, whatever the others do."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.special import erfcx

from support import ctrl_c_after, relaxation

T = np.array([0, 0.1, 1, 4])
FIRST_REFILL = 0.59148369425572347  # where erfcx(sqrt(t)) = 1/2


def test_members_differ_in_parameters_orders_and_initial_values(decay):
    rates, orders, starts = [1, 2, 0.5], [0.5, 0.3, 0.9], [1, -2, 3]
    result = decay.solve_many(4, {"y": starts}, t_eval=T, params={sp.Symbol("a"): rates, "q": orders, "b": 0})
    exact = [[y0 * relaxation(q, t, a) for t in T] for a, q, y0 in zip(rates, orders, starts, strict=True)]
    assert result.y.shape == (3, 1, 4) and result.t.tolist() == T.tolist()
    assert result["y"] == approx(np.array(exact), abs=1e-9)
    assert repr(result) == "<Ensemble of y: 3 members at 4 times; 0 failed>"


def test_derivatives_take_a_column_for_each_member(oscillator):
    exact = [relaxation(1.5, 1), relaxation(1.5, 1, beta=2)]
    assert oscillator.solve_many(1, {"y": np.eye(2)}, t_eval=[1]).y.ravel() == approx(exact)
    assert oscillator.solve_many(1, {"y": [[1], [1]]}, t_eval=[1]).y.ravel() == approx([sum(exact)])
    with pytest.raises(ValueError, match=r"shape \(2, members\) or \(2, 1\)"):
        oscillator.solve_many(1, {"y": [1, 0]}, t_eval=[1])


@pytest.mark.parametrize("options", [{}, {"rtol": 1e-5, "max_step": 0.3}, {"mesh": np.linspace(0, 4, 9)}])
def test_results_are_those_of_solve_bit_for_bit_for_any_workers(brusselator, options):
    b, q = np.linspace(1, 3.5, 101), np.linspace(1, 0.4, 101)
    alone = [brusselator.solve(4, t_eval=T, params={"b": b[n], "q": q[n]}, **options).y for n in range(101)]
    with ThreadPoolExecutor(2) as pool:
        for where in ({}, {"workers": 1}, {"workers": 3}, {"workers": 200}, {"executor": pool}):
            result = brusselator.solve_many(4, t_eval=T, params={"b": b, "q": q}, **options, **where)
            assert np.array_equal(result.y, alone)


def test_a_failing_member_gets_its_status_and_nan_and_the_others_go_on(decay):
    t = [0, 1e-3, 1, 4]
    result = decay.solve_many(4, t_eval=t, params={"b": np.tile([0, 3], 50)}, workers=1)
    assert result.success.tolist() == [True, False] * 50
    assert (result.status[::2] == decay.Status.FINISHED).all() and (result.status[1::2] < 0).all()
    assert result["y"][::2] == approx(np.tile(erfcx(np.sqrt(t)), (50, 1)))
    assert (result["y"][1::2, 1] > 1).all() and np.isnan(result["y"][1::2, 2:]).all()
    assert "stopped at t = 0.0" in result.message(1)


def test_the_step_limit_holds_for_each_member(decay):
    result = decay.solve_many(4, {"y": np.ones(100)}, t_eval=[4], mesh=T, max_steps=3, workers=1)
    assert result.success.all()
    assert decay.solve_many(4, t_eval=[4], mesh=T, max_steps=2).status == [decay.Status.STEP_LIMIT]


def test_each_member_has_its_own_delay(delayed):
    result = delayed.solve_many(2.5, t_eval=[2.5], params={"tau": [1, 0, 3]})
    exact = [0.36573493323799627, relaxation(0.6, 2.5), 1 - 2.5**0.6 / float(sp.gamma(1.6))]
    assert result.y.ravel() == approx(exact, abs=1e-9)
    with pytest.raises(ValueError, match="delay cannot be negative"):
        delayed.solve_many(2.5, t_eval=[2.5], params={"tau": [1, -1]})


def test_each_member_has_its_own_events_and_resets(refilled):
    jumps, ends = np.linspace(0.3, 1, 90), np.tile([100, 0.5, 0.8], 30)
    result = refilled.solve_many(1, t_eval=[0.7, 1], params={"a": ends, "b": jumps}, workers=1)
    exact = erfcx(np.sqrt(result.t)) + jumps[:, None] * erfcx(np.sqrt(result.t - FIRST_REFILL))
    assert result["y"] == approx(np.where(result.t < ends[:, None], exact, np.nan), abs=1e-9, nan_ok=True)
    assert result.success.all() and result.status.tolist() == [0, 1, 1] * 30
    assert [len(times) for times in result.t_events["refill"]] == [1, 0, 1] * 30
    assert np.concatenate(result.t_events["end"]) == approx([0.5, 0.8] * 30)
    assert result.y_events["refill"][-1] == approx(np.array([[0.5]]))


def test_ctrl_c_stops_every_thread(brusselator):
    """Uninterrupted, each member would take hours."""
    before = set(threading.enumerate())
    with ctrl_c_after(0.3), pytest.raises(KeyboardInterrupt):
        brusselator.solve_many(1e9, t_eval=[1e9], params={"b": [3] * 8}, workers=2, max_steps=10**10)
    assert set(threading.enumerate()) <= before


def test_progress_counts_the_members(decay, capsys):
    decay.solve_many(1, t_eval=[1], params={"a": [1, 2, 3]}, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "3 members 100%" in err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t_eval": None}, "t_eval is missing"),
        ({"params": {"a": [1, 2], "b": [1, 2, 3]}}, "a has 2, b has 3"),
        ({"params": {"a": [1, 2]}, "y0": {"y": [1, 2, 3]}}, "differ in number"),
        ({"params": {"a": np.ones((2, 2))}}, "ravel a grid"),
        ({"params": {"a": []}}, "empty"),
        ({"params": {"a": [1, np.nan]}}, "holds nan"),
        ({"params": {"c": [1, 2]}}, "unknown parameter"),
        ({"params": {"q": [0.5, 1.5]}}, "order q is 1.5"),
        ({"params": {"a": np.ones(10**6)}, "t_eval": np.ones(10**6)}, "fewer members or times"),
        ({"y0": [1, 2, 3]}, "y0 has shape"),
        ({"workers": 0}, "workers is 0"),
        ({"executor": "threads"}, "concurrent.futures executor or a Dask Client"),
    ],
)
def test_bad_input_is_refused(decay, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        decay.solve_many(1, **{"t_eval": [1], **change})


def test_members_that_round_off_defeats_are_counted_in_one_warning(decay):
    with pytest.warns(RuntimeWarning, match=r"round-off exceeded the tolerance .* in 2 of 3 members") as caught:
        result = decay.solve_many(1, params={"a": [1, 1e12, 1e13]}, t_eval=[1], atol=0)
    assert [warning.filename for warning in caught] == [__file__]
    assert result.y.ravel() == approx(erfcx([1, 1e12, 1e13]), rel=1e-9, abs=1e-14)


def test_short_members_start_no_thread_and_a_long_one_among_them_is_not_cut_short(brusselator, monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (started.append(thread), start(thread)))
    options, b = {"t_eval": [200], "rtol": 1e-8}, np.array([0.5, 0.5, 3.5, 0.5])  # only the third oscillates
    alone = [brusselator.solve(200, params={"b": value}, **options) for value in b]
    assert alone[2].stats.steps > 5 * alone[0].stats.steps + 20
    assert brusselator.solve_many(200, params={"b": b[:2]}, workers=1, **options).success.all() and not started
    result = brusselator.solve_many(200, params={"b": b}, workers=1, **options)
    assert started and result.success.all() and np.array_equal(result.y, [sol.y for sol in alone])
