"""Transfer functions, in time and in frequency, and their pictures."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.special import gamma

from fhbvm_gen import System, response
from support import inverse_laplace, mescd

s, a, b, k, L = sp.symbols("s a b k L")
TIMES, OMEGA = [1e-3, 1, 30], np.geomspace(1e-4, 1e5, 10)
CONTROLLER = 2 + 1 / s**0.8 + 0.3 * s**0.9
pytestmark = pytest.mark.filterwarnings("error")


def system_of(function, **options):
    defaults = {a: 0.7, b: 0.3, k: 2, L: 0.5}
    return System.from_transfer_function(
        function, s, params={it: defaults[it] for it in defaults if function.has(it)}, **options
    )


def test_a_nested_circuit_under_a_step(built):
    circuit = system_of(1 + 1 / (0.5 * s**0.9 + 1 / (2 + 1 / (sp.Rational(1, 3) + 4 * s**0.6))), input="i", output="V")
    sol = built(circuit).solve(100, inputs={"i": 1}, t_eval=[0, 1, 100], rtol=1e-13, atol=1e-13)
    assert mescd(sol["V"], [1, 2.2887472726290694, 4.945791985719747]) >= 12
    assert "V(s)/i(s) = 1 + 1/(" in repr(circuit) and r"\frac{V{\left(s" in circuit._repr_latex_()


@pytest.mark.parametrize(
    ("function", "values"),
    [
        (k * s + 1 + 1 / (1 + s**a) + 1 / s**b, [{}, {a: 1, b: 0.9}]),
        (1 / (s**a + 2 * s**b + 3), [{}, {a: 0.2, b: 0.9}, {a: 0.5, b: 0.5}]),
        ((s**a + 1) / (s**b + k), [{}, {a: 0.1, b: 0.8}, {a: 1, b: 0.05}]),
        ((s**2 + 2) / (s + 1), [{}]),
        (1 / (1 + (k * s) ** a), [{k: 1e-6}, {k: 1e6}]),
        (s**a / (1 + s ** (a - b) / k), [{}, {a: 0.2, b: 0.1}]),
        (CONTROLLER / (CONTROLLER + s * (s + 1)), [{}]),
        (k * sp.sqrt(s) ** 3, [{}]),
    ],
    ids=str,
)
def test_the_step_response_and_the_spectrum_hold_while_exponents_pass_each_other(built, function, values):
    model = built(system_of(function))
    for params in values:
        exact = sp.lambdify(s, function.subs(params).subs(dict(model.params)), "mpmath")
        step = model.solve(30, params=params, inputs={"u": 1}, t_eval=TIMES, atol=1e-15)["y"]
        assert step == approx(inverse_laplace(lambda x, exact=exact: exact(x) / x, TIMES), rel=2e-9, abs=1e-13)
        assert response(model, OMEGA, params=params)["y"] == approx(
            [complex(exact(1j * it)) for it in OMEGA], rel=1e-13
        )


def test_an_inductor_follows_the_slope_of_its_input(built):
    samples = {"u": ([0, 1, 2, 3], [0, 1, 8, 27])}
    assert built(system_of(k * s, kind="cubic")).solve(3, inputs=samples, t_eval=[2])["y"] == approx([24])
    runs = built(system_of(s**a, kind="cubic")).solve_many(3, params={a: [0.5, 1, 1.5]}, inputs=samples, t_eval=[2])
    assert runs["y"][:, 0] == approx([6 * 2 ** (3 - it) / gamma(4 - it) for it in (0.5, 1, 1.5)], rel=1e-9)


def test_a_dead_time_and_sensitivities(built):
    system = pickle.loads(pickle.dumps(system_of(sp.exp(-L * s) / (s + k))))
    sol = built(system).solve(2, inputs={"u": 1}, t_eval=[0.4, 1.5])
    assert sol["y"] == approx([0, (1 - np.exp(-2)) / 2]) and response(system, 3)["y"] == approx(
        np.exp(-1.5j) / (2 + 3j)
    )
    with pytest.warns(RuntimeWarning, match="unstable"):
        response(system, 1, params={k: -1})
    with pytest.raises(ValueError, match="dead time L is negative"):
        response(system, 1, params={L: -1})


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (sp.sin(s), "no ratio of sums of powers"),
        ((1 + s) ** a, "tempering"),
        (1 / (1 + sp.exp(-s)), "write a loop"),
        (sp.exp(s) / s, "looks ahead"),
        (s ** (a * b), "not linear in the parameters"),
        (s * sp.Symbol("x"), "holds x, which is not s"),
        (1 / (1 + sp.I * s), "imaginary unit"),
        (s**2.5, "whole powers"),
    ],
    ids=str,
)
def test_another_form_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        system_of(function)


def test_the_phase_is_unwrapped_however_few_the_frequencies_are():
    omega = np.geomspace(0.01, 1000, 12)
    above = response(system_of(sp.exp(-L * s) / s**2.5), omega).plot("bode")
    assert above.lines[0].get_ydata() == approx(-50 * np.log10(omega)) and "dB" in above.get_ylabel()
    assert above.figure.axes[1].lines[0].get_ydata() == approx(-225 - np.degrees(omega / 2))
    plt.close("all")


def test_each_picture_has_its_fields_convention():
    omega = np.geomspace(1e-3, 1e3, 100)
    impedance, loop = (response(system_of(it), omega) for it in (1 + 1 / (1 + s**a), 1 / (1 + s) ** 3))
    ax = impedance.plot("nyquist")
    assert ax.get_aspect() == 1 and ax.lines[0].get_ydata() == approx(-impedance["y"].imag) and len(ax.texts) >= 3
    assert loop.plot("nyquist").lines[0].get_ydata() == approx(loop["y"].imag)
    assert impedance.plot("nyquist", impedance=False).lines[0].get_ydata() == approx(impedance["y"].imag)
    ax = response(system_of(s**a), omega).plot("moduli")
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.lines[1].get_ydata() == approx(omega**0.7 * np.sin(0.35 * np.pi))
    with pytest.raises(ValueError, match="'bode', 'nyquist' or 'moduli'"):
        loop.plot("nichols")
    plt.close("all")


@pytest.mark.parametrize("size", [1e-12, 1e12])
def test_the_response_in_time_does_not_depend_on_the_units(built, size):
    model = built(system_of(k * s**a * k * s**b / (k * s**a + k * s**b)))
    exact = inverse_laplace(lambda x: 1 / (x**0.7 + x**0.3), TIMES)
    sol = model.solve(30, params={k: size}, inputs={"u": 1 / size}, t_eval=TIMES)
    assert sol["y"] == approx(exact, rel=1e-9)
    with pytest.raises(ValueError, match="to remove an element"):
        model.solve(1, params={k: 0}, inputs={"u": 1})
