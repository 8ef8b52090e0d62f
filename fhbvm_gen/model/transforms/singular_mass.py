"""Equations M D^a y = f whose constant matrix M is singular, as that of a capacitor between two nodes is.

Row reduction leaves one equation for each combination z = y_p + R y_f, of a pivot state and the free ones, and
constraints. Then z is a differential state, and the states in it are algebraic. An initial value is one of the user's,
so z is kept as two parts: one starts from y_p, and constant states keep the values of y_f.
"""

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.utilities.iterables import connected_components

from ..._templates import UsageError, readers
from ..algebra.defaults import default_value
from ..algebra.linear import REST, Nonlinear, linear_parts
from ..algebra.terms import Sides, Term, derivatives_in, in_fixed_order, together
from ..definition import Definition
from ..markers import Caputo
from ..read.equations import Equations, Rest
from ..records import Condition, Record
from .editing import fresh_symbol, is_reset, with_conditions, with_constraint, with_record, with_state
from .explicit.constraints import rematched
from .explicit.mass_matrix import is_singular

ROUND_OFF = 1e-14  # of the terms that an entry of the matrix is the difference of


class _Block(NamedTuple):
    """Equations that share their highest derivatives."""

    rows: list[int]
    columns: list[Term]  # in the order in which the equations name them
    combinations: dict[Term, dict[Term, sp.Expr]]  # for each pivot, the row of R
    sides: list[Sides]  # in place of the rows. A free state has a constraint as its right-hand side.
    divisors: set[sp.Expr]  # of the reduction


def apply(equations: Equations, rest: Rest) -> Definition:
    if not (blocks := list(_singular_blocks(equations))):
        return rest(equations)
    changed = {row: sides for block in blocks for row, sides in zip(block.rows, block.sides, strict=True)}
    model = rest(replace(equations, sides=tuple(changed.get(n, it) for n, it in enumerate(equations.sides))))
    before = len(model.constraints)
    for block in blocks:
        model = with_conditions(_with_combinations(model, block), map(_not_zero, in_fixed_order(block.divisors)))
    if len(model.constraints) == before:  # the constraints fix states that are never differentiated
        return model
    coupled = {"coupled": [term.state.name for block in blocks for term in block.columns]}
    return with_record(rematched(model), Record("singular_mass", coupled, transformation="a singular mass matrix"))


def _not_zero(divisor: sp.Expr) -> Condition:
    return Condition(
        f"the size of {divisor}", abs(divisor), 0, math.inf, "the mass matrix is reduced by dividing by it"
    )


def _singular_blocks(equations: Equations) -> Iterator[_Block]:
    _, time, params, _, _ = equations.declared
    terms = derivatives_in(together(equations.sides), time, params)
    tops = {it.state: it for it in sorted(terms.values(), key=lambda it: default_value(it.order, params)) if it.order}
    highest = {written: term for written, term in terms.items() if tops.get(term.state) == term}
    held = [_highest_in(sides, highest) for sides in equations.sides]
    if sum(map(len, held)) == len(tops):  # each stands in one equation
        return
    links = [link for n, own in enumerate(held) for term in own for link in ((n, term), (term, n))]
    for group in connected_components(([*range(len(held)), *tops.values()], links)):
        rows = sorted(it for it in group if isinstance(it, int))
        if len(rows) > 1 and (block := _reduced(equations, rows, _claimed([held[n] for n in rows]), highest)):
            _check(equations, block, terms)
            yield block


def _highest_in(sides: Sides, highest: Mapping[sp.Expr, Term]) -> list[Term]:
    found = ({highest[it] for it in side.atoms(Caputo, sp.Derivative) if it in highest} for side in sides)
    return list(dict.fromkeys(term for own in found for term in sorted(own, key=lambda it: it.state.name)))


def _claimed(held: list[list[Term]]) -> list[Term]:
    """Order the derivatives as the states will be: each equation claims a new one."""
    claimed: dict[Term, None] = {}
    for n, own in enumerate(held):
        earlier = (term for terms in held[:n] for term in terms)
        claimed |= dict.fromkeys([term for term in (*own, *earlier) if term not in claimed][:1])
    return list(claimed | dict.fromkeys(term for own in held for term in own))


def _reduced(
    equations: Equations, rows: list[int], columns: list[Term], highest: Mapping[sp.Expr, Term]
) -> _Block | None:
    """Reduce a block's rows. Return None unless its matrix is constant, and singular for all parameters."""
    params, unknown = equations.declared.params, {term: sp.Dummy() for term in columns}
    plain = {written: unknown[term] for written, term in highest.items() if term in unknown}
    residuals = [(equations.sides[n].left - equations.sides[n].right).xreplace(plain) for n in rows]
    try:
        parts = [linear_parts(residual, set(unknown.values())) for residual in residuals]
    except Nonlinear:
        return None
    matrix = sp.Matrix([[own.get(u, 0) for u in unknown.values()] for own in parts])
    if len(rows) < len(columns) or not matrix.free_symbols <= set(params):
        return None
    if matrix.is_square and not is_singular(matrix, params):
        return None
    leading, pivots = _pivots(matrix, params)
    if len(pivots) == len(rows):
        return None
    matrix = matrix.xreplace({it: sp.Rational(f"{float(it):.15g}") for it in matrix.atoms(sp.Float)})
    free = [n for n in range(len(columns)) if n not in pivots]
    others = [n for n in range(len(rows)) if n not in leading]
    inverse = DomainMatrix.from_Matrix(matrix[leading, pivots]).to_field().inv().to_Matrix()
    reduced, shares = sp.cancel(inverse * matrix[leading, :]), sp.cancel(matrix[others, pivots] * inverse)
    f = sp.Matrix([-own.get(REST, 0) for own in parts])
    rhs = [*(inverse * f[leading, :]), *(f[others, :] - shares * f[leading, :])]
    states = {it.state.name for it in highest.values()}
    # Those that hold a state which is never differentiated come last, and stay plain constraints.
    constraints = sorted(rhs[len(pivots) :], key=lambda it: _holds_algebraic(it, equations, states))
    of_column = dict(zip((*pivots, *free), (*rhs[: len(pivots)], *constraints), strict=False))
    sides = [Sides(Caputo(term.state, term.order), of_column[n]) for n, term in enumerate(columns)]
    combinations = {
        columns[p]: {columns[n]: reduced[row, n] for n in free if reduced[row, n] != 0} for row, p in enumerate(pivots)
    }
    sides += [Sides(it, sp.S.Zero) for it in constraints[len(free) :]]
    return _Block(rows, columns, combinations, sides, {sp.denom(it) for it in inverse})


def _pivots(matrix: sp.Matrix, params: Mapping[sp.Symbol, float]) -> tuple[list[int], list[int]]:
    """Return the rows and columns of a largest regular part. It is regular at the parameters' defaults, if one is."""
    draw = random.Random(0)
    elsewhere = {symbol: (value or 1) * draw.uniform(1, 2) for symbol, value in params.items()}
    choices = (_eliminated(np.array(matrix.xreplace(point).evalf().tolist(), complex)) for point in (params, elsewhere))
    return max(choices, key=lambda it: len(it[0]))


def _eliminated(values: np.ndarray) -> tuple[list[int], list[int]]:
    """Return the pivots of Gauss's elimination, in which an entry that cancels to round-off counts as 0."""
    sizes, rows, columns = np.abs(values), [], []
    for column in range(values.shape[1]):
        left = np.abs(values[:, column]) / np.where(sizes[:, column] > 0, sizes[:, column], 1)
        if left[row := int(left.argmax())] > ROUND_OFF:
            factors = values[:, [column]] / values[row, column]
            values, sizes = values - factors * values[row], sizes + np.abs(factors) * sizes[row]
            rows.append(row)
            columns.append(column)
    return rows, columns


def _holds_algebraic(expression: sp.Expr, equations: Equations, states: set[str]) -> bool:
    names = {it.name for it in expression.atoms(sp.Symbol, sp.core.function.AppliedUndef)} - states
    return any(equations.declared.scope.role_of(name) is None for name in names)


def _check(equations: Equations, block: _Block, terms: Mapping[sp.Expr, Term]) -> None:
    coupled = {it for pivot, row in block.combinations.items() for it in ((pivot, *row) if row else ())}
    states = {it.state for it in coupled}
    own = (str(n + 1) for n in block.rows if n < len(equations.sides) - len(equations.added))
    start = f"equations {readers.listing(own)} have a singular mass matrix, which cannot be combined with"
    if states & set(equations.added) or any(
        it.state in states and it.order and it not in coupled for it in terms.values()
    ):
        names = readers.listing(it.name for it in in_fixed_order(states - set(equations.added)))
        raise UsageError(
            f"{start} another derivative of {names}, in an equation or in an observable: give their sum a state of "
            "its own. For an observable, write the other side of the equation that holds that derivative"
        )
    if any(pivot.order != it.order for pivot, row in block.combinations.items() for it in row):
        raise UsageError(
            f"{start} mixed orders or a variable order among its states: give their sum a state of its own"
        )


def _with_combinations(model: Definition, block: _Block) -> Definition:
    places = {state.name: i for i, state in enumerate(model.own_states)}
    label, kept = f"equations {readers.listing(str(n + 1) for n in block.rows)}", {}
    for term in (it for it in block.columns if it not in block.combinations):
        i = places[term.state.name]
        kept[term] = fresh_symbol(model, f"{term.state.name} at the start")
        model = with_state(model, kept[term], sp.S.Zero, model.orders[i], model.sources[i])
        model = _made_algebraic(model, i, model.rhs[i], label)
    for pivot, row in (it for it in block.combinations.items() if it[1]):
        i, z = places[pivot.state.name], fresh_symbol(model, f"{pivot.state.name} with its partners")
        moved = sp.Add(*(factor * (model.states[places[it.state.name]] - kept[it]) for it, factor in row.items()))
        model = with_state(model, z, model.rhs[i], model.orders[i], model.sources[i])
        model = _made_algebraic(model, i, z - moved - model.states[i], label)
    return model


def _made_algebraic(model: Definition, i: int, residual: sp.Expr, label: str) -> Definition:
    if is_reset(model, model.states[i]):
        raise UsageError(f"a singular mass matrix cannot be combined with a reset of {model.states[i]}: leave one out")
    return with_constraint(model, i, residual, label, jumps=True)
