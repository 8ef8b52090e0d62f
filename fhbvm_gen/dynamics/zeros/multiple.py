"""Zeros at which the Jacobian is singular. Doubles cannot place them, nor tell them from a line of zeros."""

from typing import Any

import numpy as np

from ..._templates import UsageError, readers
from ...method.precision import context
from ...package import Array
from ..linear import balanced
from ..steady import Steady

SINGULAR = 1e-6  # the reciprocal of a condition number, below which doubles do not place a zero
BITS, MOST_PRECISE_STATES, MOST_ITERATIONS = 340, 30, 400
SETTLED = 1e-26  # the last step, in units of each state
ASIDE = 1e-3  # how far along a singular direction another zero is looked for, in those units


class Refinement:
    """The Gauss-Newton method in multiple precision. A state's unit is its size, or 1 if it may be 0."""

    def __init__(self, steady: Steady) -> None:
        self._steady, self._ctx = steady, context(BITS)
        self._f, self._jacobian = steady.precise(self._ctx)

    def __call__(self, y: Array) -> Array | None:
        """Return the zero near y to full precision, or None if it is one only in doubles, as exp(-1000) is."""
        units = np.where(np.abs(y) < 1e-20, 1e-3, np.abs(y))
        if (zero := self._descended(self._ctx.matrix(y.tolist()), units)) is None:
            return None
        point = np.array([float(value) for value in zero])
        point[np.abs(point) < 1e-18 * units] = 0
        units = np.where(point == 0, 1, np.abs(point))
        matrix, _, columns = balanced(self._steady.jacobian(point[None]) * units)
        _, sizes, directions = np.linalg.svd(matrix[0])
        for direction in directions[sizes < SINGULAR] * np.minimum(columns[0], 1e6):
            for aside in np.outer([ASIDE, -ASIDE], units * direction / np.abs(direction).max()):
                other = self._descended(zero + self._ctx.matrix(aside.tolist()), units)
                if other is not None and self._distance(other, zero, units) > ASIDE / 10:
                    self._refuse_if_flat(zero, other, units, point)
        return point

    def _refuse_if_flat(self, first: Any, second: Any, units: Array, point: Array) -> None:
        """Raise an error if a third zero lies half way between two, as on a line of zeros but not in a close pair."""
        middle = first + (second - first) * 0.47  # off the centre, where one of three close zeros might lie
        third = self._descended(middle, units)
        if third is not None and self._distance(third, middle, units) < self._distance(first, second, units) / 50:
            raise continuum(self._steady, point)

    def _distance(self, first: Any, second: Any, units: Array) -> float:
        return float(max(abs(a - b) / unit for a, b, unit in zip(first, second, units.tolist(), strict=True)))

    def _descended(self, x: Any, units: Array) -> Any:
        """Return the zero near x, or None."""
        ctx, m, start, scale = self._ctx, len(units), x, self._ctx.diag(units.tolist())
        try:
            for _ in range(MOST_ITERATIONS):
                values, matrix = self._f(x), self._jacobian(x) * scale
                if any(ctx.im(value) for value in values) or self._distance(x, start, units + 0.1) > 1:
                    return None
                for i in range(m):  # the units of the equations must not matter
                    if row := ctx.norm(matrix[i, :], "inf"):
                        matrix[i, :], values[i] = matrix[i, :] / row, values[i] / row
                normal = matrix.T * matrix
                if not (size := ctx.mnorm(normal, 1)) or not ctx.norm(values):
                    return None if ctx.norm(values) else x
                step = ctx.lu_solve(normal + ctx.ldexp(size, 50 - BITS) * ctx.eye(m), matrix.T * values)
                x = x - scale * step
                if ctx.norm(step) < SETTLED:
                    return x if ctx.norm(values) < 100 * SETTLED else None
        except (ZeroDivisionError, TypeError, ValueError):
            pass
        return None


def continuum(steady: Steady, y: Array) -> UsageError:
    place = readers.listing(f"{name} = {value:.4g}" for name, value in zip(steady.names, y, strict=False))
    return UsageError(
        f"the equilibria are not isolated: a line or a surface of them passes through {place}. If a total is "
        "conserved, as in an epidemic model, use it to eliminate a state; or give a box that leaves the line out"
    )
