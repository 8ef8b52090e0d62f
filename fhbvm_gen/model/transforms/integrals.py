"""`FractionalIntegral(f, a)` is a state w of its own, with D^a w = f and initial values of 0."""

import sympy as sp

from ..._templates import UsageError
from ..algebra.defaults import depth_of
from ..definition import Definition
from ..markers import FractionalIntegral
from ..read.checks import MAX_ORDER
from ..read.equations import Equations, Rest
from ..records import ROUNDED_ZERO, Condition, Kernel, Kind
from .additions import Additions, everything_in


def apply(equations: Equations, rest: Rest) -> Definition:
    if not everything_in(equations).has(FractionalIntegral):
        return rest(equations)
    additions = Additions(equations)
    acting = everything_in(equations)[: -len(equations.observables) or None].atoms(FractionalIntegral)

    def change(expression: sp.Expr) -> sp.Expr:
        terms = expression.atoms(FractionalIntegral)
        outer = sorted((it for it in terms if not any(other.args[0].has(it) for other in terms)), key=str)
        changed = expression.xreplace({term: _state_for(additions, term, term in acting) for term in outer})
        return change(changed) if changed.has(FractionalIntegral) else changed

    return additions.run(change, rest)


def _state_for(additions: Additions, term: FractionalIntegral, acts: bool) -> sp.Symbol:
    """Add the state. One that `acts` stands in an equation or an event, and not only in observables."""
    order = additions.order_of(term)
    depth = depth_of(order, additions.params)
    if not 0 < depth <= MAX_ORDER:
        raise UsageError(f"the order of {term} is outside (0, {MAX_ORDER}]: give one within")
    room = int(bool(order.free_symbols) and depth < MAX_ORDER)
    reason = "the integral has no room for that"
    additions.conditions.append(Condition(f"the order {order}", order, ROUNDED_ZERO, depth + room, reason))
    return additions.integral(term, term.args[0], order, Kernel(Kind.PLAIN if acts else Kind.READING), room)
