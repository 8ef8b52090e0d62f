"""A derivative with respect to an increasing function psi(t) is Caputo's own, in the time psi(t).

The model's time symbol comes to stand for psi, and the package converts times on the way in and on the way out.
"""

from dataclasses import replace
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError
from ..algebra.terms import in_fixed_order, together
from ..definition import Definition
from ..lower.formulas import program_of
from ..markers import AtStart, Caputo, DelayWithHistoryTime, Elapsed, FractionalIntegral, Nonsingular, Tempered, delay
from ..read.equations import Equations, Rest
from ..records import Record
from .editing import all_expressions, mapped, mapped_event, with_record

HELD = "hold", "hold-back"
INVERSES = {sp.log: sp.exp, sp.exp: sp.log, sp.atan: sp.tan, sp.sinh: sp.asinh, sp.tanh: sp.atanh, sp.asinh: sp.sinh}


def apply(equations: Equations, rest: Rest) -> Definition:
    time, params = equations.declared.time, equations.declared.params
    terms = in_fixed_order(together(equations.sides).atoms(Caputo, sp.Derivative, Nonsingular))
    if not (found := {term.args[2] for term in terms if isinstance(term, Caputo) and len(term.args) == 3}):
        return rest(equations)
    psi = in_fixed_order(found)[0]
    if not (psi.has(time) and psi.free_symbols <= {time, *params}):
        raise UsageError(f"psi is {psi}: give an increasing function of the time {time}, which may hold parameters")
    plain = {term: _plain_derivative(term, psi, time) for term in terms}
    equations = equations.with_sides(lambda side: side.xreplace(plain))
    if psi == time:
        return rest(equations)
    outputs = sp.Tuple(*(it.expression for it in equations.events.values()), *dict(equations.observables).values())
    for term in in_fixed_order(sp.Tuple(together(equations.sides), outputs).atoms(FractionalIntegral, Tempered)):
        what = "tempering" if isinstance(term, Tempered) else "FractionalIntegral"
        raise UsageError(f"psi cannot be combined with {what}: take psi as the time of the whole model")
    if sampled := [symbol for symbol, kind in equations.declared.inputs.items() if kind not in HELD]:
        kind = equations.declared.inputs[sampled[0]]
        what = "interpolated" if kind in ("linear", "cubic") else "delayed"
        remedy = "shift the times of its samples instead" if what == "delayed" else "declare that as 'hold'"
        raise UsageError(f"psi cannot be combined with the {what} input {sampled[0]}: {remedy}")
    program_of(psi, time, list(params), "psi")  # which refuses what the package could not evaluate
    return _in_time_of(rest(replace(_with_plain_outputs(equations, psi), real=equations.real | {psi: "psi"})), psi)


def _plain_derivative(term: sp.Expr, psi: sp.Expr, time: sp.Symbol) -> sp.Expr:
    """Write a derivative as one in the time psi. A first derivative by t follows from the chain rule."""
    if isinstance(term, Caputo) and (term.args[2:] == (psi,) or (psi == time and len(term.args) == 2)):
        return Caputo(*term.args[:2])
    if term.args[1:] in ((1,), (sp.Tuple(time, 1),)):
        return psi.diff(time) * Caputo(term.args[0], 1)
    raise UsageError(f"{term} cannot be combined with derivatives by psi = {psi}: give them all the same psi")


def _with_plain_outputs(equations: Equations, psi: sp.Expr) -> Equations:
    """Drop psi from the derivatives in events and observables, which may only be of a state and by the same psi."""

    def plain(where: str, expression: sp.Expr) -> sp.Expr:
        terms = in_fixed_order(expression.atoms(Caputo, sp.Derivative))
        for term in terms:
            operand = term.args[0]
            is_state = isinstance(operand, sp.Symbol | AppliedUndef) and not equations.declared.scope.role_of(
                operand.name
            )
            if not (is_state and isinstance(term, Caputo) and term.args[2:] == (psi,)):
                raise UsageError(
                    f"psi cannot be combined with a derivative in {where}, unless that is a derivative of a state by "
                    f"the same psi: give {term} a state"
                )
        return expression.xreplace({term: Caputo(*term.args[:2]) for term in terms})

    return replace(
        equations,
        events={name: mapped_event(it, partial(plain, f"the event {name}")) for name, it in equations.events.items()},
        observables=tuple((name, plain(f"the observable {name}", value)) for name, value in equations.observables),
    )


def _in_time_of(model: Definition, psi: sp.Expr) -> Definition:
    """Write the equations and the events in the time psi. Observables and histories keep the user's time."""
    t, expressions = model.time, all_expressions(replace(model, observables=()))
    inverse = _inverse(psi, t, t)
    needs_time = expressions.xreplace(dict.fromkeys((psi, Elapsed(t)), sp.Dummy())).has(t, delay)
    if needs_time and inverse is None:
        raise UsageError(
            f"the model needs {t} itself, and psi = {psi} cannot be solved for it: write the equations in terms of "
            f"psi, or choose a psi that holds {t} once, and not in sin, cos, tan or cosh"
        )

    def change(expression: sp.Expr) -> sp.Expr:
        calls = expression.atoms(delay)
        lags = {it: _delay_in(psi, t, inverse, it.args[0], inverse - change(it.args[1])) for it in calls}
        return expression.xreplace({t: inverse, psi: t, Elapsed(t): Elapsed(t), **lags})

    # The inverse takes these to be 0 or more, which each solve checks over its span.
    bases = [power.base for power in in_fixed_order(psi.atoms(sp.Pow)) if power.base.has(t) and not power.exp.is_odd]
    formulas = {"clock": psi, "clock_bases": sp.Tuple(*(bases if needs_time else ()))}
    model = replace(mapped(replace(model, observables=()), change), observables=model.observables)
    return with_record(model, Record("psi", formulas=formulas, transformation="psi"))


def _delay_in(psi: sp.Expr, t: sp.Symbol, inverse: sp.Expr, state: sp.Symbol, when: sp.Expr) -> sp.Expr:
    """Return the state at the user's time `when`. Before the start, where psi may not exist, any long lag serves."""
    start = AtStart(t)
    past_the_start = 2 * (t - start) + abs(start) + 1
    lag = sp.Piecewise((t - psi.xreplace({t: when}), when >= inverse.xreplace({t: start})), (past_the_start, True))
    return DelayWithHistoryTime(state, lag, when)


def _inverse(psi: sp.Expr, t: sp.Symbol, value: sp.Expr) -> sp.Expr | None:
    """Solve psi = value for t, from the outside in, or return None. The base of a power counts as positive."""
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
    undo = INVERSES.get(psi.func)
    return None if undo is None else _inverse(inner, t, undo(value))
