"""A jump that a model does not write out is found as a solve with sensitivities passes it."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx

from fhbvm_gen import System, fit, lyapunov

t, x, y, p, n = sp.symbols("t x y p n")


def crossing(built, f, level=0, order=1):
    """x = level + t - p passes the level at t = p."""
    system = System({y: f.subs(x, x - level), x: 1}, [order, 1], params={p: 1, n: 1}, y0=[0, level - p])
    return built(system)


DEFINED_AT_THE_JUMP = [sp.atan(1 / x), sp.tanh(n / x), sp.atan2(p - t, -1)]
QUOTIENTS = [x / abs(x), x / sp.sqrt(x**2), sp.Max(x, 0) / sp.sin(x / 9), x * abs(x) ** (n - 2)]
QUOTIENTS += [1e-9 * x / abs(x) + sp.exp(x), (t - p) / sp.sqrt((t - p) ** 2)]
JUMPS = [(f, 0) for f in DEFINED_AT_THE_JUMP + QUOTIENTS] + [(f, 300) for f in DEFINED_AT_THE_JUMP]


@pytest.mark.parametrize(("f", "level"), JUMPS, ids=str)
def test_a_jump_that_moves_is_refused(built, f, level):
    model = crossing(built, f, level)
    assert model.solve(0.5, wrt=[p]).success and model.solve(4).success
    for options in ({}, {"rtol": 1e-4, "atol": 1e-4}, {"mesh": np.linspace(0, 4, 8)}):
        with pytest.raises(ValueError, match="the right-hand side jumps here"):
            model.solve(4, wrt=[p], **options)


def test_the_cut_of_a_complex_logarithm_is_a_jump(built):
    model = built(System({y: sp.log(-1 + sp.I * (p - t))}, 1, params={p: 1}, y0=[0]))
    with pytest.raises(ValueError, match="jump"):
        model.solve(4, wrt=[p])


@pytest.mark.parametrize(
    ("f", "exponent"),
    [
        (x * abs(x) ** (n - 1), 1.7),
        (x * abs(x) ** (n - 1), 1),
        (x / sp.sqrt(x**2 + n), 1e-10),
        (x / (n + abs(x)), 1e-3),
        (abs(x) * x / (1 - sp.exp(-x)), 1),
        (sp.exp(-n / (x + 2)), 1),
    ],
    ids=str,
)
@pytest.mark.parametrize("level", [0, 300])
def test_what_only_looks_like_a_jump_keeps_its_sensitivities(built, f, exponent, level):
    """y is the integral of f from -p to 4 - p."""
    found = crossing(built, f, level).solve(4, params={n: exponent}, wrt=[p]).sensitivity[p][0, -1]
    assert found == approx(float((f.subs(x, -1) - f.subs(x, 3)).subs(n, exponent)), abs=1e-6)


def test_a_root_of_a_difference_that_starts_at_zero_is_no_jump(built):
    model = built(System({y: (x - 300) ** n, x: p}, 1, params={p: 1, n: 0.5}, y0=[0, 300]))
    assert model.solve(4, wrt=[n], rtol=1e-7, atol=1e-7).sensitivity[n][0, -1] == approx(
        16 / 3 * (np.log(4) - 2 / 3), rel=1e-5
    )


def test_a_jump_that_stays_where_it_is_does_no_harm(built):
    model = built(System({y: p * sp.atan2(1 - t, -1)}, 1, params={p: 2}, y0=[0]))
    assert model.solve(2, wrt=[p]).sensitivity[p][0, -1] == approx(0, abs=1e-8)


def test_fit_takes_differences_and_lyapunov_refuses(built):
    times = np.linspace(0.1, 4, 14)
    result = fit(crossing(built, x / abs(x)), times, {y: abs(times - 1.45) - 1.45}, [p])
    assert result.params[p] == approx(1.45, abs=1e-7)
    with pytest.raises(ValueError, match=r"no Lyapunov exponents.*jumps here"):
        lyapunov(System({x: y, y: -x / abs(x) - y / 2 + 2 * sp.cos(t)}, 1, y0=[1, 0]), 200)
