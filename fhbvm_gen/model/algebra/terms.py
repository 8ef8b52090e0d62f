"""Recognise the ways of writing a state, its derivatives and its delayed values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError
from ...method.arguments import exact_order
from ..markers import Caputo, FractionalIntegral, Tempered, delay
from .defaults import default_value

JUMPS = sp.Heaviside, sp.sign, sp.Piecewise, sp.floor, sp.ceiling, sp.frac, sp.Mod


class Sides(NamedTuple):
    """An equation that SymPy cannot simplify away."""

    left: sp.Expr
    right: sp.Expr


@dataclass(frozen=True)
class Term:
    """The Caputo derivative of a state, of an exact order. Order 0 is the state itself."""

    state: sp.Symbol
    order: sp.Expr


def together(equations: Iterable[Sides]) -> sp.Tuple:
    """Return all the sides as one object, which can be searched at once."""
    return sp.Tuple(*(side for sides in equations for side in sides))


def in_fixed_order(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Sort expressions in a repeatable order. SymPy hands out sets, whose order follows the hash seed."""
    return sorted(expressions, key=sp.default_sort_key)


def derivatives_in(expression: sp.Expr, time: sp.Symbol, params: Mapping[sp.Symbol, float]) -> dict[sp.Expr, Term]:
    """Map each `Caputo` and `Derivative` of the expression, as written, to its state and order."""
    for hidden in in_fixed_order(expression.atoms(sp.Subs)):
        raise UsageError(f"{hidden} is not a derivative of a state at the present time; give it a state of its own")
    terms = {}
    for written in in_fixed_order(expression.atoms(Caputo, sp.Derivative)):
        terms[written] = Term(_differentiated_state(written, time, params), order_in(written, time, params))
    return terms


def order_in(written: sp.Expr, time: sp.Symbol, params: Mapping[sp.Symbol, float]) -> sp.Expr:
    """Return the exact order of a derivative or an integral."""
    if isinstance(written, Caputo | Tempered | FractionalIntegral):
        return _order(written.args[1], written, params)
    if set(written.variables) != {time}:
        raise UsageError(f"{written} is not taken in the time {time}; name the independent variable with time=")
    return _order(written.derivative_count, written, params)


def is_variable(order: sp.Expr, params: Mapping[sp.Symbol, float]) -> bool:
    """Tell whether an order is neither a number nor linear in the parameters."""
    if order.is_number:
        return False
    factors = (part.as_independent(*order.free_symbols, as_Add=False)[1] for part in _summands(order))
    return any(factor != 1 and factor not in params for factor in factors)


def has_variable_order(written: sp.Expr, params: Mapping[sp.Symbol, float]) -> bool:
    return isinstance(written, Caputo | Tempered | FractionalIntegral) and is_variable(written.args[1], params)


def _summands(order: sp.Expr) -> tuple[sp.Expr, ...]:
    return tuple(sp.Add.make_args(order if order.is_number else sp.expand_mul(order)))


def values_in(expression: sp.Basic, time: sp.Symbol, states: Mapping[str, sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """Map each y(t) of the named states to y, and each y(t - tau) to delay(y, tau)."""
    values = {}
    for written in in_fixed_order(call for call in expression.atoms(AppliedUndef) if call.name in states):
        state = states[written.name]
        if is_function_of(written, time):
            values[written] = state
            continue
        lag = time - written.args[0] if len(written.args) == 1 else sp.S.NegativeOne
        is_held = lag.has(*states.values()) or any(it.name in states for it in lag.atoms(AppliedUndef))
        if is_held or lag.is_negative:
            cause = "its delay depends on the state" if is_held else "it has a negative delay, which looks ahead"
            raise UsageError(
                f"{written} is neither {state}({time}) nor {state}({time} - tau): {cause}. "
                "Give a delay tau >= 0 that is free of states"
            )
        values[written] = delay(state, lag)
    return values


def inputs_in(expression: sp.Basic, time: sp.Symbol, inputs: Iterable[sp.Symbol]) -> dict[sp.Expr, sp.Symbol]:
    """Map each u(t) of the inputs to the symbol u, and each u(t - L) to delay(u, L)."""
    by_name, found = {symbol.name: symbol for symbol in inputs}, {}
    for call in in_fixed_order(call for call in expression.atoms(AppliedUndef) if call.name in by_name):
        if len(call.args) != 1:
            raise UsageError(f"{call} is an input, and so a function of {time} alone: give it one argument")
        found[call] = by_name[call.name] if call.args == (time,) else delay(by_name[call.name], time - call.args[0])
    return found


def is_function_of(expression: sp.Expr, time: sp.Symbol) -> bool:
    return isinstance(expression, AppliedUndef) and expression.args == (time,)


def _differentiated_state(written: sp.Expr, time: sp.Symbol, params: Mapping[sp.Symbol, float]) -> sp.Symbol:
    operand = written.args[0]
    if operand.has(Caputo, sp.Derivative):
        raise UsageError(
            f"{written} nests derivatives, whose orders do not in general add up; "
            "write one Caputo(state, order), or give the inner derivative a state and an equation of its own"
        )
    if not (operand.is_Symbol or is_function_of(operand, time)):
        raise UsageError(
            f"{written} differentiates {operand}, which is not a state, nor linear in them with constant factors; "
            f"a state is a symbol, or a function such as y({time}) of the time alone (set another with time=)"
        )
    if operand.name == time.name or any(operand.name == param.name for param in params):
        role = "the time" if operand.name == time.name else "a parameter"
        raise UsageError(f"{written} differentiates {operand.name}, which is {role}; only states have derivatives")
    return operand if operand.is_Symbol else sp.Symbol(operand.name)


def _order(order: sp.Expr, written: sp.Expr, params: Mapping[sp.Symbol, float]) -> sp.Expr:
    """Return an exact order: a rational number, or a linear form in parameters with rational coefficients."""
    exact = sp.S.Zero
    for part in _summands(order):
        number, symbol = part.as_independent(*order.free_symbols, as_Add=False) if part.free_symbols else (part, 1)
        if not (number.is_real and (symbol == 1 or symbol in params)):
            raise UsageError(
                f"the order of {written} must be a real number, or linear in symbols that have a default in params"
            )
        exact += _rational(number) * symbol
    value = default_value(exact, params)
    if value < 0 or (value == 0 and exact.free_symbols):
        raise UsageError(f"the order of {written} must be positive, but is {float(value):g}")
    return exact


def _rational(number: sp.Expr) -> sp.Rational:
    if number.is_zero:
        return sp.S.Zero
    size = abs(number) if number.is_Number else abs(float(number))
    return sp.sign(number) * sp.Rational(exact_order(size))
