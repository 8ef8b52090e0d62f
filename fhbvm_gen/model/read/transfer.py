"""Read a system that is given as a transfer function: a ratio of sums of powers of s, times an optional exp(-L s)."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from ..._templates import UsageError, readers
from ...method.arguments import exact_order
from ..algebra.defaults import default_value
from ..algebra.terms import in_fixed_order, is_variable
from ..markers import Filtered, delay
from ..records import Transfer
from .declarations import Options, declare, open_scope
from .equations import Equations, read_options
from .scope import expression

MOST_TERMS = 40  # of one sum, once it is multiplied out
Sum = dict[sp.Expr, sp.Expr]  # from each exponent of s to its coefficient
ONE: Sum = {sp.S.Zero: sp.S.One}


def read_transfer(given: Any, s: Any, params: Any, names: tuple[Any, Any], kind: Any) -> tuple[Equations, Transfer]:
    """Return a model without states, whose one observable is the output. `names` are the input's and the output's."""
    function, options = (
        expression(given, "the transfer function"),
        Options(params, inputs={names[0]: kind}, at_rest=True),
    )
    if not isinstance(s, sp.Symbol):
        raise UsageError(f"s is {s!r:.60}: give the SymPy symbol that the transfer function is written in")
    if function.has(sp.I):
        raise UsageError("the transfer function holds the imaginary unit I: write it in s, which stands for I*omega")
    scope, time = open_scope((), [function], options)
    declared = declare(scope, time, options)
    if s in declared.params or declared.complex_params:
        fault = f"{s} is the variable of the transfer function" if s in declared.params else "a parameter is complex"
        raise UsageError(f"{fault}: give params real values for the other symbols")
    if s.name in (*map(str, declared.params), *map(str, function.free_symbols - {s})):
        raise UsageError(f"two different symbols are named {s.name!r}: make the symbol once and use it everywhere")
    for symbol in in_fixed_order(function.free_symbols - {s, *declared.params}):
        raise UsageError(f"the transfer function holds {symbol}, which is not {s}: give it a value in params")
    (u,) = declared.inputs
    terms = []
    for term in sp.Add.make_args(function):
        lag, rest = _dead_time(term, s)
        factor, rest = rest.as_independent(s, as_Add=False)
        for part in sp.Add.make_args(rest):
            sums = (sp.Tuple(*map(sp.Tuple, it, it.values())) for it in _ratio(part, s, declared.params))
            terms.append(factor * Filtered(u if lag == 0 else delay(u, lag), *sums))
    equations = read_options(declared, options)
    return replace(equations, observables=((readers.name_of(names[1]), sp.Add(*terms)),)), Transfer(s, function)


def _dead_time(term: sp.Expr, s: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Take the factors exp(-L s) out of a term. Return the sum of their L, and the rest."""
    lag, others = sp.S.Zero, []
    for factor in sp.Mul.make_args(term):
        if isinstance(factor, sp.exp) and factor.has(s) and not (slope := factor.args[0].diff(s)).has(s):
            lag, factor = lag - slope, factor.xreplace({s: sp.S.Zero})
        others.append(factor)
    return lag, sp.Mul(*others)


def _ratio(node: sp.Expr, s: sp.Symbol, params: Mapping[sp.Symbol, float]) -> tuple[Sum, Sum]:
    """Return a numerator and a denominator. Exponents may be negative, so a single power needs no denominator."""
    if not node.has(s):
        return {sp.S.Zero: node}, ONE
    if node == s:
        return {sp.S.One: sp.S.One}, ONE
    if node.is_Add or node.is_Mul:
        (above, below), *others = (_ratio(argument, s, params) for argument in node.args)
        for upper, lower in others:
            if node.is_Mul:
                above, below = _times(above, upper), _times(below, lower)
            elif lower == below:
                above = _plus(above, upper)
            else:
                above, below = _plus(_times(above, lower), _times(upper, below)), _times(below, lower)
        return above, below
    if node.is_Pow and not node.exp.has(s):
        return _power(_ratio(node.base, s, params), _exponent(node.exp, params), node)
    remedy = "a dead time can only be a factor of the whole; write a loop with System.from_equations and delay"
    is_dead_time = isinstance(node, sp.exp) and not node.args[0].diff(s).has(s)
    raise _refusal(node, remedy if is_dead_time else "approximate it by such a ratio")


def _power(base: tuple[Sum, Sum], exponent: sp.Expr, node: sp.Expr) -> tuple[Sum, Sum]:
    above, below = base
    if len(above) == len(below) == 1:
        ((p, c),), ((q, d),) = above.items(), below.items()
        if exponent.is_Integer or not (c / d).is_negative:
            return {_linear(sp.expand((p - q) * exponent), node): (c / d) ** exponent}, ONE
    if not exponent.is_Integer:
        is_shifted = below == ONE and set(above) == {sp.S.Zero, sp.S.One}
        tempered = "for (s + r)**a, write an equation with Caputo(y, a, tempering=r)"
        raise _refusal(node, tempered if is_shifted else "approximate it by such a ratio")
    above, below = base if exponent > 0 else (below, above)
    upper, lower = ONE, ONE
    for _ in range(abs(int(exponent))):
        upper, lower = _times(upper, above), _times(lower, below)
    return upper, lower


def _exponent(given: sp.Expr, params: Mapping[sp.Symbol, float]) -> sp.Expr:
    """Make an exponent's numbers exact, as those of an order are."""
    numbers = [given] if given.is_number and given.is_real else given.atoms(sp.Float)
    exact = given.xreplace(
        {it: sp.sign(it) * sp.Rational(exact_order(abs(float(it)))) for it in numbers if not it.is_Rational and it != 0}
    )
    if is_variable(exact, params) or not default_value(exact, params).is_Rational:
        raise UsageError(f"the exponent {given} is not linear in the parameters: give it a parameter of its own")
    return exact


def _linear(exponent: sp.Expr, node: sp.Expr) -> sp.Expr:
    if any(exponent.diff(it).free_symbols for it in exponent.free_symbols):
        raise UsageError(f"the exponent of {node} is not linear in the parameters: give it a parameter of its own")
    return exponent


def _plus(one: Sum, other: Sum) -> Sum:
    return _gathered([*one.items(), *other.items()])


def _times(one: Sum, other: Sum) -> Sum:
    return _gathered([(p + q, c * d) for p, c in one.items() for q, d in other.items()])


def _gathered(terms: list[tuple[sp.Expr, sp.Expr]]) -> Sum:
    total: Sum = defaultdict(int)
    for exponent, coefficient in terms:
        total[exponent] += coefficient
    if len(total) > MOST_TERMS:
        raise UsageError(
            f"the transfer function has over {MOST_TERMS} powers of s once it is multiplied out: write it as a sum of "
            "simpler ratios, or as equations"
        )
    return {exponent: total[exponent] for exponent in in_fixed_order(total) if total[exponent] != 0}


def _refusal(node: sp.Expr, remedy: str) -> UsageError:
    return UsageError(f"the transfer function holds {node!s:.80}, which is no ratio of sums of powers of s: {remedy}")
