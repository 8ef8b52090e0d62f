"""Replace the derivatives of known functions, which are those of time and the inputs, by states.

`Known(g, b)` is the Riemann-Liouville operator on g - g(t0). There are three routes:

- For b < 0 it is a state: D^(-b) w = g - g(t0).
- For a continuous g and 0 < b < 1 it is one too: D^(1 - b) w = g'.
- In D^a y = f + c Known(g, b), the state absorbs it: y = z + c Known(g, b - a), with D^a z = f. This needs no
  derivative of g, so it serves where g jumps. It also serves where b is a, whose value may then be 1.
"""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from .._templates import samples
from .continuity import jumps_in_time
from .definition import Definition, default_value
from .editing import all_expressions, fresh_symbol, mapped, with_constraint, with_state
from .lowering import Lowering
from .markers import AtStart, Known, Slope, delay
from .terms import in_fixed_order


def without_known_derivatives(model: Definition) -> Definition:
    if not all_expressions(model).has(Known):
        return model
    model = _rewritten(model, _differentiated)
    while place := _to_absorb(model):
        model = _absorbed(model, *place)
    while terms := in_fixed_order(all_expressions(model).atoms(Known)):
        model = _as_state(model, terms[0])
    return model


def _rewritten(model: Definition, rule: Callable[[Definition, Known], sp.Expr]) -> Definition:
    found = {term: rule(model, term) for term in all_expressions(model).atoms(Known)}
    return mapped(model, lambda expression: expression.xreplace(found))


def _differentiated(model: Definition, term: Known) -> sp.Expr:
    """Take the whole derivatives in it, as far as g has them."""
    g, order = term.args
    while (default_value(order, model.params) > 1 or order == 1) and _is_continuous(model, g):
        g, order = Slope(g), order - 1
    return g if order == 0 else Known(g, order)


def _is_continuous(model: Definition, g: sp.Expr) -> bool:
    inner, count = g, 0
    while isinstance(inner, Slope):
        inner, count = inner.args[0], count + 1
    if any(samples.DEGREES[kind] <= count for symbol, kind in model.inputs if inner.has(symbol)):
        return False
    lower = Lowering(model)
    return not jumps_in_time(lower(g, f"the derivative of {inner}"), list(lower.switches))


def _to_absorb(model: Definition) -> tuple[int, Known, sp.Expr] | None:
    """An equation, the highest term in it that its state should absorb, and that term's factor."""
    for i, f in enumerate(model.rhs):
        for term in sorted(in_fixed_order(f.atoms(Known)), key=lambda it: -default_value(it.args[1], model.params)):
            g, order = term.args
            if i in dict(model.constraints) or default_value(order, model.params) <= 0:
                continue
            stand_in = sp.Dummy()
            factor = f.xreplace({term: stand_in}).diff(stand_in)
            is_linear = factor.free_symbols <= set(model.params) and factor != 0
            if is_linear and (order == model.orders[i] or not _is_continuous(model, g)):
                return i, term, factor
    return None


def _absorbed(model: Definition, i: int, term: Known, factor: sp.Expr) -> Definition:
    state, (g, order) = model.states[i], term.args
    part = factor * Known(g, order - model.orders[i])
    rest, is_shown = model.rhs[i].xreplace({term: sp.S.Zero}), i < len(model.depths)
    if any(state in (event.reset or {}) for event in model.events.values()):
        raise ValueError(f"{state} follows the derivative of {_inner(g)} at once, and so cannot be reset by an event")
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
    g, order = term.args
    value = default_value(order, model.params)
    if order == 0:
        return mapped(model, lambda expression: expression.xreplace({term: g - AtStart(g)}))
    if value > 0 and not _is_continuous(model, g):
        raise ValueError(
            f"{_inner(g)} jumps{' in a derivative' * isinstance(g, Slope)}, so a derivative of it is unbounded. "
            "That can only be a term with a constant factor, in the equation of a state whose order is at least as "
            "high: make the input 'linear' or 'cubic', or the expression continuous"
        )
    if value in (0, 1):
        raise ValueError(
            f"the derivative of {_inner(g)} changes its form at the parameters' defaults, where {order} is {value}: "
            "move a default to the side that you want to study"
        )
    w = fresh_symbol(model, f"D^({order}) {g}")
    own_order, rhs = (1 - order, Slope(g)) if value > 0 else (-order, g - AtStart(g))
    model = with_state(model, w, rhs, own_order, (None,) * int(sp.ceiling(default_value(own_order, model.params))))
    return mapped(model, lambda expression: expression.xreplace({term: w}))


def _inner(g: sp.Expr) -> sp.Expr:
    return _inner(g.args[0]) if isinstance(g, Slope) else g
