"""Realise each ratio N(s)/D(s) of a transfer function as states that start from 0.

Let D(s) W = u. The states are s^p W for the exponents p, from the lowest up, and each is an integral of the next. Where
parameters decide the sequence of the exponents, the k-th state takes whichever has the rank k at run time. So orders
may pass one another. The highest one, V, follows from D(s) W = u. A term of N that may lie above it is read off V.
"""

import math
from dataclasses import replace
from itertools import product

import sympy as sp

from ..._templates import UsageError
from ..algebra.defaults import default_value, depth_of
from ..algebra.terms import in_fixed_order
from ..definition import Definition
from ..markers import Filtered, Slope
from ..read.equations import Equations, Rest
from ..records import LOWEST_READING, Condition
from .editing import fresh_symbol, with_conditions, with_reading, with_state

Sum = dict[sp.Expr, sp.Expr]  # from each exponent of s to its coefficient
MOST_CORNERS = 2**8
LARGEST = 1e300


def apply(equations: Equations, rest: Rest) -> Definition:
    model = rest(equations)
    for term in in_fixed_order(sp.Tuple(*dict(model.observables).values()).atoms(Filtered)):
        u, above, below = term.args
        model, value = _realised(model, u, dict(above), dict(below))
        model = replace(model, observables=tuple((name, it.xreplace({term: value})) for name, it in model.observables))
    return model


def _realised(model: Definition, u: sp.Expr, above: Sum, below: Sum) -> tuple[Definition, sp.Expr]:
    """Add the states of one ratio, and return its output."""
    if not below or all(default_value(it, model.params) == 0 for it in below.values()):
        raise UsageError("the transfer function divides by 0 at the parameters' defaults: correct it, or them")
    powers, above = _divided(model, above, below)
    outputs = []
    for exponent, coefficient in powers.items():
        model, value = _derivative(model, u, exponent)
        outputs.append(coefficient * value)
    if not above:
        return model, sp.Add(*outputs)
    inner = [q for q in above if q not in below and any(_is_surely_below(model, q, p) for p in below)]
    exponents = [*inner, *below]  # of two that are equal, the later has the higher rank
    model, members, shares = _chain(model, u, exponents, below)
    top = sp.Add(*(share[-1] * p for p, share in shares.items()))
    for q, coefficient in above.items():
        if q in shares:
            value = sp.Add(*(share * member for share, member in zip(shares[q], members, strict=True)))
        else:
            model, value = _derivative(model, members[-1], q - top)
        outputs.append(coefficient * value)
    return model, sp.Add(*outputs)


def _divided(model: Definition, above: Sum, below: Sum) -> tuple[Sum, Sum]:
    """Divide as far as needed to leave only derivatives that can be read. Return the quotient and the remainder."""
    top = max(below, key=lambda it: default_value(it, model.params))
    if len(below) == 1:
        return {q - top: coefficient / below[top] for q, coefficient in above.items()}, {}
    powers, above = {}, dict(above)
    while steep := [q for q in above if _is_too_steep(model, q - top)]:
        q = max(steep, key=lambda it: default_value(it, model.params))
        powers[q - top] = factor = above.pop(q) / below[top]
        for p in below.keys() - {top}:
            above[q - top + p] = above.get(q - top + p, 0) - factor * below[p]
    return powers, {q: above[q] for q in in_fixed_order(above) if above[q] != 0}


def _is_too_steep(model: Definition, order: sp.Expr) -> bool:
    return bool(order.is_Integer and order > 0) or bool(default_value(order, model.params) >= -LOWEST_READING)


def _derivative(model: Definition, f: sp.Expr, order: sp.Expr) -> tuple[Definition, sp.Expr]:
    """Return the derivative from rest, which is an integral for a negative order. Impulses are left out."""
    if order.is_Integer and order >= 0:
        return model, f if order == 0 else Slope(_derivative(model, f, order - 1)[1])
    if _is_too_steep(model, order):
        raise UsageError(
            f"the transfer function grows as s**({order}), and only whole powers or those below {-LOWEST_READING} "
            "can be solved in time: fit its reciprocal instead"
        )
    reason = "a transfer function that grows so fast has a response in time only for a whole number as the power"
    growth = Condition(
        f"2 less the power {order} of s", -LOWEST_READING - order, 0, math.inf, reason, "keep it below 2"
    )
    model = with_conditions(model, [growth])
    state = fresh_symbol(model, f"reading {len(model.states) + 1}")
    return with_reading(model, state, f, -order, _depth(model, -order)), state


def _chain(
    model: Definition, u: sp.Expr, exponents: list[sp.Expr], below: Sum
) -> tuple[Definition, list[sp.Expr], dict[sp.Expr, list[sp.Expr]]]:
    """Add the states. Return s^p W by rank, and for each exponent its share of each rank, which is 0 or 1."""
    shares = {p: _ranks(model, exponents, n) for n, p in enumerate(exponents)}
    ranked = [sp.Add(*(shares[p][k] * p for p in exponents)) for k in range(len(exponents))]
    factors = [sp.Add(*(shares[p][k] * below[p] for p in below)) for k in range(len(exponents))]
    states = [fresh_symbol(model, f"link {len(model.states) + k}") for k in range(1, len(exponents))]
    members = [*states, (u - sp.Add(*(it * state for it, state in zip(factors, states, strict=False)))) / factors[-1]]
    named = ", ".join(sorted(map(str, sp.Tuple(*below.values()).free_symbols)))
    advice = (
        f"it must stay finite and not 0 in time. It holds {named}",
        "to remove an element, write the function without",
    )
    leading = Condition("the size of the denominator's leading coefficient", sp.Abs(factors[-1]), 0, math.inf, *advice)
    every = Condition("the size of the denominator", sp.Add(*map(sp.Abs, below.values())), 0, LARGEST, *advice)
    model = with_conditions(model, [every, leading])
    for k, state in enumerate(states):
        order = ranked[k + 1] - ranked[k]
        model = with_state(model, state, members[k + 1], order, (None,) * _depth(model, order))
    return model, members, shares


def _ranks(model: Definition, exponents: list[sp.Expr], n: int) -> list[sp.Expr]:
    """Return, for each rank, 1 where the n-th exponent has it and else 0."""
    own, lowest, doubtful = exponents[n], 0, []
    for j, other in enumerate(exponents):
        if _is_surely_below(model, other, own):
            lowest += 1
        elif j != n and not _is_surely_below(model, own, other):
            doubtful.append(sp.Piecewise((1, other - own <= 0 if j < n else own - other > 0), (0, True)))
    count = sp.Add(*doubtful)
    shares = [_is_zero(count - k) if doubtful else sp.S.One for k in range(len(doubtful) + 1)]
    return [sp.S.Zero] * lowest + shares + [sp.S.Zero] * (len(exponents) - lowest - len(shares))


def _is_zero(whole_number: sp.Expr) -> sp.Expr:
    return sp.Max(0, 1 - sp.Abs(whole_number, evaluate=False), evaluate=False)


def _is_surely_below(model: Definition, p: sp.Expr, q: sp.Expr) -> bool:
    """Tell whether p < q while each parameter keeps the sign of its default. Otherwise the solve is refused."""
    terms = sp.Add.make_args(q - p)
    return bool(q != p) and all(default_value(term, model.params) > 0 for term in terms)


def _depth(model: Definition, order: sp.Expr) -> int:
    """Return the ceiling of the highest value that an order takes, while each parameter stays between its integers."""
    symbols = in_fixed_order(order.free_symbols)
    ends = [(depth_of(it, model.params) - 1, depth_of(it, model.params)) for it in symbols]
    corners = product(*ends) if 2 ** len(ends) <= MOST_CORNERS else ()
    values = [order.xreplace(dict(zip(symbols, map(sp.Integer, corner), strict=True))) for corner in corners]
    return max(1, depth_of(order, model.params), *(int(sp.ceiling(value)) for value in values))
