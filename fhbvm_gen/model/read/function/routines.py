"""NumPy's functions whose own code would turn stand-ins into floats, or would branch on them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...._templates import UsageError
from . import refusals
from .refusals import refuse, refuse_function
from .standins import as_array, as_numbers, check_type, each, fillable, is_traced, matmul, objects, where
from .terms import apply, choose, total

LARGEST_TRACED_MATRIX = 4  # the formula of a determinant grows as a factorial


def _where(condition: Any, *choices: Any) -> Any:
    return where(condition, *choices) if choices else refuse(refusals.MASK)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    n = len(condlist)
    return each(lambda *it: choose(it[:n], it[n:-1], it[-1]), *condlist, *choicelist, default)


def _piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **options: Any) -> Any:
    """Trace np.piecewise, in which the last condition that holds counts."""
    if not isinstance(condlist, list | tuple) and np.ndim(condlist) == np.ndim(x):
        condlist = [condlist]
    n = len(condlist)
    if len(funclist) not in (n, n + 1):
        raise UsageError(f"with {n} condition(s), np.piecewise takes {n} or {n + 1} functions")
    values = [it(x, *args, **options) if callable(it) else it for it in funclist]
    return _select(list(condlist)[::-1], values[:n][::-1], *values[n:])


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None) -> Any:
    knots, values = as_array(xp), as_array(fp)
    if period is not None:
        order = np.argsort(knots % period)
        x, knots, values = x % period, (knots % period)[order], values[order]
        knots = as_array([knots[-1] - period, *knots, knots[0] + period])
        values = as_array([values[-1], *values, values[0]])
    if knots.shape != values.shape or knots.ndim != 1:
        raise UsageError("np.interp takes two lists of the same length")
    slopes = np.diff(values) / np.diff(knots)
    pieces = [n for n, slope in enumerate(slopes) if is_traced(slope) or np.isfinite(slope)]

    def at(point: Any) -> Any:
        tests = [point < knots[0], *(point < knots[n + 1] for n in pieces)]
        lines = [values[0] if left is None else left, *(values[n] + slopes[n] * (point - knots[n]) for n in pieces)]
        if right is None:
            return choose(tests, lines, values[-1])
        return choose([*tests, point > knots[-1]], [*lines, right], values[-1])

    return each(at, x)


def _like(fill: float, model: Any, dtype: Any = None, *, shape: Any = None, **_: Any) -> Any:
    size = objects(model).shape if shape is None else shape
    if dtype is not None and np.dtype(dtype).kind in "biu":
        return np.full(size, fill == 1, dtype)
    return as_array(np.full(size, fill))


def _full_like(a: Any, fill_value: Any, dtype: Any = None, **options: Any) -> Any:
    result = _like(0.0, a, dtype, **options)
    result[...] = fill_value
    return result


def _dot(a: Any, b: Any) -> Any:
    dimensions = {objects(a).ndim, objects(b).ndim}
    return matmul(a, b) if dimensions <= {1, 2} else fillable(np.dot(objects(a), objects(b)))


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    sizes = np.abs(as_array(x))
    is_of_matrix = sizes.ndim > 1 and not isinstance(axis, int)
    if is_of_matrix and ord not in (None, "fro"):
        refuse_function(f"the matrix norm of order {ord}")
    if ord in (np.inf, -np.inf):
        return (np.max if ord > 0 else np.min)(sizes, axis=axis, keepdims=keepdims)
    if ord in (None, 2, "fro"):
        return np.sqrt(np.sum(np.real(as_array(x)) ** 2 + np.imag(as_array(x)) ** 2, axis=axis, keepdims=keepdims))
    return np.sum(sizes**ord, axis=axis, keepdims=keepdims) ** (1 / ord)


def _variance(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    a = as_array(a)
    mean = np.mean(a, axis=axis, keepdims=True)
    squares = np.real(a - mean) ** 2 + np.imag(a - mean) ** 2
    return np.sum(squares, axis=axis, keepdims=keepdims) / (a.size // mean.size - ddof)


def _minor(matrix: Any, i: int, j: int) -> Any:
    return (-1) ** (i + j) * _determinant(np.delete(np.delete(objects(matrix), i, 0), j, 1))


def _determinant(a: Any) -> Any:
    a = objects(a)
    if a.shape != (len(a), len(a)) or len(a) > LARGEST_TRACED_MATRIX:
        refuse(
            f"a matrix that depends on the time, states or parameters must be square, with at most "
            f"{LARGEST_TRACED_MATRIX} rows: write the equations with System.from_equations, which takes a mass matrix"
        )
    return total([a[0, j] * _minor(a, 0, j) for j in range(len(a))]) if len(a) else 1.0


def _inverse(a: Any) -> Any:
    if not is_traced(a):
        return np.linalg.inv(as_numbers(a))
    determinant = _determinant(a)
    return as_array([[_minor(a, j, i) for j in range(len(a))] for i in range(len(a))]) / determinant


def _gradient(f: Any, *spacing: Any, axis: Any = None, edge_order: Any = 1) -> Any:
    """Trace np.gradient. It is linear, so along each axis it is a product with a matrix."""
    f = as_array(f)
    axes = range(f.ndim) if axis is None else np.atleast_1d(axis).tolist()
    steps = spacing if len(spacing) == len(axes) else (spacing or (1.0,)) * len(axes)
    results = []
    for n, step in zip(axes, steps, strict=True):
        grid, unit = (as_numbers(step), 1.0) if np.ndim(step) else (1.0, step)
        matrix = np.gradient(np.eye(f.shape[n]), grid, axis=1, edge_order=edge_order)
        results.append(np.moveaxis(matmul(np.moveaxis(f, n, -1), matrix), -1, n) / unit)
    return results[0] if len(results) == 1 else tuple(results)


def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True, retstep: bool = False) -> Any:
    shares, step = np.linspace(0, 1, num, endpoint, retstep=True)
    points = start + np.multiply.outer(shares, stop - start)
    return (points, (stop - start) * step) if retstep else points


def _joining(function: Any, *args: Any, dtype: Any = None, **options: Any) -> Any:
    check_type(dtype, 0.0)
    return fillable(function([objects(it) for it in args[0]], *args[1:], **options))


def _entrywise(function: Callable[..., Any]) -> Callable[[Any], Any]:
    return lambda x: each(partial(apply, function), x)


def _refusing(reason: str) -> Callable[..., Any]:
    return lambda *_, **__: refuse(reason)


REPLACEMENTS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.piecewise: _piecewise,
    np.interp: _interp,
    np.zeros_like: partial(_like, 0.0),
    np.ones_like: partial(_like, 1.0),
    np.empty_like: partial(_like, np.nan),
    np.full_like: _full_like,
    np.copy: lambda a, **_: as_array(a).copy(),
    np.dot: _dot,
    np.vdot: lambda a, b: matmul(np.conjugate(as_array(a).ravel()), objects(b).ravel()),
    np.linalg.norm: _norm,
    np.linalg.det: _determinant,
    np.linalg.inv: _inverse,
    np.linalg.solve: lambda a, b: matmul(_inverse(a), b),
    np.var: _variance,
    np.std: lambda *args, **options: np.sqrt(_variance(*args, **options)),
    np.gradient: _gradient,
    np.linspace: _linspace,
    **dict.fromkeys((np.round, np.around), lambda a, decimals=0: as_array(a).round(decimals)),
    **{it: partial(_joining, it) for it in (np.concatenate, np.stack, np.hstack, np.vstack)},
    **{it: _entrywise(it) for it in (np.real, np.imag, np.angle, np.sinc)},
    **dict.fromkeys((np.isclose, np.allclose, np.array_equal), _refusing(refusals.EQUALITY)),
    **dict.fromkeys((np.isrealobj, np.iscomplexobj), _refusing(refusals.TYPE)),
    np.nan_to_num: lambda *_, **__: refuse_function("np.nan_to_num"),
}
