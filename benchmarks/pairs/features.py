"""The list of features. Each is a function that changes a draft, and acts on the state that it is given.

To add one, write such a function under `@feature`. It is then paired with all the others. Features are applied in the
order of this file, so each may use what those above it have set.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from fhbvm_gen import Lookup, delay

from .draft import SPAN, Contradiction, Crossing, Draft, Input, Order, State, a
from .powers import Bounded, Clock, Derivative, Distributed, Integral, Operator, Power, Tempered, Variable, summed, t

Change = Callable[[Draft, State], None]


@dataclass(frozen=True)
class Feature:
    change: Change
    words: tuple[str, ...]  # an error names the feature if it holds one of these


FEATURES: dict[str, Feature] = {}


def feature(name: str, *words: str) -> Callable[[Change], Change]:
    def enter(change: Change) -> Change:
        FEATURES[name] = Feature(change, words)
        return change

    return enter


# Time


@feature("t0", "t0")
def start_elsewhere(draft: Draft, state: State) -> None:
    draft.clock = replace(draft.clock, t0=draft.random.choice([-1, 1]) * draft.draw(1, 10))


@feature("psi", "psi")
def differentiate_by_a_function(draft: Draft, state: State) -> None:
    shifted = t - draft.clock.t0 + draft.draw(0.5, 1.5)
    choices = [sp.log(shifted), sp.exp(shifted / 3), shifted ** draft.draw(0.4, 0.9)]
    draft.clock = replace(draft.clock, psi=draft.random.choice(choices))


# Values


@feature("size-1e-9", "size")
def make_small(draft: Draft, state: State) -> None:
    _resize(state, sp.Rational(1, 10**9))


@feature("size-1e9", "size")
def make_large(draft: Draft, state: State) -> None:
    _resize(state, sp.Integer(10**9))


def _resize(state: State, size: sp.Expr) -> None:
    if state.size != 1:
        raise Contradiction
    state.size = size


@feature("complex", "complex")
def make_complex(draft: Draft, state: State) -> None:
    state.phase = 1 + sp.I * draft.draw(0.2, 0.6)
    c = draft.parameter(sp.Symbol("c"), 0.1, 0.5, factor=sp.I - sp.Rational(1, 2))
    state.terms.append(c * state.unit)


# Orders and derivatives


@feature("order-above-1", "outside (0, 1]", "mixed orders")
def raise_the_order(draft: Draft, state: State) -> None:
    state.order.whole = draft.random.choice([1, 1, 2])


@feature("mixed-orders", "orders")
def mix_the_orders(draft: Draft, state: State) -> None:
    draft.other(state).order = Order(draft.draw(0.2, 0.85))


@feature("run-time-order", "order")
def make_the_order_a_parameter(draft: Draft, state: State) -> None:
    order = state.order
    low, high = (float(order.whole + share * order.fraction) for share in (0.85, 1.15))
    order.parameter = draft.parameter(sp.Symbol("q"), low, high, differentiate=True)


@feature("several-terms", "another derivative")
def add_a_lower_derivative(draft: Draft, state: State) -> None:
    whole = draft.random.randint(0, state.order.whole)
    state.lower.append(Derivative(whole + state.order.fraction * draft.draw(0.2, 0.45), whole, draft.draw(0.3, 1)))


@feature("passing-orders", "another derivative", "orders hold parameters")
def add_orders_that_pass_each_other(draft: Draft, state: State) -> None:
    whole, fraction = draft.random.randint(0, state.order.whole), state.order.fraction
    low, high = (float(whole + share * fraction) for share in (0.15, 0.6))
    orders = [draft.parameter(sp.Symbol(name), low, high, differentiate=True) for name in ("b1", "b2")]
    state.lower += [Derivative(order, whole, draft.draw(0.3, 1)) for order in orders]
    draft.orders_pass = True


@feature("distributed-order", "distributed", "another derivative")
def distribute_the_order(draft: Draft, state: State) -> None:
    low = draft.random.choice([0, state.order.fraction * draft.draw(0.1, 0.4)])
    _lead_with(state, Distributed(low, state.order.value, state.order.whole, draft.draw(0.2, 1)))


@feature("atangana-baleanu", "AtanganaBaleanu", "another derivative")
def use_atangana_baleanu(draft: Draft, state: State) -> None:
    _lead_with(state, Bounded(state.order.value, draft.draw(0.8, 1.2), exponential=False))


@feature("caputo-fabrizio", "CaputoFabrizio", "another derivative")
def use_caputo_fabrizio(draft: Draft, state: State) -> None:
    _lead_with(state, Bounded(state.order.value, draft.draw(0.8, 1.2), exponential=True))


@feature("tempering", "temper", "another derivative")
def temper(draft: Draft, state: State) -> None:
    order, rate = state.order, draft.parameter(sp.Symbol("r"), 0.1, 0.45)
    _lead_with(state, Tempered(order.value, order.whole, rate))


@feature("variable-order", "variable order", "another derivative")
def vary_the_order(draft: Draft, state: State) -> None:
    """Let the state's own order vary. One above 1 cannot, and gets a lower term that does."""
    draft.choose_form("caputo")
    if state.order.whole or state.leading is not None:
        add_a_variable_lower_term(draft, state)
    else:
        state.leading = Variable(sp.Rational(9, 10) * state.order.value, draft.clock)


@feature("variable-lower-term", "variable order", "another derivative")
def add_a_variable_lower_term(draft: Draft, state: State) -> None:
    draft.choose_form("caputo")
    state.lower.append(Variable(state.order.fraction * draft.draw(0.5, 0.7), draft.clock, draft.draw(0.3, 1)))


@feature("integral-form", "variable order")
def vary_the_order_in_the_integral_form(draft: Draft, state: State) -> None:
    """Each power of the solution gets the variable order in its exponent, and so is the integral of a plain power."""
    draft.choose_form("integral")
    if state.order.whole or state.leading is not None:
        raise Contradiction
    state.order = replace(state.order, swing=Variable(sp.Rational(9, 10), draft.clock).order)
    state.leading = Derivative(state.order.value)


@feature("singular-mass", "singular mass matrix")
def share_one_left_side(draft: Draft, state: State) -> None:
    draft.is_singular = True


def _lead_with(state: State, operator: Operator) -> None:
    """Put an operator in the place of Caputo's derivative, or beside the one that has taken that place."""
    if state.leading is None:
        state.leading = operator
    else:
        state.lower.append(operator)


# Inputs


@feature("at-rest", "at_rest", "the derivative")
def start_from_rest(draft: Draft, state: State) -> None:
    """Let the inputs rise from 0, and add the derivative of a step at t0 where the solution can cancel that."""
    draft.at_rest = True
    if _takes_jumps(draft, state):
        order = state.order.fraction * draft.draw(0.15, 0.35)
        written = Derivative(order).written(a / 4, draft.clock)
        draft.meanings[written] = lambda: summed([Power(a / 4, -order)], draft.clock)
        state.terms.append(written)
        state.respond(Power(a / 4, -order))


def _takes_jumps(draft: Draft, state: State) -> bool:
    """Tell whether the solution can cancel the derivative of a jump, which is unbounded.

    That needs a plain Caputo derivative. Under any other, the forcing would be unbounded too.
    """
    is_plain = state.leading is None and not (draft.orders_pass or draft.is_singular)
    return is_plain and not any(isinstance(operator, Variable) for operator in state.lower)


@feature("hold-input", "input", "jumps")
def add_a_held_input(draft: Draft, state: State) -> None:
    _add_input(draft, state, "u_hold", "hold")


@feature("hold-back-input", "hold-back input")
def add_an_input_that_is_held_back(draft: Draft, state: State) -> None:
    _add_input(draft, state, "u_back", "hold-back")


@feature("linear-input", "interpolated input")
def add_a_linear_input(draft: Draft, state: State) -> None:
    _add_input(draft, state, "u_linear", "linear")


@feature("cubic-input", "interpolated input")
def add_a_cubic_input(draft: Draft, state: State) -> None:
    _add_input(draft, state, "u_cubic", "cubic")


def _add_input(draft: Draft, state: State, name: str, kind: str) -> Input:
    """Add a spline of the kind's degree. It breaks only at the third and the fourth of its six samples.

    So the not-a-knot spline through the samples is this very function.
    """
    t0, degree = draft.clock.t0, sp.Integer({"hold": 0, "hold-back": 0, "linear": 1, "cubic": 3}[kind])
    times = [t0, *(t0 + draft.draw(low, low + 0.2) for low in (0.1, 0.4, 0.7, 1.5)), t0 + SPAN]
    breaks = [Power(draft.draw(0.1, 0.4), degree, time) for time in times[2:4]]
    powers = [*(Power(draft.draw(0.1, 0.4), sp.Integer(n)) for n in range(draft.at_rest, degree + 1)), *breaks]
    new = Input(sp.Symbol(name), kind, times, [replace(it, coefficient=state.size * it.coefficient) for it in powers])
    draft.meanings[new.symbol] = lambda: summed(new.powers, Clock(t0))
    state.inputs.append(new)
    state.signals.append(new.symbol / state.size)
    state.terms.append(new.symbol / state.size * (1 - draft.other(state).unit / 8))
    for source in breaks:
        state.respond(source)
    return new


@feature("input-derivative", "the derivative", "interpolated input")
def differentiate_an_input(draft: Draft, state: State) -> None:
    """Differentiate an input that the state has, or else a new one."""
    usable = [it for it in state.inputs if not it.kind.startswith("hold") or _takes_jumps(draft, state)]
    source = usable[0] if usable else _add_input(draft, state, "v", draft.random.choice(["linear", "cubic"]))
    is_held = source.kind.startswith("hold")
    operator = Derivative(state.order.fraction * draft.draw(0.15, 0.35) if is_held else draft.draw(0.2, 0.8))
    written = operator.written(source.symbol, draft.clock)
    draft.meanings[written] = lambda: summed(source.powers, draft.clock, operator.of)
    state.terms.append(written / state.size)
    if not is_held:
        state.signals.append(written / state.size)
    for power in source.powers:
        if power.start is not None:
            state.respond(Power(power.coefficient / state.size, power.exponent - operator.order, power.start))


@feature("dead-time", "delayed input")
def delay_an_input(draft: Draft, state: State) -> None:
    """Delay an input that the state has, or else a new one. Before its samples it has its first value."""
    source = state.inputs[0] if state.inputs else _add_input(draft, state, "w", "hold")
    lag, t0 = draft.parameter(sp.Symbol("L"), 0.1, 0.4), draft.clock.t0
    later = [
        replace(it, start=(t0 if it.start is None else it.start) + lag) if it.start is not None or it.exponent else it
        for it in source.powers
    ]
    draft.meanings[delay(source.symbol, lag)] = lambda: summed(later, Clock(t0))
    state.terms.append(delay(source.symbol, lag) / state.size * (1 - draft.other(state).unit / 8))


@feature("lookup", "Lookup")
def add_tables(draft: Draft, state: State) -> None:
    """Add a cubic of the state, which its spline gives exactly, and a broken line in time."""

    def cubic(x: sp.Expr) -> sp.Expr:
        return -x / 3 + x**2 / 50 - x**3 / 5000

    points = [sp.Rational(5, 4) ** n - 1 for n in range(24)]
    x = state.unit if state.phase == 1 else sp.re(state.unit, evaluate=False)
    of_state = Lookup(x, points, list(map(cubic, points)), "cubic")
    corner, end = draft.clock.t0 + draft.draw(0.5, 1.5), draft.clock.t0 + 2 * SPAN
    of_time = Lookup(t, [corner, end], [0, (end - corner) / 4])
    draft.meanings[of_state] = lambda: cubic(draft.exact(x))
    draft.meanings[of_time] = lambda: sp.Piecewise(((t - corner) / 4, t > corner), (0, True))
    state.terms.append(of_state + of_time)


# Integrals


@feature("integral", "FractionalIntegral")
def add_an_integral(draft: Draft, state: State) -> None:
    _add_integral(draft, state, Integral(draft.parameter(sp.Symbol("d"), 0.3, 1.7, differentiate=True)))


@feature("variable-integral", "FractionalIntegral", "variable order")
def add_an_integral_of_a_variable_order(draft: Draft, state: State) -> None:
    _add_integral(draft, state, Integral(Variable(draft.draw(0.3, 0.9), draft.clock).order))


def _add_integral(draft: Draft, state: State, integral: Integral) -> None:
    if state.order.swing != 1:  # such powers have no integral in closed form
        raise Contradiction
    written = integral.written(state.symbol)
    draft.meanings[written] = lambda: state.size * summed([*state.powers, *state.resets], draft.clock, integral.of)
    state.terms.append(-written / state.size / 4)


# Constraints and delays


@feature("constraint", "constraint", "algebraic")
def add_a_constraint(draft: Draft, state: State) -> None:
    """Add an algebraic state that follows the state and its inputs, and that acts back on the state."""
    z, other = sp.Symbol("z"), draft.other(state).unit
    own = summed([Power(draft.draw(0.1, 0.4), draft.draw(0.3, 1.5))], draft.clock)
    unit, value = z / state.size, (state.unit + sum(state.signals)) / 2 + own
    draft.meanings[z] = lambda: state.size * draft.exact(value)
    draft.constraints[z] = state.size * (unit**3 + unit - value**3 - value + other / 4)
    draft.sizes[z.name] = state.size
    state.algebraic.append(z)
    state.terms.append(-(unit**2) / 4)


@feature("constant-delay", "delay")
def add_a_constant_delay(draft: Draft, state: State) -> None:
    tau = draft.parameter(sp.Symbol("tau"), 0.3, 0.9)
    _add_delay(draft, state, tau)
    state.respond(Power(draft.draw(0.1, 0.3), sp.S.Zero, draft.clock.t0 + tau))


@feature("varying-delay", "delay")
def add_a_varying_delay(draft: Draft, state: State) -> None:
    """Add a delay that swings, or one that grows from zero."""
    lag, elapsed = draft.parameter(sp.Symbol("lag"), 0.3, 0.7), t - draft.clock.t0
    _add_delay(draft, state, lag * draft.random.choice([1 + sp.sin(2 * elapsed) / 2, elapsed]))


def _add_delay(draft: Draft, state: State, lag: sp.Expr) -> None:
    """Delay the state, and its algebraic states too. The history does not meet the initial value."""
    t0 = draft.clock.t0

    def delayed(symbol: sp.Symbol) -> sp.Expr:
        past, solution = (it.xreplace({t: t - lag}) for it in (draft.history[symbol], draft.exact(symbol)))
        return sp.Piecewise((past, t - lag < t0), (solution, True))

    for symbol in (state.symbol, *state.algebraic):
        draft.history[symbol] = state.size * (sp.Rational(1, 3) + a * sp.sin(t - t0) / 8)
        draft.meanings[delay(symbol, lag)] = partial(delayed, symbol)
        state.terms.append(delay(symbol, lag) / state.size * (1 - draft.other(state).unit / 8) / 2)


# What is read from the solution


@feature("event", "event")
def add_an_event(draft: Draft, state: State) -> None:
    draft.events["pass"] = _crossing(draft, state, 1.0)


@feature("reset", "reset", "event")
def add_a_reset(draft: Draft, state: State) -> None:
    crossing, jump = _crossing(draft, state, 1.3), draft.draw(0.2, 0.5)
    draft.events["kick"] = replace(crossing, reset={state.symbol: state.symbol + state.size * jump})
    state.resets.append(Power(jump, sp.S.Zero, crossing.when))


@feature("terminal-event", "event")
def add_a_terminal_event(draft: Draft, state: State) -> None:
    draft.events["stop"] = replace(_crossing(draft, state, 1.6), terminal=True)


def _crossing(draft: Draft, state: State, after: float) -> Crossing:
    return Crossing(_reading(state), draft.clock.t0 + draft.draw(after, after + 0.1) + a / 7)


@feature("observable", "observable")
def add_an_observable(draft: Draft, state: State) -> None:
    draft.observables["seen"] = _reading(state) * draft.other(state).unit + state.size * a * (t - draft.clock.t0)
    draft.sizes["seen"] = state.size


@feature("state-derivative", "in an observable")
def observe_derivatives(draft: Draft, state: State) -> None:
    """Observe one derivative below the state's order, and one above it, which is infinite at the start."""
    whole, fraction = state.order.whole, state.order.fraction
    below = Derivative(fraction * draft.draw(0.5, 0.8))
    above = Derivative(draft.parameter(sp.Symbol("b"), whole + 0.98, whole + 1, differentiate=True), whole)
    for name, operator in (("below", below), ("above", above)):
        draft.observables[name], draft.sizes[name] = operator.written(state.symbol, draft.clock), state.size
        draft.meanings[draft.observables[name]] = partial(_derivative_of, draft, state, operator)
    draft.has_start = False


def _derivative_of(draft: Draft, state: State, operator: Operator) -> sp.Expr:
    return state.size * summed(state.powers, draft.clock, operator.of)


def _reading(state: State) -> sp.Expr:
    """Return an increasing sum of the state, its algebraic states and its inputs."""
    return state.symbol + sum(state.algebraic) + state.size * sum(state.signals)


# Space


@feature("fields", "partial differential", "in space")
def spread_in_space(draft: Draft, state: State) -> None:
    draft.has_fields = True
