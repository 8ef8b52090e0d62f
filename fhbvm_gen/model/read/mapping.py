"""Read a system that is given as each state to its right-hand side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError, readers
from ...method.arguments import exact_order
from ..algebra.defaults import depth_of
from ..algebra.terms import inputs_in, is_variable, order_in
from ..markers import Caputo
from .declarations import Options, declare, open_scope
from .equations import Equations, Solved, check_size, read_options
from .scope import Scope, expression, mapping


def read_mapping(equations: Any, alpha: Any, options: Options) -> Equations:
    equations = mapping(equations, "equations", "{x: -x} (System.from_equations takes Eq objects)")
    if not equations and not options.observables:
        raise UsageError("equations is empty: map at least one state to its right-hand side, or give observables")
    check_size(len(equations))
    rhs = [expression(value, f"the equation for {key}") for key, value in equations.items()]
    keys = [key for key in equations if isinstance(key, sp.Symbol | AppliedUndef)]
    scope, time = open_scope(keys, [rhs, alpha], options)
    states = [scope.declare(key, "state") for key in equations]
    declared = declare(scope, time, options)
    orders = _orders(scope, alpha, states, declared.params) if states else []
    depth = {it: 1 if is_variable(it, declared.params) else depth_of(it, declared.params) for it in set(orders)}
    sources = [tuple((i, j) for j in range(depth[order])) for i, order in enumerate(orders)]
    if declared.inputs:
        rhs = [f.xreplace(inputs_in(f, time, declared.inputs)) for f in rhs]
    return read_options(declared, options, solved=map(Solved, states, orders, rhs, sources))


def _orders(scope: Scope, alpha: Any, states: list[sp.Symbol], params: dict[sp.Symbol, float]) -> list[sp.Expr]:
    if isinstance(alpha, Mapping):
        given = {scope.member(key, "state", "alpha"): value for key, value in alpha.items()}
        if missing := [state.name for state in states if state not in given]:
            raise UsageError(f"alpha has no order for {readers.listing(missing)}: give every state one")
        alpha = [given[state] for state in states]
    if not isinstance(alpha, list | tuple) and np.ndim(alpha) == 0:
        return [_order(scope, alpha, params)] * len(states)
    if len(alpha) != len(states):
        raise UsageError(f"alpha has {len(alpha)} orders for {len(states)} states: give one order, or one per state")
    return [_order(scope, value, params) for value in alpha]


def _order(scope: Scope, value: Any, params: dict[sp.Symbol, float]) -> sp.Expr:
    if isinstance(value, str):
        value = next((symbol for symbol in params if symbol.name == value), value)
    if not isinstance(value, sp.Expr) or value.is_Number:
        return sp.Rational(exact_order(value))
    if value.is_number:  # such as sqrt(2)/2
        return sp.Rational(exact_order(readers.number(value, "the order")))
    if is_variable(value, params):  # its pass checks it
        return value
    if not value.is_Symbol:
        return order_in(Caputo(sp.Symbol("alpha"), value), sp.Dummy(), params)
    symbol = scope.checked(value, "alpha", ("parameter",))
    if params[symbol] <= 0:
        raise UsageError(f"the order {symbol} is {params[symbol]}: give it a positive default in params")
    return symbol
