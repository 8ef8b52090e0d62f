"""Spectra: fits from the `System`, on data of the sizes that instruments give, and the response of a large model"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sympy as sp

from fhbvm_gen import System, fit_response, response
from tests.support import mescd

from .measure import Row, checked, in_units, seconds

s, L, R0, R1, Q, W, a, b = sp.symbols("s L R0 R1 Q W a b")
ARC = R0 + 1 / (1 / R1 + Q * s**a)
# Each function, with the start and the truth of each parameter, and its frequencies.
FITS = {
    "an arc": (ARC, {R0: (10, 64), R1: (10, 48), Q: (1e-3, 9e-3), a: (0.8, 0.93)}, np.geomspace(0.1, 6e3, 43)),
    "an inductor, an arc and a tail": (
        L * s + ARC + 1 / (W * s**b),
        {
            L: (1e-7, 2e-7),
            R0: (0.01, 0.014),
            R1: (0.01, 0.02),
            Q: (1, 7),
            a: (0.8, 0.45),
            W: (100, 430),
            b: (0.5, 0.62),
        },
        np.geomspace(0.02, 6e4, 66),
    ),
    "two springpots": (
        Q * s**a + W * s**b,
        {Q: (1, 7), a: (0.8, 0.73), W: (1, 62), b: (0.2, 0.11)},
        np.geomspace(0.007, 100, 25),
    ),
}
CELLS = 10_000


def rows() -> Iterator[Row]:
    for name, (function, values, omega) in FITS.items():
        system = System.from_transfer_function(function, s, params={it: pair[0] for it, pair in values.items()})
        exact = sp.lambdify(s, function.subs({it: pair[1] for it, pair in values.items()}))(1j * omega)
        data = exact * (1 + np.random.default_rng(0).normal(0, 0.01, (len(omega), 2)) @ [1, 1j])
        fitted = partial(fit_response, system, omega, {"y": data}, list(values), residuals="relative")
        result = fitted()
        if not max(abs(result.params[it] - pair[1]) / result.stderr[it] for it, pair in values.items()) < 4:
            raise SystemExit(f"the fit of {name} misses the truth")
        yield in_units(f"fit of {name}", seconds(fitted), 1)

    u, cells, omega = sp.Symbol("u"), sp.symbols(f"c:{CELLS}"), np.geomspace(0.1, 100, 50)
    row = [u, *cells, 0]
    heat = System(
        {it: (row[i] - 2 * it + row[i + 2]) * (CELLS + 1) ** 2 for i, it in enumerate(cells)}, 0.7, inputs=[u]
    )
    decay = 2 * np.arcsinh((1j * omega) ** 0.35 / (2 * CELLS + 2))
    found, exact = response(heat, omega)["c4999"], np.sinh(5001 * decay) / np.sinh(10_001 * decay)
    digits = checked(mescd([found.real, found.imag], [exact.real, exact.imag]), 7)
    yield in_units(
        "response of 10,000 states at 50 frequencies", seconds(partial(response, heat, omega), least=1), note=digits
    )
