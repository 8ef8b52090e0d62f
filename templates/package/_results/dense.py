"""The solution between the steps: the Chebyshev series that source/core/interpolant.pxi stored."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

from .shipping import rebuilt_by

Array = NDArray[np.float64]

PIECE_FIELDS = ("anchor", "offset", "h", "kind")  # where a step's series applies; its coefficients follow
ANCHOR, OFFSET, LENGTH, KIND, PIECE_HEAD = range(len(PIECE_FIELDS) + 1)
POLYNOMIAL = 0  # the kinds
FIRST = 1  # the Taylor term plus c^a times the polynomial
UNTRUSTED = 2  # so close to the start that it was let through although it misses the tolerance
CHUNK = 2**18  # coefficients gathered at a time

Sums = tuple[tuple[int, int], ...]  # pairs of internal states: results show the first with the second added to it


def add_parts(rows: Array, sums: Sums) -> None:
    """Complete the states that the engine holds in parts. The states are on the first axis."""
    for whole, part in sums:
        with np.errstate(invalid="ignore"):  # at a jump, parts may be infinite
            rows[whole] += rows[part]


class Interpolant(Protocol):
    """The solution at any time: a `Dense`, or an adapter's wrapper around one."""

    @property
    def y0(self) -> Array:
        """The initial values, as derivatives by internal states."""

    def __call__(self, t: Array, states: int) -> Any:
        """Return the first `states` states at the times t, as states by times."""


class Dense(NamedTuple):
    pieces: Array  # for each step: its head, then the coefficients of each internal state
    y0: Array  # derivatives by internal states
    orders: Any
    sums: Sums = ()

    def __call__(self, t: Array, states: int) -> Array:
        """Return the first `states` states at the times t, as states by times."""
        if not self.sums:
            return self._internal(t, states)
        add_parts(y := self._internal(t, self.y0.shape[1]), self.sums)
        return y[:states]

    def _internal(self, t: Array, states: int) -> Array:
        coefficients = self.pieces[:, PIECE_HEAD:].reshape(len(self.pieces), self.y0.shape[1], -1)[:, :states]
        n = self._steps_of(t)
        head = self.pieces[n, :PIECE_HEAD].T
        c = np.clip(((t - head[ANCHOR]) - head[OFFSET]) / head[LENGTH], 0, 1)
        y = np.empty((states, len(t)))
        length = max(CHUNK // max(coefficients[0].size, 1), 1)
        for part in (slice(first, first + length) for first in range(0, len(t), length)):
            basis = chebvander(2 * c[part] - 1, coefficients.shape[2] - 1)
            y[:, part] = np.einsum("tij,tj->it", coefficients[n[part]], basis)

        first = head[KIND] == FIRST
        elapsed = c[first] * self.pieces[0, LENGTH]
        taylor = sum(row[:states, None] * elapsed**j / math.factorial(j) for j, row in enumerate(self.y0))
        orders = np.round(self.orders, 14)[:states, None]  # a difference of equal orders is 0
        with np.errstate(divide="ignore", invalid="ignore"):
            y[:, first] = taylor + c[first] ** np.where(orders, np.asarray(self.orders)[:states, None], 0) * y[:, first]
        y[:, head[KIND] == UNTRUSTED] = np.nan
        at_start = t == self.pieces[0, ANCHOR]  # a derivative above a state's order has no value there
        y[:, at_start] = np.where(orders > 0, self.y0[0, :states, None], np.where(orders, np.nan, y[:, at_start]))
        return y

    def _steps_of(self, t: Array) -> NDArray[np.intp]:
        """Find the last step that starts before each time, by bisection. Time is held as anchor plus offset."""
        low, high = np.zeros(len(t), np.intp), np.full(len(t), len(self.pieces) - 1)
        for _ in range(len(self.pieces).bit_length()):
            middle = (low + high + 1) // 2
            later = t - self.pieces[middle, ANCHOR] > self.pieces[middle, OFFSET]
            low, high = np.where(later, middle, low), np.where(later, high, np.maximum(middle - 1, low))
        return low

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("dense", "Dense", *self)
