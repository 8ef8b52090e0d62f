"""Find the order and rate of a fractional relaxation, D^q y = -k y, from noisy measurements."""

import numpy as np
import sympy as sp
from pymittagleffler import mittag_leffler

from fhbvm_gen import System, fit

y, k, q = sp.symbols("y k q")

system = System({y: -k * y}, alpha=q, params={k: 1, q: 0.9}, y0=[1])

if __name__ == "__main__":
    # The exact solution for q = 0.6 and k = 1.5 stands in for an experiment.
    t = np.geomspace(0.02, 20, 40)
    measured = mittag_leffler(-1.5 * t**0.6, 0.6, 1.0).real + np.random.default_rng(1).normal(0, 0.01, t.size)

    result = fit(system, t, {y: measured}, free=[q, k])
    print(result)

    axes = result.plot()
    axes.set_title(f"Fitted order {result.params['q']:.3f} ± {result.stderr['q']:.3f}; the true one is 0.6")
    axes.figure.savefig("fit_order.png", dpi=150)
