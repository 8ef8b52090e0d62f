"""Problem 2 of arXiv:2503.17719: a fast oscillation on top of a slow one, for t up to 20.

The eigenvalues are 10 +- 10i and (1 +- i)/2, which lie on the edge of the stability sector, and -1.
"""

import sympy as sp

from fhbvm_gen import System

y = sp.Matrix(sp.symbols("y1:6"))
A = sp.Rational(1, 8) * sp.Matrix(
    [
        [41, 41, -38, 40, -2],
        [-79, 81, 2, 0, -2],
        [20, -60, 20, -20, -8],
        [-22, 58, -24, 20, -4],
        [1, 1, -2, -4, -2],
    ]
)

system = System(dict(zip(y, A * y, strict=True)), alpha=0.5, y0=[1, 2, 3, 4, 5])
