"""In linear equations with constant coefficients, the response to D^b g is D^b of the response to g.

Let D^a y = J y + h + k Known(g, b, c). The states keep h, and copies W of them solve D^a W = J W + k g from 0. Each
state then lacks the part D^b W = I^(a - b) (J W + k g), which no equation reads, and which the package adds to the
results. It may be unbounded, and its order may pass 0 at run time. So this route needs no relation between a and b.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import sympy as sp

from ...algebra.defaults import default_value
from ...algebra.linear import REST, Nonlinear, linear_parts
from ...definition import Definition
from ...markers import Known, Slope
from ...records import LOWEST_READING
from ..editing import all_expressions, fresh_symbol, with_constraint, with_reading, with_state
from .absorption import has_plain_kernel
from .functions import inner, less_taylor_terms, replacing, requiring, taylor_count

Rows = dict[int, dict[sp.Expr, sp.Expr]]  # for each state that responds: the factor of each such state, and of the term
Parts = list[tuple[str, str]]  # the names of a state, and of a state that is to be added to it


class _TooSingular(Exception):
    """A part would be a fractional derivative of an order above 2."""


def with_response(model: Definition, term: Known) -> tuple[Definition, Parts]:
    """Take the term out of the equations. If this route cannot serve, return the model as it is, and no parts."""
    g, _, degree = term.args
    if not (rows := _responding(model, term)):
        return model, []
    count, read = taylor_count(model, degree), {it for row in rows.values() for it in row}
    copies, changed = {term: less_taylor_terms(model, g, degree, count)}, requiring(model, g, degree, -1, count)
    copied = [i for i in rows if model.states[i] in read]
    copies |= {model.states[i]: fresh_symbol(model, f"the response of {model.states[i]} to {g}") for i in copied}
    changed = replace(changed, rhs=tuple(map(replacing(term, sp.S.Zero), model.rhs)))
    for i in copied:
        f = sp.Add(*(factor * copies[it] for it, factor in rows[i].items()))
        changed = with_state(changed, copies[model.states[i]], f, model.orders[i], (None,) * len(model.sources[i]))
    for n, i in enumerate(copied, len(model.states)):
        for constraint in (it for it in model.constraints if it.state == i):
            changed = with_constraint(changed, n, changed.rhs[n], constraint.label)
    try:
        return _with_parts(changed, rows, copies, term)
    except _TooSingular:
        return model, []


def _responding(model: Definition, term: Known) -> Rows:
    """Return the rows of the states that the term acts on, or none unless they are all linear and plain."""
    readers = defaultdict(list)
    for i, f in enumerate(model.rhs):
        for it in f.free_symbols | f.atoms(Known):
            readers[it].append(i)
    waiting = list(found := set(readers[term]))
    while waiting:
        new = set(readers[model.states[waiting.pop()]]) - found
        found, waiting = found | new, [*waiting, *new]
    states, stand_in = {model.states[i] for i in found}, sp.Dummy()
    if not states.isdisjoint(all_expressions(replace(model, rhs=(), observables=())).free_symbols) or any(
        not states.isdisjoint(event.reset or ()) for event in model.events.values()
    ):
        return {}
    rows: Rows = {}
    for i in sorted(found):
        try:
            parts = linear_parts(model.rhs[i].xreplace({term: stand_in}), states | {stand_in})
        except Nonlinear:
            return {}
        rows[i] = {term if it == stand_in else it: factor for it, factor in parts.items() if it != REST}
        factors = sp.Tuple(*rows[i].values())
        if not (has_plain_kernel(model, i) and factors.free_symbols <= set(model.params)) or factors.has(Known):
            return {}
    return rows


def _with_parts(model: Definition, rows: Rows, copies: dict[sp.Expr, sp.Expr], term: Known) -> tuple[Definition, Parts]:
    """Add the part of each state that the results show, or that an observable reads."""
    places = {state: i for i, state in enumerate(model.states)}

    @cache
    def derivative(of: sp.Expr, b: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """Return D^b of a copy as a sum of integrals, from each order to its integrand."""
        is_direct = of == term or places[of] in model.algebraic
        order = -b if is_direct else model.orders[places[of]] - b
        row = {of: sp.S.One} if is_direct else rows[places[of]]
        if default_value(order, model.params) > (LOWEST_READING if is_direct and not b.is_Integer else -1):
            return {order: sp.Add(*(factor * copies[it] for it, factor in row.items()))}
        if of == term and b.is_Integer:  # the impulses at the jumps of g are left out
            return {sp.S.Zero: Slope(derivative(of, b - 1)[sp.S.Zero])}
        if is_direct:
            raise _TooSingular
        total: dict[sp.Expr, sp.Expr] = defaultdict(int)
        for it, factor in row.items():
            for own, f in derivative(it, -order).items():
                total[own] += factor * f
        return total

    observed = sp.Tuple(*dict(model.observables).values()).free_symbols
    changed, parts = model, []
    for i in (i for i in rows if i < len(model.own_states) or model.states[i] in observed):
        for order, f in derivative(model.states[i], term.args[1]).items():
            part = fresh_symbol(changed, f"the share of {inner(term.args[0])} in {model.states[i]}")
            changed = with_reading(changed, part, f, order, len(model.sources[i]))
            parts.append((model.states[i].name, part.name))
    return changed, parts
