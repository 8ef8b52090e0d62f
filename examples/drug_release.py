"""A drug leaves a sphere of radius 1 by subdiffusion. Fit the order and the diffusivity to the share released."""

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from pymittagleffler import mittag_leffler

from fhbvm_gen import Caputo, System, fit

r, t, q, D = sp.symbols("r t q D")
c = sp.Function("c")(r, t)

system = System.from_pde(
    sp.Eq(Caputo(c, q), D * (c.diff(r, 2) + 2 * c.diff(r) / r)),
    domain={r: (0, 1)},
    boundary={r: (sp.Eq(c.diff(r), 0), sp.Eq(c, 0))},
    y0={c: 1},
    params={q: 0.9, D: 0.01},
    observables={"released": 1 - 3 * sp.Integral(c * r**2, (r, 0, 1))},
    points=40,
)

if __name__ == "__main__":
    # The series of the exact solution, for q = 0.7 and D = 0.02, stands in for an experiment. Times are in hours.
    hours, waves = np.array([0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 18, 24, 36, 48]), np.pi * np.arange(1, 500)[:, None]
    exact = 1 - (6 / waves**2 * mittag_leffler(-0.02 * waves**2 * hours**0.7, 0.7, 1.0).real).sum(axis=0)
    measured = exact + np.random.default_rng(0).normal(0, 0.01, hours.size)

    result = fit(system, hours, {"released": measured}, free=[q, D])
    print(result)

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    result.plot(ax=left)
    left.set(xlabel="t (hours)", ylabel="share released", xscale="linear", yscale="linear", ylim=(0, 1))
    left.get_legend().remove()
    left.set_title(f"fitted order {result.params[q]:.2f} ± {result.stderr[q]:.2f}", fontsize="medium")
    radii, shown = np.linspace(0, 1, 201), [0.5, 4, 12, 48]
    right.plot(radii, result.solution.field(c, t=shown, r=radii[:, None]), label=[f"{it:g} h" for it in shown])
    right.set(xlabel="r", ylabel="concentration c", xlim=(0, 1))
    right.set_title("inside the sphere", fontsize="medium")
    right.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig("drug_release.png", dpi=150)
