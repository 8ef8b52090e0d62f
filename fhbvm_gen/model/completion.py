"""Check what both ways of writing a system have in common, and gather it in a `Definition`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from .._templates import readers
from .assumptions import assumptions_of
from .clock import in_time_of
from .complex_model import in_real_parts
from .declarations import Declared, Options
from .definition import Definition, Sources, default_value
from .editing import fresh_symbol, with_state
from .initial import read_initial
from .known import without_known_derivatives
from .markers import Caputo, Event, delay
from .scope import Scope, expression, mapping
from .terms import in_fixed_order

MAX_STATES = 200_000
MAX_COUPLINGS = 4_000_000  # pairs of an equation and a state in it: the Jacobian is kept at every stage
MAX_ORDER = 10  # the memory keeps ceil(order) moments, and their weights lose accuracy as that grows


def complete(
    declared: Declared,
    equations: Mapping[sp.Symbol, sp.Expr],
    orders: Sequence[sp.Expr],
    sources: Sequence[Sources],
    options: Options,
    written_orders: tuple[sp.Expr, ...] = (),
) -> Definition:
    scope, time, params, inputs, _ = declared
    counts: dict[int, int] = {}
    for i, j in (source for state in sources for source in state if source is not None):
        counts[i] = max(counts.get(i, 0), j + 1)
    needs = tuple(counts[i] for i in range(len(counts)))
    movable = {i: order for i, order in enumerate(orders[: len(needs)]) if order.free_symbols}
    movable = {i: order for i, order in movable.items() if order not in written_orders}
    names = [state.name for state in list(equations)[: len(needs)]]
    initial = read_initial(options.y0, names, needs, movable, scope, params)
    sources = [
        tuple((i, j) for j in range(initial.depths[i])) if i in movable else own for i, own in enumerate(sources)
    ]
    if max(map(len, sources), default=0) > MAX_ORDER:
        raise ValueError(f"orders above {MAX_ORDER} are not supported: write the equation as a system of lower orders")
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
        depths=initial.depths,
        params=params,
        y0=initial.values,
        time=time,
        events={
            readers.name_of(name): _event(scope, f"the event {name!r}", event)
            for name, event in mapping(options.events, "events", '{"spike": Event(v - 1)}').items()
        },
        history={
            scope.member(key, "state", "history"): scope.checked(value, f"the history of {key}", ("time", "parameter"))
            for key, value in mapping(options.history, "history", "{x: 1 + t}").items()
        },
        written_orders=written_orders,
        assumed_of_functions=assumptions_of(item for item in scope.aliases if isinstance(item, AppliedUndef)),
        needs=needs if needs != initial.depths else (),
        y0_formulas=initial.formulas,
        inputs=tuple(inputs.items()),
        observables=tuple(
            _observable(declared, readers.name_of(key), value)
            for key, value in mapping(options.observables, "observables", '{"total": x + y}').items()
        ),
    )


def transformed(model: Definition, declared: Declared, is_complex: bool, psi: sp.Expr | None = None) -> Definition:
    """Into what the engine solves: real states with plain derivatives."""
    shown = tuple((sp.Symbol(name), value) for name, value in model.observables)
    model = without_known_derivatives(replace(model, written_observables=shown))
    if is_complex:  # first, since the inverse of psi may hold roots and logarithms, which would pass for complex
        model = in_real_parts(model, declared.complex_params, psi)
    if psi is not None:
        model = in_time_of(model, psi)
    if not model.states:  # the engine needs one to step
        model = with_state(model, fresh_symbol(model, "none"), sp.S.Zero, sp.S.One, (None,))
    return model


def check_size(m: int) -> None:
    if m > MAX_STATES:
        raise ValueError(f"the system has {m:,} states, and the limit is {MAX_STATES:,}: use a coarser grid")


def _observable(declared: Declared, name: str, given: Any) -> tuple[str, sp.Expr]:
    where = f"the observable {name!r}"
    if role := declared.scope.role_of(name):
        raise ValueError(f"{where} has the name of {'the' if role == 'time' else 'a declared'} {role}: rename it")
    value = declared.scope.checked(declared.distributed(expression(given, where)), where)
    if value.has(delay):
        raise ValueError(f"{where} uses delay, which only a right-hand side may: write it in the present states")
    for term in in_fixed_order(value.atoms(Caputo, sp.Derivative)):
        raise ValueError(f"{where} holds {term}, a derivative of a state: write what the state's equation makes it")
    return name, value


def _check_delays(scope: Scope, f: sp.Expr, where: str, params: dict[sp.Symbol, float]) -> None:
    for call in sorted(f.atoms(delay), key=str):
        state, lag = call.args
        if not state.is_Symbol:
            raise ValueError(f"{call} in {where} delays an expression: apply delay to each state in it")
        scope.member(state, "state", f"{call} in {where}")
        scope.checked(lag, f"the delay in {call}", ("parameter", "time", "input"))
        if lag.free_symbols <= set(params) and readers.number(default_value(lag, params), f"the delay in {call}") < 0:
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
