"""Take the derivative of a linear expression term by term, so that only states and known functions have one."""

import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError
from ..algebra.linear import REST, Nonlinear, linear_parts
from ..algebra.terms import has_variable_order, in_fixed_order, inputs_in, order_in
from ..markers import Caputo, Known
from ..read.declarations import Declared
from ..read.equations import Equations


def term_by_term(expression: sp.Expr, equations: Equations) -> sp.Expr:
    """Write each input as its symbol, and each derivative of a function of time and the inputs as `Known`.

    A derivative of what is not linear in the states stays as it is, and is refused later.
    """
    declared, at_rest = equations.declared, bool(equations.options.at_rest)
    time, params = declared.time, declared.params
    symbols = inputs_in(expression, time, declared.inputs)
    constants, known = set(params), {time, *declared.inputs}
    found = {}
    for written in in_fixed_order(expression.atoms(Caputo, sp.Derivative)):
        operand = written.args[0].xreplace(symbols)
        is_plain = (operand.is_Symbol or isinstance(operand, AppliedUndef)) and operand not in known | constants
        if is_plain or operand.has(Caputo, sp.Derivative) or (operand.free_symbols <= constants and not at_rest):
            continue
        if isinstance(written, Caputo) and len(written.args) == 3:
            raise UsageError(f"{written} has a psi, which only the equations of from_equations may: give it a state")
        is_variable, parts = has_variable_order(written, params), _constant_factors(operand, constants, known)
        order = written.args[1].xreplace(symbols) if is_variable else order_in(written, time, params)
        if order == 0:
            found[written] = operand
        elif parts is not None:
            of_states = (factor * Caputo(state, order) for state, factor in parts.items() if state != REST)
            found[written] = sp.Add(*of_states, _known(parts.get(REST, sp.S.Zero), order, known, is_variable, at_rest))
    return expression.xreplace(found | symbols)


def _known(g: sp.Expr, order: sp.Expr, known: set[sp.Symbol], is_variable: bool, at_rest: bool) -> sp.Expr:
    """Return the derivative of g as a constant times one `Known` term, or for a variable order one `Caputo` term.

    The sum in g stays whole, since its terms may jump where it does not.
    """
    if (seen := g if at_rest else g.as_independent(*known, as_Add=True)[1]) == 0:
        return sp.S.Zero
    factor, rest = seen.as_independent(*known, as_Add=False)
    return factor * (Caputo(rest, order) if is_variable else Known(rest, order, 0 if at_rest else order))


def known_part(term: sp.Expr, declared: Declared) -> sp.Expr:
    """Return the part of a derivative's operand that holds no state, if the operand is linear in the states."""
    operand = term.args[0].xreplace(inputs_in(term, declared.time, declared.inputs))
    parts = _constant_factors(operand, set(declared.params), {declared.time, *declared.inputs})
    return (parts or {}).get(REST, sp.S.Zero)


def _constant_factors(node: sp.Expr, constants: set[sp.Symbol], known: set[sp.Symbol]) -> dict[sp.Expr, sp.Expr] | None:
    """Return the factor of each state and, under REST, all else; or None unless every such factor is constant."""
    calls = {sp.Dummy(): call for call in in_fixed_order(node.atoms(AppliedUndef))}
    plain = node.xreplace({call: symbol for symbol, call in calls.items()})
    try:
        parts = linear_parts(plain, plain.free_symbols - constants - known)
    except Nonlinear:
        return None
    if any(not factor.free_symbols <= constants for state, factor in parts.items() if state != REST):
        return None
    return {calls.get(state, state): factor for state, factor in parts.items()}
