"""The fractional Van der Pol oscillator: problem 3 of arXiv:2503.17719, for t up to 30."""

import sympy as sp

from fhbvm_gen import System

x, y, mu = sp.symbols("x y mu")

system = System({x: y, y: -x - mu * y * (x**2 - 1)}, alpha=0.9, params={mu: 10}, y0=[0, -2])
