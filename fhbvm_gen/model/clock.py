"""A derivative with respect to an increasing function psi(t) is Caputo's own, in the time psi(t)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from .definition import Definition
from .editing import all_expressions, mapped
from .markers import AtStart, Caputo, Known, Nonsingular, PsiDelay, delay
from .terms import Sides, in_fixed_order

# The functions that psi may hold, with their names in NumPy and their inverses.
FUNCTIONS = {
    sp.log: ("log", sp.exp),
    sp.exp: ("exp", sp.log),
    sp.sin: ("sin", None),
    sp.cos: ("cos", None),
    sp.tan: ("tan", None),
    sp.atan: ("arctan", sp.tan),
    sp.sinh: ("sinh", sp.asinh),
    sp.cosh: ("cosh", None),
    sp.tanh: ("tanh", sp.atanh),
    sp.asinh: ("arcsinh", sp.sinh),
}


def without_psi(
    equations: Sequence[Sides], time: sp.Symbol, params: Mapping[sp.Symbol, float]
) -> tuple[list[Sides], sp.Expr | None]:
    """With plain derivatives, which are then all with respect to the one psi that is returned."""
    whole = sp.Tuple(*(side for sides in equations for side in sides))
    terms = in_fixed_order(whole.atoms(Caputo, sp.Derivative, Nonsingular))
    clocks = {term.args[2] for term in terms if isinstance(term, Caputo) and len(term.args) == 3}
    if not clocks:
        return list(equations), None
    psi = in_fixed_order(clocks)[0]
    if not (psi.has(time) and psi.free_symbols <= {time, *params}):
        raise ValueError(f"psi is {psi}: give an increasing function of the time {time}, which may hold parameters")
    plain = {}
    for term in terms:
        is_first = term.args[1:] in ((1,), (sp.Tuple(time, 1),))
        if isinstance(term, Caputo) and (term.args[2:] == (psi,) or (psi == time and len(term.args) == 2)):
            plain[term] = Caputo(*term.args[:2])
        elif is_first:
            plain[term] = psi.diff(time) * Caputo(term.args[0], 1)
        else:
            raise ValueError(f"{term} cannot be combined with derivatives by psi = {psi}: give them all the same psi")
    return [Sides(*(side.xreplace(plain) for side in sides)) for sides in equations], None if psi == time else psi


def spelled_with(psi: sp.Expr, spellings: Mapping[sp.Expr, sp.Symbol]) -> dict[sp.Expr, sp.Symbol]:
    """The states of a reduction are derivatives by psi, and no plain derivative may stand for one."""
    kept = {key: state for key, state in spellings.items() if not isinstance(key, sp.Derivative)}
    return {Caputo(*key.args, psi) if isinstance(key, Caputo) else key: state for key, state in kept.items()}


def in_time_of(model: Definition, psi: sp.Expr) -> Definition:
    """The model's time symbol comes to stand for psi. Observables and histories keep the user's time."""
    t, expressions = model.time, all_expressions(replace(model, observables=()))
    if sampled := [symbol for symbol, kind in model.inputs if kind != "hold"]:
        raise ValueError(f"psi cannot be combined with the interpolated input {sampled[0]}: declare that as 'hold'")
    for name in (name for name, value in model.written_observables if value.has(Known)):
        raise ValueError(f"psi cannot be combined with a derivative in the observable {name}: give that a state")
    _program(psi, t, list(model.params))  # which refuses what it cannot run
    inverse, needs_time = _inverse(psi, t, t), expressions.xreplace({psi: sp.Dummy()}).has(t, delay)
    if needs_time and inverse is None:
        raise ValueError(
            f"the model needs {t} itself, and psi = {psi} cannot be solved for it: write the equations in terms of "
            f"psi, or choose a psi that holds {t} once, and not in sin, cos, tan or cosh"
        )
    roots = [power.base for power in in_fixed_order(psi.atoms(sp.Pow)) if power.base.has(t) and not power.exp.is_odd]
    model = replace(model, psi=psi, psi_bases=tuple(roots) if needs_time else ())

    def change(expression: sp.Expr) -> sp.Expr:
        calls = expression.atoms(delay)
        lags = {it: _delay_in(psi, t, inverse, it.args[0], inverse - change(it.args[1])) for it in calls}
        return expression.xreplace({t: inverse, psi: t, **lags})

    return replace(mapped(model, change), observables=model.observables)


def _delay_in(psi: sp.Expr, t: sp.Symbol, inverse: sp.Expr, state: sp.Symbol, when: sp.Expr) -> sp.Expr:
    """The state at the user's time `when`. Before the start psi may not exist, and any lag that is too long serves."""
    start = AtStart(t)
    past_the_start = 2 * (t - start) + abs(start) + 1
    lag = sp.Piecewise((t - psi.xreplace({t: when}), when >= inverse.xreplace({t: start})), (past_the_start, True))
    return PsiDelay(state, lag, when)


def _inverse(psi: sp.Expr, t: sp.Symbol, value: sp.Expr) -> sp.Expr | None:
    """The t at which psi has this value, by undoing it from the outside in. A base of a power counts as positive."""
    if psi == t:
        return value
    holders = [argument for argument in psi.args if argument.has(t)]
    if len(holders) != 1:
        return None
    (inner,), rest = holders, [argument for argument in psi.args if not argument.has(t)]
    if psi.is_Add or psi.is_Mul:
        return _inverse(inner, t, value - sp.Add(*rest) if psi.is_Add else value / sp.Mul(*rest))
    if psi.is_Pow and inner == psi.base:
        is_odd = psi.exp.is_odd and psi.exp != -1
        return _inverse(inner, t, sp.sign(value) * abs(value) ** (1 / psi.exp) if is_odd else value ** (1 / psi.exp))
    if psi.is_Pow:
        return _inverse(inner, t, sp.log(value) / sp.log(psi.base))
    undo = FUNCTIONS[psi.func][1]
    return None if undo is None else _inverse(inner, t, undo(value))


def programs_of(model: Definition) -> dict[str, Any]:
    """For psi and its bases, as templates/package/_results/clock.py runs them."""
    program = partial(_program, t=model.time, params=list(model.params))
    bases = {str(base): program(base) for base in model.psi_bases}
    return {"clock": None if model.psi is None else program(model.psi), "clock_bases": bases}


def _program(node: sp.Expr, t: sp.Symbol, params: list[sp.Symbol]) -> tuple[Any, ...]:
    if node == t:
        return ("time",)
    if node.is_Symbol:
        return ("parameter", params.index(node))
    if node.is_number and node.is_real:
        return ("number", float(node))
    name = "add" if node.is_Add else "multiply" if node.is_Mul else "power" if node.is_Pow else None
    if name is None and node.func not in FUNCTIONS:
        raise ValueError(f"psi holds {node}: write it in powers, {', '.join(it.__name__ for it in FUNCTIONS)}")
    return (name or FUNCTIONS[node.func][0], *(_program(argument, t, params) for argument in node.args))
