"""A Turing pattern: Schnakenberg's two species on a periodic square, with a fractional derivative in time.

Small noise on the uniform steady state grows into spots, because the substrate v diffuses faster than u.
"""

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import fhbvm_gen

n = 40
a, b, d = sp.symbols("a b d")
u, v = sp.symarray("u", (n, n)), sp.symarray("v", (n, n))


def laplacian(w):
    """Five points, a unit apart."""
    return sum(np.roll(w, shift, axis) for shift in (1, -1) for axis in (0, 1)) - 4 * w


states = np.stack([u, v])
rates = np.stack([laplacian(u) + a - u + u**2 * v, d * laplacian(v) + b - u**2 * v])
steady = np.reshape([1.0, 0.9], (2, 1, 1))

system = fhbvm_gen.System(
    dict(zip(states.flat, rates.flat, strict=True)),
    alpha=0.9,
    params={a: 0.1, b: 0.9, d: 30},
    y0=(steady + np.random.default_rng(0).normal(0, 0.01, states.shape)).ravel(),
)

if __name__ == "__main__":
    sol = fhbvm_gen.build(system).solve(100, t_eval=[0, 10, 20, 100], rtol=1e-6, atol=1e-6, progress=True)
    frames = sol.y.reshape(2, n, n, -1)[0]
    figure, panels = plt.subplots(1, len(sol.t), figsize=(11, 3), layout="constrained")
    for index, axes in enumerate(panels):
        image = axes.imshow(frames[..., index], vmin=0, vmax=frames.max(), interpolation="bicubic")
        axes.set(title=f"t = {sol.t[index]:g}", xticks=[], yticks=[])
    figure.colorbar(image, ax=panels, label="u")
    figure.savefig("pattern.png", dpi=120)
    print(f"{sol.stats.steps} steps, and u from {frames[..., -1].min():.3f} to {frames[..., -1].max():.3f} at the end")
