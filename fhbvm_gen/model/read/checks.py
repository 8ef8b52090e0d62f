"""Check explicit equations against the declared names, and gather them in a `Definition`."""

from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError, readers
from ..algebra.defaults import default_value
from ..algebra.terms import in_fixed_order
from ..definition import Definition
from ..markers import Caputo, Event, delay
from ..records import Initial, Sources, Written
from .assumptions import assumptions_of
from .equations import Equations
from .initial import read_initial
from .scope import Scope, mapping

MAX_COUPLINGS = 4_000_000  # pairs of an equation and a state in it: the Jacobian is kept at every stage
MAX_ORDER = 10  # the memory keeps ceil(order) moments, and their weights lose accuracy as that grows


def checked(equations: Equations) -> Definition:
    """Make the `Definition` of equations that are all solved. This is where the passes turn back."""
    scope, time, params, inputs, _ = equations.declared
    initial, sources = _start(equations)
    rhs = _right_hand_sides(equations)
    events = {name: _event(scope, f"the event {name!r}", event) for name, event in equations.events.items()}
    history = {
        scope.member(key, "state", "history"): scope.checked(value, f"the history of {key}", ("time", "parameter"))
        for key, value in mapping(equations.options.history, "history", "{x: 1 + t}").items()
    }
    observables = tuple((name, _observable(scope, name, value)) for name, value in equations.observables)
    return Definition(
        states=tuple(it.state for it in equations.solved),
        rhs=rhs,
        orders=tuple(it.order for it in equations.solved),
        sources=sources,
        initial=initial,
        time=time,
        params=params,
        inputs=tuple(inputs.items()),
        events=events,
        history=history,
        observables=observables,
        assumptions=assumptions_of(item for item in scope.aliases if isinstance(item, AppliedUndef)),
        at_rest=bool(equations.options.at_rest),
        written=Written(equations.written, tuple((sp.Symbol(name), value) for name, value in observables)),
    )


def _start(equations: Equations) -> tuple[Initial, tuple[Sources, ...]]:
    """Read y0. A state whose order may rise at run time takes all the values that y0 has for it."""
    counts: dict[int, int] = {}
    for i, j in (source for it in equations.solved for source in it.sources if source is not None):
        counts[i] = max(counts.get(i, 0), j + 1)
    own = equations.solved[: len(counts)]
    movable = {i: it.order for i, it in enumerate(own) if it.may_rise and it.order.free_symbols}
    needs = {it.state.name: counts[i] for i, it in enumerate(own)}
    initial = read_initial(equations.options.y0, needs, movable, equations.declared, bool(equations.options.at_rest))
    sources = tuple(
        tuple((i, j) for j in range(initial.depths[i])) if i in movable else it.sources
        for i, it in enumerate(equations.solved)
    )
    if max(map(len, sources), default=0) > MAX_ORDER:
        raise UsageError(f"orders above {MAX_ORDER} are not supported: write the equation as a system of lower orders")
    return initial, sources


def _right_hand_sides(equations: Equations) -> tuple[sp.Expr, ...]:
    scope, places = equations.declared.scope, [f"the equation for {it.state.name}" for it in equations.solved]
    rhs = tuple(scope.checked(it.rhs, where) for it, where in zip(equations.solved, places, strict=True))
    if (couplings := sum(map(scope.count_states, rhs))) > MAX_COUPLINGS:
        raise UsageError(
            f"the Jacobian has {couplings:,} entries, and the limit is {MAX_COUPLINGS:,}: couple fewer states"
        )
    for f, where in zip(rhs, places, strict=True):
        _check_delays(scope, f, where, equations.declared.params)
    return rhs


def _check_delays(scope: Scope, f: sp.Expr, where: str, params: dict[sp.Symbol, float]) -> None:
    for call in sorted(f.atoms(delay), key=str):
        state, lag = call.args
        if not state.is_Symbol:
            raise UsageError(f"{call} in {where} delays an expression: apply delay to each state and input in it")
        scope.member(state, "state", f"{call} in {where}")
        scope.checked(lag, f"the delay in {call}", ("parameter", "time", "input"))
        if lag.free_symbols <= set(params) and readers.number(default_value(lag, params), f"the delay in {call}") < 0:
            raise UsageError(f"{call} in {where} has a negative delay, which looks ahead: make the delay 0 or more")


def _observable(scope: Scope, name: str, given: sp.Expr) -> sp.Expr:
    where = f"the observable {name!r}"
    if role := scope.role_of(name):
        raise UsageError(f"{where} has the name of {'the' if role == 'time' else 'a declared'} {role}: rename it")
    value = scope.checked(given, where)
    _refuse_delays(value, where)
    for term in in_fixed_order(value.atoms(Caputo, sp.Derivative)):
        raise UsageError(f"{where} holds {term}, which is no derivative of a state with a differential equation")
    return value


def _event(scope: Scope, where: str, event: Event) -> Event:
    reset = {
        scope.member(key, "state", f"the reset of {where}"): scope.checked(value, f"the reset of {where}")
        for key, value in (event.reset or {}).items()
    }
    crossing = scope.checked(event.expression, where)
    _refuse_delays(sp.Tuple(crossing, *reset.values()), where)
    return replace(event, expression=crossing, reset=reset)


def _refuse_delays(value: sp.Basic, where: str) -> None:
    if value.has(delay):
        raise UsageError(
            f"{where} uses delay on a state, which only a right-hand side may: write it in the present states"
        )
