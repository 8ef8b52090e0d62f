"""Solve equations that are linear in their highest derivatives, M u = f, without rewriting M or f."""

import math
import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from sympy.core.evalf import PrecisionExhausted
from sympy.polys.matrices import DomainMatrix

from ...._templates import UsageError
from ...algebra.linear import REST, Nonlinear, linear_parts
from ...algebra.terms import in_fixed_order
from ...markers import delay

# A matrix counts as singular when it is so at one random point of each of these sizes.
SAMPLE_SIZES = (1, sp.Rational(1, 100), 100, -1)
# The bound on a determinant's terms past which inverting takes minutes: a full 7-by-7 matrix of distinct expressions.
MAX_TERMS = 100_000
ONE = sp.S.One


@dataclass
class _Row:
    """The equation sum(coefficient * unknown) = rest, with its number for messages."""

    number: int
    coefficients: dict[sp.Symbol, sp.Expr]
    rest: sp.Expr


def solve_linear(
    sides: Sequence[tuple[sp.Expr, sp.Expr]],
    unknowns: Sequence[sp.Symbol],
    params: Mapping[sp.Symbol, float],
    numbers: Sequence[int] = (),
) -> dict[sp.Symbol, sp.Expr]:
    """Solve the equations left = right for as many unknowns, whose names appear in messages."""
    places = {unknown: place for place, unknown in enumerate(unknowns)}
    numbered = zip(numbers or range(1, len(sides) + 1), sides, strict=True)
    rows = {number: _row(number, left, right, places) for number, (left, right) in numbered}
    holders = defaultdict(list)
    for row in rows.values():
        for unknown in row.coefficients:
            holders[unknown].append(row)
    solved: dict[sp.Symbol, sp.Expr] = {}
    while rows:
        block = _next_block(rows.values())
        columns = sorted({unknown for row in block for unknown in row.coefficients}, key=places.__getitem__)
        solved.update(_solve_block(block, columns, params))
        for row in block:
            del rows[row.number]
        for unknown in columns:
            for row in holders[unknown]:
                if row.number in rows:
                    row.rest -= row.coefficients.pop(unknown) * solved[unknown]
    return solved


def _row(number: int, left: sp.Expr, right: sp.Expr, unknowns: Mapping[sp.Symbol, int]) -> _Row:
    held = {symbol for symbol in left.free_symbols | right.free_symbols if symbol in unknowns}
    try:
        on_left, on_right = (linear_parts(side, held) for side in (left, right))
    except Nonlinear as error:
        raise UsageError(
            f"equation {number} is nonlinear in a highest derivative ({_names(in_fixed_order(error.unknowns))}) "
            "and cannot be solved for it; rearrange it so that each highest derivative appears linearly"
        ) from None
    differences = {u: on_left.get(u, 0) - on_right.get(u, 0) for u in sorted(held, key=unknowns.__getitem__)}
    coefficients = {unknown: value for unknown, value in differences.items() if not (value.is_Number and value.is_zero)}
    if not coefficients:
        raise UsageError(
            f"equation {number} holds none of the highest derivatives ({_names(unknowns)}), so the system is singular; "
            "use that constraint to eliminate a state"
        )
    return _Row(number, coefficients, on_right.get(REST, sp.S.Zero) - on_left.get(REST, sp.S.Zero))


def _next_block(rows: Collection[_Row]) -> list[_Row]:
    """Return an equation with one unknown left or, failing that, the first group of equations that share unknowns."""
    for row in rows:
        if len(row.coefficients) <= 1:
            return [row]
    from scipy.sparse import coo_array  # most models never come this far, and need not wait for SciPy
    from scipy.sparse.csgraph import connected_components

    columns: dict[sp.Symbol, int] = {}
    places = [(i, columns.setdefault(u, len(columns))) for i, row in enumerate(rows) for u in row.coefficients]
    holds = coo_array((np.ones(len(places)), tuple(np.array(places).T)))
    _, groups = connected_components(holds @ holds.T, directed=False)
    return [row for row, group in zip(rows, groups, strict=True) if group == groups[0]]


def _solve_block(
    block: Sequence[_Row], columns: Sequence[sp.Symbol], params: Mapping[sp.Symbol, float]
) -> dict[sp.Symbol, sp.Expr]:
    matrix = sp.Matrix([[row.coefficients.get(unknown, 0) for unknown in columns] for row in block])
    if len(block) != len(columns) or is_singular(matrix, params):
        which = f"equation{'s' * (len(block) > 1)} {', '.join(str(row.number) for row in block)}"
        where = " at the parameters' defaults" if matrix.free_symbols & set(params) else ""
        wanted = _names(columns) or "a highest derivative that the others do not already fix"
        raise UsageError(
            f"the system is singular{where}: {which} cannot be solved for {wanted}; "
            "each state needs an independent equation for its highest derivative"
            + ". A mass matrix that is meant to be singular must be so for all values of the parameters"
            * bool(where)
        )
    if len(block) == 1:
        return {columns[0]: block[0].rest / matrix[0]}
    adjugate, determinant = _inverse(matrix)
    return {
        unknown: sp.Add(*(adjugate[i, j] * row.rest for j, row in enumerate(block))) / determinant
        for i, unknown in enumerate(columns)
    }


def _inverse(matrix: sp.Matrix) -> tuple[sp.Matrix, sp.Expr]:
    """Return the inverse as a matrix and one denominator, since a pivot could vanish where the determinant does not."""
    stand_ins: dict[sp.Expr, sp.Expr] = {ONE: ONE}

    def opaque(entry: sp.Expr) -> sp.Expr:
        number, factor = entry.as_coeff_Mul()
        return _exact(number) * stand_ins.setdefault(factor, sp.Symbol(f"m{len(stand_ins)}"))

    plain = sp.Matrix([[opaque(entry) for entry in row] for row in matrix.tolist()])
    symbols = list(stand_ins.values())[1:]
    by_rows = math.prod(len({entry.as_coeff_Mul()[1] for entry in row if entry != 0}) for row in plain.tolist())
    if min(by_rows, math.comb(plain.rows + len(symbols), plain.rows)) > MAX_TERMS:
        raise UsageError(
            f"{plain.rows} equations are coupled in their highest derivatives through {len(symbols)} different "
            "expressions, too many to solve symbolically; give numbers for constant coefficients, or decouple them"
        )
    ring = sp.QQ[tuple(symbols)] if symbols else sp.QQ
    numerator, denominator = DomainMatrix.from_Matrix(plain).convert_to(ring).inv_den()
    leading = sp.QQ.to_sympy(denominator.LC if symbols else denominator)
    adjugate, determinant = numerator.to_Matrix() / leading, ring.to_sympy(denominator) / leading
    if matrix.has(sp.Float):  # exact arithmetic on decimals leaves fractions of hundreds of digits
        adjugate, determinant = adjugate.evalf(), determinant.evalf() if symbols else determinant
    originals = {symbol: factor for factor, symbol in stand_ins.items() if factor != ONE}
    return adjugate.xreplace(originals), determinant.xreplace(originals)


def is_singular(matrix: sp.Matrix, params: Mapping[sp.Symbol, float]) -> bool:
    """Tell whether a matrix is singular, from its values at random points.

    Numbers see identities such as sin^2 + cos^2 = 1, with no need to simplify.
    """
    if matrix.shape == (1, 1) and matrix[0].is_Number:  # the usual case, thousands of times over on a grid
        return bool(matrix[0].is_zero)
    variables = in_fixed_order((matrix.free_symbols - set(params)) | matrix.atoms(delay))
    constants = {number: _exact(number) for number in matrix.atoms(sp.Float)}
    constants.update({symbol: _exact(sp.sympify(params[symbol])) for symbol in matrix.free_symbols & set(params)})
    draw = random.Random(0)
    singular = False
    for size in SAMPLE_SIZES if variables else SAMPLE_SIZES[:1]:
        point = {variable: size * sp.Rational(draw.randrange(100, 1000), 1009) for variable in variables}
        try:
            values = np.array([[_value(entry) for entry in row] for row in matrix.xreplace(constants | point).tolist()])
        except (TypeError, ValueError):  # the point is outside some coefficient's domain
            continue
        if not np.isfinite(values).all():
            continue
        for axis in (1, 0):  # the units of equations and states must not matter
            largest = np.abs(values).max(axis=axis, keepdims=True)
            values = values / np.where(largest > 0, largest, 1)
        if np.linalg.matrix_rank(values) == len(values):
            return False
        singular = True
    return singular


def _value(number: sp.Expr) -> complex:
    try:
        return complex(number.evalf(strict=True))
    except PrecisionExhausted:  # every digit cancels
        return 0j


def _exact(number: sp.Expr) -> sp.Expr:
    return sp.Rational(repr(float(number))) if number.is_Float else number


def _names(unknowns: Iterable[sp.Symbol]) -> str:
    return ", ".join(unknown.name for unknown in unknowns)
