"""Rössler's system on its way to chaos as the order rises: a bifurcation diagram, and the largest Lyapunov exponent."""

import numpy as np
import sympy as sp

from fhbvm_gen import System, bifurcation, equilibria, lyapunov

x, y, z = sp.symbols("x y z")
system = System({x: -y - z, y: x + 0.4 * y, z: 0.2 + z * (x - 10)}, alpha=0.9, y0=[0.5, 1.5, 0.1])

if __name__ == "__main__":
    import matplotlib.pyplot as plt

    onset = equilibria(system)[0].critical_order
    orders = {"alpha": np.linspace(0.86, 0.98, 600)}
    diagram = bifurcation(system, 1500, orders, rtol=1e-8)
    spectrum = lyapunov(system, 1500, count=1, vary={"alpha": orders["alpha"][::2]}, rtol=1e-8)

    figure, (above, below) = plt.subplots(
        2, sharex=True, height_ratios=[3, 1], figsize=(8.5, 5.5), layout="constrained"
    )
    diagram.plot(ax=above).label_outer()
    spectrum.plot(below).axvline(onset, color="0.5", linestyle=":")
    print(f"The rest point is stable below the order {onset:.4f}.")
    figure.savefig("chaos.png", dpi=150)
