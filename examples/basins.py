"""Which of its two wells a damped Duffing oscillator ends in, and the periods of a forced one."""

import numpy as np
import sympy as sp

from fhbvm_gen import System, basins, bifurcation

t, x, y, F = sp.symbols("t x y F")
system = System({x: y, y: x - x**3 - 0.2 * y + F * sp.cos(t)}, alpha=0.97, params={F: 0}, y0=[1, 0])

if __name__ == "__main__":
    import matplotlib.pyplot as plt

    starts, accuracy = np.linspace(-2.5, 2.5, 200), {"rtol": 1e-6, "atol": 1e-6}
    picture = basins(system, 80, {x: starts, y: starts}, **accuracy)
    periods = bifurcation(system, 400, {"alpha": np.linspace(0.9, 1, 70), F: np.linspace(0.15, 0.5, 70)}, **accuracy)
    print(picture)

    figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4), layout="constrained")
    picture.plot(left)
    periods.plot(ax=right)
    figure.savefig("basins.png", dpi=120)
