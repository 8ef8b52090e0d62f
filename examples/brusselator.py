"""The fractional Brusselator: problem 4 of arXiv:2503.17719. It settles on a limit cycle."""

import sympy as sp

from fhbvm_gen import System

x, y, a, b = sp.symbols("x y a b")

system = System(
    {x: a - (b + 1) * x + x**2 * y, y: b * x - x**2 * y},
    alpha=0.7,
    params={a: 1, b: 3},
    y0=[1.2, 2.8],
)
