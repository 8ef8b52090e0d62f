"""Other kinds of equation: a constraint at tolerance 1e-13, and complex states and variable orders at 1e-10"""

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
    yield from _variable_order()


def _variable_order() -> Iterator[Row]:
    t, x, y = sp.symbols("t x y")
    equations, order = {x: 1 - 4 * x + x**2 * y, y: 3 * x - x**2 * y}, 0.8 + 0.1 * sp.sin(t / 5)
    fixed = specialised(System(equations, 0.8, y0=[1.2, 2.8]))
    for form in ("caputo", "integral"):
        model = specialised(System(equations, order, y0=[1.2, 2.8], variable_order=form))
        runs = (fixed, 1000), (model, 1000), (model, 10_000)
        solves = [partial(it.solve, end, t_eval=[100, end], rtol=1e-10, atol=1e-10) for it, end in runs]
        note = checked(mescd(solves[1]().y[:, 0], model.solve(100, t_eval=[100], rtol=1e-13, atol=1e-13).y[:, 0]), 8)
        constant, variable, longer = side_by_side(*solves)
        yield Row(f"Brusselator at 0.8 + 0.1 sin(t/5), {form}, against 0.8", variable / constant, most=10, note=note)
        yield Row("  T = 10,000 against 1,000", longer / variable, most=12)
