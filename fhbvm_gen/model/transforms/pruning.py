"""Remove what only the observables or changing inputs need, for the studies that linearise a model."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from ..definition import Definition
from ..markers import AtStart, Slope
from .editing import all_expressions
from .known.added_states import stands_for_a_derivative


def acting_states(model: Definition) -> list[int]:
    """Return the places of the states that the user's own depend on, or that an event or a constraint holds."""
    if not (model.observables or model.kernels) or len(model.states) == len(model.own_states) or not model.own_states:
        return list(range(len(model.states)))
    rhs = dict(zip(model.states, model.rhs, strict=True))
    in_events = all_expressions(replace(model, rhs=(), observables=())).free_symbols & set(rhs)
    waiting = list(acting := {*model.own_states, *in_events, *(model.states[i] for i in model.algebraic)})
    while waiting:
        new = (rhs[waiting.pop()].free_symbols & set(rhs)) - acting
        acting |= new
        waiting += new
    return [i for i, state in enumerate(model.states) if state in acting]


def without_passive_states(model: Definition) -> Definition:
    """Drop the added states that act on no other, and with them the observables."""
    return model if len(kept := acting_states(model)) == len(model.states) else _only(model, kept)


def _only(model: Definition, kept: list[int]) -> Definition:
    states = tuple(model.states[i] for i in kept)
    return replace(
        model,
        states=states,
        rhs=tuple(model.rhs[i] for i in kept),
        orders=tuple(model.orders[i] for i in kept),
        sources=tuple(model.sources[i] for i in kept),
        constraints=tuple(it._replace(state=kept.index(it.state)) for it in model.constraints),
        kernels={state: model.kernels[state] for state in states if state in model.kernels},
        observables=(),
        written=model.written._replace(observables=()),
    )


def at_constant_inputs(model: Definition, values: Mapping[sp.Symbol, sp.Expr]) -> Definition:
    """Return the equations that hold long after the inputs have taken constant values.

    Every derivative of an input has then faded, and so the states that stand for those are dropped.
    """

    def settled(f: sp.Expr) -> sp.Expr:
        f = f.xreplace(values).replace(AtStart, lambda g: AtStart(g) if g.has(model.time) else g)
        return f.replace(Slope, lambda g: Slope(g) if g.has(model.time) else sp.S.Zero)

    model = replace(model, rhs=tuple(map(settled, model.rhs)), inputs=())
    faded = {i for i, f in enumerate(model.rhs) if stands_for_a_derivative(model, i) and not f.has(model.time)}
    zeros = {model.states[i]: sp.S.Zero for i in faded}
    model = replace(model, rhs=tuple(f.xreplace(zeros) for f in model.rhs))
    return _only(model, [i for i in range(len(model.states)) if i not in faded]) if faded else model
