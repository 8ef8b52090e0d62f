"""A delayed input, `delay(u, L)`, is an input of its own. The package makes its samples by shifting those of u."""

import math
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError, samples
from ..algebra.defaults import default_value
from ..algebra.terms import in_fixed_order, inputs_in
from ..definition import Definition
from ..markers import delay
from ..read.declarations import Declared
from ..read.equations import Equations, Rest
from ..records import ROUNDED_ZERO, Condition, Record
from .additions import everything_in
from .editing import mapped_event, with_conditions, with_record


def apply(equations: Equations, rest: Rest) -> Definition:
    declared = equations.declared
    if not declared.inputs or not (terms := _delayed_inputs(equations)):
        return rest(equations)
    ending = samples.DELAYED_FROM_REST if equations.options.at_rest else samples.DELAYED
    copies = {it: _declared_copy(declared, *it) for it in dict.fromkeys(terms.values())}
    inputs = declared.inputs | {copy: declared.inputs[u] + ending for (u, _), copy in copies.items()}

    def change(expression: sp.Expr) -> sp.Expr:
        return expression.xreplace({written: copies[it] for written, it in terms.items()})

    changed = replace(
        equations.with_sides(change),
        declared=declared._replace(inputs=inputs),
        solved=tuple(it._replace(order=change(it.order), rhs=change(it.rhs)) for it in equations.solved),
        events={name: mapped_event(event, change) for name, event in equations.events.items()},
        observables=tuple((name, change(value)) for name, value in equations.observables),
        real=equations.real | {lag: "a dead time" for _, lag in copies},
    )
    lags, advice = tuple(lag for _, lag in copies), ("a negative one would look ahead", "keep it inside")
    conditions = (Condition(f"the dead time {lag}", lag, ROUNDED_ZERO, math.inf, *advice) for lag in lags)
    data = {"dead_times": [u.name for u, _ in copies], "is_rest_open": equations.options.at_rest is None}
    return with_record(with_conditions(rest(changed), conditions), Record("dead_times", data, constants=lags))


def _delayed_inputs(equations: Equations) -> dict[sp.Expr, tuple[sp.Symbol, sp.Expr]]:
    """Map each delayed input, as it was written, to the input and its dead time."""
    _, time, _, inputs, _ = equations.declared
    whole = sp.Tuple(everything_in(equations), *{it.order for it in equations.solved})
    symbols, found = inputs_in(whole, time, inputs), {}
    for written in in_fixed_order(whole.atoms(delay, AppliedUndef)):
        term = written.xreplace(symbols)
        if isinstance(term, delay) and term.args[0] in inputs:
            found[written] = term.args[0], term.args[1]
    return found


def _declared_copy(declared: Declared, u: sp.Symbol, lag: sp.Expr) -> sp.Symbol:
    if not lag.free_symbols <= set(declared.params):
        raise UsageError(
            f"the input {u} cannot be combined with the varying delay {lag}: give a dead time that is a number or a "
            "formula in the parameters, or shift the times of its samples"
        )
    if not default_value(lag, declared.params).is_nonnegative:
        raise UsageError(f"the dead time of {u} is {lag}, which looks ahead or is not real: make it 0 or more")
    shown = sp.sstr(lag, full_prec=False)
    name = f"{u}({declared.time} - {f'({shown})' if lag.is_Add else shown})"
    return declared.scope.declare(declared.scope.fresh(name), "input")
