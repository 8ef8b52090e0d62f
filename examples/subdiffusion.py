"""Subdiffusion in one dimension: D^q u = u_xx on (0, 1), with u = 0 at the ends, from a narrow bump of heat.

The lower the order, the sooner the heat starts to spread, and the sharper its peak stays.
"""

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

from fhbvm_gen import Caputo, System, build

x, t, q = sp.symbols("x t q")
u = sp.Function("u")(x, t)

system = System.from_pde(
    sp.Eq(Caputo(u, q), u.diff(x, 2)),
    domain={x: (0, 1)},
    boundary={x: (sp.Eq(u, 0), sp.Eq(u, 0))},
    y0={u: sp.exp(-(((x - 0.5) / 0.04) ** 2))},
    params={q: 0.6},
    points=140,
)

if __name__ == "__main__":
    model, places = build(system), np.linspace(0, 1, 401)
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
    for axes, order in zip(panels, (0.6, 1), strict=True):
        sol = model.solve(0.1, params={q: order}, t_eval=[1e-5, 1e-4, 1e-3, 1e-2, 1e-1])
        axes.plot(places, sol.field(u, t=sol.t, x=places[:, None]), label=[f"t = {it:g}" for it in sol.t])
        axes.set(title=f"order {order}", xlabel="x")
        print(
            f"order {order}: a peak of {sol.field(u, t=0.1, x=0.5):.10f} at the end; space_error {sol.space_error:.0e}"
        )
    panels[0].set_ylabel("u")
    panels[1].legend()
    figure.savefig("subdiffusion.png", dpi=120)
