"""The result of `solve_many`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .dense import Array
from .names import Names
from .shipping import rebuilt_by
from .status import Report


class Ensemble:
    """Many solutions at the same times, with `result["x"]` for a state or an observable as members by times.

    Attributes:
        t: The output times.
        y: Members by states by times; NaN past a member's failure or terminal event.
        status: For each member, the value of its `Status`.
        success: For each member, whether it ended without failure.
        t_events, y_events: For each event, a list with each member's times, and its states by those times.

    Example:
        For the Brusselator, as in the package's docstring:

        >>> runs = model.solve_many(5, params={"b": [2, 2.5, 3]}, t_eval=[1, 5])
        >>> runs["x"].shape, runs.success.tolist()
        ((3, 2), [True, True, True])
    """

    _turns: Array  # these two are for the toolkit's studies
    _growth: Array

    def __init__(self, names: Names, t: Array, y: Array, reports: Array) -> None:
        self.t, self.y = t, y
        self.t_events: dict[str, list[Array]] = {}
        self.y_events: dict[str, list[Array]] = {}
        self._names, self._reports, self._observed = names, reports, y[:, :0]
        self.status: NDArray[np.int64] = self._reported("status").astype(np.int64)
        self.success: NDArray[np.bool_] = self.status >= 0

    @classmethod
    def _joined(cls, t: Array, parts: list[tuple[Any, "Ensemble"]]) -> "Ensemble":
        """Join parts into one ensemble. Each part comes with the numbers of its members."""
        order, every = np.argsort(np.concatenate([numbers for numbers, _ in parts])), [part for _, part in parts]
        y, reports, observed = (
            np.concatenate([getattr(part, name) for part in every])[order] for name in ("y", "_reports", "_observed")
        )
        whole = cls(every[0]._names, t, y, reports)
        whole._observed = observed
        for field in ("t_events", "y_events"):
            for name in every[0].t_events:
                lists = [values for part in every for values in getattr(part, field)[name]]
                getattr(whole, field)[name] = [lists[n] for n in order]
        return whole

    def _reported(self, field: str) -> Array:
        """Return one field of each member's `Report`."""
        return self._reports[:, Report._fields.index(field)]

    def _grid_arrays(self) -> dict[str, Any]:
        """Return the grid for an archive, if the model has one."""
        return {}

    def _headings(self) -> list[str]:
        """Return the heading of each row in a table."""
        return list(self._names.rows)

    def message(self, member: int) -> str:
        """Say how one member ended.

        Args:
            member: Its index, from 0.

        Returns:
            The time that it reached and, after a failure, the cause and a remedy.

        Example:
            >>> model.solve_many(5, params={"b": [2, 3]}, t_eval=[5]).message(1)
            'reached t = 5'
        """
        return Report._make(self._reports[member].tolist()).message(self._names)

    def __getitem__(self, state: Any) -> Array:
        number = self._names.observable(state)
        return self.y[:, self._names.row(state)] if number is None else self._observed[:, number]

    def __repr__(self) -> str:
        failed = np.count_nonzero(~self.success)
        return f"<Ensemble of {self._names.listing()}: {len(self.y)} members at {len(self.t)} times; {failed} failed>"

    def __reduce__(self) -> tuple[Any, ...]:
        return (*rebuilt_by("ensemble", "Ensemble", self._names, self.t, self.y, self._reports), vars(self))
