"""`Solution` and `Ensemble` for a partial differential equation. Their rows are all the points of the grid."""

import os
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..dense import Array, Interpolant
from ..ensemble import Ensemble
from ..errors import UsageError
from ..names import ByName, Names
from ..shipping import rebuilt_by
from ..solution import Solution
from . import pictures, saving
from .accuracy import NOTABLE, Judge, caution
from .space import Space

ROUNDING = 1e-12  # of the span or of an axis: a time or a position that is this near counts as the same


class GridPath(NamedTuple):
    """The interpolant of all grids' rows, from that of the engine's unknowns."""

    unknowns: Interpolant
    space: Space
    observed: Callable[[Array], Array] | Array | None  # the boundary values. Compiled code cannot be pickled.

    @property
    def y0(self) -> Array:
        return self.unknowns.y0

    def __call__(self, t: Array, states: int) -> Any:
        if self.observed is None:
            raise UsageError(
                "a pickled solution has boundary values that vary at its own times only: take those from sol.t, or "
                "solve with t_eval"
            )
        observed = self.observed(t) if callable(self.observed) else self.observed
        return self.space.completed(self.unknowns(t, len(self.space.states)), observed)[:states]

    def __reduce__(self) -> tuple[Any, ...]:
        kept = None if callable(self.observed) else self.observed
        return rebuilt_by("fields.results", "GridPath", self.unknowns, self.space, kept)


class _OnGrid:
    t: Array
    y: Array
    space_error: Any
    _names: Names
    _space: Space

    @property
    def grid(self) -> dict[str, Array]:
        """The points along each coordinate, ends included."""
        return ByName((axis.name, axis.points.copy()) for axis in self._space.grid.axes)

    def field(self, name: Any, /, **coordinates: ArrayLike) -> Any:
        """Interpolate a field, as in `sol.field("u", t=0.5, x=[0.25, 0.5])`.

        Args:
            name: The field, or its name.
            **coordinates: The time and every coordinate, by name. They broadcast together. After a solve with
                `t_eval`, each time must be one of those.

        Returns:
            The values, in the broadcast shape. For an ensemble, an axis over the members comes first.

        Raises:
            KeyError: There is no such field.
            ValueError: A coordinate is missing, or is outside the domain or the span.
        """
        grid, label = self._space.grid, getattr(name, "name", name)
        if label not in grid.fields:
            raise KeyError(f"unknown field {name!r}: choose from {', '.join(grid.fields)}")
        t, *positions = self._broadcast(coordinates)
        times, back = np.unique(t, return_inverse=True)
        rows = self._rows_at(times)[..., grid.rows_of(label), :]
        values = grid.interpolated(rows, [it.ravel() for it in positions], back.ravel())
        return values.reshape((*rows.shape[:-2], *t.shape))[()]

    def _broadcast(self, coordinates: dict[str, Any]) -> list[Array]:
        axes = self._space.grid.axes
        names = [self._names.time, *(axis.name for axis in axes)]
        if set(coordinates) != set(names):
            raise UsageError(f"field is given {', '.join(coordinates) or 'no coordinate'}: give {', '.join(names)}")
        try:
            given = [np.asarray(coordinates[name]) for name in names]
            t, *positions = np.broadcast_arrays(
                *(it.astype(float, casting="same_kind" if it.dtype != object else "unsafe") for it in given)
            )
        except (TypeError, ValueError):
            raise UsageError(
                f"{', '.join(names)} must be real numbers whose shapes broadcast together: for a table, give one as a "
                "column, as in x=x[:, None]"
            ) from None
        for n, (axis, x) in enumerate(zip(axes, positions, strict=True)):
            x = axis.low + (x - axis.low) % axis.length if axis.is_periodic and np.isfinite(x).all() else x
            positions[n] = x.clip(axis.low, axis.high)
            if not (is_inside := np.abs(x - positions[n]) <= ROUNDING * axis.length).all():
                raise UsageError(
                    f"{axis.name} = {x[~is_inside][0]} is outside the domain: keep to {axis.low} to {axis.high}"
                )
        return [t, *positions]

    def _rows_at(self, times: Array) -> Any:
        """Return the rows at increasing times, which must be among those that were kept."""
        slack = ROUNDING * np.abs(times)
        places = np.searchsorted(self.t, times - slack)
        if not (is_kept := np.abs(np.append(self.t, np.nan)[places] - times) <= slack).all():
            raise UsageError(f"the time {times[~is_kept][0]} is not one of those that were kept: add it to t_eval")
        return self.y[..., places]

    def _field_rows(self, key: Any) -> Any:
        name = getattr(key, "name", key)
        return self._space.grid.shaped(name, self.y) if name in self._space.grid.fields else None

    def _listing(self) -> str:
        grid = self._space.grid
        names = ", ".join([*grid.fields, *grid.lumped, *self._names.observables])
        return f"{names} on {' by '.join(map(str, grid.shape))} points"

    def _check_name(self, key: Any) -> None:
        name = getattr(key, "name", key)
        if name not in self._names.rows and name not in self._names.observables:
            raise KeyError(f"unknown field or observable {key!r}: there are {self._listing()}")

    def _grid_arrays(self) -> dict[str, Any]:
        """Return what an archive holds beyond that of any other model."""
        arrays = {"coordinates": list(self.grid), "fields": self._space.grid.fields, "space_error": self.space_error}
        return arrays | {f"grid_{name}": points for name, points in self.grid.items()}


class FieldSolution(_OnGrid, Solution):
    """The `Solution` of a partial differential equation. `sol["u"]` is a field on the grid, with time as the last axis.

    Attributes:
        space_error: The estimate of the largest error that the grid causes, relative to the field's size.
    """

    _judge: Judge
    _scale: Array  # of each field

    def __getitem__(self, state: Any) -> Array:
        if (values := self._field_rows(state)) is not None:
            return np.asarray(values)
        self._check_name(state)
        return super().__getitem__(state)

    def __call__(self, t: ArrayLike) -> Array:
        """Evaluate the grid between the steps. Warn of a time in a layer that `space_error` leaves out."""
        rows = super().__call__(t)
        if self._dense is not None and len(later := np.extract(np.ravel(t) > self.t[0], np.ravel(t).astype(float))):
            errors = self._judge.at_moments(self._dense(later, self._space.size), self._scale)
            if (
                is_notable := errors > NOTABLE * np.maximum(self._judge.tolerance(self._scale), self.space_error)
            ).any():
                where = f" at some of the times from {self._names.time} = {later.min():g} on"
                warnings.warn(caution(self._space, errors[is_notable].max(), self._judge.rtol, where), stacklevel=2)
        return rows

    def _rows_at(self, times: Array) -> Any:
        is_dense = isinstance(self._dense, GridPath) and not (
            self._dense.observed is None and np.isin(times, self.t).all()
        )
        return self(times) if is_dense else super()._rows_at(times)

    def plot(self, *states: Any, phase: bool = False, ax: Any = None) -> Any:
        """Draw each field: profiles and an image in space and time for one coordinate, and maps for more.

        Args:
            *states: The fields to draw; by default all. Or observables, which are drawn against time.
            phase: Draw two or three observables against each other.
            ax: Matplotlib axes, whose place the panels take; by default they fill a new figure.

        Returns:
            The first axes.

        Raises:
            ValueError: Fields are named beside observables.
        """
        fields = self._space.grid.fields
        names = [getattr(it, "name", it) for it in states] or fields
        if not any(name in fields for name in names):
            return super().plot(*states, phase=phase, ax=ax)
        if phase or not all(name in fields for name in names):
            raise UsageError(
                "a field has panels of its own: draw the fields first, and the observables in another call"
            )
        if not len(self.t):
            raise UsageError("the solution holds no time, so there is nothing to draw")
        is_dense = isinstance(self._dense, GridPath) and self._dense.observed is not None
        course = pictures.Course(
            self._space.grid, self._names.time, self.t, self.y, super().__call__ if is_dense else None
        )
        return pictures.drawn(course, names, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution and its grid to a file.

        Args:
            path: A .csv file gets one row for each time and point. An .npz archive gets each field as an array.

        Raises:
            ValueError: The name ends in neither of those.
            OSError: The file cannot be written. An earlier file of that name stays whole.
        """
        fields = {f"field_{name}": self[name] for name in self._space.grid.fields}
        saving.solution(self, self._space.grid, path, self._grid_arrays() | fields)

    def __repr__(self) -> str:
        return super().__repr__().replace(self._names.listing(), self._listing(), 1)

    def __reduce__(self) -> tuple[Any, ...]:
        _, arguments, state = super().__reduce__()
        return (*rebuilt_by("fields.results", "FieldSolution", *arguments), state)


class FieldEnsemble(_OnGrid, Ensemble):
    """The `Ensemble` of a partial differential equation. `runs["u"]` is members by the grid by times.

    Attributes:
        space_error: That of each member.
    """

    def _headings(self) -> list[str]:
        headings = self._space.grid.headings()
        return [headings.get(name, name) for name in self._names.rows]

    def __getitem__(self, state: Any) -> Array:
        if (values := self._field_rows(state)) is not None:
            return np.asarray(values)
        self._check_name(state)
        return super().__getitem__(state)

    def __repr__(self) -> str:
        return super().__repr__().replace(self._names.listing(), self._listing(), 1)

    def __reduce__(self) -> tuple[Any, ...]:
        _, arguments, state = super().__reduce__()
        return (*rebuilt_by("fields.results", "FieldEnsemble", *arguments), state)
