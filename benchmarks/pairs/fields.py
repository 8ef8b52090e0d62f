"""Write a manufactured model as a partial differential equation, whose fields equal its states at xi = 0.

Each state is a field over a straight PROFILE. The first one diffuses, between two conditions that the profile meets.
So the grid adds no error.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from fhbvm_gen import System

from .powers import t

xi = sp.Symbol("xi")
PROFILE, POINTS = 1 + xi / 2, 11  # enough for 1/PROFILE, which stands in the equations


def as_pde(equations: Sequence[sp.Eq], keywords: dict[str, Any]) -> System:
    fields = {state: sp.Function(state.name)(xi, t) for state in keywords["y0"]}
    inside, at_origin = {it: u / PROFILE for it, u in fields.items()}, {it: u.subs(xi, 0) for it, u in fields.items()}
    sides = [[side.xreplace(inside) for side in it.args] for it in equations]
    u = next(iter(fields.values()))
    sides[0][1] += u.diff(xi, 2) / 10

    def spread(values: Any) -> dict[sp.Expr, sp.Expr]:
        return {fields[state]: PROFILE * sp.S(value).xreplace(inside) for state, value in (values or {}).items()}

    events = {
        name: replace(it, expression=it.expression.xreplace(at_origin), reset=spread(it.reset))
        for name, it in keywords["events"].items()
    }
    changed: dict[str, Any] = {
        "y0": {fields[state]: [PROFILE * it for it in values] for state, values in keywords["y0"].items()},
        "history": spread(keywords["history"]),
        "events": events,
        "observables": {name: it.xreplace(at_origin) for name, it in keywords["observables"].items()},
    }
    ends = (sp.Eq(PROFILE * u.diff(xi), u / 2),) * 2
    printed = [sp.Eq(*it, evaluate=False) for it in sides]
    return System.from_pde(printed, domain={xi: (0, 1)}, boundary={xi: ends}, points=POINTS, **keywords | changed)
