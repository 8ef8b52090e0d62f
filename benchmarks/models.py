"""The problems that are timed."""

from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from fhbvm_gen import Event, System, delay
from tests.support import case, relaxation

from .measure import specialised

x, y, b, q = sp.symbols("x y b q")
BRUSSELATOR = {x: 1 - (b + 1) * x + x**2 * y, y: b * x - x**2 * y}


@cache
def reference(name: str) -> Any:
    """Return the solver for one of the tests' reference cases."""
    return specialised(case(name).system)


def brusselator(**extra: Any) -> System:
    """Return the Brusselator, with b and the order as parameters."""
    return System(BRUSSELATOR, q, params={b: 3, q: 0.7}, y0=[1.2, 2.8], name="brusselator", **extra)


def watched_brusselator() -> System:
    return brusselator(events={"peak": Event(x - 1.5, direction=1)})


def mackey_glass() -> System:
    return System({x: 2 * delay(x, 2) / (1 + delay(x, 2) ** 10) - x}, 0.97, y0=[0.5])


def heat(m: int) -> System:
    u, places = (0, *sp.symbols(f"u:{m}"), 0), np.arange(1, m + 1) * np.pi / (m + 1)
    equations = {u[i]: (m + 1) ** 2 * (u[i - 1] - 2 * u[i] + u[i + 1]) for i in range(1, m + 1)}
    return System(equations, 0.6, y0=np.sin(places) + np.sin(5 * places) / 2, name=f"heat{m}")


def grid(n: int, dimensions: int = 2) -> System:
    """Return Fisher's equation on a square or a cube, from a bump."""
    u, inside = np.pad(sp.symarray("u", (n,) * dimensions), 1), (slice(1, -1),) * dimensions
    around = sum(np.roll(u, shift, axis)[inside] for axis in range(dimensions) for shift in (1, -1))
    rates = (n + 1) ** 2 * (around - 2 * dimensions * u[inside]) + u[inside] * (1 - u[inside])
    bump = reduce(np.multiply.outer, [np.sin(np.arange(1, n + 1) * np.pi / (n + 1)) ** 3] * dimensions)
    return System(dict(zip(u[inside].flat, rates.flat, strict=True)), 0.6, y0=bump.ravel(), name=f"grid{dimensions}")


def heat_at_one(m: int) -> Any:
    """Return the solution of `heat` at t = 1, where each of its two modes has relaxed."""
    places = np.arange(1, m + 1) * np.pi / (m + 1)
    rates = {n: (2 * (m + 1) * np.sin(n * places[0] / 2)) ** 2 for n in (1, 5)}
    return relaxation(0.6, 1, rates[1]) * np.sin(places) + relaxation(0.6, 1, rates[5]) * np.sin(5 * places) / 2


def network(m: int) -> System:
    """Return Hopfield's network, with every weight different."""
    rng, u = np.random.default_rng(0), sp.symbols(f"u:{m}")
    activity, weights = [sp.tanh(state) for state in u], rng.normal(0, m**-0.5, (m, m))
    equations = {state: sp.Add(*(row * activity)) - state for state, row in zip(u, weights, strict=True)}
    return System(equations, 0.8, y0=rng.normal(size=m))
