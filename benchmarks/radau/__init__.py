"""The rival: Radau IIA on a sum of exponentials, in C, compiled for one system.

It is our own stand-in for the code of Guglielmi and Hairer (arXiv:2506.04188), whose RADAU5 is likely faster.
"""

import ctypes
import subprocess
from collections.abc import Mapping, Sequence
from math import gamma, log, pi, sin
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import roots_jacobi

FLAGS = ("-O3", "-march=native", "-fopenmp-simd", "-fcx-limited-range", "-shared", "-fPIC")


class Rival:
    """With three stages it stands in for RADAU5. With five it is faster at tight tolerances, and makes references."""

    def __init__(self, equations: Mapping[str, str], stages: int) -> None:
        """`equations` maps each state's name to text in t and the states."""
        names = {name: sp.Symbol(f"y[{i}]", real=True) for i, name in enumerate(equations)}
        f = sp.Matrix([sp.sympify(e, locals={**names, "t": sp.Symbol("t", real=True)}) for e in equations.values()])
        text = f"#include <math.h>\n#include <stdbool.h>\nenum {{ M = {len(f)}, S = {stages} }};\n"
        text += _function("rhs", f) + _function("jacobian", f.jacobian(list(names.values())))
        with TemporaryDirectory() as folder:
            source, library = Path(folder, "model.c"), Path(folder, "model.so")
            source.write_text(text + Path(__file__).with_name("radau.c").read_text())
            subprocess.run(["gcc", *FLAGS, "-o", library, source, "-lm"], check=True)
            self._call = ctypes.CDLL(str(library)).solve
        pointer, self._call.restype, self._method = ctypes.c_void_p, ctypes.c_long, _tableau(stages)
        self._call.argtypes = [ctypes.c_int, *[pointer] * 8, ctypes.c_int, pointer, *[ctypes.c_double] * 3, pointer]

    def solve(self, order: float, y0: Sequence[float], times: Sequence[float], rtol: float, atol: float) -> Any:
        """States by times, or NaN if it fails."""
        rate, weight = _kernel([order] * len(y0), times[-1], max(rtol / 10, 1e-15))
        arrays = rate, weight, *self._method, np.zeros(1), np.array(y0, float)
        when, out = np.array(times, float), np.empty((len(times), len(y0)))
        addresses = (array.ctypes.data for array in arrays)
        steps = self._call(len(rate), *addresses, len(when), when.ctypes.data, rtol, atol, np.inf, out.ctypes.data)
        return out.T if steps > 0 else np.full_like(out.T, np.nan)


def _function(name: str, values: Any) -> str:
    body = "".join(f"out[{i}] = {sp.ccode(value)};" for i, value in enumerate(values))
    return f"static inline void {name}(double t, const double *y, const double *p, double *out) {{{body}}}\n"


def _tableau(s: int) -> list[Any]:
    """The nodes, and the Butcher matrix's eigenvalues and vectors, with one of each conjugate pair."""
    c = np.append((roots_jacobi(s - 1, 1, 0)[0] + 1) / 2, 1)
    x, w = np.polynomial.legendre.leggauss(s)

    def lagrange(j: int, u: Any) -> Any:
        return np.prod([(u - c[k]) / (c[j] - c[k]) for k in range(s) if k != j], axis=0)

    values, V = np.linalg.eig([[end / 2 * w @ lagrange(j, end * (x + 1) / 2) for j in range(s)] for end in c])
    keep = values.imag >= 0
    arrays = c, values[keep], (V * np.where(values.imag > 0, 2, 1))[:, keep], np.linalg.inv(V)[keep]
    return [np.ascontiguousarray(array) for array in arrays]


def _kernel(orders: Sequence[float], end: float, error: float) -> tuple[Any, Any]:
    """Rates, and a row of weights for each order. Rates too slow to tell from 0 share the first."""
    if min(orders) == 1:
        return np.zeros(1), np.ones((len(orders), 1))
    h = pi**2 / (log(1 / error) + 4)
    fastest = log(40) - log(gamma(min(orders) + 1) * error) / min(orders) + max(0, -log(end))
    rate = np.exp(np.arange(log(error / end), min(fastest, 300), h))
    weight = np.array([h * sin(pi * (1 - a)) / pi * rate ** (1 - a) for a in orders])
    weight[:, 0] = [1 if a == 1 else w / -np.expm1(-(1 - a) * h) for a, w in zip(orders, weight[:, 0], strict=True)]
    return rate, weight
