"""The symbols and the usual problem of these tests: a rod on (0, 1) with cold ends, from sin(pi x)."""

import sympy as sp
from sympy import Eq

from fhbvm_gen import System

x, y, z, t, k, q, g = sp.symbols("x y z t k q g")
u, v = (sp.Function(name)(x, t) for name in "uv")
u_x, u_xx = u.diff(x), u.diff(x, 2)
COLD, INSULATED, SINE = Eq(u, 0), Eq(u_x, 0), sp.sin(sp.pi * x)
TIGHT = {"rtol": 1e-13, "atol": 1e-14}


def rod(equations, ends=(COLD, COLD), **options):
    return System.from_pde(equations, **{"domain": {x: (0, 1)}, "boundary": {x: ends}, "y0": {u: SINE}, **options})
