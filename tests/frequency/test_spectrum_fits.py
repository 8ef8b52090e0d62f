"""Fits to spectra, alone and beside records in time, from Python and from the command line."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.optimize import least_squares
from sympy import Eq

from fhbvm_gen import Caputo, System, delay, fit_many, fit_response
from fhbvm_gen.cli import main
from support import EXAMPLES, relaxation

s, y, z, u, v, R, Q, a, b, k, r, L = sp.symbols("s y z u v R Q a b k r L")
OMEGA = np.geomspace(1e-2, 1e3, 30)
NOISE = 1 + np.random.default_rng(0).normal(0, 0.01, (30, 2)) @ [1, 1j]
ARC = System.from_transfer_function(R + 1 / (1 + Q * s**a), s, params={R: 1, Q: 1, a: 0.5}, input="i", output="V")
pytestmark = pytest.mark.filterwarnings("error")


def arc(R, Q, a, omega=OMEGA):
    return R + 1 / (1 + Q * (1j * omega) ** a)


def scipys_fit(function, data, start, measure):
    """Return the values, their standard errors and the sum of squares."""

    def residuals(x):
        model = function(*x)
        misfit = {"absolute": model - data, "relative": (model - data) / abs(data), "log": np.log(model / data)}[
            measure
        ]
        return np.append(misfit.real, misfit.imag)

    best = least_squares(residuals, start, jac="3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14)
    variances = np.diag(np.linalg.inv(best.jac.T @ best.jac)) * 2 * best.cost / (2 * len(data) - len(start))
    return best.x, np.sqrt(variances), 2 * best.cost


@pytest.mark.parametrize("measure", ["absolute", "relative", "log"])
def test_a_fit_is_scipys_and_needs_no_compiler(measure, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    data = arc(0.2, 0.05, 0.85) * NOISE
    values, errors, rss = scipys_fit(arc, data, [0.2, 0.05, 0.85], measure)
    result = pickle.loads(pickle.dumps(fit_response(ARC, OMEGA, {"V": data}, [R, Q, a], residuals=measure)))
    assert list(result.params.values()) == approx(values, rel=1e-7) and result.rss == approx(rss)
    assert list(result.stderr.values()) == approx(errors, rel=1e-6) and result.rmse == approx(np.sqrt(rss / 60))
    assert result.residuals["V"] == approx(data - arc(*values), abs=1e-7) and result.solution["V"] == approx(
        arc(*values)
    )


def test_the_derivatives_follow_a_moving_equilibrium_orders_tempering_and_delays():
    def exact(k, a, r, L):
        x, rest = 1j * OMEGA, (np.sqrt(r ** (2 * a) + 12 * k) - r**a) / (2 * k)
        return 2 * rest * np.exp(-x * L) / ((x + r) ** a + k * rest * (1 + np.exp(-x * L / 2)))

    equation = Eq(Caputo(y, a, tempering=r), delay(u, L) - k * y * delay(y, L / 2))
    params = {k: 1, a: 0.5, r: 2, L: 0.002}
    system = System.from_equations(equation, params=params, y0=[1], inputs=[u], observables={"square": y**2})
    data = exact(1.5, 0.7, 3, 0.003) * NOISE
    values, errors, _ = scipys_fit(exact, data, [1.5, 0.7, 3, 0.003], "relative")
    result = fit_response(system, OMEGA, {"square": data}, list(params), inputs={u: 3}, residuals="relative")
    assert list(result.params.values()) == approx(values, rel=1e-6)
    assert list(result.stderr.values()) == approx(errors, rel=1e-4)


@pytest.mark.parametrize("as_equation", [False, True])
def test_orders_pass_one_another_and_bounds_let_them_pass_one(as_equation):
    params = {a: 0.3, b: 0.6}
    system = System.from_transfer_function(1 / (s**a + 9 * s**b + 1), s, params=params)
    if as_equation:
        system = System.from_equations(
            Eq(Caputo(y, a) + 9 * Caputo(y, b) + y, u), params=params, inputs=[u], at_rest=True
        )
    data = 1 / ((1j * OMEGA) ** 1.2 + 9 * (1j * OMEGA) ** 0.2 + 1)
    result = fit_response(system, OMEGA, {y: data}, [a, b], bounds={a: (0, 2)}, residuals="log", starts=8)
    assert result.params == approx({"a": 1.2, "b": 0.2})
    with pytest.warns(RuntimeWarning, match="ended on a bound of a"):
        fit_response(system, OMEGA, {y: data}, [a, b], residuals="log", starts=8)


def test_a_dead_time_that_turns_the_phase_many_times_is_found():
    system = System.from_transfer_function(sp.exp(-k * s) / (1 + 4 * s**a), s, params={k: 0.3, a: 0.9})
    omega = np.geomspace(0.01, 20, 60)
    data = {y: np.exp(-1j * omega) / (1 + 4 * (1j * omega) ** 0.7)}
    assert fit_response(system, omega, data, [k, a], residuals="log").params == approx({"k": 1, "a": 0.7})


def test_a_part_alone_has_a_logarithm_and_one_sweep_alone_may_have_the_wrong_sign():
    system, lag = System({y: k * u - y}, a, params={k: 2, a: 0.5}, inputs=[u]), 1 / (1 + (1j * OMEGA) ** 0.8)
    assert fit_response(system, OMEGA, {"Re y": lag.real}, [k, a], residuals="log").params == approx({"k": 1, "a": 0.8})
    with pytest.warns(RuntimeWarning, match="conjugate of some"):
        fit_many(system, {n: {"omega": OMEGA, "data": {y: it}} for n, it in enumerate((lag, lag.conj()))}, [k, a])


def test_a_parameter_in_y0_moves_the_level_of_an_integrator():
    system = System({y: u}, 1, params={k: 1}, y0=[k], inputs=[u], observables={"o": y**2})
    assert fit_response(system, OMEGA, {"o": 6 / (1j * OMEGA)}, [k]).params == approx({"k": 3})


def test_parts_inputs_and_sigmas_are_named():
    system = System({y: k * u + v - y}, a, params={k: 1, a: 0.5}, inputs=[u, v])
    lag = 1 / (1 + (1j * OMEGA) ** 0.8)
    data = {("Im y", u): np.where(OMEGA > 1, 3 * lag.imag, np.nan), (y, v): lag}
    result = fit_response(system, OMEGA, data, [k, "a"], sigma={("Im y", u): 1, (y, v): 2}, absolute_sigma=True)
    assert result.params == approx({"k": 3, "a": 0.8}) and np.isnan(result.residuals["y", "u"].real).all()
    low, high = result.interval(k, method="profile")
    assert low < 3 < high


def test_a_sweep_and_a_pulse_share_their_unknowns(built):
    times = np.linspace(0.1, 5, 10)
    pulse = {"t": times, "data": {"V": [1.4 - relaxation(0.8, it, 1 / 0.3) for it in times]}}
    experiments = {"sweep": {"omega": OMEGA, "data": {"V": arc(0.2, 0.3, 0.8)}}, "pulse": pulse}
    result = fit_many(built(ARC), experiments, [Q, a], each=[R], inputs={"i": ([0], [1])})
    assert result.params == approx({"Q": 0.3, "a": 0.8}) and result.each[R] == approx({"sweep": 0.2, "pulse": 0.4})
    axes = result.plot_report().axes
    assert len(axes) == 6 and axes[0].lines[0].get_ydata() == approx(-arc(0.2, 0.3, 0.8).imag)
    plt.close("all")


def test_moduli_are_reported_as_moduli():
    system = System.from_transfer_function(k * s**a, s, params={k: 1, a: 0.5})
    data = 50 * (1j * OMEGA) ** 0.3 * NOISE
    result = fit_response(system, OMEGA, {y: data}, [k, a], residuals="relative")
    main_panel, *_, residuals = result.plot_report().axes
    assert main_panel.get_yscale() == result.plot().get_yscale() == "log"
    assert residuals.lines[-1].get_ydata() == approx(result.residuals[y].imag / abs(data))
    plt.close("all")


def test_the_other_sign_of_the_imaginary_part_is_warned_of():
    with pytest.warns(RuntimeWarning) as caught:
        fit_response(ARC, OMEGA, {"V": (arc(0.2, 0.05, 0.85) * NOISE).conj()}, [R, Q, a])
    assert "the conjugate of the data fits far better" in str(caught[0].message)


@pytest.mark.parametrize(
    ("omega", "data", "message"),
    [
        ([0, 1], {"V": [1j, 1j]}, "positive frequencies"),
        ([1, 2], {"V": [1, 2]}, "a spectrum is complex"),
        ([1, 2], {"Re V": [1j, 2]}, "a part is real"),
        ([1, 2], {"V": [1j, 1j], "Im V": [1, 1]}, "twice"),
        ([1, 2], {"Z": [1j, 1j]}, "unknown state or observable 'Z'"),
        ([1, 2], {"V": [1j]}, "2 frequencies"),
    ],
)
def test_bad_data_are_refused(omega, data, message):
    with pytest.raises(ValueError, match=message):
        fit_response(ARC, omega, data, [R])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    x = 1j * OMEGA
    exact = 0.015 + 1 / (100 + x**0.8) + 1 / (100 * x**0.6)
    rows = np.column_stack([OMEGA / (2 * np.pi), OMEGA, OMEGA / (2000 * np.pi), exact.real, -exact.imag])
    np.savetxt(
        "Z.csv", rows, delimiter=",", header="freq/Hz,angular frequency (rad/s),f (kHz),Re V,-Im(Z)/Ohm", comments=""
    )

    def run(command, *words):
        return main([command, str(EXAMPLES / "impedance.py"), *words]), *capsys.readouterr()

    return run


FIT = "fit", "Z.csv", "--free", "R0,a", "--column", "Im V=5", "--json"
SIGN = "--scale", "Im V=-1"


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    "words", [("--frequency", "freq/Hz"), ("--omega", "2"), ("--frequency", "3", "--scale", "omega=1000")], ids=str
)
def test_the_command_fits_a_spectrum_in_any_unit_that_it_is_told(run, words):
    status, out, _ = run(*FIT, *SIGN, *words)
    assert status == 0 and json.loads(out)["params"] == approx({"R0": 0.015, "a": 0.8})


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--frequency", "1"), '--scale "Im V=-1"'),
        ((*SIGN, "--omega", "1"), "with --frequency instead"),
        ((*SIGN, "--frequency", "2"), "with --omega instead"),
        ((*SIGN, "--frequency", "3"), "is in kHz"),
        ((*SIGN, "--omega", "3", "--scale", "omega=1000"), "with --frequency instead"),
        ((*SIGN, "--frequency", "1", "--time", "1"), "only one"),
    ],
)
def test_a_heading_with_another_convention_stops_the_command(run, words, message):
    status, _, err = run(*FIT, *words)
    assert status == 2 and message in err


def test_a_negated_column_is_not_passed_over(run):
    status, _, err = run("fit", "Z.csv", "--free", "R0", "--frequency", "1")
    assert status == 2 and '--column "Im V=-Im(Z)/Ohm" --scale "Im V=-1"' in err


def test_the_command_prints_and_draws_a_response(run, tmp_path):
    status, out, _ = run("response", "--omega", "1e-2:1e2:5", "--param", "R0=2")
    table, x = np.loadtxt(out.splitlines()[1:], delimiter=","), 1j * np.geomspace(0.01, 100, 5)
    assert (status, out.splitlines()[0]) == (0, "omega,Re V,Im V")
    assert table[:, 1:] @ [1, 1j] == approx(2 + 1 / (100 + x**0.9) + 1 / (100 * x**0.6))
    assert run("response", "--omega", "1,10", "--plot", "bode.png", "-o", "Z2.csv")[:2] == (0, "")
    assert (tmp_path / "bode.png").stat().st_size and len((tmp_path / "Z2.csv").read_text().splitlines()) == 3
    assert run("response", "--omega", "0:1:5")[0] == 2
