"""Read and check the arguments of `System`, giving a `Definition`."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from .._templates import readers
from ..method.arguments import exact_order
from .assumptions import assumptions_of
from .definition import Definition, Sources, default_value
from .markers import Event, delay
from .scope import Scope, expression, mapping

MAX_STATES = 200_000
MAX_COUPLINGS = 4_000_000  # pairs of an equation and a state in it: the Jacobian is kept at every stage
MAX_ORDER = 10  # the memory keeps ceil(order) moments, and their weights lose accuracy as that grows


def read_explicit(equations: Any, alpha: Any, params: Any, y0: Any, time: Any, events: Any, history: Any) -> Definition:
    """A system given as state to right-hand side."""
    if not mapping(equations, "equations", "{x: -x} (System.from_equations takes Eq objects)"):
        raise ValueError("equations is empty: map at least one state to its right-hand side")
    _check_size(len(equations))
    rhs = [expression(value, f"the equation for {key}") for key, value in equations.items()]
    keys = [key for key in equations if isinstance(key, sp.Symbol | AppliedUndef)]
    scope = Scope([*keys, *rhs, *_mentioned(alpha, events, history)])
    clock = scope.declare(_time(time, keys), "time")
    states = [scope.declare(key, "state") for key in equations]
    defaults = _parameters(scope, params)
    orders = _orders(scope, alpha, states, defaults)
    depth = {order: int(sp.ceiling(default_value(order, defaults))) for order in set(orders)}
    sources = [tuple((i, j) for j in range(depth[order])) for i, order in enumerate(orders)]
    return _complete(scope, dict(zip(states, rhs, strict=True)), orders, sources, defaults, y0, clock, events, history)


def read_implicit(equations: Any, params: Any, y0: Any, time: Any, events: Any, history: Any) -> Definition:
    """A system given as equations in `Caputo` terms."""
    from .reduction import reduce_equations

    several = isinstance(equations, Iterable) and not isinstance(equations, str | Mapping | Set)
    written = list(equations) if several else [equations]
    _check_size(len(written))
    symbolic = [item for item in written if isinstance(item, sp.Basic)]
    scope = Scope([*symbolic, *_mentioned(events, history)])
    clock = scope.declare(_time(time, symbolic), "time")
    defaults = _parameters(scope, params)
    reduced = reduce_equations(written, time=clock, params=defaults)
    _check_size(len(reduced.equations))
    for state in reduced.equations:
        scope.declare(state, "state")
    scope.aliases.update(reduced.substitutions)
    model = _complete(scope, reduced.equations, reduced.orders, reduced.initial, defaults, y0, clock, events, history)
    return replace(model, written_orders=reduced.written_orders, written=reduced.written)


def _complete(
    scope: Scope,
    equations: Mapping[sp.Symbol, sp.Expr],
    orders: Sequence[sp.Expr],
    sources: Sequence[Sources],
    params: dict[sp.Symbol, float],
    y0: Any,
    time: sp.Symbol,
    events: Any,
    history: Any,
) -> Definition:
    """Check what both ways of writing a system have in common."""
    if max(map(len, sources)) > MAX_ORDER:
        raise ValueError(f"orders above {MAX_ORDER} are not supported: write the equation as a system of lower orders")
    depths: dict[int, int] = {}
    for i, j in (source for state in sources for source in state if source is not None):
        depths[i] = max(depths.get(i, 0), j + 1)
    own = [depths[i] for i in range(len(depths))]
    if y0 is not None:
        index = {state.name: i for i, state in zip(range(len(own)), equations, strict=False)}
        y0 = readers.initial_values(y0, index, np.array(own), None).tolist()
    rhs = {state: scope.checked(f, f"the equation for {state.name}") for state, f in equations.items()}
    if (couplings := sum(map(scope.count_states, rhs.values()))) > MAX_COUPLINGS:
        raise ValueError(
            f"the Jacobian has {couplings:,} entries, and the limit is {MAX_COUPLINGS:,}: couple fewer states"
        )
    for state, f in rhs.items():
        _check_delays(scope, f, f"the equation for {state.name}", params)
    return Definition(
        states=tuple(equations),
        rhs=tuple(rhs.values()),
        orders=tuple(orders),
        sources=tuple(sources),
        depths=tuple(own),
        params=params,
        y0=y0,
        time=time,
        events={
            readers.name_of(name): _event(scope, f"the event {name!r}", event)
            for name, event in mapping(events, "events", '{"spike": Event(v - 1)}').items()
        },
        history={
            scope.member(key, "state", "history"): scope.checked(value, f"the history of {key}", ("time", "parameter"))
            for key, value in mapping(history, "history", "{x: 1 + t}").items()
        },
        assumed_of_functions=assumptions_of(item for item in scope.aliases if isinstance(item, AppliedUndef)),
    )


def _check_size(m: int) -> None:
    if m > MAX_STATES:
        raise ValueError(f"the system has {m:,} states, and the limit is {MAX_STATES:,}: use a coarser grid")


def _mentioned(*arguments: Any) -> list[sp.Basic]:
    """The SymPy objects inside nested arguments, so that a name given as a string finds its symbol there."""
    found: list[sp.Basic] = []
    for item in arguments:
        if isinstance(item, sp.Basic):
            found.append(item)
        elif isinstance(item, Event):
            found += _mentioned(item.expression, item.reset)
        elif isinstance(item, Mapping | list | tuple):
            found += _mentioned(*(item.values() if isinstance(item, Mapping) else item))
    return found


def _time(time: Any, expressions: Sequence[sp.Basic]) -> Any:
    """The given time, else the argument of the functions y(t), else the name t."""
    if time is not None:
        return time
    calls = [call for item in expressions for call in item.atoms(AppliedUndef) if len(call.args) == 1]
    arguments = {call.args[0] for call in calls if call.args[0].is_Symbol}
    return arguments.pop() if len(arguments) == 1 else "t"


def _parameters(scope: Scope, params: Any) -> dict[sp.Symbol, float]:
    return {
        scope.declare(key, "parameter"): readers.number(value, f"the parameter {key}")
        for key, value in mapping(params, "params", "{b: 3}").items()
    }


def _orders(scope: Scope, alpha: Any, states: list[sp.Symbol], params: dict[sp.Symbol, float]) -> list[sp.Expr]:
    if isinstance(alpha, Mapping):
        given = {scope.member(key, "state", "alpha"): value for key, value in alpha.items()}
        if missing := [state.name for state in states if state not in given]:
            raise ValueError(f"alpha has no order for {readers.listing(missing)}: give every state one")
        alpha = [given[state] for state in states]
    if not isinstance(alpha, list | tuple) and np.ndim(alpha) == 0:
        return [_order(scope, alpha, params)] * len(states)
    if len(alpha) != len(states):
        raise ValueError(f"alpha has {len(alpha)} orders for {len(states)} states: give one order, or one per state")
    return [_order(scope, value, params) for value in alpha]


def _order(scope: Scope, value: Any, params: dict[sp.Symbol, float]) -> sp.Expr:
    if isinstance(value, str):
        value = next((symbol for symbol in params if symbol.name == value), value)
    if not isinstance(value, sp.Expr) or value.is_Number:
        return sp.Rational(exact_order(value))
    if value.is_number:  # such as sqrt(2)/2
        return sp.Rational(exact_order(readers.number(value, "the order")))
    if not value.is_Symbol:
        raise ValueError(f"the order {value} is an expression: give a number, or a symbol that is listed in params")
    symbol = scope.checked(value, "alpha", ("parameter",))
    if params[symbol] <= 0:
        raise ValueError(f"the order {symbol} is {params[symbol]}: give it a positive default in params")
    return symbol


def _check_delays(scope: Scope, f: sp.Expr, where: str, params: dict[sp.Symbol, float]) -> None:
    for call in sorted(f.atoms(delay), key=str):
        state, lag = call.args
        if not state.is_Symbol:
            raise ValueError(f"{call} in {where} delays an expression: apply delay to each state in it")
        scope.member(state, "state", f"{call} in {where}")
        scope.checked(lag, f"the delay in {call}, which must be constant,", ("parameter",))
        if readers.number(default_value(lag, params), f"the delay in {call}") < 0:
            raise ValueError(f"{call} in {where} has a negative delay, which looks ahead: make the delay 0 or more")


def _event(scope: Scope, where: str, event: Any) -> Event:
    if not isinstance(event, Event):
        raise TypeError(f"{where} is {event!r:.60}: wrap its expression as Event(expression)")
    if event.direction not in (-1, 0, 1):
        raise ValueError(f"{where} has direction {event.direction!r}: give 1 (upward), -1 (downward) or 0 (both)")
    if event.terminal not in (False, True):
        raise ValueError(f"{where} has terminal={event.terminal!r}: give True or False")
    if isinstance(event.expression, sp.Rel):
        raise TypeError(f"{where} is a comparison: give the expression that crosses zero, as in Event(v - 1)")
    reset = {
        scope.member(key, "state", f"the reset of {where}"): scope.checked(value, f"the reset of {where}")
        for key, value in mapping(event.reset, f"the reset of {where}", "{v: 0}").items()
    }
    crossing = scope.checked(event.expression, where)
    if any(item.has(delay) for item in (crossing, *reset.values())):
        raise ValueError(f"{where} uses delay, which only a right-hand side may: write it in the present states")
    return replace(event, expression=crossing, direction=int(event.direction), reset=reset)
