"""Two meanings of D^a(t) y = 1 - y, where the order drops from 0.9 to 0.4 at t = 2 and returns at t = 6.

In Caputo's form, y is continuous. In the integral form, y = y0 + I^a(t) f, the new order weighs the whole past anew,
and so y jumps. Papers often print the first and compute the second.
"""

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import fhbvm_gen

t, y = sp.symbols("t y")
order = sp.Piecewise((0.4, (t > 2) & (t <= 6)), (0.9, True))
systems = {
    "Caputo's form (the default)": fhbvm_gen.System({y: 1 - y}, order, y0=[0]),
    'variable_order="integral"': fhbvm_gen.System({y: 1 - y}, order, y0=[0], variable_order="integral"),
}

if __name__ == "__main__":
    times = np.linspace(0, 10, 2001)
    solutions = {label: fhbvm_gen.build(system).solve(10, t_eval=times) for label, system in systems.items()}
    figure, (above, below) = plt.subplots(2, figsize=(7, 4.6), sharex=True, height_ratios=(3, 1), layout="constrained")
    for (label, sol), style in zip(solutions.items(), ("-", "--"), strict=True):
        above.plot(times, sol["y"], style, label=label)
    above.set(ylabel="y", title="$D^{a(t)} y = 1 - y$")
    above.legend(loc="lower right")
    below.plot(times, sp.lambdify(t, order)(times), "k")
    below.set(xlabel="t", ylabel="order a(t)", ylim=(0, 1.05), xlim=(0, 10))
    figure.savefig("variable_order.png", dpi=120)
