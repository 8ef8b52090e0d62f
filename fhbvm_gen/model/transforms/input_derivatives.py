"""Replace the derivatives of known functions, which are those of time and the inputs. `known/` has the three routes."""

from dataclasses import replace
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from ..algebra.defaults import default_value, depth_of
from ..algebra.linear import REST, Nonlinear, linear_parts
from ..algebra.terms import has_variable_order, in_fixed_order, order_in, together
from ..definition import Definition
from ..markers import Caputo, FractionalIntegral, Known, KnownInLinearModel, Nonsingular, Slope, Tempered, delay
from ..read.equations import Equations, Rest
from ..records import Record, Signal
from .additions import everything_in
from .editing import all_expressions, mapped, mapped_event, with_record
from .known.absorption import absorbed
from .known.added_states import as_state
from .known.functions import is_continuous, replacing
from .known.responses import Parts, with_response
from .linearity import known_part, term_by_term


def apply(equations: Equations, rest: Rest) -> Definition:
    """Turn the derivatives of known functions into `Known` terms on the way down, and replace those on the way up."""
    change = partial(term_by_term, equations=equations)
    observables = tuple((name, change(value)) for name, value in equations.observables)
    events = {name: mapped_event(event, change) for name, event in equations.events.items()}
    model = rest(_marked(replace(equations.with_sides(change), events=events, observables=observables)))
    parts: Parts = []
    if terms := in_fixed_order(all_expressions(model).atoms(Known)):
        for term in () if model.at_rest else terms:
            model = _differentiated(model, term)
        model, parts = _out_of_the_equations(model)
        while terms := in_fixed_order(all_expressions(model).atoms(Known)):
            model = absorbed(as_state(model, terms[0])) if model.at_rest else as_state(model, terms[0])
    if equations.options.at_rest is None:
        model = replace(model, signals=_unseen_starts(equations))
    return with_record(model, Record("input_derivatives", {"parts": parts})) if parts or model.signals else model


def _marked(equations: Equations) -> Equations:
    """Mark the terms of linear equations at rest whose orders may move against those of the states."""
    whole, (_, time, params, inputs, _) = together(equations.sides), equations.declared
    if not (equations.options.at_rest and whole.has(Known)) or equations.events:
        return equations
    terms = whole.atoms(Caputo, sp.Derivative, FractionalIntegral)
    if whole.has(Tempered, Nonsingular, delay) or any(has_variable_order(it, params) for it in terms):
        return equations
    orders = [order_in(it, time, params) for it in terms]
    if not sp.Tuple(*orders, *(it.args[1] for it in whole.atoms(Known))).free_symbols:
        return equations
    plain = whole.xreplace({it: sp.Dummy() for it in terms | whole.atoms(Known, AppliedUndef)})
    try:
        rows = [linear_parts(side, plain.free_symbols - {time, *params, *inputs}) for side in plain]
    except Nonlinear:
        return equations
    if not sp.Tuple(*(row[it] for row in rows for it in row if it != REST)).free_symbols <= set(params):
        return equations
    top = max(orders, key=lambda it: default_value(it, params), default=None)  # a term of that order stays bounded
    marks = {it: KnownInLinearModel(*it.args) for it in whole.atoms(Known) if it.args[1] != top}
    return equations.with_sides(lambda side: side.xreplace(marks))


def _differentiated(model: Definition, term: Known) -> Definition:
    """Rewrite D^b g as D^(b - 1) g', for as long as b >= 1 and g is continuous."""
    g, order, _ = term.args
    while (default_value(order, model.params) > 1 or order == 1) and is_continuous(model, g):
        g, order = Slope(g), order - 1
    return mapped(model, replacing(term, g if order == 0 else Known(g, order, order)))


def _out_of_the_equations(model: Definition) -> tuple[Definition, Parts]:
    """Let the states absorb the terms that may be unbounded. Where that leaves any, take their responses instead."""
    model, parts = _with_responses(model, in_fixed_order(sp.Tuple(*model.rhs).atoms(KnownInLinearModel)))
    if model.at_rest and sp.Tuple(*model.orders, *(it.args[1] for it in _unbounded(model))).free_symbols:
        model = absorbed(model, only_jumps=True)  # any more would tie the orders to their defaults
        model, more = _with_responses(model, _unbounded(model))
        parts += more
    if not _unbounded(result := absorbed(model)):
        return result, parts
    model, more = _with_responses(model, _unbounded(model))
    return absorbed(model), parts + more


def _unbounded(model: Definition) -> list[Known]:
    terms = in_fixed_order(sp.Tuple(*model.rhs).atoms(Known))
    derivatives = (it for it in terms if default_value(it.args[1], model.params) > 0)
    return [it for it in derivatives if model.at_rest or not is_continuous(model, it.args[0])]


def _with_responses(model: Definition, terms: list[Known]) -> tuple[Definition, Parts]:
    parts: Parts = []
    for term in terms:
        model, more = with_response(model, term)
        parts += more
    return model, parts


def _unseen_starts(equations: Equations) -> tuple[Signal, ...]:
    """Return the functions whose values at the start would change the result, if the model were at rest."""
    _, time, params, _, _ = equations.declared
    whole, acting = everything_in(equations), everything_in(replace(equations, observables=()))
    signals = []
    for term in in_fixed_order(whole.atoms(Caputo, sp.Derivative, Tempered)):
        if (g := known_part(term, equations.declared)) == 0:
            continue
        order = sp.S.Half if has_variable_order(term, params) else order_in(term, time, params)
        if order.is_Integer and not acting.has(term) and not whole.has(FractionalIntegral):
            continue  # the two differ by an impulse at the start
        name = sp.sstr(g, full_prec=False)
        for _ in range(depth_of(order, params)):
            signals.append(Signal(name, sp.Abs(g, evaluate=False)))
            name, g = f"the slope of {name}", Slope(g)
    return tuple(dict.fromkeys(signals))
