"""Read and check the arguments of `System`, giving a `Definition`."""

from collections.abc import Iterable, KeysView, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from .._templates import readers, samples
from ..method.arguments import exact_order
from .assumptions import assumptions_of
from .definition import Definition, Sources, default_value
from .editing import fresh_symbol, with_state
from .initial import read_initial
from .known import without_known_derivatives
from .linearity import distributed
from .markers import Caputo, Event, delay
from .scope import Scope, expression, mapping
from .terms import in_fixed_order

MAX_STATES = 200_000
MAX_COUPLINGS = 4_000_000  # pairs of an equation and a state in it: the Jacobian is kept at every stage
MAX_ORDER = 10  # the memory keeps ceil(order) moments, and their weights lose accuracy as that grows


class Options(NamedTuple):
    """The keywords that both ways of writing a system take, as they were given."""

    params: Any = None
    y0: Any = None
    time: Any = None
    events: Any = None
    history: Any = None
    inputs: Any = None
    observables: Any = None


class Declared(NamedTuple):
    scope: Scope
    time: sp.Symbol
    params: dict[sp.Symbol, float]
    inputs: dict[sp.Symbol, str]

    def distributed(self, value: sp.Expr) -> sp.Expr:
        return distributed(value, self.time, self.params, self.inputs)


def read_explicit(equations: Any, alpha: Any, options: Options) -> Definition:
    """A system given as state to right-hand side."""
    if (
        not mapping(equations, "equations", "{x: -x} (System.from_equations takes Eq objects)")
        and not options.observables
    ):
        raise ValueError("equations is empty: map at least one state to its right-hand side, or give observables")
    _check_size(len(equations))
    rhs = [expression(value, f"the equation for {key}") for key, value in equations.items()]
    keys = [key for key in equations if isinstance(key, sp.Symbol | AppliedUndef)]
    scope = Scope([*keys, *rhs, *_mentioned(alpha, *options[1:])])
    clock = scope.declare(_time(options.time, [*keys, *_mentioned(_input_kinds(options.inputs).keys())]), "time")
    states = [scope.declare(key, "state") for key in equations]
    declared = _declare(scope, clock, options)
    orders = _orders(scope, alpha, states, declared.params) if states else []
    depth = {order: int(sp.ceiling(default_value(order, declared.params))) for order in set(orders)}
    sources = [tuple((i, j) for j in range(depth[order])) for i, order in enumerate(orders)]
    rhs = [f if f.has(Caputo, sp.Derivative) else declared.distributed(f) for f in rhs] if declared.inputs else rhs
    return _transformed(_complete(declared, dict(zip(states, rhs, strict=True)), orders, sources, options))


def read_implicit(equations: Any, options: Options) -> Definition:
    """A system given as equations in `Caputo` terms."""
    from .reduction import Sides, reduce_equations, sides_of

    written = sides_of(equations)
    _check_size(len(written))
    symbolic = [side for sides in written for side in sides]
    scope = Scope([*symbolic, *_mentioned(*options[1:])])
    clock = scope.declare(_time(options.time, [*symbolic, *_mentioned(_input_kinds(options.inputs).keys())]), "time")
    declared = _declare(scope, clock, options)
    if not written and options.observables:
        return _transformed(_complete(declared, {}, (), (), options))
    linear = [Sides(*map(declared.distributed, sides)) for sides in written]
    reduced = reduce_equations(linear, time=clock, params=declared.params)
    _check_size(len(reduced.equations))
    for state in reduced.equations:
        scope.declare(state, "state")
    scope.aliases.update(reduced.substitutions)
    model = _complete(declared, reduced.equations, reduced.orders, reduced.initial, options, reduced.written_orders)
    return _transformed(replace(model, written=tuple((left, right) for left, right in written)))


def _transformed(model: Definition) -> Definition:
    shown = tuple((sp.Symbol(name), value) for name, value in model.observables)
    model = without_known_derivatives(replace(model, written_observables=shown))
    if not model.states:  # the engine needs one to step
        model = with_state(model, fresh_symbol(model, "none"), sp.S.Zero, sp.S.One, (None,))
    return model


def _declare(scope: Scope, time: sp.Symbol, options: Options) -> Declared:
    params = _parameters(scope, options.params)
    inputs = {scope.declare(key, "input"): kind for key, kind in _input_kinds(options.inputs).items()}
    return Declared(scope, time, params, inputs)


def _input_kinds(inputs: Any) -> Mapping[Any, str]:
    if not isinstance(inputs, Mapping):
        several = isinstance(inputs, Iterable) and not isinstance(inputs, str)
        keys = [] if inputs is None else list(inputs) if several else [inputs]
        inputs = dict.fromkeys(sorted(keys, key=readers.name_of) if isinstance(inputs, Set) else keys, "linear")
    for key, kind in inputs.items():
        if not isinstance(kind, str) or kind not in samples.DEGREES:
            raise ValueError(
                f"the input {key} is of the kind {kind!r:.60}: give 'hold', 'linear' or 'cubic'. "
                "Its samples go to solve"
            )
    return dict(inputs)


def _complete(
    declared: Declared,
    equations: Mapping[sp.Symbol, sp.Expr],
    orders: Sequence[sp.Expr],
    sources: Sequence[Sources],
    options: Options,
    written_orders: tuple[sp.Expr, ...] = (),
) -> Definition:
    """Check what both ways of writing a system have in common."""
    scope, time, params, inputs = declared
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
        elif isinstance(item, Mapping | list | tuple | KeysView):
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
