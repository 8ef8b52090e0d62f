"""Derivatives of states in observables. For D^a y = f, the derivative D^b y is I^(a - b) f, even where b is above a.

That holds while b is between the same integers as a. Below those, D^b y is I^(n - b) of the n-th derivative.
"""

import sympy as sp

from ..._templates import UsageError
from ..algebra.defaults import depth_of
from ..algebra.terms import has_variable_order, in_fixed_order
from ..definition import Definition
from ..markers import Caputo, Nonsingular, Tempered
from ..read.equations import Equations, Rest
from ..records import Condition, Kernel, Kind
from .additions import Additions, Highest


def apply(equations: Equations, rest: Rest) -> Definition:
    params, observables = equations.declared.params, sp.Tuple(*dict(equations.observables).values())
    terms = [it for it in observables.atoms(Caputo, sp.Derivative) if not has_variable_order(it, params)]
    if not terms:
        return rest(equations)
    additions = Additions(equations)
    of_states = (it for it in terms if additions.is_state(it.args[0]) and additions.derivatives_of(it.args[0]))
    readings = {term: _reading(additions, term) for term in in_fixed_order(of_states)}
    return additions.run(lambda expression: expression, rest, observed=readings)


def _reading(additions: Additions, term: sp.Expr) -> sp.Expr:
    y, b = term.args[0], additions.order_of(term)
    if b == 0:
        return y
    highest, own = _highest(additions, term), {additions.order_of(it): it for it in additions.plain_derivatives(y)}
    if b in own and b != highest.order:  # the equations make it a state already
        return own[b]
    depth = depth_of(highest.order, additions.params)
    if additions.default(b) > depth:
        raise UsageError(
            f"an observable holds {term}, but {y.name} has the order {highest.order}, and so derivatives up to the "
            f"order {depth} only: give a lower order"
        )
    if not b.free_symbols:
        return _between(additions, term, b, int(sp.ceiling(b)), highest)
    reason = f"{y.name} has no such derivative"
    additions.conditions.append(Condition(f"the order {b}", b, 0, depth, reason, "keep it inside"))
    clipped = [b if depth == 1 else sp.Min(sp.Max(b, n - 1), n) for n in range(1, depth + 1)]
    branches = [(_between(additions, term, it, n, highest), b <= n) for n, it in enumerate(clipped, 1)]
    return sp.Piecewise(*branches[:-1], (branches[-1][0], True))


def _between(additions: Additions, term: sp.Expr, b: sp.Expr, n: int, highest: Highest) -> sp.Expr:
    """Return the derivative of an order b between n - 1 and n."""
    is_top = n == depth_of(highest.order, additions.params)
    order, value = highest if is_top else (n, additions.whole_derivative(term.args[0], n))
    return value if order == b and not is_top else additions.integral(term, value, order - b, Kernel(Kind.READING))


def _highest(additions: Additions, term: sp.Expr) -> Highest:
    y, highest = term.args[0], additions.highest(term.args[0])
    for other in additions.derivatives_of(y):
        is_above = highest is None or isinstance(other, Nonsingular)
        if not is_above and isinstance(other, Tempered):
            is_above = has_variable_order(other, additions.params) or (
                highest is not None and additions.default(additions.order_of(other) - highest.order) > 0
            )
        if is_above and (not isinstance(other, Caputo | sp.Derivative) or has_variable_order(other, additions.params)):
            what = {Tempered: "tempering", Caputo: "a variable order"}.get(type(other), type(other).__name__)
            raise UsageError(
                f"{term} in an observable cannot be combined with {what} as the highest derivative of {y.name}: "
                "take differences of the solution instead"
            )
    assert highest is not None
    return highest
