"""The points along one coordinate, with the weights that interpolate, differentiate and integrate on them."""

import math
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
    """The extrema of a Chebyshev polynomial. The formulas are those of Berrut and Trefethen (2004)."""

    def _shares(self) -> Array:
        steps = 2 * np.arange(self.count) - (self.count - 1)
        return np.asarray((1 + np.sin(np.pi * steps / (2 * self.count - 2))) / 2)

    @cached_property
    def _angles(self) -> Array:
        return np.pi * np.arange(self.count) / (self.count - 1)

    @cached_property
    def _halved(self) -> Array:
        return np.array([0.5, *[1.0] * (self.count - 2), 0.5])

    @cached_property
    def _cosines(self) -> Array:
        """Terms by points."""
        turns = np.outer(np.arange(self.count), np.arange(self.count)) % (2 * self.count - 2)
        return np.asarray(np.cos(np.pi * turns / (self.count - 1)))

    @cached_property
    def _transform(self) -> Array:
        return np.asarray(self._cosines * np.outer(self._halved, self._halved) * 2 / (self.count - 1))

    def _stencil(self, order: int, positions: Array) -> Stencil:
        signs, gaps = self._halved * (-1.0) ** np.arange(self.count), positions[:, None] - self.points
        is_there = np.abs(gaps) <= 1e-17 * self.length
        weights = np.where(is_there.any(axis=1, keepdims=True), is_there, signs / np.where(is_there, 1, gaps))
        weights /= weights.sum(axis=1, keepdims=True)
        columns = np.broadcast_to(np.arange(self.count), weights.shape)
        return columns, weights @ self._derivative(order, signs) if order else weights

    def _derivative(self, order: int, signs: Array) -> Array:
        """Return the differentiation matrix. Each row adds up to 0, and the gaps are found without cancellation."""
        sums, differences = (self._angles[:, None] + sign * self._angles for sign in (1, -1))
        gaps = self.length * np.sin(np.minimum(sums, sums[::-1, ::-1]) / 2) * np.sin(differences / 2)
        np.fill_diagonal(gaps, 1)
        matrix = np.eye(self.count)
        for n in range(1, order + 1):
            matrix = n / gaps * (signs / signs[:, None] * np.diag(matrix)[:, None] - matrix)
            np.fill_diagonal(matrix, 0)
            np.fill_diagonal(matrix, [-math.fsum(row) for row in matrix.tolist()])
        return matrix

    def _integral(self) -> Array:
        even = np.arange(0, self.count, 2)
        return np.asarray(1 / (1 - even**2) @ self._transform[even])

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


def axis_of(name: str, low: float, high: float, count: int, is_periodic: bool, method: str) -> Axis:
    kind = Differences if method == "differences" else Fourier if is_periodic else Chebyshev
    return kind(name, low, high, count, is_periodic)


def crossed(stencils: list[Stencil], shape: tuple[int, ...]) -> Stencil:
    """Return the stencil on a flattened grid, from one along each of its axes."""
    columns, weights = stencils[0]
    for (own, factors), count in zip(stencils[1:], shape[1:], strict=True):
        width = columns.shape[1] * own.shape[1]
        columns = (count * columns[:, :, None] + own[:, None, :]).reshape(-1, width)
        weights = (weights[:, :, None] * factors[:, None, :]).reshape(-1, width)
    return columns, weights
