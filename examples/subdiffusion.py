"""Subdiffusion in one dimension: D^q u = u_xx on (0, 1), with u = 0 at the ends, from a narrow block of heat.

The lower the order, the sooner the heat starts to spread, and the sharper its peak stays.
"""

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import fhbvm_gen

m = 1000
x, dx = np.arange(1, m + 1) / (m + 1), sp.Rational(1, m + 1)
q = sp.Symbol("q")
u = (0, *sp.symbols(f"u:{m}"), 0)

system = fhbvm_gen.System(
    {u[i]: (u[i - 1] - 2 * u[i] + u[i + 1]) / dx**2 for i in range(1, m + 1)},
    alpha=q,
    params={q: 0.6},
    y0=np.where(abs(x - 0.5) < 0.02, 1.0, 0.0),
)

if __name__ == "__main__":
    model = fhbvm_gen.build(system)
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
    for axes, order in zip(panels, (0.6, 1), strict=True):
        sol = model.solve(1, params={q: order}, t_eval=[1e-5, 1e-4, 1e-3, 1e-2, 1e-1])
        axes.plot(x, sol.y, label=[f"t = {t:g}" for t in sol.t])
        axes.set(title=f"order {order}", xlabel="x")
        print(f"order {order}: {sol.stats.steps} steps, and a peak of {sol.y[:, -1].max():.6f} at t = 0.1")
    panels[0].set_ylabel("u")
    panels[1].legend()
    figure.savefig("subdiffusion.png", dpi=120)
