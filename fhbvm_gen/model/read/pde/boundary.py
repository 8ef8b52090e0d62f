"""Count the boundary conditions that the equations need, and give each one the points whose equation it replaces."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ...._templates import UsageError, readers
from ...algebra.terms import Sides
from ..implicit import sides_of
from ..scope import mapping
from .notation import At, Notation

IMPOSSIBLE = 1e6
EXAMPLE = '{x: (Eq(u, 0), Eq(u.diff(x), 0))} or {x: "periodic"}'


class Condition(NamedTuple):
    """A boundary condition, which stands in place of one field's equation at `depth` points from an end."""

    sides: Sides
    axis: int
    end: int  # 0 for the low one, and 1 for the high one
    field: str
    depth: int
    order: int  # of its highest derivative across the boundary

    @property
    def residual(self) -> sp.Expr:
        return self.sides.left - self.sides.right


def read_boundary(
    given: Any, notation: Notation, equations: Mapping[str, Sides]
) -> tuple[list[Condition], set[sp.Symbol]]:
    """Return the conditions, and the periodic coordinates. `equations` has that of each field."""
    named = {readers.name_of(key): value for key, value in mapping(given, "boundary", EXAMPLE).items()}
    for name in sorted(named.keys() - {x.name for x in notation.coordinates}):
        raise UsageError(f"boundary names {name!r}, which is no coordinate of the domain: write it as {EXAMPLE}")
    conditions, periodic = [], set()
    for axis, x in enumerate(notation.coordinates):
        ends = named.get(x.name, (None, None))
        if isinstance(ends, str) and ends == "periodic":
            periodic.add(x)
            continue
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise _wrong_form(x, ends, _needs(notation, equations, axis)[0])
        at_ends = [_at_end(notation, x, end, it) for end, it in enumerate(ends)]
        conditions += _assigned(notation, equations, axis, at_ends)
    return conditions, periodic


def _wrong_form(x: sp.Symbol, given: Any, needs: Mapping[str, int]) -> UsageError:
    return UsageError(
        f"the boundary of {x} is {given!r:.80}, and the equations need {_counted(sum(needs.values()))} along {x}: give "
        'a pair, for the low and the high end, or "periodic". Each end is one Eq, a list of them, or None'
    )


def _at_end(notation: Notation, x: sp.Symbol, end: int, given: Any) -> list[Sides]:
    """Read the conditions of one end. A field may be written there as u, or as its value at that end."""
    position = notation.domain[x][end]
    if isinstance(given, int | float | str):
        raise UsageError(f"the condition at {x} = {position:g} is {given!r}: give an equation, as in Eq(u, 0)")

    def local(side: sp.Expr) -> sp.Expr:
        return notation.plain(side).replace(
            At, lambda f, y, at: f if y == x and float(at) == position else At(f, y, at)
        )

    found = [Sides(*map(local, sides)) for sides in sides_of([] if given is None else given)]
    for sides in (it for it in found if not notation.local_partials(sp.Tuple(*it))):
        left, right = map(notation.shown, sides)
        raise UsageError(f"the condition {left} = {right} holds no field at {x} = {position:g}: write one into it")
    return found


def _order(notation: Notation, sides: Sides, field: str, axis: int) -> float:
    """Return the order of a field's highest derivative along an axis, or a large negative number if it is absent."""
    return max(
        (it.orders[axis] for it in notation.local_partials(sp.Tuple(*sides)) if it.name == field), default=-IMPOSSIBLE
    )


def _needs(notation: Notation, equations: Mapping[str, Sides], axis: int) -> tuple[dict[str, int], set[str]]:
    """Return the order that counts for each field, and the fields that have it in their own equations.

    The orders add up to the degree of the system's determinant in the wave number.
    """
    from scipy.optimize import linear_sum_assignment

    fields = list(equations)
    orders = np.array([[_order(notation, equations[row], it, axis) for it in fields] for row in fields])
    pairs = list(zip(*linear_sum_assignment(orders + 0.01 * np.eye(len(fields)), maximize=True), strict=True))
    return {fields[j]: max(int(orders[i, j]), 0) for i, j in pairs}, {fields[j] for i, j in pairs if i == j}


def _assigned(
    notation: Notation, equations: Mapping[str, Sides], axis: int, ends: Sequence[list[Sides]]
) -> list[Condition]:
    from scipy.optimize import linear_sum_assignment

    needs, in_own_equation = _needs(notation, equations, axis)
    slots = [(field, depth) for field, order in needs.items() for depth in range(-(-order // 2))]
    found = []
    for end, given in enumerate(ends):
        orders = np.array([[_order(notation, it, field, axis) for field, _ in slots] for it in given]).reshape(
            len(given), len(slots)
        )
        costs = np.array([depth for _, depth in slots]) * (100 - orders) - orders  # the lowest order goes outermost
        for i, j in zip(*linear_sum_assignment(np.where(orders < 0, IMPOSSIBLE, costs)), strict=True):
            found += [Condition(given[i], axis, end, *slots[j], int(orders[i, j]))] if orders[i, j] >= 0 else []
    counts = {field: [sum((it.field, it.end) == (field, end) for it in found) for end in (0, 1)] for field in needs}
    is_right = len(found) == sum(map(len, ends)) == sum(needs.values())
    is_right &= min(map(len, ends)) >= sum(order // 2 for order in needs.values())
    if not (is_right and all(sum(counts[it]) == needs[it] for it in in_own_equation)):
        raise _wrong_count(notation.coordinates[axis], needs, ends)
    return found


def _wrong_count(x: sp.Symbol, needs: Mapping[str, int], ends: Sequence[list[Sides]]) -> UsageError:
    def wanted(field: str, order: int) -> str:
        parts = [f"{order // 2} at each end"] * (order > 1) + [f"1{' more' * (order > 1)} at one end"] * (order % 2)
        return f"{' and '.join(parts) or 'none'} for {field}"

    each = "; ".join(wanted(*it) for it in needs.items())
    inflow = ". A single condition belongs where the flow enters" * any(order % 2 for order in needs.values())
    inflow += ". At the centre of a disc or a sphere, the derivative is 0" * (
        not ends[0] and bool(ends[1]) and not inflow
    )
    return UsageError(
        f"the equations need {_counted(sum(needs.values()))} along {x}: {each}. There are {len(ends[0])} at the low "
        f'end and {len(ends[1])} at the high end. Give the conditions that are needed, or "periodic"{inflow}'
    )


def _counted(count: int) -> str:
    return f"{count} boundary condition{'s' * (count != 1)}"
