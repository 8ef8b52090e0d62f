"""Reference values, from Radau IIA with five stages and step doubling."""

import ctypes
from collections.abc import Mapping, Sequence
from math import gamma, log, pi, sin
from typing import Any

import numpy as np

from . import compiled, functions_of, tableau

STAGES = 5


def reference(
    equations: Mapping[str, str], order: float, y0: Sequence[float], times: Sequence[float], tolerance: float
) -> Any:
    """Return the states by times."""
    functions = functions_of(equations, "double t, const double *y, const double *p, double *out")
    solve, pointer = compiled(f"enum {{ M = {len(y0)}, S = {STAGES} }};\n{functions}", "reference.c"), ctypes.c_void_p
    solve.argtypes = [ctypes.c_int, *[pointer] * 8, ctypes.c_int, pointer, *[ctypes.c_double] * 3, pointer]
    rate, weight = _kernel([order] * len(y0), times[-1], max(tolerance / 10, 1e-15))
    arrays = rate, weight, *tableau(STAGES), np.zeros(1), np.array(y0, float)
    when, out = np.array(times, float), np.empty((len(times), len(y0)))
    addresses = (array.ctypes.data for array in arrays)
    if solve(len(rate), *addresses, len(when), when.ctypes.data, tolerance, tolerance, np.inf, out.ctypes.data) <= 0:
        raise SystemExit("the Radau code failed to make a reference")
    return out.T


def _kernel(orders: Sequence[float], end: float, error: float) -> tuple[Any, Any]:
    """Return the rates, and a row of weights for each order. Rates too slow to tell from 0 share the first."""
    if min(orders) == 1:
        return np.zeros(1), np.ones((len(orders), 1))
    h = pi**2 / (log(1 / error) + 4)
    fastest = log(40) - log(gamma(min(orders) + 1) * error) / min(orders) + max(0, -log(end))
    rate = np.exp(np.arange(log(error / end), min(fastest, 300), h))
    weight = np.array([h * sin(pi * (1 - a)) / pi * rate ** (1 - a) for a in orders])
    weight[:, 0] = [1 if a == 1 else w / -np.expm1(-(1 - a) * h) for a, w in zip(orders, weight[:, 0], strict=True)]
    return rate, weight
