"""A Turing pattern: Schnakenberg's two species on a periodic square, with a fractional derivative in time.

A small bump on the uniform steady state grows into spots, because the substrate v diffuses faster than u.
"""

import sympy as sp

from fhbvm_gen import Caputo, System, build

x, y, t, a, b, d = sp.symbols("x y t a b d")
u, v = (sp.Function(name)(x, y, t) for name in "uv")


def laplacian(w):
    return w.diff(x, 2) + w.diff(y, 2)


system = System.from_pde(
    [
        sp.Eq(Caputo(u, 0.9), laplacian(u) + a - u + u**2 * v),
        sp.Eq(Caputo(v, 0.9), d * laplacian(v) + b - u**2 * v),
    ],
    domain={x: (-22, 22), y: (-22, 22)},
    boundary={x: "periodic", y: "periodic"},
    y0={u: 1 + sp.exp(-(x**2 + y**2) / 6) / 5, v: 0.9},
    params={a: 0.1, b: 0.9, d: 30},
    method="differences",
    points=81,
)

if __name__ == "__main__":
    sol = build(system).solve(50, t_eval=[0, 12, 20, 50], rtol=1e-3, atol=1e-4, progress=True)
    sol.plot(u).figure.savefig("pattern.png", dpi=120)
    print(
        f"u ends between {sol[u][..., -1].min():.2f} and {sol[u][..., -1].max():.2f}; space_error {sol.space_error:.0e}"
    )
