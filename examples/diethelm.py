"""Problem 1 of arXiv:2503.17719: the vector field is smooth along a solution that is not.

On [0, 1] the solution is t^8 - 3 t^(4 + alpha/2) + 9/4 t^alpha.
"""

import sympy as sp

from fhbvm_gen import System

t, y, alpha = sp.symbols("t y alpha")

forcing = (
    sp.factorial(8) / sp.gamma(9 - alpha) * t ** (8 - alpha)
    - 3 * sp.gamma(5 + alpha / 2) / sp.gamma(5 - alpha / 2) * t ** (4 - alpha / 2)
    + (3 * t ** (alpha / 2) / 2 - t**4) ** 3
    + 9 * sp.gamma(alpha + 1) / 4
)

# The solution starts at 0, so an iterate may dip below it: hence the absolute value.
system = System({y: forcing - sp.Abs(y) ** sp.Rational(3, 2)}, alpha=alpha, params={alpha: 0.3}, y0=[0])
