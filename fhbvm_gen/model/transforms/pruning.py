"""Remove what only the observables need, for the studies that linearise a model."""

from dataclasses import replace

from ..definition import Definition
from .editing import all_expressions


def acting_states(model: Definition) -> list[int]:
    """Return the places of the states that the user's own depend on, or that an event or a constraint holds."""
    if not model.observables or len(model.states) == len(model.own_states) or not model.own_states:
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
    if len(kept := acting_states(model)) == len(model.states):
        return model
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
