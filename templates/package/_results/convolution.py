"""The sum of a linear model's responses to equal pulses that start on a lattice of times.

A time t is taken as its nearest point of the lattice, plus an offset. The response to each of the last few pulses is
evaluated at exactly that offset, since it is singular where the pulse has a knot. The response to the older ones is
smooth in the offset. Their sum is one FFT for each offset, or a Chebyshev series in the offset if there are many.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import NDArray

from .dense import Array, Dense
from .shipping import rebuilt_by

EPSILON = float(np.finfo(float).eps)
CLEARANCE = 2  # cells between a pulse's last knot and the lags that count as smooth
FEW_OFFSETS = 3
SERIES_LENGTHS = (16, 32, 64, 128)


class Lattice(NamedTuple):
    times: Array  # where the input has a knot, exactly that
    is_knot: NDArray[np.bool_]
    spacing: float

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("convolution", "Lattice", *self)


class Pulse(NamedTuple):
    """The response to one pulse, in the time of the solve that gave it."""

    response: Any  # a function from any times to rows by times
    start: float
    degree: int
    accuracy: float  # relative

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("convolution", "Pulse", *self)


class Convolution:
    """The sum over j of weights[j] times the response to a pulse that starts at the j-th time of the lattice."""

    def __init__(self, lattice: Lattice, weights: Array, pulse: Pulse) -> None:
        self.lattice, self.weights, self.pulse = lattice, weights, pulse
        self.round_off: Array | float = 0.0  # of the FFT, for each row
        self._near = pulse.degree + 1 + CLEARANCE
        self._lags = pulse.start + lattice.spacing * np.arange(len(weights))
        self._slack = 8 * EPSILON * float(np.abs(lattice.times[[0, -1]]).max())
        self._at_offsets: dict[float, Array] = {}
        self._series: list[Array] = []  # once it is tried: the series, or nothing in it if that is too long

    def __call__(self, t: Array) -> Array:
        """Return the sum at the times t, as rows by times."""
        times, is_knot, spacing = self.lattice
        cells = np.round((t - times[0]) / spacing).clip(0, len(times) - 1).astype(np.intp)
        offsets = np.where(t < times[0], 0, t - times[cells])
        offsets[~is_knot[cells] & (np.abs(offsets) <= self._slack)] = 0
        distinct, which = np.unique(offsets, return_inverse=True)
        total = self._of_recent(cells, distinct, which) + self._of_old(cells, distinct, which)
        total[:, t < times[0]] = 0
        return total

    def _of_recent(self, cells: NDArray[np.intp], distinct: Array, which: NDArray[np.intp]) -> Array:
        knots = self._lags[: self._near, None]
        lags = knots + distinct
        lags = np.where((lags == knots) & (distinct != 0), np.nextafter(knots, np.copysign(np.inf, distinct)), lags)
        lags = np.hstack([lags, np.nextafter(knots, -np.inf)])
        values = self.pulse.response(lags.ravel()).reshape(-1, *lags.shape)
        is_unbounded = ~np.isfinite(values)  # at a knot of the pulse. Where the input has none, those cancel.
        values = np.where(is_unbounded, values[:, :, -1:], values)
        weights = np.append(np.zeros(self._near), self.weights)
        total = np.zeros((len(values), len(cells)))
        for lag in range(self._near):
            total += values[:, lag].take(which, axis=1) * weights[cells + (self._near - lag)]
        if is_unbounded.any():
            total[np.asarray(is_unbounded.any(axis=1))[:, which] & self.lattice.is_knot[cells]] = np.nan
        return total

    def _of_old(self, cells: NDArray[np.intp], distinct: Array, which: NDArray[np.intp]) -> Array:
        keys = np.round(distinct / (2 * self._slack))
        offsets, groups = np.unique(keys, return_inverse=True)
        if len({*offsets[: FEW_OFFSETS + 1].tolist(), *self._at_offsets}) > FEW_OFFSETS and len(
            series := self._in_series()
        ):
            basis = chebvander(2 * distinct / self.lattice.spacing, len(series) - 1).T
            return np.asarray(
                sum(term.take(cells, axis=1) * row[which] for term, row in zip(series, basis, strict=True))
            )
        parts = []
        for n, key in enumerate(offsets.tolist()):
            if (sums := self._at_offsets.get(key)) is None:
                sums = self._summed(self._older(np.array([distinct[groups == n].mean()])))[0]
            if len(self._at_offsets) < FEW_OFFSETS:
                self._at_offsets[key] = sums
            places = np.flatnonzero(groups[which] == n)
            parts.append((places, sums.take(cells[places], axis=1)))
        total = np.empty((len(parts[0][1]), len(cells)))
        for places, values in parts:
            total[:, places] = values
        return total

    def _in_series(self) -> Array:
        for length in () if self._series else SERIES_LENGTHS:
            x = chebpts1(length)
            terms = np.tensordot(np.linalg.inv(chebvander(x, length - 1)), self._older(x * self.lattice.spacing / 2), 1)
            sizes = np.linalg.norm(terms, axis=2)
            if (sizes[-2:].max(axis=0) <= self.pulse.accuracy * sizes.max(axis=0) + self._noise()).all():
                self._series = [self._summed(terms)]
                break
        self._series = self._series or [np.empty(0)]
        return np.asarray(self._series[0])

    def _noise(self) -> Array:
        """Return the noise in the norm of each row's response, which comes from its size during the pulse."""
        early = self.pulse.response(self._lags[: self._near] + self.lattice.spacing / 2)
        return np.asarray(self.pulse.accuracy * np.abs(early).max(axis=1))

    def _older(self, offsets: Array) -> Array:
        """Return the response at the lags that count as smooth, as offsets by rows by lags."""
        lags = self._lags[self._near :, None] + offsets
        return np.asarray(self.pulse.response(lags.ravel()).reshape(-1, *lags.shape).transpose(2, 0, 1))

    def _summed(self, responses: Array) -> Array:
        count = len(self.weights)
        size = min(base << (-(-2 * count // base) - 1).bit_length() for base in (1, 3, 5, 9, 15))
        spectrum, sums = np.fft.rfft(self.weights, size), np.zeros((*responses.shape[:2], count))
        for rows, out in zip(responses, sums, strict=True):
            out[:, self._near :] = np.fft.irfft(np.fft.rfft(rows, size) * spectrum, size)[:, : count - self._near]
        typical = np.linalg.norm(responses[0], axis=1) * np.linalg.norm(self.weights) / np.sqrt(count)
        self.round_off = 4 * EPSILON * (typical + np.abs(sums[0]).max(axis=1))
        return sums

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("convolution", "Convolution", self.lattice, self.weights, self.pulse)


class Scaled(NamedTuple):
    """An interpolant's internal states, times a factor."""

    dense: Dense
    factor: float

    def __call__(self, t: Array) -> Array:
        return self.factor * self.dense(t, self.dense.y0.shape[1])

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("convolution", "Scaled", *self)


class Superposed(NamedTuple):
    """The `Interpolant` of a long record: the solution without the pulses, plus the responses to them."""

    rest: Dense
    convolutions: list[Convolution]

    @property
    def y0(self) -> Array:
        return self.rest.y0

    def __call__(self, t: Array, states: int) -> Array:
        y = self.rest(t, states)
        for convolution in self.convolutions if len(t) else ():
            y += convolution(t)[:states]
        return y

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("convolution", "Superposed", *self)
