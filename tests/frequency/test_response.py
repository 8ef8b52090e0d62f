"""The frequency response of every kind of equation, against closed forms and against long solves under a sine."""

import pickle

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy import Eq

from fhbvm_gen import (
    AtanganaBaleanu,
    Caputo,
    CaputoFabrizio,
    Event,
    FractionalIntegral,
    Lookup,
    System,
    delay,
    equilibria,
    response,
)

t, y, z, u, v, k, q = sp.symbols("t y z u v k q")
OMEGA = np.geomspace(1e-5, 1e6, 23)
CURRENT = Caputo(y, 0.7) - Caputo(z, 0.7)
pytestmark = pytest.mark.filterwarnings("error")

# The equations, and the response of y to u about the level 2. Each nonlinear one rests at y = 1.
MODELS = {
    "mixed orders": ([Eq(Caputo(y, 1.3), z - y), Eq(Caputo(z, 0.4), u - z)], lambda s: 1 / (1 + s**1.3) / (1 + s**0.4)),
    "several terms": (
        Eq(Caputo(y, 2) + Caputo(y, 1.5) + y, u + Caputo(u, 0.3)),
        lambda s: (1 + s**0.3) / (s * s + s**1.5 + 1),
    ),
    "unbounded": (Eq(y + 2 * Caputo(y, 0.4), Caputo(u, 0.7)), lambda s: s**0.7 / (1 + 2 * s**0.4)),
    "delays": (
        Eq(Caputo(y, 0.8), delay(u, 0.5) - y - delay(y, 1) / 2),
        lambda s: np.exp(-s / 2) / (s**0.8 + 1 + np.exp(-s) / 2),
    ),
    "a constraint": ([Eq(Caputo(y, 0.6), u - y - z), Eq(z**3 + z, 2 * y)], lambda s: 1 / (s**0.6 + 1.5)),
    "tempering": (Eq(Caputo(y, 0.5, tempering=1), u - y**2), lambda s: 1 / ((s + 1) ** 0.5 + 2)),
    "a distributed order": (Eq(sp.Integral(Caputo(y, q), (q, 0, 1)), u - y), lambda s: 1 / (1 + (s - 1) / np.log(s))),
    "Atangana-Baleanu": (Eq(AtanganaBaleanu(y, 0.6), u - y - y**3), lambda s: 1 / (4 + s**0.6 / (0.4 * s**0.6 + 0.6))),
    "Caputo-Fabrizio": (Eq(CaputoFabrizio(y, 0.6), u - y), lambda s: 1 / (1 + s / (0.4 * s + 0.6))),
    "an integral": (Eq(Caputo(y, 1) + y + FractionalIntegral(y, 0.5), u), lambda s: 1 / (s + 1 + s**-0.5)),
    "a singular mass matrix": ([Eq(CURRENT, u - y), Eq(CURRENT, z)], lambda s: (1 + s**0.7) / (1 + 2 * s**0.7)),
    "a table": (Eq(Caputo(y, 0.5), u - Lookup(y, [0, 0.5, 2], [0, 0.5, 5])), lambda s: 1 / (s**0.5 + 3)),
}


def system_of(name, **options):
    return System.from_equations(
        MODELS[name][0], **{"inputs": {u: "cubic"}, "y0": {y: 0.9}, "at_rest": True, **options}
    )


@pytest.mark.parametrize("name", MODELS)
def test_each_kind_of_equation_has_its_closed_form(name):
    found = response(system_of(name), OMEGA, inputs={u: 2})
    assert found["y"] == approx(MODELS[name][1](1j * OMEGA), rel=1e-10, abs=0)


@pytest.mark.filterwarnings("ignore:.*away from y0")
@pytest.mark.parametrize("name", MODELS)
def test_a_long_solve_under_a_small_sine_settles_to_the_response(built, name):
    """A window takes out the transient, which fades only as a power of the time."""
    model, omega, size = built(system_of(name)), 2 * np.pi / 4, 1e-3
    times = np.linspace(0, 120, 1201)
    rest = 1 if name in ("a constraint", "tempering", "Atangana-Baleanu", "a table") else 0  # the others are linear
    samples = {u: (times, 2 * rest + size * np.sin(omega * times))}
    late = model.solve(120, {y: rest}, inputs=samples, t_eval=times[400:-1], rtol=1e-9)
    window = np.sin(np.pi * (late.t - 40) / 80) ** 6
    measured = 2j * np.average(late["y"] * np.exp(-1j * omega * late.t), weights=window) / size
    assert measured == approx(response(model, omega, inputs={u: 2})["y"], rel=2e-5)


def test_observables_and_several_inputs():
    observables = {"rate": Caputo(y, 0.9) + FractionalIntegral(y, 0.3) + Caputo(v, 1.4), "power": u * y}
    system = System({y: u - k * y + 3 * v}, 0.6, params={k: 1}, inputs=[u, v], observables=observables, at_rest=True)
    omega = OMEGA[:6].reshape(2, 3)
    found, s = pickle.loads(pickle.dumps(response(system, omega, params={k: 2}, inputs={u: 4}))), 1j * omega
    assert found.equilibrium == approx([2]) and found["power", u] == approx(2 + 4 / (s**0.6 + 2))
    assert found["rate", "v"] == approx(3 * (s**0.9 + s**-0.3) / (s**0.6 + 2) + s**1.4)
    with pytest.raises(ValueError, match="several inputs"):
        found[y]
    with pytest.raises(KeyError, match="unknown input 'w'"):
        found[y, "w"]


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
def test_y0_chooses_the_equilibrium_and_an_unstable_one_is_warned_of(size):
    system = System({y: u + y - y**3 / size**2}, 0.7, y0=[0.8 * size], inputs=[u])
    assert response(system, 1)["y"] == approx(1 / (1j**0.7 + 2))
    with pytest.warns(RuntimeWarning, match="unstable"):
        assert response(system, 1, y0=[0.1 * size])["y"] == approx(1 / (1j**0.7 - 1))


@pytest.mark.parametrize(("gain", "is_stable"), [(0.9, True), (1.1, False)])
def test_tempering_moves_the_border_of_stability(gain, is_stable, recwarn):
    response(System.from_equations(Eq(Caputo(y, 0.5, tempering=4), u + 2 * gain * y), inputs=[u], y0=[0]), 1)
    assert len(recwarn) == (not is_stable)


def test_a_large_model_is_solved_with_sparse_factors():
    m = 1000
    cells = sp.symbols(f"c:{m}")
    row = [u, *cells, 0]
    rates = {it: (row[i] - 2 * it + row[i + 2]) * (m + 1) ** 2 + k * it - it**3 for i, it in enumerate(cells)}
    system, omega = System(rates, 0.7, params={k: 0}, inputs=[u]), np.array([0.1, 100])
    decay = 2 * np.arcsinh((1j * omega) ** 0.35 / (2 * m + 2))
    assert response(system, omega)["c499"] == approx(np.sinh(501 * decay) / np.sinh(1001 * decay), rel=1e-9)
    with pytest.warns(RuntimeWarning, match="unstable"):
        response(system, 1, params={k: 10})


@pytest.mark.parametrize(
    ("equation", "options", "message"),
    [
        (Eq(Caputo(y, 0.5), -y), {"inputs": None}, "no input"),
        (Eq(Caputo(y, 0.5), u - t * y), {}, "depends on the time t"),
        (Eq(Caputo(y, 0.5 + u / 9), u - y), {}, "a variable order"),
        (Eq(Caputo(y, 0.5, psi=sp.log(t)), u - y), {}, "psi"),
        (Eq(Caputo(y, 0.5), u - sp.I * y), {}, "complex states"),
        (Eq(Caputo(y, 0.5), u - y), {"events": {"kick": Event(y - 1, reset={y: 0})}}, "the reset of the event 'kick'"),
        (Eq(Caputo(y, 0.5), u - 2 * y - abs(y)), {}, "a kink"),
        (Eq(Caputo(y, 0.5), sp.sign(u) - y), {}, "a kink or a jump"),
        (
            Eq(Caputo(y, 0.5), u + 1 - y),
            {"observables": {"o": FractionalIntegral(y, 1) ** 2}},
            "an integral that grows",
        ),
    ],
)
def test_what_has_no_response_is_refused_by_name(equation, options, message):
    with pytest.raises(ValueError, match=message):
        response(System.from_equations(equation, **{"inputs": {u: "hold"}, "y0": [0], **options}), 1)


def test_bad_arguments_and_missing_equilibria_are_named():
    system = System({y: u + y**2 * k}, 0.5, params={k: 1}, y0=[1], inputs=[u])
    with pytest.raises(RuntimeError, match="no equilibrium"):
        response(system, 1, inputs={u: 1})
    for omega, options, message in [
        (np.nan, {}, "finite"),
        (1, {"inputs": {u: ([0], [1])}}, "one number"),
        (1j, {}, "real"),
    ]:
        with pytest.raises(ValueError, match=message):
            response(system, omega, **options)
    with pytest.raises(ValueError, match="not defined at omega = 0"):
        response(System({y: u}, 0.5, inputs=[u]), [0, 1])
    assert response(System({y: u - 2 * y}, 0.5, inputs=[u]), [0, -2])["y"] == approx([0.5, 0.3 + 0.1j])


def test_equilibria_judge_a_delay_beside_a_constraint():
    """y' = -k y(t - 1) is stable below pi/2, wherever the delay is written."""
    for equations in ([Eq(Caputo(y, 1), -z), Eq(z, k * delay(y, 1))], [Eq(Caputo(y, 1), -delay(z, 1)), Eq(z, k * y)]):
        system = System.from_equations(equations, params={k: 1}, y0={y: 1, z: 0}, history={z: 0})
        assert [equilibria(system, {k: it})[0].stable for it in (1.57, 1.572, -0.1)] == [True, False, False]


def test_equilibria_judge_a_delay_beside_a_bounded_kernel():
    """Here s + k (s + 1)/2 exp(-s lag) = 0. For k = 1 a root is at s = i/sqrt(3) when the lag is 2 pi/sqrt(3)."""
    system = System.from_equations(Eq(CaputoFabrizio(y, 0.5), -k * delay(y, q)), params={k: 1, q: 1}, y0=[1])
    border = 2 * np.pi / np.sqrt(3)
    cases = [{q: 0.999 * border}, {q: 1.001 * border}, {k: 2.1, q: 1e-3}]
    assert [equilibria(system, it)[0].stable for it in cases] == [True, False, False]


def test_an_integrator_and_a_conserved_total_keep_their_values():
    battery = System.from_equations(
        [Eq(3600 * Caputo(y, 1), u), Eq(z, 3 + y + y**2 / 2)], y0={y: 0.5, z: 0}, inputs=[u]
    )
    assert response(battery, 1e-3)["z"] == approx(1.5 / 3.6j)
    exchange, golden = {y: z - y**2 + u, z: y**2 - z - u}, (5**0.5 - 1) / 2
    assert response(System(exchange, 0.7, y0=[1, 0], inputs=[u]), 1).equilibrium == approx([golden, 1 - golden])
    with pytest.raises(ValueError, match="different orders"):
        response(System(exchange, [0.7, 0.9], y0=[1, 0], inputs=[u]), 1)


def test_a_multiple_root_and_a_tempered_order_above_one_have_an_equilibrium():
    assert response(System({y: u - y**3}, 0.5, y0=[1], inputs=[u]), 1)["y"] == approx(1j**-0.5)
    system = System.from_equations(Eq(Caputo(y, 1.5, tempering=4) + y**3, u), inputs=[u], at_rest=True)
    assert response(system, 1, inputs={u: 9}, y0=[1.4])["y"] == approx(1 / ((4 + 1j) ** 1.5 + 3))


def test_a_coarse_rule_for_a_distributed_order_is_warned_of():
    narrow = sp.Integral(sp.exp(-((20 * q - 10) ** 2)) * Caputo(y, q), (q, 0, 1))
    with pytest.warns(UserWarning, match="order_nodes"):
        response(System.from_equations(Eq(narrow, u - y), inputs=[u], at_rest=True), 1000)
