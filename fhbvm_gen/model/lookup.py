"""`Lookup`: a table as a function. Stored pickles name these classes, so they stay in this module."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .._templates import UsageError, readers, samples

Array = NDArray[np.float64]
KINDS = ("linear", "cubic", "pchip")


class Table(sp.AtomicExpr):  # type: ignore[misc]
    """The rows of a `Lookup`, as one leaf of an expression. SymPy never looks inside, so their number costs nothing."""

    is_commutative, is_number = True, False

    def __new__(cls, points: tuple[float, ...], values: tuple[float, ...], kind: str) -> Any:
        table = super().__new__(cls)
        table.points, table.values, table.kind = points, values, kind
        return table

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.points, self.values, self.kind

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.__getnewargs__()

    def sort_key(self, order: Any = None) -> Any:
        return self.class_key(), (1, (repr(self._hashable_content()),)), sp.S.One.sort_key(), sp.S.One

    def _sympystr(self, _: Any) -> str:
        return f"<{len(self.points)} rows, {self.kind}>"

    _latex = _sympyrepr = _sympystr

    @cached_property
    def pieces(self) -> Array:
        """The polynomial pieces, as for an input. The first and the last are the constants beyond the ends."""
        x, y = np.array(self.points), np.array(self.values)
        if self.kind == "pchip":
            from scipy.interpolate import PchipInterpolator  # few models need to wait for it

            rows = np.column_stack([x[:-1], PchipInterpolator(x, y).c[::-1].T])
        else:
            rows = samples.pieces(self.kind, x, y)
        return np.vstack([[x[0], y[0], 0, 0, 0], rows, [x[-1], y[-1], 0, 0, 0]])

    def at(self, x: Any, derivative: int = 0) -> Any:
        """Return the function or its first or second derivative, at a number or at an array."""
        x = np.asarray(x, np.float64)
        pieces = samples.piece_at(self.pieces, x.clip(-1e300, 1e300).ravel())
        return max(derivative, 1) * pieces[:, 1 + derivative].reshape(x.shape)


class Lookup(sp.Function):  # type: ignore[misc]
    """A table as a function, `Lookup(expression, points, values, kind="linear")`. It is constant beyond its ends.

    Args:
        expression: Where the table is read: any real expression in states, inputs, parameters and time.
        points: Increasing or decreasing numbers, at least two.
        values: The function's value at each point.
        kind: "linear"; "cubic", for the not-a-knot spline; or "pchip", for a cubic that never overshoots the values.

    Raises:
        ValueError: The points are not in order, or the table is not one of finite numbers.

    Example:
        Here y' is 1 - y up to y = 1, so that y(1) = 1 - 1/e:

        >>> import sympy as sp
        >>> from fhbvm_gen import Lookup, System, build
        >>> y = sp.Symbol("y")
        >>> build(System({y: Lookup(y, [0, 1, 2], [1, 0, -3])}, alpha=1, y0=[0])).solve(1)(1).round(6).tolist()
        [0.632121]
    """

    is_number = False

    def __new__(cls, expression: Any, points: Any, values: Any = None, kind: str = "linear", **options: Any) -> Any:
        table = points if isinstance(points, Table) else _checked_table(points, values, kind)
        return super().__new__(cls, expression, table, evaluate=False)

    def _eval_evalf(self, precision: int) -> sp.Float | None:
        x, table = self.args
        return sp.Float(float(table.at(float(x)))) if x.is_number and x.is_real else None


def _checked_table(points: Any, values: Any, kind: Any) -> Table:
    if not isinstance(kind, str) or kind not in KINDS:
        raise UsageError(f"the kind of a Lookup is {kind!r:.60}: give 'linear', 'cubic' or 'pchip'")
    x, y = readers.numbers(points, "the points of a Lookup"), readers.numbers(values, "the values of a Lookup")
    if x.ndim != 1 or x.shape != y.shape or len(x) < 2:
        raise UsageError(
            f"a Lookup has points of shape {x.shape} and values of shape {y.shape}: give two lists of one length, "
            "with at least two rows"
        )
    if not (finite := np.isfinite(x) & np.isfinite(y)).all():
        n = int(finite.argmin())
        raise UsageError(f"row {n} of a Lookup is ({x[n]}, {y[n]}): give finite numbers, or drop that row")
    if not (in_order := np.diff(x) * np.sign(x[-1] - x[0]) > 0).all():
        n = int(in_order.argmin())
        raise UsageError(
            f"the points of a Lookup must be in order, but {x[n + 1]:g} follows {x[n]:g}: sort the rows, and keep one "
            "for each point"
        )
    order = x.argsort()
    with np.errstate(all="ignore"):
        if not np.isfinite(
            (np.abs(np.diff(y)) / np.abs(np.diff(x)) ** (1 if kind == "linear" else 3) * 100).max(initial=0)
        ):
            raise UsageError("the slopes of a Lookup pass the range of doubles: rescale its points or its values")
    table: Table = Table(tuple(x[order].tolist()), tuple(y[order].tolist()), kind)
    return table
