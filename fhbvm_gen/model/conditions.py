"""The conditions on the parameters under which a transformed model is the one that was written.

A transformation that looks at a default to choose a form records here what it relied on. A package checks the list in
every solve, and so for ensembles and fits too.
"""

import math
from dataclasses import replace

import sympy as sp

from .definition import Condition, Definition, default_value


def with_condition(model: Definition, condition: Condition) -> Definition:
    if not condition.value.free_symbols or condition in model.conditions:
        return model
    return replace(model, conditions=(*model.conditions, condition))


def between_integers(name: str, value: sp.Expr, params: dict[sp.Symbol, float], reason: str) -> Condition:
    """That the value stays in the interval (l - 1, l] of its default."""
    l = int(sp.ceiling(default_value(value, params)))
    return Condition(name, value, l - 1, l, reason)


def conditions_of(model: Definition) -> list[Condition]:
    """Those that were recorded, and those of the written orders."""
    reason = "the equations take another form there"
    written = [between_integers(f"the order {order}", order, model.params, reason) for order in model.written_orders]
    return [*model.conditions, *written]


def ceilings_of(model: Definition) -> dict[sp.Expr, float]:
    """Each distinct order, with the highest value that the initial values of its states allow."""
    ceilings = dict.fromkeys(model.orders, math.inf)
    for order, sources in zip(model.orders, model.sources, strict=True):
        ceilings[order] = min(ceilings[order], len(sources))
    return ceilings
