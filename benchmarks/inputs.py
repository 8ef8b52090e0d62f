"""Measured inputs: D^0.7 y = u - y at tolerance 1e-8, where every sample of u is new"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sympy as sp
from pymittagleffler import mittag_leffler

from fhbvm_gen import System
from tests.support import mescd

from .measure import Row, checked, in_units, side_by_side, specialised

ORDER, SPACING = 0.7, 0.01


def rows() -> Iterator[Row]:
    y, u = sp.symbols("y u")
    for power, kind in enumerate(("hold", "linear")):
        model, solves = specialised(System({y: u - y}, ORDER, y0=[0], inputs={u: kind})), []
        for count in (100_000, 10_000):
            t, values = SPACING * np.arange(count), np.append(0, np.random.default_rng(0).normal(size=count - 1))
            solves.append(partial(model.solve, t[-1], inputs={u: (t, values)}, t_eval=t[-1:], rtol=1e-8, atol=1e-8))
        sizes = np.diff(np.diff(values) / SPACING if power else values[:-1], prepend=0)  # of the steps, or the ramps
        since, beta = t[-1] - t[:-1], ORDER + 1 + power
        exact = sizes @ (since ** (beta - 1) * np.real(mittag_leffler(-(since**ORDER), ORDER, beta)))
        longer, usual = side_by_side(*solves, least=2)
        yield in_units(f"10,000 samples, {kind}", usual, 0.5, checked(mescd(solves[1]().y, exact), 7))
        yield Row("  ten times as many, against that", longer / usual, most=12)
