"""A fractional Maxwell material relaxes. Run this file to make relaxation_test.csv, as a rheometer would."""

import numpy as np
import sympy as sp

from fhbvm_gen import Caputo, System, build

stress, strain, G, V, a, b = sp.symbols("stress strain G V a b")
system = System.from_equations(
    sp.Eq(stress + V / G * Caputo(stress, a - b), V * Caputo(strain, a)),
    params={G: 1e4, V: 1e4, a: 0.7, b: 0.2},
    inputs={strain: "linear"},
    at_rest=True,
)

if __name__ == "__main__":
    t = np.geomspace(0.01, 1000, 76)
    percent = 2 * (1 - np.exp(-t / 0.045))  # the motor needs a tenth of a second
    true = {G: 22_000, V: 150_000, a: 0.8, b: 0.1}
    exact = build(system).solve(t[-1], params=true, inputs={strain: (t, percent / 100)}, t_eval=t)["stress"]
    measured = exact * np.random.default_rng(2).normal(1, 0.02, t.size)
    header = "Time (s),Strain (%),Stress (Pa)"
    np.savetxt("relaxation_test.csv", np.column_stack([t, percent, measured]), "%.6g", ",", header=header, comments="")
