"""The grids of a model, and the way from the engine's unknowns to the values at all their points."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from ..dense import Array
from ..shipping import rebuilt_by
from .axes import Axis, axis_of, crossed

COARSE = " on the coarse grid"
NUMBERS_AT_ONCE = 2**20


class Grid:
    """The rows of one grid: each field at every point, and then the states that depend on time alone."""

    def __init__(self, axes: Sequence[Axis], fields: Sequence[str], lumped: Sequence[str], suffix: str = "") -> None:
        self.axes, self.fields, self.lumped = axes, fields, lumped
        self.shape = tuple(axis.count for axis in axes)
        self.points = math.prod(self.shape)
        places = [f"[{','.join(it)}]" for it in product(*(map(str, range(count)) for count in self.shape))]
        self.names = [name + place + suffix for name in fields for place in places] + [it + suffix for it in lumped]

    def headings(self) -> dict[str, str]:
        """Map the name of each point's row to a heading that says where it is, such as u(x=0.5)."""
        along = ([f"{axis.name}={x!r}" for x in axis.points.tolist()] for axis in self.axes)
        places = [" ".join(it) for it in product(*along)]
        return dict(zip(self.names, (f"{name}({place})" for name in self.fields for place in places), strict=False))

    def rows_of(self, name: str) -> slice:
        if name in self.lumped:
            return slice(first := len(self.fields) * self.points + self.lumped.index(name), first + 1)
        return slice(first := self.fields.index(name) * self.points, first + self.points)

    def shaped(self, name: str, rows: Any) -> Any:
        """Return a field as an array over the grid by times. `rows` has these on its last two axes."""
        return rows[..., self.rows_of(name), :].reshape(*rows.shape[:-2], *self.shape, rows.shape[-1])

    def positions(self) -> list[Array]:
        """Return each coordinate at all the points."""
        return [it.ravel() for it in np.meshgrid(*(axis.points for axis in self.axes), indexing="ij")]

    def interpolated(self, rows: Any, positions: Sequence[Array], times: Any) -> Any:
        """Return a field at some positions, each at the time of that index. `rows` ends in points by times."""
        values = np.empty((*rows.shape[:-2], len(times)), rows.dtype)
        length = max(NUMBERS_AT_ONCE // (math.prod(rows.shape[:-2]) * min(self.points, 4096)), 1)
        for part in (slice(first, first + length) for first in range(0, len(times), length)):
            stencils = [axis.stencil(0, it[part]) for axis, it in zip(self.axes, positions, strict=True)]
            columns, weights = crossed(stencils, self.shape)
            values[..., part] = (rows[..., columns, times[part, None]] * weights).sum(axis=-1)
        return values

    def resampled(self, values: Any, points: Sequence[Array]) -> Any:
        """Return values on this grid, which is on the last axes but one, on a grid with other points."""
        for n, (axis, own) in enumerate(zip(self.axes, points, strict=True), -1 - len(self.axes)):
            columns, weights = axis.stencil(0, own)
            along = np.moveaxis(values, n, -1)
            values = sum(along[..., a] * b for a, b in zip(columns.T, weights.T, strict=True))
            values = np.moveaxis(values, -1, n)
        return values


def grids_of(description: Mapping[str, Any]) -> list[Grid]:
    """Return the user's grid. For differences one with half the points follows, which tells the error."""
    method, names = description["method"], (description["fields"], description["lumped"])
    grids = [Grid([axis_of(**it, method=method) for it in description["axes"]], *names)]
    if method == "differences":
        halved = [it | {"count": (it["count"] + 1) // 2} for it in description["axes"]]
        grids.append(Grid([axis_of(**it, method=method) for it in halved], *names, COARSE))
    return grids


class Space:
    """The rows of all grids, from the engine's `states` and from the `hidden` last of its observables.

    A point that a linear boundary condition fixes is a weighted sum of other points and of those observables.
    """

    def __init__(self, description: Mapping[str, Any], states: Sequence[str]) -> None:
        self.description, self.states, self.grids = description, states, grids_of(description)
        self.grid, self.hidden = self.grids[0], description["hidden"]
        index = {name: n for n, name in enumerate(name for grid in self.grids for name in grid.names)}
        self.size, self.unknowns = len(index), np.array([index[name] for name in states], np.intp)
        self._ends, self._starts = np.unique(np.array(description["rows"], np.intp), return_index=True)
        self._columns, self._weights = np.array(description["columns"], np.intp), np.array(description["weights"])

    def completed(self, y: Any, observed: Any, as_bound: bool = False) -> Any:
        """Return the rows of all grids. Each array has its rows on the last axis but one, and times on the last."""
        rows = np.zeros((*y.shape[:-2], self.size + self.hidden, y.shape[-1]), y.dtype)
        rows[..., self.unknowns, :] = y
        if self.hidden and observed is not None:
            rows[..., self.size :, :] = observed[..., -self.hidden :, :]
        if len(self._ends):
            weights = np.abs(self._weights) if as_bound else self._weights
            rows[..., self._ends, :] = np.add.reduceat(rows[..., self._columns, :] * weights[:, None], self._starts, -2)
        np.copyto(rows, np.nan, where=np.isnan(y).all(axis=-2, keepdims=True))
        return rows[..., : self.size, :]

    def shown(self, rows: Any) -> Any:
        """Return the rows of the user's grid."""
        return rows[..., : len(self.grid.names), :]

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("fields.space", "Space", self.description, self.states)
