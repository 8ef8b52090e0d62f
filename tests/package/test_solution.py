"""The result of a solve: its names, counts, pictures, files and pickles."""

import copy
import csv
import pickle
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.special import erfcx

from fhbvm_gen import System
from support import case

FIRST_REFILL = 0.59148369425572347  # where erfcx(sqrt(t)) = 1/2


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_a_state_is_found_by_its_name_or_symbol(brusselator):
    solution = brusselator.solve(5)
    assert [solution["x"][-1], solution[sp.Symbol("y")][-1]] == approx(case("brusselator").y[:, 0])
    with pytest.raises(KeyError, match="choose from x, y"):
        solution["z"]
    with pytest.raises(TypeError, match=r"sol\.t and sol\.y"):
        _, _ = solution


def test_the_status_and_counts_describe_the_solve(brusselator):
    solution = brusselator.solve(mesh=np.linspace(0, 5, 11))
    assert solution.success and solution.status is brusselator.Status.FINISHED and solution.status == 0
    assert solution.message == "reached t = 5"
    assert (solution.stats.steps, solution.stats.rejected) == (10, 0)
    assert solution.stats.nfev >= 10 * brusselator.k
    assert repr(solution) == "<Solution of x, y at 11 times from 0 to 5; FINISHED in 10 steps>"


def test_a_solution_is_called_with_times_of_any_shape(decay):
    solution = decay.solve((1, 10))
    elapsed = np.array([[9, 0, 1e-9], [0.5, 3, 0.5]])
    assert solution(1 + elapsed) == approx(erfcx(np.sqrt(1 + elapsed - 1))[None], abs=1e-9)
    assert (solution(2).shape, solution([]).shape) == ((1,), (1, 0))
    for outside in (0.5, 10.1, np.nan):
        with pytest.raises(ValueError, match="outside"):
            solution(outside)
    with pytest.raises(ValueError, match="without t_eval"):
        decay.solve(1, t_eval=[1])(0.5)


def test_a_time_series_is_smooth_although_the_steps_are_long(brusselator):
    axes = brusselator.solve(100, rtol=1e-6).plot()
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["x", "y"]
    assert axes.get_xlabel() == "t"
    exact = case("brusselator")
    for line, values in zip(axes.lines, exact.y, strict=True):
        assert np.interp(exact.t[:4], *line.get_data()) == approx(values[:4], abs=2e-3)


def test_a_phase_portrait_shows_the_named_states(brusselator):
    axes = brusselator.solve(5).plot("y", "x", phase=True)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("y", "x")
    assert axes.lines[0].get_xydata()[-1] == approx(case("brusselator").y[::-1, 0])
    with pytest.raises(ValueError, match="two or three states"):
        brusselator.solve(5).plot("x", phase=True)


def test_a_plot_goes_on_given_axes_and_shows_the_jump_of_a_reset(refilled):
    axes = plt.subplots()[1]
    assert refilled.solve(1).plot(ax=axes) is axes
    assert np.interp(FIRST_REFILL + np.array([-1e-6, 1e-6]), *axes.lines[0].get_data()) == approx([0.5, 0.8], abs=1e-3)


def test_many_states_are_drawn_as_an_image(brusselator):
    solution = brusselator.solve(5, t_eval=[1, 3, 5])
    (image,) = solution.plot(*["x", "y"] * 7).collections
    assert image.get_array().reshape(14, 3)[-2:, -1].tolist() == approx(case("brusselator").y[:, 0])


def test_a_table_holds_every_digit(brusselator, tmp_path):
    solution = brusselator.solve(5, estimate_error=True, wrt="b")
    solution.save(tmp_path / "out.CSV")
    assert (tmp_path / "out.CSV").read_text().splitlines()[0] == "t,x,y,error of x,error of y,dx/db,dy/db"
    table = np.loadtxt(tmp_path / "out.CSV", delimiter=",", skiprows=1).T
    assert np.array_equal(table, np.vstack([solution.t, solution.y, solution.error, solution.sensitivity["b"]]))


def test_an_archive_has_a_version_and_needs_no_pickle(refilled, tmp_path):
    solution = refilled.solve(2, params={"a": 1})
    solution.save(tmp_path / "out.npz")
    with np.load(tmp_path / "out.npz", allow_pickle=False) as saved:
        assert (saved["format_version"], saved["status"], saved["states"].tolist()) == (1, 1, ["y"])
        assert np.array_equal(saved["t"], solution.t) and np.array_equal(saved["y"], solution.y)
        assert saved["event"].tolist() == ["refill", "end"]
        assert saved["t_events"] == approx([FIRST_REFILL, 1])


def test_an_unknown_format_is_refused(decay, tmp_path):
    with pytest.raises(ValueError, match=r"\.csv or \.npz"):
        decay.solve(1).save(tmp_path / "out.txt")
    assert not list(tmp_path.iterdir())


def test_names_stay_text_in_a_table_and_a_plot(built, tmp_path):
    u, v = sp.Symbol("=1+1"), sp.Symbol('_$\\no$, "β";=2')
    solution = built(System({u: -u, v: -v}, alpha=0.7, y0=[1, 2])).solve(1)
    solution.save(tmp_path / "out.csv")
    header = (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()[:1]
    assert next(csv.reader(header)) == ["t", "'=1+1", v.name]
    axes = solution.plot()
    axes.figure.savefig(tmp_path / "out.png")
    assert len(axes.get_legend().get_texts()) == 2


def test_a_pickle_keeps_the_types_of_its_package(decay):
    solution = decay.solve(4, wrt="a")
    for twin in (pickle.loads(pickle.dumps(solution)), copy.deepcopy(solution)):
        assert isinstance(twin, decay.Solution) and twin.status is decay.Status.FINISHED
        assert np.array_equal(twin.sensitivity[sp.Symbol("a")], solution.sensitivity["a"])
        assert twin(2.0) == approx(erfcx(np.sqrt(2)))


def test_pickles_open_in_a_process_that_has_only_numpy(decay, tmp_path):
    with pytest.raises(decay.SolveError) as failure:
        decay.solve(10, params={"b": 3})
    results = decay.solve(4), decay.solve_many(4, t_eval=[4], params={"a": [1, 2]}), failure.value
    script = """
import pickle, sys
sys.modules.update(dict.fromkeys(["fhbvm_gen", "sympy", "scipy", "mpmath", "Cython"]))
solution, ensemble, error = pickle.load(sys.stdin.buffer)
pickle.dump((solution(1.0)[0], ensemble["y"][1, 0], error.solution.success, solution), sys.stdout.buffer)
"""
    sent = pickle.dumps(results)
    done = subprocess.run([sys.executable, "-c", script], input=sent, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    one, many, success, returned = pickle.loads(done.stdout)
    assert (one, many, success) == (approx(erfcx(1)), approx(erfcx(4)), False)
    assert returned(4.0) == approx(erfcx(2))


@pytest.mark.parametrize(("tqdm", "terminal"), [(True, True), (False, True), (True, False)])
def test_progress_is_a_bar_on_a_terminal_and_plain_lines_elsewhere(decay, capsys, monkeypatch, tqdm, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    if not tqdm:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    capsys.readouterr()
    quiet = decay.solve((2, 4))
    assert capsys.readouterr() == ("", "")
    assert np.array_equal(decay.solve((2, 4), progress=True).y, quiet.y)
    out, err = capsys.readouterr()
    assert out == "" and "t to 4 100%" in err and ("\r" in err) == (tqdm and terminal)


def test_a_plot_without_matplotlib_says_what_to_install(decay, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        decay.solve(1).plot()


def test_defaults_are_found_by_symbol(brusselator):
    assert brusselator.params[sp.Symbol("b")] == 3


def test_a_state_that_is_a_derivative_is_found_by_that_derivative(built):
    t = sp.Symbol("t")
    y = sp.Function("y")(t)
    sol = built(System({y: y.diff(t), y.diff(t): 0}, alpha=0.7, y0=[0, 2])).solve(1)
    assert sol[y.diff(t)] == approx(2) and sol[y][0] == 0
