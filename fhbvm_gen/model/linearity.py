"""Take the derivative of a linear expression term by term, so that only states and known functions have one."""

from collections.abc import Collection, Mapping

import sympy as sp
from sympy.core.function import AppliedUndef

from .markers import Caputo, Known
from .terms import in_fixed_order, order_in


def distributed(
    expression: sp.Expr, time: sp.Symbol, params: Mapping[sp.Symbol, float], inputs: Collection[sp.Symbol]
) -> sp.Expr:
    """With `Known` for the derivative of time and the inputs, and each input as its symbol.

    What is not linear in the states is left for the reduction to refuse.
    """
    by_name = {symbol.name: symbol for symbol in inputs}
    calls = [call for call in expression.atoms(AppliedUndef) if call.name in by_name]
    for call in in_fixed_order(call for call in calls if call.args != (time,)):
        raise ValueError(f"{call} takes an input at another time: shift the times of its samples instead")
    symbols = {call: by_name[call.name] for call in calls}
    constants, known = set(params), {time, *inputs}
    found = {}
    for written in in_fixed_order(expression.atoms(Caputo, sp.Derivative)):
        operand = written.args[0].xreplace(symbols)
        is_plain = (operand.is_Symbol or isinstance(operand, AppliedUndef)) and operand not in known
        if is_plain or operand.has(Caputo, sp.Derivative) or operand.free_symbols <= constants:
            continue
        if isinstance(written, Caputo) and len(written.args) == 3:
            raise ValueError(f"{written} has a psi, which only the equations of from_equations may: give it a state")
        order, parts = order_in(written, time, params), _linear_parts(operand, constants, known)
        if order == 0:
            found[written] = operand
        elif parts is not None:
            of_states = (factor * Caputo(state, order) for state, factor in parts.items() if state != 1)
            found[written] = sp.Add(*of_states, _known(parts.get(sp.S.One, sp.S.Zero), order, known))
    return expression.xreplace(found | symbols)


def _known(g: sp.Expr, order: sp.Expr, known: set[sp.Symbol]) -> sp.Expr:
    varying = g.as_independent(*known, as_Add=True)[1]
    factor, rest = varying.as_independent(*known, as_Add=False)
    return factor * Known(rest, order) if varying != 0 else sp.S.Zero


def _linear_parts(node: sp.Expr, constants: set[sp.Symbol], known: set[sp.Symbol]) -> dict[sp.Expr, sp.Expr] | None:
    """Each state's constant factor, and under 1 the rest. That stays whole: its terms may jump where it does not."""
    if node.free_symbols <= constants | known and not node.has(AppliedUndef):
        return {sp.S.One: node}
    if node.is_Symbol or isinstance(node, AppliedUndef):
        return {node: sp.S.One}
    factor, rest = node.as_independent(*(node.free_symbols - constants), as_Add=False)
    if factor == 1 and not node.is_Add:
        return None
    total: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(rest):
        if (parts := _linear_parts(term, constants, known)) is None:
            return None
        for key, value in parts.items():
            total[key] = total.get(key, sp.S.Zero) + factor * value
    return total
