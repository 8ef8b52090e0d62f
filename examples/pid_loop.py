"""A fractional PID controller holds a plant with dead time at a set point r. Its Bode plot, and its step response."""

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

from fhbvm_gen import Caputo, FractionalIntegral, System, build, delay, response

x, y, smoothed, r, Kp, Ki, Kd, lam, mu, L = sp.symbols("x y smoothed r Kp Ki Kd lambda mu L")
FILTER = 0.1  # the derivative is s^mu/(1 + FILTER s^mu), so that a step gives a bounded kick
error = r - y
control = Kp * error + Ki * FractionalIntegral(error, lam) + Kd * (error - smoothed) / FILTER
system = System.from_equations(
    [
        sp.Eq(4 * Caputo(x, 1) + x, control),
        sp.Eq(FILTER * Caputo(smoothed, mu) + smoothed, error),
        sp.Eq(y, delay(x, L)),
    ],
    params={Kp: 2, Ki: 0.65, Kd: 0.6, lam: 0.95, mu: 0.8, L: 1},
    inputs={r: "hold"},
    at_rest=True,
)

if __name__ == "__main__":
    spectrum = response(system, np.geomspace(0.03, 8, 400))
    t = np.linspace(0, 20, 2001)
    step = build(system).solve(20, inputs={r: 1}, t_eval=t)

    figure, axes = plt.subplot_mosaic([["size", "step"], ["phase", "step"]], figsize=(9, 4.2), layout="constrained")
    axes["phase"].sharex(axes["size"])
    spectrum.plot("bode", y, ax=(axes["size"], axes["phase"]))
    axes["step"].axhline(1, color="0.5", linestyle=":", label="set point r")
    axes["step"].plot(t, step[y], label="output y")
    axes["step"].set(xlabel="t", ylabel="step response")
    axes["step"].legend(loc="lower right")
    figure.savefig("pid_loop.png", dpi=150)
