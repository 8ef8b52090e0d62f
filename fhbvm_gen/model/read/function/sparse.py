"""A stand-in for SciPy's sparse matrices, whose own products take only plain numbers."""

import operator
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from . import refusals
from .refusals import refuse
from .standins import as_numbers, fillable, gathered, is_traced, objects
from .terms import inner


class SparseStandIn:
    """A sum of sparse matrices, each with a factor that may be a stand-in."""

    __array_ufunc__ = None  # so that NumPy leaves `y @ matrix` to this class

    def __init__(self, *parts: tuple[Any, Any]) -> None:
        self._parts = parts

    def matrix(self) -> Any:
        """Return the sum as SciPy's own matrix, which is possible only if the factors are plain numbers."""
        first, *others = (it if _is_one(factor) else _number(factor) * it for factor, it in self._parts)
        return sum(others, first)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        value = getattr(self._parts[0][1] if name in ("shape", "ndim") else self.matrix(), name)
        return (
            (lambda *args, **options: call_library(value, *args, **options)) if callable(value) else from_scipy(value)
        )

    def __getitem__(self, key: Any) -> Any:
        return from_scipy(self.matrix()[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        self._parts = ((1, self.matrix().copy()),)
        self._parts[0][1][key] = as_numbers(value)

    @property
    def T(self) -> "SparseStandIn":
        return SparseStandIn(*((factor, it.T) for factor, it in self._parts))

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, SparseStandIn):
            return SparseStandIn(*((a * b, left @ right) for a, left in self._parts for b, right in other._parts))
        first, *others = (factor * _product(it, other) for factor, it in self._parts)
        return sum(others, first)

    dot = __matmul__

    def __rmatmul__(self, other: Any) -> Any:
        return (self.T @ np.transpose(other)).T

    def __mul__(self, other: Any) -> Any:
        if np.ndim(other) == 0:
            return SparseStandIn(*((factor * other, it) for factor, it in self._parts))
        return self @ other if sparse.isspmatrix(self._parts[0][1]) else call_library(operator.mul, self, other)

    def __rmul__(self, other: Any) -> Any:
        return other @ self if np.ndim(other) and sparse.isspmatrix(self._parts[0][1]) else self * other

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / other)

    def __neg__(self) -> Any:
        return self * -1

    def __add__(self, other: Any) -> Any:
        if isinstance(other, SparseStandIn):
            return SparseStandIn(*self._parts, *other._parts)
        return sum((factor * fillable(it.toarray()) for factor, it in self._parts), other)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other


def from_scipy(item: Any) -> Any:
    """Convert a library's result to a form that can be combined with stand-ins."""
    return SparseStandIn((1, item)) if sparse.issparse(item) else fillable(item)


def for_scipy(item: Any) -> Any:
    """Convert an argument back to SciPy's and NumPy's own types, as far as it holds no stand-ins."""
    if type(item) in (list, tuple):
        return type(item)(map(for_scipy, item))
    return item.matrix() if isinstance(item, SparseStandIn) else as_numbers(item)


def call_library(function: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
    return from_scipy(function(*for_scipy(args), **{key: for_scipy(it) for key, it in options.items()}))


def _is_one(factor: Any) -> bool:
    return isinstance(factor, int) and factor == 1


def _product(matrix: Any, other: Any) -> Any:
    if not is_traced(other):
        return fillable(matrix @ as_numbers(other))
    rows, other = sparse.csr_array(matrix), objects(other)
    shape = (rows @ np.zeros(other.shape)).shape  # with SciPy's own errors for a misfit
    columns = other.reshape(len(other), -1).T
    spans = [slice(*ends) for ends in pairwise(rows.indptr)]
    return gathered((inner(list(it[rows.indices[at]]), list(rows.data[at])) for at in spans for it in columns), shape)


def _number(factor: Any) -> Any:
    return refuse(refusals.FLOAT) if is_traced(factor) else factor
