"""Tempered derivatives, T^a y = exp(-r s) D^a (exp(r s) y). The engine takes orders up to 1 as the kernel of a state.

With T = D + r, n the integer below a, and J^d the tempered integral, T^a y = J^(n + 1 - a) T^(n + 1) y. So a term below
the state's highest derivative is a state of its own. As the highest, it is T^(a - n) y^(n), which gives the kernel to
y^(n), plus that integral of the rest.
"""

import math

import sympy as sp

from ..._templates import UsageError
from ..algebra.defaults import depth_of
from ..algebra.terms import in_fixed_order
from ..definition import Definition
from ..markers import Caputo, Nonsingular, Tempered
from ..read.equations import Equations, Rest
from ..records import ROUNDED_ZERO, Condition, Kernel, Kind
from .additions import Additions, everything_in
from .editing import between_integers


def apply(equations: Equations, rest: Rest) -> Definition:
    if not (whole := everything_in(equations)).has(Tempered):
        return rest(equations)
    if any(integral.has(Tempered) for integral in whole.atoms(sp.Integral)):
        raise UsageError("tempering cannot be combined with a distributed order: write the integral as a sum of terms")
    additions = Additions(equations)

    def change(expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(
            {it: _replacement(additions, it) for it in in_fixed_order(expression.atoms(Tempered))}
        )

    return additions.run(change, rest)


def _replacement(additions: Additions, term: Tempered) -> sp.Expr:
    y, order, rate = term.args[0], additions.order_of(term), _checked_rate(additions, term)
    depth, kernel = depth_of(order, additions.params), Kernel(Kind.TEMPERED, rate, rate)
    additions.conditions.append(between_integers(order, additions.params))
    leading = _leading(additions, y)
    if order.is_Integer and (additions.equations.sides or _has_whole_derivative(additions, y, depth, leading)):
        return _power(additions, y, rate, depth)
    if _has_whole_derivative(additions, y, depth, leading):
        return additions.integral(term, _power(additions, y, rate, depth), depth - order, kernel)
    if leading is None or leading.args[2] != rate or additions.default(additions.order_of(leading) - order) < 0:
        raise _refusal(y)
    if (gap := additions.order_of(leading) - order) != 0:
        reason = "the highest derivative must stay the highest"
        additions.conditions.append(Condition(f"the gap {gap} between two orders", gap, ROUNDED_ZERO, 1, reason))
        return additions.integral(term, leading, gap, kernel)
    return _as_highest(additions, term, order, kernel)


def _as_highest(additions: Additions, term: Tempered, order: sp.Expr, kernel: Kernel) -> sp.Expr:
    y, rate, n = term.args[0], kernel.value, depth_of(order, additions.params) - 1
    for lower in map(additions.order_of, additions.plain_derivatives(y)):
        if additions.default(lower) > n:
            raise _refusal(y)
        additions.conditions.append(Condition(f"the order {lower}", lower, 0, n, "a tempered derivative lies above"))
    additions.kernels[Caputo(y, n) if n else y] = kernel
    if n == 0:
        return Caputo(y, order)
    lower_terms = _power(additions, y, rate, n + 1) - Caputo(y, n + 1) - rate * Caputo(y, n)
    return Caputo(y, order) + additions.integral(term, lower_terms, n + 1 - order, kernel)


def _leading(additions: Additions, y: sp.Expr) -> Tempered | None:
    """Return the highest derivative of y in the equations, if that is a tempered one of a fractional order."""
    if additions.is_known(y):
        return None
    if not additions.is_state(y) or not (terms := additions.derivatives_of(y)):
        raise UsageError(
            f"tempering applies to one state that has a differential equation, or to a function of time, and not to {y}"
        )
    if any(isinstance(it, Nonsingular) for it in terms):
        raise _refusal(y)
    top = max(terms, key=lambda it: (additions.default(additions.order_of(it)), not _is_fractional(additions, it)))
    return top if _is_fractional(additions, top) else None


def _is_fractional(additions: Additions, term: sp.Expr) -> bool:
    return isinstance(term, Tempered) and not additions.order_of(term).is_Integer


def _has_whole_derivative(additions: Additions, y: sp.Expr, n: int, leading: Tempered | None) -> bool:
    if additions.is_known(y):
        return True
    if leading is not None:
        return n < depth_of(additions.order_of(leading), additions.params)
    orders = [additions.order_of(it) for it in additions.derivatives_of(y)]
    additions.highest(y)
    return any(order == n or additions.default(order) > n for order in orders)


def _power(additions: Additions, y: sp.Expr, rate: sp.Expr, n: int) -> sp.Expr:
    """Return (D + rate)^n y."""
    return sp.Add(*(math.comb(n, k) * rate ** (n - k) * additions.whole_derivative(y, k) for k in range(n + 1)))


def _checked_rate(additions: Additions, term: Tempered) -> sp.Expr:
    rate = term.args[2]
    value = additions.default(rate) if rate.free_symbols <= set(additions.params) else sp.nan
    if not (value.is_real and value >= 0):
        raise UsageError(f"the tempering is {rate}: give a number or a formula in the parameters, 0 or more")
    advice = "a negative one would make the memory grow", "keep it inside"
    additions.conditions.append(Condition(f"the tempering {rate}", rate, ROUNDED_ZERO, math.inf, *advice))
    return rate


def _refusal(y: sp.Expr) -> UsageError:
    return UsageError(
        f"tempering cannot be combined with another derivative of {y.name} between the same integers as its highest "
        "one, unless both have the same tempering: write a system, with one derivative for each state"
    )
