"""A term `Known(g, b, c)` that no state has absorbed becomes a state w of its own.

- For b <= 0, D^(-b) w = g less its Taylor terms.
- For a continuous g and 0 < b <= 1, D^(1 - b) w = g' less those terms. From rest, g(t0) s^(-b)/Gamma(1 - b) is added.
  Only an observable can take that, so elsewhere g must start from 0.
- For a g that jumps, w is read off g at the negative order -b. It is unbounded, so only an observable can hold it.

The route is chosen at the parameters' defaults, so each records the condition under which it holds. That includes the
ends of its interval, where the state has the order 0. The Taylor terms follow c at run time.
"""

import math
from dataclasses import replace

import sympy as sp

from ...._templates import UsageError
from ...algebra.defaults import default_value, depth_of
from ...definition import Definition
from ...markers import AtStart, Known, Slope
from ...records import LOWEST_READING, ROUNDED_ZERO, Condition, Signal
from ..editing import all_expressions, fresh_symbol, mapped, with_conditions, with_reading, with_state
from .functions import inner, is_continuous, less_taylor_terms, replacing, requiring, slopes_in, taylor_count


def as_state(model: Definition, term: Known) -> Definition:
    g, order, degree = term.args
    value, count = default_value(order, model.params), taylor_count(model, degree)
    model = requiring(model, g, degree, -1 if isinstance(g, Slope) else 0, count)
    if order == 0:
        return mapped(model, replacing(term, less_taylor_terms(model, g, degree, count)))
    if value > 0 and not is_continuous(model, g):
        return _read_off(model, term, less_taylor_terms(model, g, degree, count))
    if value > 0 and model.at_rest:
        return _from_rest(model, term)
    if value > 0:
        model = requiring(model, g, degree, 0, count)
        own_order, rhs = 1 - order, less_taylor_terms(model, Slope(g), degree - 1, count - 1)
    else:
        own_order, rhs = -order, less_taylor_terms(model, g, degree, count)
    depth = max(depth_of(own_order, model.params), 1)
    reason = f"the derivative of {inner(g)} takes another form there"
    model = with_conditions(model, [Condition(f"the order {own_order}", own_order, ROUNDED_ZERO, depth, reason)])
    if value > 0 and order.free_symbols:  # at the order 0 the term is g itself, and not g - g(t0)
        at_zero = sp.Piecewise((1, order <= 0), (0, True))
        own_order, rhs = own_order - at_zero, (1 - at_zero) * rhs + at_zero * g
    w = _symbol_for(model, term)
    return mapped(with_state(model, w, rhs, own_order, (None,) * depth), replacing(term, w))


def stands_for_a_derivative(model: Definition, i: int) -> bool:
    """Tell whether state i is one of this module's, in this release or in an earlier one."""
    is_driven = model.rhs[i].free_symbols.isdisjoint(model.states)
    return i >= len(model.own_states) and is_driven and model.states[i].name.startswith("D^(")


def _symbol_for(model: Definition, term: Known) -> sp.Symbol:
    return fresh_symbol(model, f"D^({term.args[1]}) {term.args[0]}")


def _acts(model: Definition, term: Known) -> bool:
    return bool(all_expressions(replace(model, observables=())).has(term))


def _read_off(model: Definition, term: Known, f: sp.Expr) -> Definition:
    g, order, _ = term.args
    if _acts(model, term) or not (order.is_Integer or default_value(order, model.params) < -LOWEST_READING):
        raise UsageError(
            f"{inner(g)} jumps{' in a derivative' * isinstance(g, Slope)}, so a derivative of it is unbounded. It may "
            "stand in an observable, or in linear equations with constant coefficients and no events, and exceed a "
            "state's order by less than 2. In other equations it needs a constant factor, and a state whose order is "
            "fixed, not tempered, and at least as high. Make the input 'linear' or 'cubic' if its samples show how it "
            "rises, or make the expression continuous"
        )
    while order.is_Integer and order > 0:  # the impulses at the jumps are left out
        f, order = Slope(f), order - 1
    w = _symbol_for(model, term)
    return mapped(with_reading(model, w, f, -order), replacing(term, w))


def _from_rest(model: Definition, term: Known) -> Definition:
    """Write D^b g as D^(b - 1) g', plus the part that comes from the jump of g at the start."""
    g, order, _ = term.args
    if _acts(model, term):
        name = str(inner(g)) + "'" * slopes_in(g)
        model = replace(model, signals=tuple(dict.fromkeys((*model.signals, Signal(name, sp.Abs(g, evaluate=False))))))
    depth = depth_of(order, model.params)
    model, rest = requiring(model, g, order, depth - 1, depth), Known(Slope(g), order - 1, 0)
    if not order.is_Integer and any(value.has(term) for _, value in model.observables):
        model, size = _kept(model, f"{g} at the start", AtStart(g), 0)
        model, s = _kept(model, "the time since the start", sp.S.One, 1)
        factor = math.prod(j - order for j in range(1, depth + 1)) / sp.gamma(depth + 1 - order)  # 1/Gamma(1 - b)
        jump = sp.Piecewise((0, sp.Eq(size, 0) & (s <= 0)), (size * factor * abs(s) ** -order, True))
        observed = replacing(term, rest + jump)
        model = replace(model, observables=tuple((name, observed(value)) for name, value in model.observables))
    return mapped(model, replacing(term, rest))


def _kept(model: Definition, name: str, value: sp.Expr, order: int) -> tuple[Definition, sp.Symbol]:
    """Return the state I^order value, for the observables: they do not know the start."""
    for state, f in zip(model.states, model.rhs, strict=True):
        if f == value and state.name.startswith(name):
            return model, state
    state = fresh_symbol(model, name)
    return with_reading(model, state, value, sp.Integer(order)), state
