"""A heated block, whose temperature follows a measured power. Run this file to make heater.csv, as a logger would."""

import numpy as np
import sympy as sp

from fhbvm_gen import System, build

T, u, gain, lag, q, room = sp.symbols("T u gain lag q room")
system = System(
    {T: (gain * u - (T - room)) / lag},
    alpha=q,
    params={gain: 0.5, lag: 50, q: 1, room: 21},
    y0={T: [room, 0]},  # T'(0) lets the order rise past 1
    inputs={u: "hold"},
)

if __name__ == "__main__":
    t = np.arange(0, 600, 5.0)
    power = np.array([70, 20, 90, 0, 50, 30])[(t // 100).astype(int)]
    true = build(system).solve(t[-1], params={gain: 0.6, lag: 30, q: 0.8}, inputs={u: (t, power)}, t_eval=t)
    measured = true["T"] + np.random.default_rng(1).normal(0, 0.4, t.size)
    header = "Time (s),Power (%),Sensor (degC)"
    np.savetxt("heater.csv", np.column_stack([t, power, measured]), "%.6g", ",", header=header, comments="")
