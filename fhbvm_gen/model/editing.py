"""The edits that transformations of a `Definition` are made of."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from .definition import Definition, Sources


def all_expressions(model: Definition) -> sp.Tuple:
    """Those that may hold states."""
    of_events = [item for event in model.events.values() for item in (event.expression, *(event.reset or {}).values())]
    return sp.Tuple(*model.rhs, *of_events, *(value for _, value in model.observables))


def mapped(model: Definition, change: Callable[[sp.Expr], sp.Expr]) -> Definition:
    """With each of `all_expressions` changed."""
    events = {
        name: replace(
            event,
            expression=change(event.expression),
            reset={state: change(value) for state, value in (event.reset or {}).items()},
        )
        for name, event in model.events.items()
    }
    observables = tuple((name, change(value)) for name, value in model.observables)
    return replace(model, rhs=tuple(map(change, model.rhs)), events=events, observables=observables)


def fresh_symbol(model: Definition, name: str) -> sp.Symbol:
    taken = model.names
    while name in taken:
        name += "_"
    return sp.Symbol(name)


def with_state(model: Definition, state: sp.Symbol, rhs: sp.Expr, order: sp.Expr, sources: Sources) -> Definition:
    """One more, which results do not show."""
    return replace(
        model,
        states=(*model.states, state),
        rhs=(*model.rhs, rhs),
        orders=(*model.orders, order),
        sources=(*model.sources, sources),
    )


def with_constraint(model: Definition, i: int, residual: sp.Expr, label: str) -> Definition:
    """State i becomes algebraic, and keeps its initial value as a guess. `label` names the equation in messages."""
    return with_algebraic_orders(
        replace(
            model,
            rhs=(*model.rhs[:i], residual, *model.rhs[i + 1 :]),
            sources=(*model.sources[:i], model.sources[i][:1], *model.sources[i + 1 :]),
            constraints=tuple(sorted((*model.constraints, (i, label)))),
        )
    )


def with_algebraic_orders(model: Definition) -> Definition:
    """Any order up to 1 would do for an algebraic state. The lowest at run time suits its start."""
    algebraic = dict(model.constraints)
    others = [(order, len(model.sources[i])) for i, order in enumerate(model.orders) if i not in algebraic]
    movable = list(dict.fromkeys(order for order, _ in others if order.free_symbols))
    fixed = [order for order, _ in others if not order.free_symbols and order <= 1]
    stays_low = any(depth == 1 for _, depth in others)
    candidates = [*movable, *([min(fixed, default=sp.S.One)] if fixed or not stays_low else [])]
    order = sp.Min(*candidates, evaluate=False) if len(candidates) > 1 else candidates[0]
    return replace(model, orders=tuple(order if i in algebraic else own for i, own in enumerate(model.orders)))
