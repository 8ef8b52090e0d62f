"""In D^a y = f + k Known(g, b, c), the state absorbs the term: y = z + k Known(g, b - a, c), with D^a z = f.

This needs no derivative of g, so it serves where g jumps, as it does at the start if the model is at rest. It also
serves where b is a, whose value may then be 1.
"""

from dataclasses import replace

import sympy as sp

from ...._templates import UsageError
from ...algebra.defaults import default_value
from ...algebra.terms import in_fixed_order
from ...definition import Definition
from ...markers import Known, delay
from ...records import Kernel, Kind
from ..editing import all_expressions, fresh_symbol, is_reset, mapped, with_constraint, with_state
from .functions import inner, is_continuous


def absorbed(model: Definition, only_jumps: bool = False) -> Definition:
    """Let the states absorb every term that needs it, and that they can.

    With `only_jumps`, they take just the terms that make a state jump by a finite amount, whatever the parameters are.
    """
    reaches = _reaches(model) if only_jumps else None
    while place := _to_absorb(model, reaches):
        model = _absorbed(model, *place)
    return model


def has_plain_kernel(model: Definition, i: int) -> bool:
    return model.kernels.get(model.states[i], Kernel()).kind in (Kind.PLAIN, Kind.READING)


def _reaches(model: Definition) -> dict[int, sp.Expr]:
    """Return, for each equation in a chain, the order of the derivative of the chain's first state that it gives."""
    places = {state: i for i, state in enumerate(model.states)}
    reaches = dict(enumerate(model.orders[: len(model.own_states)]))
    for i in list(reaches):
        while (j := places.get(model.rhs[i], 0)) and j not in reaches:
            reaches[j], i = reaches[i] + model.orders[j], j
    return reaches


def _to_absorb(model: Definition, reaches: dict[int, sp.Expr] | None) -> tuple[int, Known, sp.Expr] | None:
    """Find an equation whose state should absorb a term. Return its place, the highest such term, and its factor."""
    for i, f in enumerate(model.rhs):
        for term in sorted(in_fixed_order(f.atoms(Known)), key=lambda it: -default_value(it.args[1], model.params)):
            g, order, _ = term.args
            if i in model.algebraic or not has_plain_kernel(model, i) or default_value(order, model.params) <= 0:
                continue
            if reaches is not None and order != reaches.get(i):
                continue
            stand_in = sp.Dummy()
            factor = f.xreplace({term: stand_in}).diff(stand_in)
            is_linear = factor.free_symbols <= set(model.params) and not factor.has(Known) and factor != 0
            if is_linear and (model.at_rest or order == model.orders[i] or not is_continuous(model, g)):
                return i, term, factor
    return None


def _absorbed(model: Definition, i: int, term: Known, factor: sp.Expr) -> Definition:
    state, (g, order, degree) = model.states[i], term.args
    part = factor * Known(g, order - model.orders[i], degree)
    rest, is_shown = model.rhs[i].xreplace({term: sp.S.Zero}), i < len(model.own_states)
    if is_reset(model, state):
        raise UsageError(f"{state} follows the derivative of {inner(g)} at once, and so cannot be reset by an event")
    model = replace(model, rhs=(*model.rhs[:i], rest, *model.rhs[i + 1 :]))
    z = fresh_symbol(model, f"{state.name} less its share of {inner(g)}") if is_shown else state
    delays = {call: call for call in all_expressions(model).atoms(delay)}
    changed = mapped(model, lambda expression: expression.xreplace({**delays, state: z + part}))
    if not is_shown:
        return changed
    model = replace(model, rhs=changed.rhs)  # all else can read the algebraic state
    model = with_state(model, z, model.rhs[i], model.orders[i], model.sources[i])
    return with_constraint(model, i, z + part - state, f"the equation for {state.name}", jumps=model.at_rest)
