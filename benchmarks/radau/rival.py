"""The rival of the race: Radau IIA with three stages and the economies of Hairer's RADAU5, for one order in (0, 1]."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from math import ceil, cos, expm1, floor, gamma, log, pi, sin
from typing import Any

import numpy as np

from . import compiled, functions_of, tableau

FAST_MATH = "-fno-math-errno", "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"
ROUGHEST_KERNEL = 0.03


def dense_source(equations: Mapping[str, str]) -> str:
    """Return the C text of a model whose Jacobian is stored whole."""
    functions = functions_of(equations, "double t, const double *restrict y, double *restrict out")
    return f"enum {{ M = {len(equations)}, BAND = 0 }};\n{functions}"


class Rival:
    def __init__(self, source: str, order: float, y0: Sequence[float], times: Sequence[float]) -> None:
        self._solve, pointer, integer = compiled(source, "rival.c", FAST_MATH), ctypes.c_void_p, ctypes.c_int
        self._solve.argtypes = [
            integer,
            integer,
            *[pointer] * 5,
            integer,
            pointer,
            *[ctypes.c_double] * 2,
            *[pointer] * 2,
        ]
        self._order, self._y0, self._times, self._method = order, np.array(y0, float), np.array(times, float), _modes()

    def solver(self, rtol: float, atol: float, kernel_error: float) -> Callable[[int], Any]:
        """Return a function that solves a given number of times, and gives the states by times, or NaN if it fails.

        The kernel is made here, so its cost is not timed.
        """
        rate, weight = _kernel(self._order, self._times[-1], min(kernel_error, ROUGHEST_KERNEL))
        work, out = np.empty(2 * len(self._y0) * len(rate)), np.empty((len(self._times), len(self._y0)))
        arrays = rate, weight, *self._method, self._y0, self._times, work, out
        at = [array.ctypes.data for array in arrays]
        arguments = len(rate), *at[:5], len(self._times), at[5], rtol, atol, *at[6:]
        return lambda repeats: arrays[-1].T * (1 if self._solve(repeats, *arguments) > 0 else np.nan)


def _modes() -> tuple[Any, Any]:
    """Return the nodes, and the two `Mode`s of rival.c."""
    c, values, vectors, rows = tableau(3)
    slope = np.linalg.inv(c[:, None] ** [1, 2, 3])[0]
    modes = [[values[e], *vectors[:, e], *rows[e], rows[e].sum(), slope @ vectors[:, e]] for e in values.imag.argsort()]
    return c, np.array(modes)


def _kernel(a: float, end: float, error: float) -> tuple[Any, Any]:
    """Return the rates and weights of Guglielmi and Hairer's rule, with all the slow rates merged at their mean."""
    if a == 1:
        return np.zeros(1), np.ones(1)
    strip = pi / 2 * (1 - (1 - a) / ((2 - a) * log(1 / error)))
    h = 2 * pi * strip / log(1 + 2 / error * cos(strip) ** (a - 1))
    slowest = log(error) / (3 - a) - log(end)
    fastest = log(max(-log(gamma(1 - a) * error), 1)) - log(gamma(a + 1) * error) / a
    rate = np.exp(h * np.arange(floor(slowest / h) + 1, ceil(fastest / h)))
    weight = h * sin(pi * (1 - a)) / pi * rate ** (1 - a)
    rest = weight[0] / expm1((1 - a) * h)
    return np.append(weight[0] * rate[0] / expm1((2 - a) * h) / rest, rate), np.append(rest, weight)
