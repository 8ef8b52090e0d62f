"""Large models become loops over tables, with the same values as NumPy gives."""

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System

M = 100
U = sp.symbols(f"u:{M}")
t, d = sp.symbols("t d")
RANDOM = np.random.default_rng(0)
Y, WEIGHTS = RANDOM.normal(size=M), RANDOM.normal(size=(M, M)) / 10
LINKS = RANDOM.random((M, M)) < 0.3


def weighted(row, terms):
    return sp.Add(*(float(weight) * term for weight, term in zip(row, terms, strict=True) if weight))


def model_of(built, rows):
    return built(System(dict(zip(U, rows, strict=True)), 0.5, params={d: 2}), s=2)


def statements(model):
    return (model._spec.folder / "source/model.c").read_text(encoding="utf-8").count("AT(out,")


def check(model, rhs, jacobian):
    np.testing.assert_allclose(model.rhs(0.5, Y, {"d": 3}), rhs, rtol=1e-13, atol=1e-13)
    np.testing.assert_allclose(model.jacobian(0.5, Y, {"d": 3}), jacobian, rtol=1e-13, atol=1e-13)


def test_a_periodic_grid_of_two_species_with_a_source_is_a_few_loops(built):
    def rates(values, d, wave):
        u, v = np.reshape(values, (2, 5, 10))
        lu, lv = (sum(np.roll(w, step, axis) for step in (1, -1) for axis in (0, 1)) - 4 * w for w in (u, v))
        source = np.reshape([wave(i) for i in range(50)], (5, 10))
        return np.ravel([lu * d - 4 * u + u * u * v + source, 0.3 * lv + 3 * u - u * u * v])

    def numeric(values):
        return rates(values, 3, lambda i: np.sin(i * 0.5))

    model = model_of(built, rates(U, d, lambda i: sp.sin(i * t)))
    check(model, numeric(Y), np.transpose([numeric(Y + 1e-30j * unit).imag * 1e30 for unit in np.eye(M)]))
    assert statements(model) < M


def test_a_dense_network_is_a_few_loops(built):
    rates = [sp.tanh(u) for u in U]
    model = model_of(built, [weighted(row, rates) - d * u for u, row in zip(U, WEIGHTS, strict=True)])
    check(model, WEIGHTS @ np.tanh(Y) - 3 * Y, WEIGHTS / np.cosh(Y) ** 2 - 3 * np.eye(M))
    assert statements(model) < 10


@pytest.mark.parametrize("weights", [WEIGHTS * LINKS, LINKS], ids=["weighted", "unweighted"])
def test_sums_of_different_lengths_inside_a_function_share_loops(built, weights):
    inputs = [weighted(row, U) if row.dtype == float else sp.Add(*np.array(U)[row]) for row in weights]
    model = model_of(built, [sp.tanh(total + d, evaluate=False) for total in inputs])
    check(model, np.tanh(weights @ Y + 3), weights / np.cosh(weights @ Y + 3)[:, None] ** 2)
    assert statements(model) < LINKS.sum() / 5


def test_a_factor_before_a_long_sum_is_multiplied_out(built):
    weights = WEIGHTS * LINKS
    model = model_of(built, [d * u * (1 + weighted(row, U)) for u, row in zip(U, weights, strict=True)])
    check(model, 3 * Y * (1 + weights @ Y), 3 * (np.diag(1 + weights @ Y) + Y[:, None] * weights))
    assert statements(model) < 20


def test_too_many_states_are_refused_before_any_equation_is_read():
    with pytest.raises(ValueError, match="200,001 states, and the limit is 200,000"):
        System(dict.fromkeys(map(str, range(200_001)), "not even an expression"), 0.5)


def test_too_many_couplings_are_refused_before_anything_is_derived():
    states = sp.symbols("u:2001")
    with pytest.raises(ValueError, match="4,004,001 entries, and the limit is 4,000,000"):
        System(dict.fromkeys(states, sp.Add(*states)), 0.5)
