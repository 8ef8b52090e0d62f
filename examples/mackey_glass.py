"""The Mackey-Glass model of blood cell production, with a fractional derivative. A long delay makes it chaotic."""

import sympy as sp

from fhbvm_gen import System, build, delay

x, tau = sp.symbols("x tau")

earlier = delay(x, tau)
system = System({x: 2 * earlier / (1 + earlier**10) - x}, alpha=0.95, params={tau: 2.2}, y0=[0.5])

if __name__ == "__main__":
    import matplotlib.pyplot as plt
    import numpy as np

    model = build(system)
    figure, axes = plt.subplots(2, 2, figsize=(10, 6.5), width_ratios=[2, 1], layout="constrained")
    for lag, (left, right) in zip([1, 2.2], axes, strict=True):
        solution = model.solve(300, params={tau: lag})
        t = np.linspace(100, 300, 20_001)
        now, before = solution(t)[0], solution(t - lag)[0]
        print(f"delay {lag}: x stays between {now.min():.4f} and {now.max():.4f}")
        left.plot(t, now, linewidth=1)
        left.set(xlim=(240, 300), xlabel="$t$", ylabel="$x(t)$", title=rf"Order 0.95, delay $\tau$ = {lag}")
        right.plot(before, now, linewidth=0.5)
        right.set(xlabel=r"$x(t - \tau)$", ylabel="$x(t)$")
    figure.savefig("mackey_glass.png", dpi=150)
