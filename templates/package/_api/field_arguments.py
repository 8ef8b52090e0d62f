"""Turn initial values and tolerances that are given by field into those of the engine's unknowns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _spec
from .._common.values import Array, name_of, number, numbers
from .._results.errors import UsageError
from .._results.fields.space import Space
from .arguments import ATOL


class FieldArguments:
    """Whatever names no field passes through, and is checked as for any other model."""

    def __init__(self, space: Space) -> None:
        self._space, grid = space, space.grid
        self._names = [*grid.fields, *grid.lumped]
        sizes = [it.points if name in it.fields else 1 for it in space.grids for name in self._names]
        firsts = np.cumsum([0, *sizes])
        block = np.searchsorted(firsts, space.unknowns, "right") - 1
        # For each unknown: its grid, the number of its field, and its point.
        self._grid, self._field = np.divmod(block, len(self._names))
        self._point = space.unknowns - firsts[block]

    def holds_fields(self, y0: Any) -> bool:
        if isinstance(y0, Mapping):
            return any(name_of(key) in self._names for key in y0)
        return isinstance(y0, np.ndarray) and y0.shape == (len(self._space.grid.names),)

    def initial_values(self, y0: Any, is_ensemble: bool) -> Any:
        """Return y0 by unknown. A column of a solution's y stands for all fields."""
        if not self.holds_fields(y0):
            return y0
        grid = self._space.grid
        if not isinstance(y0, Mapping):
            y0 = {it: y0[grid.rows_of(it)].reshape(grid.shape if it in grid.fields else ()) for it in self._names}
        found = {name_of(key): value for key, value in y0.items()}
        for n, name in ((n, name) for n, name in enumerate(self._names) if name in found):
            own, given = np.flatnonzero(self._field == n).tolist(), found.pop(name)
            if name in grid.lumped:
                found |= {self._space.states[i]: given for i in own}
                continue
            values = self._on_grids(name, given, is_ensemble, _spec.depths[own].max())
            for i in own:
                found[self._space.states[i]] = values[self._grid[i]][: _spec.depths[i], ..., self._point[i]]
        return found

    def _on_grids(self, name: str, given: Any, is_ensemble: bool, depth: int) -> list[Any]:
        """Return the values on each grid, as derivatives by points, or as derivatives by members by points."""
        grid = self._space.grid
        is_list = isinstance(given, list | tuple) and len(given) <= depth
        rows = [self._on_grid(name, it, is_ensemble) for it in (given if is_list else [given])]
        if len({it.shape for it in rows} - {(1, *grid.shape)}) > 1:
            raise UsageError(f"y0[{name!r}] has different numbers of members: give arrays of one shape")
        values = np.stack(np.broadcast_arrays(*rows))
        coarse = [grid.resampled(values[..., None], [axis.points for axis in it.axes]) for it in self._space.grids[1:]]
        return [it.reshape(*values.shape[: 1 + is_ensemble], -1) for it in (values, *coarse)]

    def _on_grid(self, name: str, given: Any, is_ensemble: bool) -> Any:
        grid = self._space.grid
        if callable(given) and not hasattr(given, "free_symbols"):
            given = given(*(it.reshape(grid.shape) for it in grid.positions()))
        elif getattr(given, "free_symbols", None):
            raise UsageError(
                f"y0[{name!r}] is a formula, which only the System takes: give a NumPy function, or values"
            )
        values = np.asarray(given) if np.iscomplexobj(given) else numbers(given, f"y0[{name!r}]")
        values = np.full(grid.shape, values) if not values.ndim else values
        if values.shape != grid.shape and not (is_ensemble and values.shape[1:] == grid.shape):
            raise UsageError(
                f"y0[{name!r}] has shape {values.shape}: give a number, a function of the coordinates, or an array of "
                f"the grid's shape {grid.shape}" + ", after any axis over the members" * is_ensemble
            )
        return values.reshape(-1, *grid.shape)

    def tolerances(self, atol: Any) -> tuple[Any, Array]:
        """Return atol for the solve, and that of each field. All points of a field share the largest of theirs."""
        count = len(self._space.grid.fields)
        if isinstance(atol, Mapping):
            named = {name_of(key): number(value, "atol") for key, value in atol.items()}
            for name in named.keys() - set(self._names):
                raise UsageError(f"atol names {name!r}, which is no field: choose from {', '.join(self._names)}")
            each = np.array([named.get(name, ATOL) for name in self._names])
        elif (values := numbers(atol, "atol")).shape == self._field.shape:
            each = np.array([values[self._field == n].max(initial=0) for n in range(len(self._names))])
        elif values.shape == (len(self._names),):
            each = values
        else:
            return atol, np.full(count, values.max(initial=0))
        return each[self._field], each[:count]
