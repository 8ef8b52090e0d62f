"""A terminal value problem: where must the Brusselator start, to be at a given point at t = 5?

A fractional equation cannot be run backwards, since its past is part of its state. Fitting the initial values to the
one final point solves the problem by shooting.
"""

import sympy as sp

from fhbvm_gen import System, fit

x, y = sp.symbols("x y")

system = System({x: 1 - 4 * x + x**2 * y, y: 3 * x - x**2 * y}, alpha=0.7, y0=[1.1, 2.9])

if __name__ == "__main__":
    # The solution that starts from (1.2, 2.8) passes through this point.
    target = {x: [0.8904632063463054], y: [3.326603532693989]}

    result = fit(system, [5], target, free=[x, y])
    for name, value in result.params.items():
        print(f"{name}(0) = {value:.9f}")

    axes = result.plot()
    axes.set_title("The solution that ends at the circles")
    axes.figure.savefig("terminal_value.png", dpi=150)
