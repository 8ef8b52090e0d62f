"""Every example runs in an empty folder, and gets the right answer."""

import csv
import runpy
import subprocess
import sys
from importlib.util import find_spec
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pymittagleffler import mittag_leffler

from support import EXAMPLES, case, inverse_laplace, mescd, relaxation

MODELS = ["brusselator", "diethelm", "stiff_oscillatory", "van_der_pol"]


def is_drawn(path):
    return plt.imread(path)[..., :3].std() > 0.05


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a script, checks that it drew its picture, and returns its variables."""
    monkeypatch.chdir(tmp_path)

    def script(name):
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        assert is_drawn(f"{name}.png")
        return SimpleNamespace(**variables)

    yield script
    plt.close("all")


def test_no_example_is_left_out():
    assert [
        path.name for path in EXAMPLES.glob("*.py") if path.stem not in MODELS and f"test_{path.stem}" not in globals()
    ] == []


@pytest.mark.parametrize("name", MODELS)
def test_a_model_file_is_its_reference_case(built, name):
    reference = case(name)
    solution = built(EXAMPLES / f"{name}.py").solve(reference.t[-1], t_eval=reference.t, rtol=1e-13, atol=1e-13)
    assert mescd(solution.y, reference.y) >= 10


def test_mackey_glass(run):
    example = run("mackey_glass")
    level = 1 / (1 + 0.5**10)  # for one delay, the history makes the production constant
    assert mescd(example.solution(2)[0], level + (0.5 - level) * relaxation(0.95, 2)) >= 9
    peaks = example.now[1:-1][(np.diff(example.now)[:-1] > 0) & (np.diff(example.now)[1:] < 0)]
    assert len(np.unique(peaks.round(2))) > 10  # no short cycle


def test_neuron(run):
    example = run("neuron")
    assert example.spikes == pytest.approx(np.log(3) * np.arange(1, 37), rel=1e-9)  # at order 1
    spikes = example.model.solve(40).t_events["spike"]
    assert relaxation(0.7, spikes[0]) == pytest.approx(1 / 3, abs=1e-9)
    assert np.all(np.diff(spikes, 2) > 0)


def test_dosing(run):
    solution, since = run("dosing").solution, 12 * np.arange(1, 11)
    injected = sum(relaxation(0.7, int(t), 0.3) for t in since)
    infused = sum(relaxation(0.7, int(t), 0.3, 1.7) - relaxation(0.7, int(t) - 2, 0.3, 1.7) for t in since) / 2
    assert mescd(solution.y[:, -1], [injected, infused]) >= 9


def test_fit_order(run):
    result = run("fit_order").result
    for name, true in {"q": 0.6, "k": 1.5}.items():
        assert abs(result.params[name] - true) < 3 * result.stderr[name] < 0.1 * true


def test_chaos(run):
    found = run("chaos")
    orders, at_rest = found.orders["alpha"], found.diagram.period == 0
    assert at_rest[orders < found.onset - 0.003].all() and not at_rest[orders > found.onset + 0.001].any()
    irregular = found.diagram.period[::2] == -1
    assert np.median(found.spectrum.exponents[irregular]) > 0.02 > found.spectrum.exponents[orders[::2] < 0.89].max()


def test_basins(run):
    labels = run("basins").picture.labels
    assert np.array_equal(labels, 1 - labels[::-1, ::-1])


def test_heater(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / "heater.py"), run_name="__main__")
    t, _, measured = np.loadtxt("heater.csv", delimiter=",", skiprows=1)[:21].T
    exact = [21 + 0.6 * 70 * (1 - relaxation(0.8, time, 1 / 30)) for time in t]
    assert np.std(measured - exact) < 0.5


def test_terminal_value(run):
    assert run("terminal_value").result.params == pytest.approx({"x": 1.2, "y": 2.8}, abs=1e-7)


def test_subdiffusion(run):
    """The bump's coefficients in sines are known in closed form."""
    example, waves = run("subdiffusion"), np.pi * np.arange(1, 200, 2)
    for order, solution in {1: example.sol, 0.6: example.model.solve(0.1, t_eval=[0.1])}.items():
        decay = mittag_leffler(-(waves**2) * 0.1**order, order, 1).real
        peak = (0.08 * np.sqrt(np.pi) * np.exp(-((0.02 * waves) ** 2)) * decay).sum()
        assert mescd(solution.field("u", t=0.1, x=0.5), peak) >= 10


def test_pattern(run):
    frames = run("pattern").sol["u"][:-1, :-1]
    assert np.ptp(frames[..., 0]) < 0.3 and np.ptp(frames[..., -1]) > 1 and frames.min() > 0
    assert frames[..., -1].mean() == pytest.approx(1, abs=0.05)  # at rest, the two equations sum to mean(u) = a + b


@pytest.mark.filterwarnings("error")
def test_drug_release(run):
    result = run("drug_release").result
    for name, true in {"q": 0.7, "D": 0.02}.items():
        assert abs(result.params[name] - true) < 3 * result.stderr[name] < 0.15 * true


def test_reproduce_paper(tmp_path):
    command = [sys.executable, EXAMPLES / "reproduce_paper.py", "--quick"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "figures"
    assert [is_drawn(path) for path in folder.glob("figure_*.png")] == [True] * 10

    table, runs = (
        list(csv.DictReader((folder / f"{name}.csv").read_text().splitlines()))
        for name in ("table_1", "work_precision")
    )
    assert [(row["fhbvm"], row["fhbvm2"]) for row in table if row["T"] == "10000"] == [("97044", "10020")]
    for problem, digits in {"1": 14, "2": 10, "3": 12}.items():
        for code in ("fhbvm", "fhbvm2"):
            assert (
                max(float(row["mescd"]) for row in runs if (row["problem"], row["code"]) == (problem, code)) >= digits
            )
    assert any(row["code"] == "trapezoidal" for row in runs) == (find_spec("pycaputo") is not None)


def test_rough_heston(run):
    example = run("rough_heston")
    np.testing.assert_allclose(example.classical, example.heston(), atol=1e-11)
    assert (np.diff(example.rough, 2) > 0).all()  # convex in the strike, as prices free of arbitrage are


def test_variable_order(run):
    caputo, integral = (sol["y"] for sol in run("variable_order").solutions.values())
    assert [caputo[380], integral[380]] == pytest.approx([1 - relaxation(0.9, 1.9)] * 2)  # before the order changes
    assert abs(caputo[1201] - caputo[1199]) < 0.01 < 0.1 < integral[1201] - integral[1199]


def written_by(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    return np.loadtxt(f"{name}.csv", delimiter=",", skiprows=1).T


def test_relaxation_test(tmp_path, monkeypatch):
    """The stress is the sum of the responses to the strain's changes of slope."""
    t, percent, measured = written_by("relaxation_test", tmp_path, monkeypatch)
    knots = np.append(0, t[:-1])
    since = (t[:, None] - knots).clip(0)
    ramps = 22_000 * since**0.9 * mittag_leffler(-22 / 150 * since.ravel() ** 0.7, 0.7, 1.9).real.reshape(since.shape)
    exact = ramps @ np.diff(np.diff(percent / 100, prepend=0) / (t - knots), prepend=0)
    assert np.sqrt(np.mean((measured / exact - 1) ** 2)) < 0.025


def test_battery_pulse(tmp_path, monkeypatch):
    t, _, measured = written_by("battery_pulse", tmp_path, monkeypatch)
    rest = (t > 40) & (t <= 160)  # the charge does not change then
    recovery = -5 / 800 * (np.sqrt(t[rest] - 10) - np.sqrt(t[rest] - 40)) / (np.sqrt(np.pi) / 2)
    assert np.std(measured[rest] - recovery) < 4e-4 < np.std(recovery) / 5


def test_impedance(tmp_path, monkeypatch):
    hertz, real, minus_imaginary = written_by("impedance", tmp_path, monkeypatch)
    s = 2j * np.pi * hertz
    assert real - 1j * minus_imaginary == pytest.approx(0.015 + 1 / (50 + 2 * s**0.8) + 1 / (300 * s**0.5), rel=0.02)


def test_pid_loop(run):
    def forward(s):
        return (2 + 0.65 / s**0.95 + 0.6 * s**0.8 / (1 + 0.1 * s**0.8)) / (4 * s + 1)

    example = run("pid_loop")
    s = 1j * example.spectrum.omega
    assert example.spectrum["y"] == pytest.approx(1 / (1 + np.exp(s) / forward(s)), rel=1e-12)
    before_any_feedback = inverse_laplace(lambda s: forward(s) / s, [0.5])
    assert example.step["y"][[99, 150]] == pytest.approx([0, *before_any_feedback], abs=1e-9)
