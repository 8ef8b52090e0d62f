"""The shared engine: the wait from a `System` to its first solve, and its solves against a specialised engine's"""

import json
import os
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from fhbvm_gen import build
from tests.support import case, mescd, relaxation

from .measure import ROOT, Row, checked, in_units, python, side_by_side, specialised

# Each model is new, in a new process. Its first state relaxes at the rate 1, so that the answer can be checked.
FIRST_SOLVE = """
import time
import sympy as sp
from fhbvm_gen import Event, System, build, delay
u = sp.symbols("u:{m}")
equations = {{u[0]: -u[0], **{{u[i]: sp.sin(u[i - 1]) * u[0] - u[i] ** 3 for i in range(1, {m})}}}}
equations[u[-1]] += {extra}
system = System(equations, {orders}, y0=[1] * {m}, events={events})
started = time.perf_counter()
value = build(system).solve(1).y[0, -1]
print([time.perf_counter() - started, float(value)])
"""
NEW_MODELS: dict[str, dict[str, Any]] = {
    "3 states": {"m": 3},
    "8 states": {"m": 8},
    "4 states with an event and a delay": {"m": 4, "extra": "delay(u[1], 0.3)", "events": "{'e': Event(u[0] - 0.7)}"},
    "5 states of two orders": {"m": 5, "orders": "[ORDER] + [0.95] * 4"},
}
CASES = ("brusselator", "van_der_pol", "stiff_oscillatory", "robertson", "relaxation_0_5", "brusselator_two_orders")


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder, patch.dict(os.environ, FHBVM_GEN_CACHE=folder):
        yield in_units("the first model, on an empty cache", _first_solve(0.7, m=2), 12)
        for n, (name, choices) in enumerate(NEW_MODELS.items()):
            times = [_first_solve(round(0.51 + 0.1 * again + 0.01 * n, 2), **choices) for again in range(3)]
            yield in_units(f"a new model and order: {name}", min(times), 1)
    for name in CASES:
        problem, ratios = case(name), []
        for tolerance, least in ((1e-6, 4), (1e-12, 10)):
            options = {"t_eval": problem.t, "rtol": tolerance, "atol": tolerance}
            solves = [partial(it(problem.system).solve, float(problem.t[-1]), **options) for it in (build, specialised)]
            for solve in solves:
                checked(mescd(solve().y, problem.y), least)
            shared, own = side_by_side(*solves, budget=1)
            ratios.append(shared / own)
        yield Row(f"shared against specialised: {name}", max(ratios), most=1.3, note="the worse of 1e-6 and 1e-12")


def _first_solve(order: float, **choices: Any) -> float:
    code = FIRST_SOLVE.format(**{"extra": 0, "events": None, "orders": "ORDER", **choices}).replace("ORDER", str(order))
    time, value = json.loads(python(code, ROOT).communicate()[0])
    checked(mescd(value, relaxation(order, 1)), 9)
    return float(time)
