"""Estimate the error that the grid causes. docs/method/fields.md gives the reasons for each rule."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..dense import Array
from ..shipping import rebuilt_by
from .axes import Spectral
from .space import Space

NOTABLE = 30  # tolerances
ONSET, LAYER = 1e-3, 0.1  # shares of the span: a layer at the start has formed by the first, and has gone by the second
SAFETY = 1.5
MIXING = 0.05  # the share of an error in the highest terms that a nonlinear equation passes on to the slow ones


class Errors(NamedTuple):
    """Each array is fields by times, after any axis over members."""

    size: Array
    present: Array  # the largest error at that time
    lasting: Array  # the part of it that reaches the slow terms, and so stays when the field has become smooth
    is_at_an_end: Any
    is_jump: Any  # an end has jumped at this very time, so the values at all points are still right


def errors_of(space: Space, rows: Any) -> Errors:
    """Look at each time by itself. `rows` are those of all grids."""
    rows = rows if np.isfinite(rows).all() else np.nan_to_num(rows, posinf=0, neginf=0)
    estimate = _from_series if len(space.grids) == 1 else _from_two_grids
    found = [estimate(space, name, rows) for name in space.grid.fields]
    return Errors(*(np.stack(it, axis=-2) for it in zip(*found, strict=True)))


def _from_series(space: Space, name: str, rows: Any) -> Errors:
    size = np.abs(rows[..., space.grid.rows_of(name), :]).max(axis=-2)
    values, dimension = space.grid.shaped(name, rows), len(space.grid.axes)
    present, lasting = np.zeros((2, *size.shape))
    is_at_an_end = is_jump = np.zeros(size.shape, bool)
    for n, axis in enumerate(space.grid.axes, -1 - dimension):
        assert isinstance(axis, Spectral)
        lines = np.moveaxis(values, n, -1).reshape(*size.shape[:-1], -1, size.shape[-1], axis.count)
        series = axis.series(lines)  # lines by times by terms
        sizes, count = np.abs(series), series.shape[-1]
        middle, late, last = (sizes[..., it:].max(axis=(-3, -1)) for it in (count // 2, 3 * count // 4, count - 2))
        decay = late / np.maximum(middle, 1e-300)  # over a quarter of the series
        ratio = decay ** (4 / count)  # of one term to the one before
        own = np.maximum(last * ratio, late * decay) / np.maximum(1 - ratio, 4 / count)
        roughest = sizes[..., 3 * count // 4 :].max(axis=-1, keepdims=True).argmax(axis=-3, keepdims=True)
        at_end = axis.is_roughest_at_an_end(np.take_along_axis(series, roughest, axis=-3)[..., 0, :, :])
        is_at_an_end = np.where(own > present, at_end, is_at_an_end)
        is_jump = np.where(own > present, at_end & (np.abs(last - middle) < 1e-3 * middle), is_jump)
        present, lasting = np.maximum(present, own), np.maximum(lasting, late * decay**5)
    return Errors(size, present, lasting, is_at_an_end, is_jump)


def _from_two_grids(space: Space, name: str, rows: Any) -> Errors:
    fine, coarse = space.grids
    size = np.abs(rows[..., fine.rows_of(name), :]).max(axis=-2)
    better = fine.resampled(fine.shaped(name, rows), [axis.points for axis in coarse.axes])
    gaps = np.abs(better - coarse.shaped(name, rows[..., len(fine.names) :, :]))
    gaps = gaps.reshape(*size.shape[:-1], coarse.points, size.shape[-1])
    ratio = min((a.count - 1) / (b.count - 1) for a, b in zip(fine.axes, coarse.axes, strict=True))
    is_at_an_end = np.zeros(size.shape, bool)
    for axis, place in zip(coarse.axes, np.unravel_index(gaps.argmax(axis=-2), coarse.shape), strict=True):
        is_at_an_end |= (np.minimum(place, axis.count - 1 - place) <= 2) & (not axis.is_periodic)
    return Errors(size, SAFETY * gaps.max(axis=-2) / (ratio**2 - 1), np.zeros_like(size), is_at_an_end, size < 0)


class Judge(NamedTuple):
    """Weighs the errors of one solve, or of one ensemble."""

    space: Space
    rtol: float
    atol: Array  # of each field
    floor: Any  # a relative error that no solution shows; one for each member

    def overall(self, t: Array, rows: Any, t0: float, is_shown: Any, is_asked: bool) -> tuple[Any, Any, Array]:
        """Return `space_error`, the same in tolerances, and the size of each field.

        The times that are not shown only serve this estimate. If the others were asked for, each of them counts.
        Otherwise those in a layer at the boundary do not. Nor does the very moment at which a boundary value jumps.
        """
        if not len(t):
            return self.floor, 0 * self.floor, 0 * self.atol
        size, present, lasting, is_at_an_end, is_jump = errors_of(self.space, rows)
        age = (t - t0) / ((t[-1] - t0) or 1)
        onset = ONSET if len(self.space.grids) == 1 else LAYER  # even points are far apart at an end
        peak = np.where(is_at_an_end & (age <= onset), present, 0).max(axis=-1, keepdims=True)
        is_in_first_layer = ((age < LAYER) & (present <= 10 * peak)) | (age == 0)
        is_in_layer = is_in_first_layer
        if self.space.description["may_jump"]:  # from each roughness at an end, for as long as that fades
            latest = np.maximum.accumulate(np.where(is_at_an_end, np.arange(len(t)), 0), axis=-1)
            fades = (present <= np.take_along_axis(present, latest, axis=-1)) & (age - age[latest] < LAYER)
            is_in_layer = is_in_layer | (fades & (age < 1))
        lasting = np.where(is_in_layer, 0, lasting)
        if mixing := self.space.description["mixing"]:
            shares = np.where(is_in_first_layer, mixing * np.diff(age, prepend=0), np.where(is_in_layer, 0, MIXING))
            lasting = np.maximum(lasting, present * shares)
        scale = np.where(is_shown, size, 0).max(axis=-1)
        is_excused = is_in_layer & ((age == 0) | is_jump if is_asked else True)
        counted = np.where(is_shown & ~is_excused, present, 0).max(axis=-1)
        carried = (lasting / np.maximum(size, scale[..., None] + 1e-300)).max(axis=-1)
        errors = np.where(scale > self.atol, np.maximum(counted / (scale + 1e-300), carried), 0)
        excess = np.maximum((errors / self.tolerance(scale)).max(axis=-1), self.floor / self.rtol)
        return np.maximum(errors.max(axis=-1), self.floor), excess, scale

    def at_moments(self, rows: Any, scale: Array) -> Array:
        """Return the largest relative error of each field at some times, each of which counts."""
        largest = errors_of(self.space, rows).present.max(axis=-1)
        return np.where(scale > self.atol, largest / (scale + 1e-300), 0)

    def tolerance(self, scale: Array) -> Array:
        return np.asarray(self.rtol + self.atol / (scale + 1e-290))

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("fields.accuracy", "Judge", *self)


def caution(space: Space, error: float, wanted: float, where: str = "") -> str:
    """Say how many digits the grid leaves, and how many points should reach the `wanted` error."""
    digits, is_spectral = max(math.floor(-math.log10(error)), 0), len(space.grids) == 1
    left = f"about {digits} correct digit{'s' * (digits > 1)}" if digits else "no correct digit"
    news = f"the grid leaves {left}{where}: its error is about {error:.0e} of the field's size"
    if error <= space.description["round_off"]:
        factor, news = 0.7, f"{news}, from round-off in the highest derivative"
    elif is_spectral:
        factor = min(max(math.log(wanted) / math.log(min(error, 0.1)), 1.3), 3)
    else:
        factor = min(math.sqrt(error / wanted), 8 if len(space.grid.axes) == 1 else 2)
    counts = [math.ceil(factor * count) for count in space.grid.shape]
    points = counts[0] if len(set(counts)) == 1 else tuple(counts)
    other = "" if is_spectral else ', or method="spectral" if the solution is smooth'
    return f"{news}. Try points={points} in from_pde{other}"


def acceptance(error: float) -> str:
    """Say which tolerance takes this error without a warning."""
    return f". To accept these digits, give rtol={10.0 ** math.floor(math.log10(error)):g}" if error < 0.1 else ""
