"""FHBVM(k,s) as the paper writes it: every step sums over all earlier ones. It shares no code with the product."""

from math import factorial, gamma

import numpy as np
from scipy.special import eval_jacobi, roots_jacobi, roots_legendre


def solve(f, alpha, y0, mesh, k, s):
    """The states by times, for D^alpha y = f(t, y). Row j of y0 holds the j-th derivatives."""

    def basis(c):
        j = np.arange(s)
        return np.sqrt((2 * j + alpha) / alpha) * eval_jacobi(j, alpha - 1, 0, 2 * c[..., None] - 1)

    c = (roots_jacobi(k, alpha - 1, 0)[0] + 1) / 2
    b = 1 / np.sum([(2 * j + alpha) / alpha * eval_jacobi(j, alpha - 1, 0, 2 * c - 1) ** 2 for j in range(k)], axis=0)
    places = np.append(c, 1)
    project = basis(c).T * b
    integral = places[:, None] ** alpha / gamma(alpha + 1) * (b @ basis(np.outer(places, c)))

    # J, by Gauss-Legendre panels in u = 1 - tau that shrink towards the nearly singular end.
    edges = np.append(0, 0.5 ** np.arange(24, -1, -1))
    x, w = roots_legendre(s // 2 + 14)
    u = (edges[:-1, None] + np.outer(np.diff(edges), (x + 1) / 2)).ravel()
    weighted = np.outer(np.diff(edges), w / 2).reshape(-1, 1) * basis(1 - u) / gamma(alpha)

    steps, past, y = np.diff(mesh), [], [y0[0]]
    for n, h in enumerate(steps):
        t = mesh[n] + places * h
        phi = sum(np.outer((t - mesh[0]) ** j / factorial(j), row) for j, row in enumerate(y0))
        for mu, g in enumerate(past):
            beyond = (mesh[n] - mesh[mu + 1] + places * h) / steps[mu]
            phi = phi + steps[mu] ** alpha * (beyond[:, None] + u) ** (alpha - 1) @ weighted @ g
        Y = phi
        for _ in range(200):
            g = project @ np.transpose(f(t[:k], Y[:k].T))
            Y = phi + h**alpha * integral @ g
        past.append(g)
        y.append(Y[k])
    return np.transpose(y)
