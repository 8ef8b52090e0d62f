"""The few models that the tests of a generated package share."""

import pytest
import sympy as sp

from fhbvm_gen import Event, System, delay

x, y, a, b, q, tau = sp.symbols("x y a b q tau")


@pytest.fixture(scope="session")
def decay(built):
    """With b = 0, a Mittag-Leffler function, which at order 1/2 is erfcx(a sqrt(t)). With b > a, it blows up."""
    return built(System({y: -a * y + b * y**2}, alpha=q, params={a: 1, b: 0, q: 0.5}, y0=[1]))


@pytest.fixture(scope="session")
def brusselator(built):
    equations = {x: a - (b + 1) * x + x**2 * y, y: b * x - x**2 * y}
    return built(System(equations, alpha=q, params={a: 1, b: 3, q: 0.7}, y0=[1.2, 2.8]))


@pytest.fixture(scope="session")
def oscillator(built):
    """Of order above 1, and without default initial values."""
    return built(System({y: -y}, alpha=1.5))


@pytest.fixture(scope="session")
def refilled(built):
    """Decay of order 1/2 that jumps by b whenever it falls to 1/2, and ends at the time a."""
    events = {"refill": Event(y - 0.5, direction=-1, reset={y: y + b}), "end": Event(sp.Symbol("t") - a, terminal=True)}
    return built(System({y: -y}, alpha=0.5, params={a: 100, b: 0.3}, y0=[1], events=events))


@pytest.fixture(scope="session")
def delayed(built):
    events = {"empty": Event(y + 1, terminal=True)}
    return built(System({y: -a * delay(y, tau)}, alpha=0.6, params={a: 1, tau: 1}, y0=[1], events=events))
