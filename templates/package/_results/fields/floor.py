"""The relative error that the grid causes whatever a solution shows, at given parameters and times."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from .aliasing import of_program
from .space import Space

SHARES = np.array([0, 0.013, 0.11, 0.23, 0.37, 0.53, 0.67, 0.83, 1])  # of the span; uneven, to keep step with no cycle
MOST_MEMBERS = 64  # with more different ones, so many are looked at, and all get the largest of their errors


class Floor:
    def __init__(self, space: Space, time: str) -> None:
        self._space, self._time, self._formulas = space, time, space.description["formulas"]
        self._of_formula = lru_cache(256)(self._measured)

    def __call__(self, params: Mapping[str, Any], span: tuple[float, float], with_start: bool) -> Any:
        """Return the error, or one for each member. It covers the formulas of y0 only `with_start`."""
        floor: Any = max(self._space.description["round_off"], self._space.description["of_layers"])
        for n, formula in enumerate(self._formulas):
            if with_start or not formula["is_start"]:
                floor = np.maximum(floor, formula["error"] if "error" in formula else self._of_members(n, params, span))
        return floor

    def _of_members(self, n: int, params: Mapping[str, Any], span: tuple[float, float]) -> Any:
        names = self._formulas[n]["names"]
        columns = np.broadcast_arrays(0.0, *(np.asarray(params[it], float) for it in names if it != self._time))
        rows, back = np.unique(np.reshape(columns, (len(columns), -1)).T, axis=0, return_inverse=True)
        chosen = rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_MEMBERS)).astype(int), 1:]
        errors = np.array(
            [self._of_formula(n, tuple(it), span if self._time in names else None) for it in chosen.tolist()]
        )
        return errors[back].reshape(columns[0].shape) if len(errors) == len(rows) else errors.max()

    def _measured(self, n: int, values: tuple[float, ...], span: tuple[float, float] | None) -> float:
        formula = self._formulas[n]
        named = dict(zip((it for it in formula["names"] if it != self._time), values, strict=True))
        times = np.zeros(1) if span is None else span[0] + SHARES * (span[1] - span[0])
        return of_program(
            [self._space.grid.axes[it] for it in formula["axes"]], formula["program"], named, self._time, times
        )
