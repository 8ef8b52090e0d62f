import pytest
import sympy as sp

from fhbvm_gen import System

x, y, b, q = sp.symbols("x y b q")


@pytest.fixture(scope="session")
def hopf(built):
    """At order 1 it rests for b < 0, and otherwise circles at the radius sqrt(b) with the period 2 pi."""
    growth = b - x**2 - y**2
    return built(System({x: growth * x - y, y: growth * y + x}, q, params={b: 1, q: 1}, y0=[0.5, 0]))
