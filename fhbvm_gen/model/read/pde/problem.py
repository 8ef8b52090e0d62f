"""Check a partial differential equation before it meets a grid."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ...._templates import UsageError, readers
from ...algebra.linear import REST, Nonlinear, linear_parts
from ...algebra.terms import JUMPS, Sides, in_fixed_order, together
from ...markers import Caputo, Event
from ..declarations import Options, input_kinds
from ..equations import read_events
from ..implicit import sides_of
from ..scope import expression, mapping
from .boundary import IMPOSSIBLE, Condition, read_boundary
from .domain import read_domain
from .notation import TIME_DERIVATIVES, Notation, signatures_in


class Problem(NamedTuple):
    """All that the user wrote, in the plain symbols of `notation`. Equations and values are by their field's name."""

    notation: Notation
    equations: dict[str, Sides]
    conditions: list[Condition]
    periodic: set[sp.Symbol]
    start: dict[str, list[Any]]  # the value and its derivatives in time: formulas, or arrays on the grid
    history: dict[str, sp.Expr]
    observables: dict[str, sp.Expr]
    events: dict[str, Event]
    inputs: dict[str, str]  # the kind of each

    @property
    def whole(self) -> sp.Tuple:
        return together([*self.equations.values(), *(it.sides for it in self.conditions)])


def read_problem(equations: Any, domain: Any, boundary: Any, options: Options) -> Problem:
    given, domain = sides_of(equations), read_domain(domain)
    params = {readers.name_of(key): value for key, value in mapping(options.params, "params", "{b: 3}").items()}
    inputs = {readers.name_of(key): kind for key, kind in input_kinds(options.inputs).items()}
    time, signatures = signatures_in(together(given), domain, options.time, [*inputs, *params])
    notation = Notation(domain, time, signatures, params)
    named = mapping(options.observables, "observables", '{"mass": Integral(u, (x, 0, 1))}')
    observables = {
        readers.name_of(key): _scalar(notation, value, f"the observable {key!r}") for key, value in named.items()
    }
    for name in sorted({*signatures, *map(str, domain)} & {*params, *inputs, *observables}):
        raise UsageError(f"{name!r} names a field or a coordinate, and something else too: rename one of them")
    own = _by_field(notation, [Sides(*map(notation.plain, sides)) for sides in given])
    _check_mixed_derivatives(notation, together(own.values()))
    _check_jumps(notation, own)
    conditions, periodic = read_boundary(boundary, notation, {name: own[name] for name in notation.fields})
    history = {
        _member(notation, key, "history"): _known(notation, value, f"the history of {key}")
        for key, value in mapping(options.history, "history", "{u: sin(x)}").items()
    }
    events = {name: _event(notation, name, it) for name, it in read_events(options.events).items()}
    return Problem(
        notation, own, conditions, periodic, _start(notation, own, options), history, observables, events, inputs
    )


def top_order(notation: Notation, whole: sp.Basic, name: str, mixed: bool = False) -> float:
    """Return the highest order in time of a field, or of its derivatives in space. A variable order counts as 1."""

    def orders() -> Iterator[float]:
        for term in whole.atoms(*TIME_DERIVATIVES):
            held = [notation.partials[it] for it in term.args[0].free_symbols if it in notation.partials]
            if any(it.name == name and any(it.orders) == mixed for it in held):
                highest = {limit[0]: limit[-1] for it in whole.atoms(sp.Integral) for limit in it.limits}
                order = term.args[1].xreplace(highest)
                order = order.xreplace({it: sp.S(notation.params.get(it.name, it)) for it in order.free_symbols})
                yield float(order) if order.is_number and order.is_real else 1

    return max(orders(), default=0)


def explicit_form(problem: Problem) -> dict[str, tuple[sp.Expr, sp.Expr]] | None:
    """Return each order and right-hand side, if every equation is one plain derivative of its own field."""
    found = {}
    for name, (left, right) in problem.equations.items():
        terms, slot = list(sp.Tuple(left, right).atoms(*TIME_DERIVATIVES)), sp.Dummy()
        if (
            len(terms) != 1
            or terms[0] != Caputo(problem.notation.symbol(name), order := terms[0].args[1])
            or order == 0
        ):
            return None
        try:
            parts = linear_parts((right - left).xreplace({terms[0]: slot}), {slot})
        except Nonlinear:
            return None
        if slot not in parts or not problem.notation.is_constant(parts[slot]):
            return None
        found[name] = order, right if left == terms[0] and not right.has(left) else -parts.get(REST, 0) / parts[slot]
    return found


def _by_field(notation: Notation, equations: list[Sides]) -> dict[str, Sides]:
    """Give each field the equation with its derivative in time. A field that has none takes one of the others."""
    from scipy.optimize import linear_sum_assignment

    found: dict[str, Sides] = {}
    for names, is_in_space in ((notation.fields, True), (notation.lumped, False)):
        own = [it for it in equations if bool(notation.coordinates_in(sp.Tuple(*it))) == is_in_space]
        costs = np.array([[_cost(notation, sp.Tuple(*it), name) for it in own] for name in names]).reshape(
            len(names), len(own)
        )
        rows, columns = linear_sum_assignment(costs)
        if len(own) != len(names) or costs[rows, columns].sum() >= IMPOSSIBLE:
            kind = "in space" if is_in_space else "in time alone"
            raise UsageError(
                f"the model has {len(own)} equation(s) {kind}, and the unknowns {readers.listing(names)}: give each "
                "one equation. A known function needs a formula or, if it is measured in time, a place in inputs"
            )
        found |= {names[i]: own[j] for i, j in zip(rows, columns, strict=True)}
    if not any(top_order(notation, sp.Tuple(*it), name) for name, it in found.items()):
        raise UsageError("no field has a derivative in time: write one as Caputo(u, order) or u.diff(t)")
    return found


def _cost(notation: Notation, equation: sp.Tuple, name: str) -> float:
    is_held = any(notation.partials[it].name == name for it in equation.free_symbols if it in notation.partials)
    return -top_order(notation, equation, name) if is_held else IMPOSSIBLE


def _check_mixed_derivatives(notation: Notation, whole: sp.Tuple) -> None:
    for name in notation.fields:
        if top_order(notation, whole, name, mixed=True) >= (top_order(notation, whole, name) or 1e-300):
            raise UsageError(
                f"the highest derivative of {name} in time cannot be combined with a derivative in space: give that "
                "sum a field of its own, as in the two equations Caputo(w, a) = f and w = u - u.diff(x, 2)"
            )


def _check_jumps(notation: Notation, equations: Mapping[str, Sides]) -> None:
    """Refuse a diffusivity that jumps. SymPy differentiates it piece by piece, which loses the flux across the jump."""
    for symbol in (it for it, partial in notation.partials.items() if sum(partial.orders) > 1):
        for left, right in equations.values():
            for jump in in_fixed_order((left - right).diff(symbol).atoms(*JUMPS)):
                place = sp.Tuple(*(it.cond for it in jump.args)) if isinstance(jump, sp.Piecewise) else jump
                if any(
                    place.has(x)
                    for x, n in zip(notation.coordinates, notation.partials[symbol].orders, strict=True)
                    if n
                ):
                    raise UsageError(
                        f"the factor of {symbol.name} jumps in space, as {notation.shown(jump)} does, and one grid "
                        "cannot keep the flux across that: smooth the jump, with tanh"
                    )


def _member(notation: Notation, key: Any, where: str) -> str:
    if (name := readers.name_of(key)) not in (known := [*notation.fields, *notation.lumped]):
        raise UsageError(f"{where} names {name!r}, which is no field: choose from {readers.listing(known)}")
    return name


def _scalar(notation: Notation, given: Any, where: str) -> sp.Expr:
    value = notation.plain(expression(given, where))
    for x in in_fixed_order(notation.coordinates_in(value)):
        raise UsageError(f"{where} depends on {x}: take its Integral over {x}, or its value at one place with .subs")
    return value


def _known(notation: Notation, given: Any, where: str) -> sp.Expr:
    value = notation.plain(expression(given, where))
    if value.free_symbols & notation.partials.keys():
        raise UsageError(f"{where} holds a field: give a formula in the coordinates and the parameters")
    return value


def _event(notation: Notation, name: str, event: Event) -> Event:
    where = f"the event {name!r}"
    reset = {
        _member(notation, key, f"the reset of {where}"): notation.plain(it) for key, it in (event.reset or {}).items()
    }
    return Event(_scalar(notation, event.expression, where), event.direction, event.terminal, reset)


def _start(notation: Notation, equations: Mapping[str, Sides], options: Options) -> dict[str, list[Any]]:
    """Read y0. A field that is never differentiated in time needs no value, and at rest no field does."""
    given = options.y0
    if given is not None and not isinstance(given, Mapping) and len(equations) == 1:
        given = dict.fromkeys(equations, given)
    named = {_member(notation, key, "y0"): it for key, it in mapping(given, "y0", "{u: sin(pi*x)}").items()}
    found = {}
    for name in equations:
        order, value = top_order(notation, together(equations.values()), name), named.get(name, 0)
        values = list(value) if isinstance(value, list | tuple) else [value]
        if not options.at_rest and order and (name not in named or len(values) < order):
            wanted = (
                "a formula in the coordinates"
                if order <= 1
                else f"[{name}, d{name}/dt{', ...' * (order > 2)}], since its order is above 1"
            )
            raise UsageError(f"y0 has too few values for {name}: give {wanted}")
        if len(values) > 10:
            raise UsageError(
                f"y0 has a list of {len(values)} values for {name}: give values on the grid as a NumPy array"
            )
        found[name] = [it if np.ndim(it) else _known(notation, it, f"y0 of {name}") for it in values]
    return found
