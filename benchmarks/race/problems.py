"""The problems of the race. The stiff ones are from Hairer and Wanner's Solving ODEs II, and from the Bari test set."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import sympy as sp

from fhbvm_gen import System

HERE = Path(__file__).parent
CELLS = 500


@dataclass(frozen=True)
class Problem:
    equations: dict[str, str]
    y0: Sequence[float]
    order: float
    end: float
    atol_share: float = 1  # of rtol
    banded_source: str = ""  # for the rival, which otherwise takes the Jacobian as dense

    def system(self) -> System:
        names = {name: sp.Symbol(name) for name in ("t", *self.equations)}
        equations = {names[name]: sp.sympify(text, locals=names) for name, text in self.equations.items()}
        return System(equations, self.order, y0=self.y0)


def _chain() -> Problem:
    """Return the Brusselator with diffusion in one dimension, which Hairer and Wanner call BRUSS."""
    u, v = ([end, *(f"{name}{i}" for i in range(CELLS)), end] for name, end in (("u", "1"), ("v", "3")))
    k, equations, y0 = (CELLS + 1) ** 2 / 50, {}, []
    for i in range(1, CELLS + 1):
        equations[u[i]] = f"1 + {u[i]}**2*{v[i]} - 4*{u[i]} + {k}*({u[i - 1]} - 2*{u[i]} + {u[i + 1]})"
        equations[v[i]] = f"3*{u[i]} - {u[i]}**2*{v[i]} + {k}*({v[i - 1]} - 2*{v[i]} + {v[i + 1]})"
        y0 += [1 + np.sin(2 * np.pi * i / (CELLS + 1)), 3]
    source = f"enum {{ M = {2 * CELLS} }};\nstatic const double k = {k};\n{(HERE / 'chain.c').read_text()}"
    return Problem(equations, y0, 0.8, 10, banded_source=source)


LORENZ = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8*z/3"}
ROBERTSON = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b*b", "c": "3e7*b*b"}
OREGONATOR = {"a": "77.27*(b + a*(1 - 8.375e-6*a - b))", "b": "(c - (1 + a)*b)/77.27", "c": "0.161*(a - c)"}
HIRES = {
    "a": "-1.71*a + 0.43*b + 8.32*c + 0.0007",
    "b": "1.71*a - 8.75*b",
    "c": "-10.03*c + 0.43*d + 0.035*e",
    "d": "8.32*b + 1.71*c - 1.12*d",
    "e": "-1.745*e + 0.43*f + 0.43*g",
    "f": "-280*f*h + 0.69*d + 1.71*e - 0.43*f + 0.69*g",
    "g": "280*f*h - 1.81*g",
    "h": "-280*f*h + 1.81*g",
}
POLLUTION = json.loads((HERE / "pollution.json").read_text())
FRACTIONAL = {
    "Brusselator": Problem({"x": "1 - 4*x + x**2*y", "y": "3*x - x**2*y"}, [1.2, 2.8], 0.7, 100),
    "Van der Pol": Problem({"x": "y", "y": "-x - 10*y*(x**2 - 1)"}, [0, -2], 0.9, 30),
    "Lorenz": Problem(LORENZ, [1, 1, 1], 0.995, 10),
    "Relaxation": Problem({"y": "-y"}, [1], 0.5, 100, 1e-2),
    "Robertson": Problem(ROBERTSON, [1, 0, 0], 0.9, 1e5, 1e-4),
    "HIRES": Problem(HIRES, [1, 0, 0, 0, 0, 0, 0, 0.0057], 0.9, 321.8122, 1e-4),
    "Pollution": Problem(POLLUTION["equations"], POLLUTION["y0"], 0.8, 60, 1e-4),
    "Chain": _chain(),
}
ORDINARY = {
    "Oregonator": Problem(OREGONATOR, [1, 2, 3], 1, 360),
    **{name: replace(FRACTIONAL[name], order=1) for name in ("HIRES", "Pollution", "Chain")},
}
