"""From a checked model to every function that the engine calls. No mathematics is left after this."""

from dataclasses import dataclass, replace

import sympy as sp
from sympy.codegen.cfunctions import Cbrt

from ..._templates import UsageError
from ..algebra.terms import in_fixed_order
from ..definition import VARIABLE_KINDS, Definition
from ..markers import AtStart, DelayWithHistoryTime, Slope
from ..records import Kind
from . import algebraic, continuity, modes, nodes
from .blocks import Block, jacobian, split, tangent
from .gradient import Gradient
from .guard import Guard, guard_for
from .lowering import Lowering, Switch
from .orders import Order, distinct_orders
from .staging import Staging
from .sums import Sums
from .tables import Tables


@dataclass(frozen=True)
class Derived:
    """The functions that the engine calls, and what it must know of their structure.

    The constants come in this order: parameters, distinct orders, delays, conditions, the formulas of y0, those of the
    records, and the rest.
    """

    blocks: dict[str, Block]
    switches: list[Switch]
    pattern: list[tuple[int, int]]  # the Jacobian's entries; columns past the states are delayed states
    orders: list[Order]
    order_of: list[int]  # for each state, its place in `orders`
    delays: list[tuple[int, sp.Expr]]  # state and lag
    varying_lags: list[sp.Expr]  # every lag, lowered, if any varies. One that varies has 0 as its constant
    lag_slopes: list[sp.Expr]  # the slope of each of `varying_lags`, or NaN where that is not constant
    resets: list[tuple[int, int]]  # event and state, for each row of the block "resets"
    constant_jacobian: bool
    kinked: bool  # f is not smooth in the states
    varying_pivots: bool  # the constraints' derivatives by the algebraic states are not constant
    guard: Guard
    differentiated: int  # how many of the guard's watched terms are functions of time whose derivative is taken
    rooted: list[int]  # the states that stand under a root in their own equations
    tables: list[float]  # those of every `Lookup`
    sums: Sums
    not_differentiable: dict[str | None, str]  # why wrt refuses a parameter, or under None, everything

    @property
    def couplings(self) -> list[tuple[int, int]]:
        """The pattern, with each delayed state counted as its present self."""
        m = len(self.order_of)
        return [(row, column if column < m else self.delays[column - m][0]) for row, column in self.pattern]


def derive(model: Definition) -> Derived:
    lower = Lowering(model)
    rhs = [lower(f, f"the equation for {state.name}") for state, f in zip(model.states, model.rhs, strict=True)]
    plain = lower.sums.written_out  # only the differential equations keep their sums
    for i in model.algebraic:
        rhs[i] = plain(rhs[i])
    index = {state: i for i, state in enumerate(model.states)}
    delayed = [call.args[:2] for call in lower.delays]
    history = [lower(_history_for(model, call), f"the history of {call.args[0].name}") for call in lower.delays]
    crossings = [plain(lower(event.expression, f"the event {name!r}")) for name, event in model.events.items()]
    resets = {
        (number, index[state]): plain(lower(value, f"the reset of the event {name!r}"))
        for number, (name, event) in enumerate(model.events.items())
        for state, value in (event.reset or {}).items()
    }
    orders, order_of = distinct_orders(model)
    kernels = [lower(it.kernel.checked, f"the order {it.kernel.value}") for it in orders if model.kernels]
    variable = {i: lower(orders[n].kernel.value, "an order") for i, n in enumerate(order_of) if _is_variable(orders[n])}
    lags = [lower(lag, f"the delay of {x.name}") for x, lag in delayed]
    varying = [not nodes.arrays_in(lag) <= {nodes.CONSTANT} for lag in lags]
    fixed = [sp.S.Zero if varies else lag for varies, (_, lag) in zip(varying, delayed, strict=True)]
    limited = (*(it.value for it in orders), *fixed, *(it.value for it in model.conditions))
    lags = lags if any(varying) else []
    constants = [lower(value, "an order or a delay") for value in limited]
    constants += [lower(it, f"the initial value of {model.states[i].name}") for _, i, it in model.initial.formulas]
    constants += [lower(x, record.adapter.replace("_", " ")) for record in model.records for x in record.constants]
    differentiated = [lower(g, "a derivative") for g in (_differentiated(model) if lower.has_met(Slope) else ())]
    switches = list(lower.switches)
    if lower.looks_at_start:
        places = modes.places_of_first(len(model.inputs), switches)
        rhs, crossings, lags, history, differentiated = (
            [value.xreplace(places) for value in values] for values in (rhs, crossings, lags, history, differentiated)
        )
        resets = {place: value.xreplace(places) for place, value in resets.items()}
        switches = [replace(switch, argument=switch.argument.xreplace(places)) for switch in switches]

    stage = Staging(len(model.params) + len(constants))
    blocks = {"rhs": split([stage(f) for f in rhs])}
    blocks["time_terms"] = split(list(stage.time_terms))
    blocks["constants"] = split([*constants, *stage.constants])
    blocks |= {f"{name}_tangent": tangent(block) for name, block in blocks.items()}
    blocks["jacobian"], pattern = jacobian(blocks["rhs"], lower.sums)
    constrained = model.algebraic
    blocks["constraint_terms"] = split(algebraic.term_sizes(rhs, constrained))
    blocks["kernels"] = split(kernels)
    blocks["history"] = split(history)
    blocks["events"] = split(crossings)
    blocks["resets"] = split(list(resets.values()))
    blocks["observables"] = split(_observables(model, lower.tables))
    pointwise = Lowering(model, pointwise=True, tables=lower.tables)
    blocks["signals"] = split([pointwise(it.size, f"the derivative of {it.name}") for it in model.signals])
    blocks["observables_tangent"] = tangent(blocks["observables"])

    slopes = [value for part in blocks["jacobian"].parts for _, value in part.outputs]
    values = [value for part in blocks["rhs"].parts for _, value in part.outputs]
    kinked = any(nodes.STATE in nodes.arrays_in(node) for f in values for node in f.atoms(*nodes.KINKS))
    varies = any(nodes.arrays_in(slope) & {nodes.STATE, nodes.TIME_TERM} for slope in slopes)
    sought = [
        *crossings,
        *(switch.argument for switch in switches),
        *(g for lag in lags for g in (lag, nodes.TIME - lag)),
    ]
    not_differentiable = _not_differentiable(
        model, rhs, switches, bool(delayed or resets), kinked, lower.has_met(sp.atan2)
    )
    not_differentiable = _in_kernels(orders) | _in_dead_times(model) | not_differentiable
    differentiated = list(filter(continuity.may_jump, differentiated))
    watched = [*differentiated, *([] if None in not_differentiable else _terms_that_may_jump(rhs, values))]
    coefficients = algebraic.coefficients(rhs, constrained)
    # A narrow feature of an order acts on its state as one of f would, in proportion to the state.
    guarded = [f + variable[i] * nodes.entry(nodes.STATE, i) if i in variable else f for i, f in enumerate(rhs)]
    guard = guard_for(guarded, history, sought, coefficients, watched, lower.sums)
    rooted = [row.state for row in guard.rows if row.in_state and row.state not in constrained]
    return Derived(
        blocks=blocks,
        switches=switches,
        pattern=pattern,
        orders=orders,
        order_of=order_of,
        delays=[(index[x], lag) for x, lag in delayed],
        varying_lags=lags,
        lag_slopes=[_constant_slope(lag) for lag in lags],
        resets=list(resets),
        constant_jacobian=not (varies or kinked or delayed or variable),
        kinked=kinked,
        varying_pivots=bool(coefficients),
        guard=guard,
        differentiated=len(differentiated),
        rooted=[i for i in rooted if _has_root_of(rhs[i], i)],
        tables=lower.tables.numbers,
        sums=lower.sums,
        not_differentiable=not_differentiable,
    )


def _is_variable(order: Order) -> bool:
    return order.kernel.kind in VARIABLE_KINDS


def _in_kernels(orders: list[Order]) -> dict[str | None, str]:
    """Say of the parameters of variable and tempered orders that `wrt` refuses them."""
    reasons = {Kind.TEMPERED: "it is part of a tempered order"} | dict.fromkeys(
        VARIABLE_KINDS, "it is part of a variable order"
    )
    marked = [it for it in orders if it.kernel.kind in reasons]
    return {
        symbol.name: reasons[it.kernel.kind]
        for it in marked
        for symbol in in_fixed_order(sp.Tuple(it.value, it.kernel.checked).free_symbols)
    }


def _in_dead_times(model: Definition) -> dict[str | None, str]:
    lags = sp.Tuple(*(lag for it in model.records if it.adapter == "dead_times" for lag in it.constants))
    return {symbol.name: "it is part of a dead time" for symbol in in_fixed_order(lags.free_symbols)}


def _history_for(model: Definition, call: sp.Expr) -> sp.Expr:
    """Return the value of a delayed state while its delayed time is before the start."""
    when = call.args[2] if isinstance(call, DelayWithHistoryTime) else model.time - call.args[1]
    return model.history.get(call.args[0], sp.S.Zero).xreplace({model.time: when})


def _constant_slope(lag: sp.Expr) -> sp.Expr:
    slope = Gradient({nodes.array_of(nodes.TIME)})(lag).get(nodes.TIME, sp.S.Zero)
    return slope.xreplace({nodes.TIME: nodes.UNDEFINED})


def _differentiated(model: Definition) -> list[sp.Expr]:
    """Return the functions of time that must be continuous, since a right-hand side holds their derivative."""
    rhs = [f.replace(AtStart, lambda _: sp.Dummy()) for f in model.rhs if f.has(Slope)]
    return in_fixed_order({term.args[0] for f in rhs for term in f.atoms(Slope)})


def _terms_that_may_jump(rhs: list[sp.Expr], part_values: list[sp.Expr]) -> list[sp.Expr]:
    """Return the terms whose jump a parameter or a state could move.

    The block's parts are looked at first, since they show at little cost when there is none.
    """
    shapes = [term for value in part_values for term in sp.Add.make_args(value)]
    if not any(continuity.may_jump(term) or nodes.TIME_TERM in nodes.arrays_in(term) for term in shapes):
        return []
    terms = dict.fromkeys(term for f in rhs for term in sp.Add.make_args(f))
    return [it for it in terms if nodes.arrays_in(it) & {nodes.STATE, nodes.CONSTANT} and continuity.may_jump(it)]


def _observables(model: Definition, tables: Tables) -> list[sp.Expr]:
    """Lower the observables. The states become terms in time, so that the tangent includes their derivatives."""
    lower = Lowering(model, pointwise=True, tables=tables)
    values = [lower.sums.written_out(lower(value, f"the observable {name!r}")) for name, value in model.observables]
    states = {x for value in values for x in value.free_symbols if nodes.array_of(x) == nodes.STATE}
    places = {x: nodes.entry(nodes.TIME_TERM, nodes.index_of(x)) for x in states}
    if lower.looks_at_start:
        raise UsageError("an observable holds a derivative that jumps with an input: make that 'linear' or 'cubic'")
    return [value.xreplace(places) for value in values]


def _has_root_of(f: sp.Expr, state: int) -> bool:
    """Tell whether a state stands under a root in f. A power whose exponent is a parameter may be a root."""
    roots = [x for x in f.atoms(sp.Pow, Cbrt) if not (x.is_Pow and x.exp.is_Number and not 0 < x.exp < 1)]
    return any(root.args[0].has(nodes.entry(nodes.STATE, state)) for root in roots)


def _not_differentiable(
    model: Definition, rhs: list[sp.Expr], switches: list[Switch], has_echoes: bool, kinked: bool, has_angles: bool
) -> dict[str | None, str]:
    if has_echoes:
        return {None: "the model has delays or resets"}
    if (kinked and continuity.jumps_in_state(rhs)) or (
        has_angles and continuity.has_branch_cut(model.rhs, model.states)
    ):
        return {None: "the right-hand side may jump as a state crosses a threshold"}
    names = [p.name for p in model.params]
    moving = sorted(continuity.parameters_moving_jumps(rhs, switches))
    return {names[i]: "it sets the time of a jump in the right-hand side" for i in moving}
