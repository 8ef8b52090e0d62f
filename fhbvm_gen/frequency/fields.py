"""The response of a partial differential equation: from its unknowns to its fields, with the error of the grid."""

import warnings
from dataclasses import replace

import numpy as np

from .._templates import accuracy, floor, space
from ..package import Array
from .linearised import Linearised
from .result import Response

NOTABLE_ERROR = 1e-6  # a response has no tolerance to compare with


def on_grid(found: Response, grids: space.Space, linear: Linearised, params: dict[str, float], warns: bool) -> Response:
    """Return the response at all points of the grid, and that of the user's observables."""
    count, own = len(grids.states), slice(len(grids.states), len(found.outputs) - grids.hidden)
    by_input = found._values.transpose(1, 0, 2)
    rows = grids.completed(by_input[:, :count], by_input[:, count:])
    errors = accuracy.errors_of(grids, rows)
    largest = errors.size.max(axis=(0, 1), initial=0)  # a field that hardly answers holds only round-off
    shares = (errors.present / np.maximum(errors.size, 1e-8 * largest + 1e-300)).max(axis=(0, 1))
    error = float(max(shares.max(initial=0), floor.Floor(grids, "")(params, (0, 0), with_start=False)))
    if warns and error > NOTABLE_ERROR and len(shares):
        where = f" at omega = {found.omega.ravel()[shares.argmax()]:g}"
        warnings.warn(accuracy.caution(grids, error, NOTABLE_ERROR / 10, where), stacklevel=4)
    values = np.concatenate([grids.shown(rows), by_input[:, own]], axis=1).transpose(1, 0, 2)
    turning = None
    if found._turning is not None:  # an end that is no unknown has none
        turning, is_shown = np.zeros(values.shape), grids.unknowns < len(grids.grid.names)
        turning[grids.unknowns[is_shown]] = found._turning[:count][is_shown]
        turning[len(grids.grid.names) :] = found._turning[own]
    return replace(
        found,
        outputs=(*grids.grid.names, *found.outputs[own]),
        equilibrium=None if found.equilibrium is None else _at_rest(grids, found.equilibrium, linear),
        space_error=error,
        _states=len(grids.grid.names),
        _values=values,
        _turning=turning,
        _space=grids,
    )


def _at_rest(grids: space.Space, unknowns: Array, linear: Linearised) -> Array:
    return np.asarray(grids.shown(grids.completed(unknowns[:, None], linear.observed[:, None]))[:, 0])
