"""Partial differential equations against closed forms, Laplace transforms and manufactured solutions."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from fields.rod import COLD, INSULATED, SINE, TIGHT, g, k, q, rod, t, u, u_x, u_xx, v, x, y, z
from pytest import approx
from sympy import Eq

from fhbvm_gen import Caputo, FractionalIntegral, Lookup, System, fit, fit_response, response
from support import inverse_laplace, mescd, relaxation

RATE = mp.pi**2
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("equation", "start", "time", "place", "value"),
    [
        (Eq(Caputo(u, 0.5), u_xx), SINE, 0.2, 0.5, 0.12476774538616896),
        (Eq(Caputo(u, 1.5), u_xx), [SINE, 0], 1, 0.5, -0.11527434844270773),
        (Eq(Caputo(u, 0.7), 0.1 * u_xx - u * u_x), SINE, 1, 0.75, 0.322318562691),
    ],
)
def test_the_reference_values(built, equation, start, time, place, value):
    sol = built(rod(equation, y0=start, points=48)).solve(time, **TIGHT)
    assert mescd(sol.field("u", t=time, x=place), value) >= 12


def test_the_share_that_a_sphere_releases(built):
    released = {"released": 1 - 3 * sp.Integral(u * x**2, (x, 0, 1))}
    sphere = rod(Eq(Caputo(u, 0.7), u_xx + 2 * u_x / x), (INSULATED, COLD), y0=1, observables=released)
    assert mescd(built(sphere).solve(0.1, **TIGHT)["released"][-1], 0.8586985465941633) >= 13


def test_a_square_with_a_mixed_derivative_and_conditions_that_vary_along_the_sides(built):
    w, exact = sp.Function("w")(x, y, t), (1 + t) * sp.exp(x - y / 2)

    def spatial(f):
        return f.diff(x, 2) + (1 + x) * f.diff(y, 2) + f.diff(x, y) / 2

    source = sp.exp(x - y / 2) * t**0.4 / sp.gamma(1.4) - spatial(exact)
    robin, flux = Eq(w.diff(x) + (1 + y) * w, (2 + y) * exact), Eq(w.diff(y), -exact / 2)
    system = System.from_pde(
        Eq(Caputo(w, 0.6), spatial(w) + source),
        domain={x: (0, 1), y: (-1, 1)},
        boundary={x: (Eq(w, exact), robin), y: (flux, Eq(w, exact))},
        y0=exact.subs(t, 0),
        points=(14, 15),
        observables={"total": sp.Integral(w, (x, 0, 1), (y, 0, 1)), "corner": w.subs({x: 1, y: -1})},
    )
    sol = built(system).solve(1, t_eval=[1])
    assert sol["w"][..., 0] == approx(2 * np.exp(sol.grid["x"][:, None] - sol.grid["y"] / 2), rel=1e-10)
    assert [*sol["total"], *sol["corner"]] == approx([4 * (np.e - 1) * (1 - np.exp(-0.5)), 2 * np.exp(1.5)], rel=1e-10)


@pytest.mark.parametrize(
    ("method", "points", "error"), [("spectral", (12, 12, 10), 1e-6), ("differences", (15, 15, 13), 0.01)]
)
def test_a_box_with_three_kinds_of_boundary(built, method, points, error):
    w = sp.Function("w")(t, x, y, z)
    system = System.from_pde(
        Eq(Caputo(w, 0.6), sum(w.diff(it, 2) for it in (x, y, z))),
        domain={x: (0, sp.pi), y: (0, sp.pi), z: (0, 2 * sp.pi)},
        boundary={x: (Eq(w, 0),) * 2, y: (Eq(w.diff(y), 0),) * 2, z: "periodic"},
        y0=sp.sin(x) * sp.cos(y) * sp.sin(z),
        points=points,
        method=method,
    )
    found = built(system).solve(1, rtol=error).field(w, t=1, x=1, y=0, z=-1)
    assert found == approx(-(np.sin(1) ** 2) * relaxation(0.6, 3 ** (1 / 0.6)), abs=error / 3)


@pytest.mark.parametrize(
    ("equations", "options", "transform"),
    [
        (Eq(u.diff(t), u_xx + Caputo(u_xx, 0.4)), {}, lambda s: (1 + RATE * s**-0.6) / (s + RATE + RATE * s**0.4)),
        (Eq(u.diff(t), FractionalIntegral(u_xx, 0.5)), {}, lambda s: 1 / (s + RATE * s**-0.5)),
        (Eq(sp.I * u.diff(t), -u_xx / 10), {}, None),
        (
            [Eq(Caputo(v, 0.6), u_xx), Eq(v, u - u_xx)],
            {"y0": {v: (1 + sp.pi**2) * SINE}},
            lambda s: s**-0.4 / (s**0.6 + RATE / (1 + RATE)),
        ),
        (
            [Eq(Caputo(u, 0.6), u_xx + v), Eq(Caputo(v, 0.9), -v)],
            {"y0": {u: 0, v: SINE}},
            lambda s: s**-0.1 / (s**0.9 + 1) / (s**0.6 + RATE),
        ),
        (Eq(Caputo(u, 0.6), -u_x), {"ends": (Eq(u, 1), None), "y0": 0}, lambda s: mp.exp(-(s**0.6) / 2) / s),
    ],
    ids=["mixed derivative", "integral", "complex", "algebraic field", "two orders", "advection"],
)
def test_linear_equations_against_their_transforms(built, equations, options, transform):
    sol = built(rod(equations, points=20, **options)).solve(1, t_eval=[1])
    exact = inverse_laplace(transform, [1]) if transform else [np.exp(-0.1j * np.pi**2)]
    assert sol.field(u, t=[1], x=0.5) == approx(exact, abs=1e-10)


EXACT = (1 + t**2) * sp.cos(x)


def met(*conditions):
    """Conditions that the manufactured solution meets."""
    return [Eq(it(u), it(EXACT)) for it in conditions]


def value(f):
    return f


def slope(f):
    return f.diff(x)


@pytest.mark.parametrize(
    ("order", "spatial", "low", "high"),
    [
        (0.7, lambda f: ((1 + f**2) * (2 + x * t) * f.diff(x)).diff(x), [value], [slope]),
        (0.7, lambda f: (f.diff(x) / sp.sqrt(1 + f.diff(x) ** 2)).diff(x), [slope], [lambda f: f.diff(x) + f**4]),
        (0.7, lambda f: -f.diff(x, 4), [slope, value], [value, lambda f: f.diff(x, 2)]),
        (0.7, lambda f: f.diff(x, 2) - f * sp.Integral(f, (x, 0, 0.5)) + f.subs(x, 0.3), [value], [value]),
        (0.7, lambda f: -f.diff(x, 3), [value], [value, slope]),
        (0.5 + x / 4, lambda f: f.diff(x, 2), [value], [slope]),
        (0.5 + x * t / 4, lambda f: f.diff(x, 2), [value], [slope]),
    ],
    ids=[
        "nonlinear flux",
        "radiation",
        "fourth derivative",
        "nonlocal",
        "third derivative",
        "order in space",
        "order in space and time",
    ],
)
def test_manufactured_solutions(built, order, spatial, low, high):
    source = 2 * t ** (2 - order) / sp.gamma(3 - order) * sp.cos(x) - spatial(EXACT).doit()
    system = rod(Eq(Caputo(u, order), spatial(u) + source), (met(*low), met(*high)), y0=sp.cos(x), points=18)
    sol, places = built(system).solve(1, rtol=1e-9), np.linspace(0, 1, 7)
    assert sol.field("u", t=[[0.5], [1]], x=places) == approx(np.outer([1.25, 2], np.cos(places)), abs=1e-9)


def test_a_beam_above_order_one_has_no_growing_mode(built):
    supported = [COLD, Eq(u_xx, 0)]
    beam = rod(Eq(Caputo(u, 1.8), -u.diff(x, 4)), (supported, supported), y0=[SINE, 0], points=24)
    exact = inverse_laplace(lambda s: s**0.8 / (s**1.8 + RATE**2), [0.1])
    assert built(beam).solve(0.1, rtol=1e-9).field(u, t=[0.1], x=0.5) == approx(exact, abs=1e-9)
    free = [Eq(u_xx, 0), Eq(u.diff(x, 3), 0)]
    cantilever = built(rod(Eq(u.diff(t), -u.diff(x, 4)), ([COLD, INSULATED], free), points=24))
    rates = np.linalg.eigvals(-cantilever.jacobian(0, np.zeros(20)))
    assert np.isrealobj(rates) and rates.min() ** 0.25 == approx(mp.findroot(lambda b: mp.cos(b) * mp.cosh(b) + 1, 2))


def test_a_parameter_may_not_turn_the_flow_round(built):
    model = built(rod(Eq(Caputo(u, 0.9), -k * u_x), (COLD, None), params={k: 1}, points=20))
    with pytest.raises(ValueError, match="flows out at x = 0"):
        model.solve(1, params={k: -1})


def test_differences_converge_at_the_second_order(built):
    source = 2 * t**1.3 / sp.gamma(2.3) * sp.cos(x) + EXACT
    equation, ends = Eq(Caputo(u, 0.7), source - u.diff(x, 4)), (met(value, slope),) * 2
    runs = [
        built(rod(equation, ends, y0=sp.cos(x), points=n, method="differences")).solve(1, rtol=1e-5) for n in (41, 81)
    ]
    errors = [np.abs(it["u"][:, -1] - 2 * np.cos(it.grid["x"])).max() for it in runs]
    assert errors[0] / errors[1] == approx(4, rel=0.1)


def test_a_bath_and_a_dynamic_condition_are_one_model(built):
    """The bath has the rod's volume. Its concentration has the transform tanh(p)/(s (p + tanh p)), with p = s^0.4."""
    c, heat = sp.Function("c")(t), Eq(Caputo(u, 0.8), u_xx)
    exact = inverse_laplace(lambda s: mp.tanh(s**0.4) / (s * (s**0.4 + mp.tanh(s**0.4))), [1])
    bath = rod([heat, Eq(Caputo(c, 0.8), -u_x.subs(x, 1))], (INSULATED, Eq(u, c)), y0={u: 1, c: 0})
    assert built(bath).solve(1, t_eval=[1])["c"] == approx(exact, abs=1e-10)
    dynamic = built(rod(heat, (INSULATED, Eq(Caputo(u, 0.8), -u_x)), y0=1))
    assert dynamic.solve(1, {u: np.append(np.ones(31), 0)}, t_eval=[1])["u"][-1] == approx(exact, abs=1e-10)


def test_a_delayed_field_and_its_derivative(built):
    equation = Eq(u.diff(t), u_xx / 10 + u_xx.subs(t, t - 1) / 20 - u.subs(t, t - 1))
    rate = np.pi**2 / 10
    pull = (1 + rate / 2) / rate
    found = built(rod(equation, points=20)).solve(1).field(u, t=1, x=0.5)
    assert found == approx((1 + pull) * np.exp(-rate) - pull, abs=1e-10)


def test_a_periodic_soliton(built):
    equation = Eq(u.diff(t) + 6 * u * u_x + u.diff(x, 3), 0)
    system = rod(equation, "periodic", domain={x: (-25, 25)}, y0=0.5 / sp.cosh(x / 2) ** 2, points=128)
    sol = built(system).solve(1, rtol=1e-8, atol=1e-9)
    assert sol.field(u, t=1, x=[1, 51, 3]) == approx([0.5, 0.5, 0.5 / np.cosh(1) ** 2], abs=1e-8)
    assert sol.grid[x][[0, -1]].tolist() == [-25, 25] and np.array_equal(sol["u"][0], sol["u"][-1])


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_the_units_do_not_matter(built, size):
    system = rod(Eq(Caputo(u, 0.5), size**2 * u_xx), domain={x: (0, size)}, y0=size * sp.sin(sp.pi * x / size))
    sol = built(system).solve(0.2, atol={u: 1e-13 * size})
    assert sol.field(u, t=0.2, x=size / 2) == approx(0.12476774538616896 * size, rel=1e-10, abs=0)


@pytest.fixture(scope="module")
def wall(built):
    """A wall that a measured temperature heats through a film."""
    ends = INSULATED, Eq(u_x, k * (g - u))
    options = {"params": {k: 2, q: 0.7}, "inputs": {g: "hold"}, "observables": {"centre": u.subs(x, 0)}}
    return built(rod(Eq(Caputo(u, q), u_xx), ends, y0=0, **options))


def centre(s, film=2, order=0.7):
    p = s ** (order / 2)
    return film / (p * mp.sinh(p) + film * mp.cosh(p))


def test_an_ensemble_and_sensitivities(wall):
    films = [1e-6, 2, 1e8]
    runs = wall.solve_many(1, t_eval=[1], params={k: films}, inputs={g: 1}, atol=1e-18)
    exact = [inverse_laplace(lambda s, it=it: centre(s, it) / s, [1])[0] for it in films]
    assert runs["u"].shape == (3, 32, 1) and runs.field(u, t=1, x=0) == approx(exact, rel=1e-9)
    slope = inverse_laplace(lambda s: mp.diff(lambda film: centre(s, film), 2) / s, [1])
    assert wall.solve(1, t_eval=[1], inputs={g: 1}, wrt=[k]).sensitivity[k][0] == approx(slope, rel=1e-9)


def test_fits_in_time_and_in_frequency(wall):
    times, omega = np.linspace(0.2, 2, 8), np.geomspace(0.1, 100, 8)
    data = inverse_laplace(lambda s: centre(s, 5, 0.5) / s, times)
    assert fit(wall, times, {"centre": data}, [k, q], inputs={g: 1}).params == approx({"k": 5, "q": 0.5})
    spectrum = [complex(centre(1j * it, 5, 0.5)) for it in omega]
    assert fit_response(wall, omega, {"centre": spectrum}, [k, q]).params == approx({"k": 5, "q": 0.5})
    with pytest.raises(ValueError, match="give each measured place an observable"):
        fit(wall, times, {u: data}, [k], inputs={g: 1})


def test_the_response_is_a_field_and_knows_its_grid(wall):
    found = response(wall, [1, 100])
    assert found.outputs[-1] == "centre" and found["u"].shape == (32, 2) and found.space_error < 1e-12
    assert found["u"][:, 1] == approx(complex(centre(100j)) * np.cosh(100j**0.35 * found.grid["x"]), rel=1e-10)
    with pytest.warns(UserWarning, match="omega = 1e.08.*Try points="):
        response(wall, [1, 1e8])


def test_the_response_of_a_nonlinear_flux(built):
    """About the level 1, the diffusivity 1 + u^2 is 2."""
    system = rod(Eq(Caputo(u, 0.5), ((1 + u**2) * u_x).diff(x)), (Eq(u, g), INSULATED), y0=0.5, inputs=[g], points=14)
    found = response(system, 3, inputs={g: 1})
    assert found.equilibrium == approx(np.ones(14)) and found["u"][-1] == approx(1 / np.cosh(np.sqrt(3j**0.5 / 2)))


def test_a_table_in_a_flux_works_as_the_error_advises(built):
    """Here the diffusivity is 1 + u, and u + u^2/2 comes to rest on a straight line."""
    equations = [Eq(u.diff(t), v.diff(x)), Eq(v, Lookup(u, [-1, 2], [0, 3]) * u_x)]
    sol = built(rod(equations, (COLD, Eq(u, 1)), y0={u: x}, points=21)).solve(5, t_eval=[5], rtol=1e-6)
    assert sol.field(u, t=5, x=0.5) == approx(np.sqrt(2.5) - 1, abs=1e-6)
