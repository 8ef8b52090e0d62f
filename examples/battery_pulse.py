"""Pulses of current on a cell. Run this file to make battery_pulse.csv, as a cycler would."""

import numpy as np
import sympy as sp

from fhbvm_gen import Lookup, System, build

charge, v, current, R, Q, q = sp.symbols("charge v current R Q q")
CAPACITY = 2.5 * 3600  # in ampere seconds
open_circuit = Lookup(charge, [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1], [3.0, 3.45, 3.62, 3.72, 3.88, 4.07, 4.19], "pchip")
system = System(
    {charge: current / CAPACITY, v: current / Q},
    alpha=[1, q],
    params={R: 0.01, Q: 1000, q: 0.7},
    y0=[0.8, 0],
    inputs={current: "hold-back"},
    observables={"voltage": open_circuit + R * current + v},
)

if __name__ == "__main__":
    t = np.arange(1, 301.0)  # each row is stamped at the end of its second
    amperes = np.select([t <= 10, t <= 40, t <= 160, t <= 180], [0, -5, 0, 4], 0)
    true = build(system).solve(300, params={R: 0.018, Q: 800, q: 0.5}, inputs={current: (t, amperes)}, t_eval=t)
    measured = true["voltage"] + np.random.default_rng(3).normal(0, 3e-4, t.size)
    header = "Time (s),Current (A),Voltage (V)"
    np.savetxt("battery_pulse.csv", np.column_stack([t, amperes, measured]), "%.5g", ",", header=header, comments="")
