"""The edits that transformations of a `Definition` are made of."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import sympy as sp

from ..algebra.defaults import depth_of
from ..definition import Definition
from ..markers import Event
from ..records import Condition, Constraint, Kernel, Kind, Record, Sources


def all_expressions(model: Definition) -> sp.Tuple:
    """Return every expression that may vary: right-hand sides, events, resets, observables and kernels."""
    of_events = [item for event in model.events.values() for item in (event.expression, *(event.reset or {}).values())]
    of_kernels = [item for kernel in model.kernels.values() for item in kernel[1:]]
    return sp.Tuple(*model.rhs, *of_events, *of_kernels, *(value for _, value in model.observables))


def mapped(model: Definition, change: Callable[[sp.Expr], sp.Expr]) -> Definition:
    """Apply a change to each of `all_expressions`."""
    events = {name: mapped_event(event, change) for name, event in model.events.items()}
    observables = tuple((name, change(value)) for name, value in model.observables)
    kernels = {state: Kernel(kind, *map(change, values)) for state, (kind, *values) in model.kernels.items()}
    return replace(model, rhs=tuple(map(change, model.rhs)), events=events, observables=observables, kernels=kernels)


def mapped_event(event: Event, change: Callable[[sp.Expr], sp.Expr]) -> Event:
    """Apply a change to an event's expression and to its resets."""
    reset = {state: change(value) for state, value in (event.reset or {}).items()}
    return replace(event, expression=change(event.expression), reset=reset)


def is_reset(model: Definition, state: sp.Symbol) -> bool:
    return any(state in (event.reset or {}) for event in model.events.values())


def fresh_symbol(model: Definition, name: str) -> sp.Symbol:
    """Return a symbol with this name, followed by underscores if the model has it already."""
    taken = model.names
    while name in taken:
        name += "_"
    return sp.Symbol(name)


def with_state(model: Definition, state: sp.Symbol, rhs: sp.Expr, order: sp.Expr, sources: Sources) -> Definition:
    """Add an internal state, which results do not show."""
    return replace(
        model,
        states=(*model.states, state),
        rhs=(*model.rhs, rhs),
        orders=(*model.orders, order),
        sources=(*model.sources, sources),
    )


def with_reading(model: Definition, state: sp.Symbol, f: sp.Expr, order: sp.Expr, depth: int = 1) -> Definition:
    """Add the state I^order f, which no equation may read. Its order may be from above -2 up to `depth`."""
    model = with_state(model, state, f, order, (None,) * depth)
    return replace(model, kernels=model.kernels | {state: Kernel(Kind.READING)})


def with_constraint(model: Definition, i: int, residual: sp.Expr, label: str, jumps: bool = False) -> Definition:
    """Make state i algebraic. `label` names the equation in messages, and `jumps` is as in `Constraint`."""
    return with_algebraic_orders(
        replace(
            model,
            rhs=(*model.rhs[:i], residual, *model.rhs[i + 1 :]),
            sources=(*model.sources[:i], model.sources[i][:1], *model.sources[i + 1 :]),
            constraints=tuple(sorted((*model.constraints, Constraint(i, label, jumps)))),
        )
    )


def with_algebraic_orders(model: Definition) -> Definition:
    """Give the algebraic states the lowest order of the others, which suits their start. Any up to 1 would do."""
    algebraic = set(model.algebraic)
    read = {i for i, state in enumerate(model.states) if model.kernels.get(state, Kernel()).kind == Kind.READING}
    left_out = algebraic | read
    others = [(order, len(model.sources[i])) for i, order in enumerate(model.orders) if i not in left_out]
    movable = list(dict.fromkeys(order for order, _ in others if order.free_symbols))
    fixed = [order for order, _ in others if not order.free_symbols and order <= 1]
    stays_low = any(depth == 1 for _, depth in others)
    candidates = [*movable, *([min(fixed, default=sp.S.One)] if fixed or not stays_low else [])]
    order = sp.Min(*candidates, evaluate=False) if len(candidates) > 1 else candidates[0]
    return replace(model, orders=tuple(order if i in algebraic else own for i, own in enumerate(model.orders)))


def with_record(model: Definition, record: Record) -> Definition:
    return replace(model, records=(*model.records, record))


def with_conditions(model: Definition, conditions: Iterable[Condition]) -> Definition:
    """Add those of the conditions that are new and that a parameter could break."""
    wanted = (condition for condition in conditions if condition.value.free_symbols)
    return replace(model, conditions=tuple(dict.fromkeys((*model.conditions, *wanted))))


def between_integers(
    value: sp.Expr,
    params: Mapping[sp.Symbol, float],
    name: str = "",
    reason: str = "the equations take another form there",
) -> Condition:
    """Return the condition that an order stays in the interval (l - 1, l] of its default."""
    l = depth_of(value, params)
    return Condition(name or f"the order {value}", value, l - 1, l, reason)
