"""Replace the derivatives of known functions, which are those of time and the inputs, by states.

`Known(g, b, c)` is the Riemann-Liouville operator of order b, on g less its Taylor terms at t0 of degrees below c.
Caputo's derivative has b = c. There are three routes:

- For b < 0 it is a state: D^(-b) w = g less those terms.
- For a continuous g and 0 < b < 1 it is one too: D^(1 - b) w = g' less those terms.
- In D^a y = f + k Known(g, b, c), the state absorbs it: y = z + k Known(g, b - a, c), with D^a z = f. This needs no
  derivative of g, so it serves where g jumps. It also serves where b is a, whose value may then be 1.

The route is chosen at the parameters' defaults, so each records the condition under which it holds. That includes the
ends of its interval, where the state has the order 0. The Taylor terms follow c at run time.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp

from ..._templates import UsageError, samples
from ..algebra.complex_parts import Splitter
from ..algebra.defaults import default_value, depth_of
from ..algebra.terms import in_fixed_order
from ..definition import Definition
from ..lower.continuity import jumps_in_time
from ..lower.lowering import Lowering
from ..markers import AtStart, Elapsed, Known, Slope, delay
from ..read.equations import Equations, Rest
from ..records import ROUNDED_ZERO, Condition, Kernel, Kind
from .editing import (
    all_expressions,
    fresh_symbol,
    is_reset,
    mapped,
    mapped_event,
    with_conditions,
    with_constraint,
    with_state,
)
from .linearity import term_by_term


def apply(equations: Equations, rest: Rest) -> Definition:
    """Turn the derivatives of known functions into `Known` terms on the way down, and replace those on the way up."""
    change = partial(term_by_term, declared=equations.declared)
    observables = tuple((name, change(value)) for name, value in equations.observables)
    events = {name: mapped_event(event, change) for name, event in equations.events.items()}
    model = rest(replace(equations.with_sides(change), events=events, observables=observables))
    terms = in_fixed_order(all_expressions(model).atoms(Known))
    for term in terms:
        model = _differentiated(model, term)
    while terms and (place := _to_absorb(model)):
        model = _absorbed(model, *place)
    while terms and (terms := in_fixed_order(all_expressions(model).atoms(Known))):
        model = _as_state(model, terms[0])
    return model


def _replacing(term: Known, value: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
    return lambda expression: expression.xreplace({term: value})


def _differentiated(model: Definition, term: Known) -> Definition:
    """Rewrite D^b g as D^(b - 1) g', for as long as b >= 1 and g is continuous."""
    g, order = term.args
    while (default_value(order, model.params) > 1 or order == 1) and _is_continuous(model, g):
        g, order = Slope(g), order - 1
    return mapped(model, _replacing(term, g if order == 0 else Known(g, order, order)))


def _requiring(model: Definition, g: sp.Expr, order: sp.Expr, low: float, high: float) -> Definition:
    """Add the condition low <= order <= high for a derivative of g, stated for the order that was written."""
    taken, reason = _slopes_in(g), f"the derivative of {_inner(g)} takes another form there"
    condition = Condition(f"the order {order + taken}", order + taken, low + taken + ROUNDED_ZERO, high + taken, reason)
    return with_conditions(model, [condition])


def _is_continuous(model: Definition, g: sp.Expr) -> bool:
    """Tell whether g is continuous at its inputs' samples and at its switches. Each solve watches for other jumps."""
    if any(samples.DEGREES[kind] <= _slopes_in(g) for symbol, kind in model.inputs if g.has(symbol)):
        return False
    for part in Splitter({})(g) if g.has(sp.I) else (g,):
        lower = Lowering(model)
        if jumps_in_time(lower(part, f"the derivative of {_inner(g)}"), list(lower.switches)):
            return False
    return True


def _to_absorb(model: Definition) -> tuple[int, Known, sp.Expr] | None:
    """Find an equation whose state should absorb a term. Return its place, the highest such term, and its factor."""
    for i, f in enumerate(model.rhs):
        for term in sorted(in_fixed_order(f.atoms(Known)), key=lambda it: -default_value(it.args[1], model.params)):
            g, order, _ = term.args
            if i in model.algebraic or not _has_plain_kernel(model, i) or default_value(order, model.params) <= 0:
                continue
            stand_in = sp.Dummy()
            factor = f.xreplace({term: stand_in}).diff(stand_in)
            is_linear = factor.free_symbols <= set(model.params) and factor != 0
            if is_linear and (order == model.orders[i] or not _is_continuous(model, g)):
                return i, term, factor
    return None


def _has_plain_kernel(model: Definition, i: int) -> bool:
    return model.kernels.get(model.states[i], Kernel()).kind in (Kind.PLAIN, Kind.READING)


def _absorbed(model: Definition, i: int, term: Known, factor: sp.Expr) -> Definition:
    state, (g, order, degree) = model.states[i], term.args
    part = factor * Known(g, order - model.orders[i], degree)
    rest, is_shown = model.rhs[i].xreplace({term: sp.S.Zero}), i < len(model.own_states)
    if is_reset(model, state):
        raise UsageError(f"{state} follows the derivative of {_inner(g)} at once, and so cannot be reset by an event")
    model = replace(model, rhs=(*model.rhs[:i], rest, *model.rhs[i + 1 :]))
    z = fresh_symbol(model, f"{state.name} less its share of {_inner(g)}") if is_shown else state
    delays = {call: call for call in all_expressions(model).atoms(delay)}
    changed = mapped(model, lambda expression: expression.xreplace({**delays, state: z + part}))
    if not is_shown:
        return changed
    model = replace(model, rhs=changed.rhs)  # all else can read the algebraic state
    model = with_state(model, z, model.rhs[i], model.orders[i], model.sources[i])
    return with_constraint(model, i, z + part - state, f"the equation for {state.name}")


def _as_state(model: Definition, term: Known) -> Definition:
    g, order, degree = term.args
    value = default_value(order, model.params)
    count = max(len(sources) for sources in model.sources or [()]) if degree.free_symbols else 0
    count = max(count, depth_of(degree, model.params))
    model = _requiring(model, g, degree, -1 if isinstance(g, Slope) else 0, count)
    if order == 0:
        return mapped(model, _replacing(term, _less_taylor_terms(model, g, degree, count)))
    if value > 0 and not _is_continuous(model, g):
        raise UsageError(
            f"{_inner(g)} jumps{' in a derivative' * isinstance(g, Slope)}, so a derivative of it is unbounded. "
            "That can only be a term with a constant factor, in the equation of a state whose order is fixed, not "
            "tempered, and at least as high, and that is not differentiated in an observable: make the input 'linear' "
            "or 'cubic', or the expression continuous"
        )
    if value > 0:
        model = _requiring(model, g, degree, 0, count)
        own_order, rhs = 1 - order, _less_taylor_terms(model, Slope(g), degree - 1, count - 1)
    else:
        own_order, rhs = -order, _less_taylor_terms(model, g, degree, count)
    depth = max(depth_of(own_order, model.params), 1)
    reason = f"the derivative of {_inner(g)} takes another form there"
    model = with_conditions(model, [Condition(f"the order {own_order}", own_order, ROUNDED_ZERO, depth, reason)])
    if value > 0 and order.free_symbols:  # at the order 0 the term is g itself, and not g - g(t0)
        at_zero = sp.Piecewise((1, order <= 0), (0, True))
        own_order, rhs = own_order - at_zero, (1 - at_zero) * rhs + at_zero * g
    w = fresh_symbol(model, f"D^({order}) {g}")
    return mapped(with_state(model, w, rhs, own_order, (None,) * depth), _replacing(term, w))


def _less_taylor_terms(model: Definition, g: sp.Expr, degree: sp.Expr, count: int) -> sp.Expr:
    """Subtract from g those of its first `count` Taylor terms at t0 whose degree is below `degree`."""
    rest, derivative, elapsed = g, g, Elapsed(model.time)
    for j in range(count):
        rest -= sp.Piecewise((AtStart(derivative), degree > j), (0, True)) * elapsed**j / math.factorial(j)
        derivative = Slope(derivative)
    return rest


def _slopes_in(g: sp.Expr) -> int:
    return 1 + _slopes_in(g.args[0]) if isinstance(g, Slope) else 0


def _inner(g: sp.Expr) -> sp.Expr:
    return _inner(g.args[0]) if isinstance(g, Slope) else g
