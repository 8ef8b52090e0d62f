"""Other kinds of equation: a constraint at tolerance 1e-13, and complex states at 1e-10"""

import runpy
from collections.abc import Iterator
from functools import partial

import sympy as sp

from fhbvm_gen import Caputo, System
from tests.support import EXAMPLES, case, mescd

from .measure import Row, checked, in_units, side_by_side, specialised


def rows() -> Iterator[Row]:
    a, b, c = sp.symbols("a b c")
    shared = [Caputo(a, 0.8) + 0.04 * a - 1e4 * b * c, Caputo(b, 0.8) - 0.04 * a + 1e4 * b * c + 3e7 * b**2]
    reference, solves = case("robertson"), []
    for last in (Caputo(c, 0.8) - 3e7 * b**2, a + b + c - 1):
        model = specialised(System.from_equations([*shared, last], y0=[1, 0, 0]))
        solves.append(partial(model.solve, reference.t[-1], t_eval=reference.t, rtol=1e-13, atol=1e-13))
        checked(mescd(solves[-1]().y, reference.y), 11)
    plain, constrained = side_by_side(*solves)
    yield Row("Robertson with a + b + c = 1, against three derivatives", constrained / plain, most=2)

    example = runpy.run_path(str(EXAMPLES / "rough_heston.py"))
    prices = partial(example["rough_heston"], specialised(example["system"]), workers=1)
    rough, classical = side_by_side(partial(prices, 0.6), partial(prices, 1))
    yield in_units("Heston, 300 frequencies", classical, None, checked(mescd(prices(1), example["heston"]()), 10))
    finer = prices(0.6, rtol=1e-13, atol=1e-14)
    yield in_units("Rough Heston, against a finer solve", rough, None, checked(mescd(prices(0.6), finer), 10))
