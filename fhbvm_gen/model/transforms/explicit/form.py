"""Equations in Caputo terms become an explicit system: chains for several terms, and residuals for constraints."""

from dataclasses import replace

from ...definition import Definition
from ...read.equations import Equations, Rest, Solved, check_size
from ..editing import with_algebraic_orders, with_conditions
from .constraints import reduce_with_constraints


def apply(equations: Equations, rest: Rest) -> Definition:
    if not equations.sides:
        return rest(equations)
    scope, options = equations.declared.scope, equations.options
    reduced, constraints = reduce_with_constraints(equations.sides, options, equations.declared, equations.added)
    check_size(len(reduced.equations))
    for state in reduced.equations:
        scope.declare(state, "state")
    scope.aliases.update(reduced.substitutions)
    chained = set(reduced.chained)
    solved = tuple(
        Solved(state, order, f, sources, may_rise=state not in chained)
        for (state, f), order, sources in zip(reduced.equations.items(), reduced.orders, reduced.initial, strict=True)
    )
    model = rest(replace(equations, sides=(), solved=solved))
    model = with_conditions(model, reduced.conditions)
    return with_algebraic_orders(replace(model, constraints=constraints)) if constraints else model
