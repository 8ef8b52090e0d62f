"""The points along one coordinate, with the weights that interpolate, differentiate and integrate on them."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from ..dense import Array

Indices = NDArray[np.intp]
Stencil = tuple[Indices, Array]  # for each position: the points that it uses, and their weights
MOST_GAUSS_NODES = 200
GREGORY = 3 / 8, 7 / 6, 23 / 24  # the end weights that raise the trapezoidal rule to the fourth order


class Axis:
    """Points from `low` to `high`, ends included. On a periodic axis the last point repeats the first."""

    def __init__(self, name: str, low: float, high: float, count: int, is_periodic: bool) -> None:
        self.name, self.low, self.high, self.count, self.is_periodic = name, low, high, count, is_periodic
        self.length, self.distinct = high - low, count - is_periodic
        self.points: Array = low + self.length * self._shares()
        self.points[-1] = high

    def stencil(self, order: int, positions: Array) -> Stencil:
        """Return the derivative of this order at some positions. The order 0 interpolates."""
        places = np.searchsorted(self.points, positions).clip(max=self.count - 1)
        if order == 0 and np.array_equal(self.points[places], positions):
            return places[:, None] % self.distinct, np.ones((len(places), 1))
        distinct, back = np.unique(positions, return_inverse=True)
        columns, weights = self._stencil(order, distinct)
        return columns[back], weights[back]

    def quadrature(self, low: float, high: float) -> tuple[Array, Array]:
        """Return the positions and the weights of an integral. Over the whole axis, they are its own points."""
        if (low, high) != (self.low, self.high):
            x, weights = leggauss(min(self.count, MOST_GAUSS_NODES))
            return low + (high - low) * (x + 1) / 2, (high - low) * weights / 2
        shares = np.full(self.distinct, 1 / self.distinct) if self.is_periodic else self._integral()
        return self.points[: self.distinct], self.length * shares

    def terms(self, values: Any) -> Any:
        """Return the coefficients of real values along the last axis: in waves if it is periodic, else in cosines."""
        if self.is_periodic:
            return np.fft.rfft(values[..., :-1]) / self.distinct
        found = np.fft.rfft(np.concatenate([values, values[..., -2:0:-1]], axis=-1)).real / (self.count - 1)
        found[..., [0, -1]] /= 2
        return found

    def finer(self, count: int) -> "Axis":
        """Return an axis with the same terms, and more of them."""
        return type(self)(self.name, self.low, self.high, count, self.is_periodic)

    def _shares(self) -> Array:
        return np.arange(self.count) / (self.count - 1)

    def _stencil(self, order: int, positions: Array) -> Stencil:
        raise NotImplementedError

    def _integral(self) -> Array:
        raise NotImplementedError


class Differences(Axis):
    """Evenly spaced points, with differences of the second order, and cubic interpolation."""

    def _stencil(self, order: int, positions: Array) -> Stencil:
        at = (positions - self.low) / self.length * (self.count - 1)
        at = np.where(np.abs(at - np.round(at)) < 1e-9, np.round(at), at)
        width = order + 2 if order and np.array_equal(at, np.round(at)) else order + 4
        first = np.floor(at - (width - 1) / 2 + 0.5).astype(np.intp)
        first = first if self.is_periodic else first.clip(0, self.count - width)
        columns = first[:, None] + np.arange(width)
        powers = (columns - at[:, None])[:, None, :] ** np.arange(width)[:, None]
        weights = math.factorial(order) * np.linalg.inv(powers)[:, :, order]
        halves = np.round(2 * weights) / 2  # at the points themselves the weights are exact, and often 0
        weights = np.where(np.abs(weights - halves) < 1e-12, halves, weights)
        return columns % self.distinct, weights * ((self.count - 1) / self.length) ** order

    def _integral(self) -> Array:
        weights = np.ones(self.count)
        weights[:3] += np.subtract(GREGORY, 1)
        weights[:-4:-1] += np.subtract(GREGORY, 1)
        return weights / (self.count - 1)


class Spectral(Axis):
    """Points on which one series stands for the function."""

    def series(self, values: Any) -> Any:
        """Return the coefficients, from the slowest term up, of the values along the last axis."""
        raise NotImplementedError

    def is_roughest_at_an_end(self, coefficients: Any) -> Any:
        """Tell where the highest terms of a series add up to the most, if the axis has ends."""
        return np.zeros(coefficients.shape[:-1], bool)


class Chebyshev(Spectral):
    """The extrema of a Chebyshev polynomial. The formulas are those of Berrut and Trefethen (2004).

    Each further condition at an end has a point of its own, `beside` that end, so that the equation still holds at all
    the inner extrema. Giving up one of those instead would bring growing modes that the equation does not have.
    """

    def __init__(self, name: str, low: float, high: float, count: int, beside: Sequence[int] = (0, 0)) -> None:
        self._last = count - 1 - sum(beside)
        first, second = (np.arange(1, it + 1) / (it + 1) for it in beside)
        self._steps = np.sort(np.concatenate([np.arange(self._last + 1), first, self._last - second]))
        self._is_plain = not any(beside)
        super().__init__(name, low, high, count, is_periodic=False)

    def _shares(self) -> Array:
        return np.asarray((1 + np.sin(np.pi * (2 * self._steps - self._last) / (2 * self._last))) / 2)

    @cached_property
    def _gaps(self) -> Array:
        """The differences of the points, found without cancellation. The diagonal is 1."""
        sums, differences = (self._steps[:, None] + sign * self._steps for sign in (1, -1))
        half = np.pi / (2 * self._last)
        gaps = self.length * np.sin(half * np.minimum(sums, 2 * self._last - sums)) * np.sin(half * differences)
        np.fill_diagonal(gaps, 1)
        return np.asarray(gaps)

    @cached_property
    def _barycentric(self) -> Array:
        if self._is_plain:
            return np.asarray(np.where(self._steps % self._last == 0, 0.5, 1) * (-1.0) ** self._steps)
        gaps = 4 * self._gaps / self.length  # so scaled, their products stay in range
        np.fill_diagonal(gaps, 1)
        return np.asarray(1 / gaps.prod(axis=1))

    @cached_property
    def _cosines(self) -> Array:
        """Terms by points."""
        turns = np.outer(np.arange(self.count), self._steps) % (2 * self._last)
        return np.asarray(np.cos(np.pi * turns / self._last))

    @cached_property
    def _transform(self) -> Array:
        """Points by terms."""
        return np.asarray(super().terms(np.eye(self.count)) if self._is_plain else np.linalg.inv(self._cosines))

    def terms(self, values: Any) -> Any:
        return super().terms(values) if self._is_plain else values @ self._transform

    def finer(self, count: int) -> Axis:
        return Chebyshev(self.name, self.low, self.high, count)

    def _stencil(self, order: int, positions: Array) -> Stencil:
        signs, gaps = self._barycentric, positions[:, None] - self.points
        is_there = np.abs(gaps) <= 1e-17 * self.length
        weights = np.where(is_there.any(axis=1, keepdims=True), is_there, signs / np.where(is_there, 1, gaps))
        weights /= weights.sum(axis=1, keepdims=True)
        columns = np.broadcast_to(np.arange(self.count), weights.shape)
        return columns, weights @ self._derivative(order, signs) if order else weights

    def _derivative(self, order: int, signs: Array) -> Array:
        """Return the differentiation matrix. Each row adds up to 0."""
        matrix = np.eye(self.count)
        for n in range(1, order + 1):
            matrix = n / self._gaps * (signs / signs[:, None] * np.diag(matrix)[:, None] - matrix)
            np.fill_diagonal(matrix, 0)
            np.fill_diagonal(matrix, [-math.fsum(row) for row in matrix.tolist()])
        return matrix

    def _integral(self) -> Array:
        even = np.arange(0, self.count, 2)
        return np.asarray(self._transform[:, even] @ (1 / (1 - even**2)))

    def series(self, values: Any) -> Any:
        return values @ self._transform

    def is_roughest_at_an_end(self, coefficients: Any) -> Any:
        first = 3 * self.count // 4
        place = np.abs(coefficients[..., first:] @ self._cosines[first:]).argmax(axis=-1)
        return np.minimum(place, self.count - 1 - place) <= max(2, self.count // 5)


class Fourier(Spectral):
    """Evenly spaced points on a periodic axis."""

    def _stencil(self, order: int, positions: Array) -> Stencil:
        n, shares = self.distinct, (positions - self.low) / self.length
        waves = np.arange(n // 2 + 1)
        factors = (2j * np.pi * waves / self.length) ** order * np.exp(2j * np.pi * np.outer(shares, waves))
        weights = np.fft.irfft(factors.conj(), n)
        return np.broadcast_to(np.arange(n), weights.shape), weights

    def series(self, values: Any) -> Any:
        sizes = np.abs(np.fft.fft(values[..., :-1])) / self.distinct
        waves = np.arange(self.distinct // 2 + 1)
        return sizes[..., waves] + sizes[..., -waves]


def axis_of(
    name: str, low: float, high: float, count: int, is_periodic: bool, beside: Sequence[int], method: str
) -> Axis:
    if method == "spectral" and not is_periodic:
        return Chebyshev(name, low, high, count, beside)
    return (Fourier if method == "spectral" else Differences)(name, low, high, count, is_periodic)


def crossed(stencils: list[Stencil], shape: tuple[int, ...]) -> Stencil:
    """Return the stencil on a flattened grid, from one along each of its axes."""
    columns, weights = stencils[0]
    for (own, factors), count in zip(stencils[1:], shape[1:], strict=True):
        width = columns.shape[1] * own.shape[1]
        columns = (count * columns[:, :, None] + own[:, None, :]).reshape(-1, width)
        weights = (weights[:, :, None] * factors[:, None, :]).reshape(-1, width)
    return columns, weights
