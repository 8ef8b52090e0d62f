"""One experiment's weighted residuals, and their derivatives by the unknowns that it has."""

import math
from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np

from .._templates import RunError, Solution, UsageError
from ..package import Array, Package
from . import differences
from .differences import Room
from .observations import Observations, by_name

RTOL, ATOL = 1e-10, 1e-12
# The relative accuracy that can be counted on in a Jacobian from sensitivities, and in one from differences.
SENSITIVITY_ACCURACY, DIFFERENCE_ACCURACY = 1e-8, 1e-5
# A trial point fails once it takes this many times the steps of the hardest so far, and some more.
STEP_RATIO, SPARE_STEPS = 100, 10_000
KEYS = ("t", "data", "t0", "params", "y0", "inputs", "sigma")


class Experiment:
    """One set of observations, with the solves that are compared with it.

    `x` holds the values of `free`. A window is the first `share` of the span from t0 to the last observation.
    """

    def __init__(self, model: Package, given: Mapping[str, Any], free: tuple[str, ...], measure: str) -> None:
        self.model, self.free, self.t0 = model, free, float(given["t0"])
        if not math.isfinite(self.t0):
            raise UsageError(f"t0 must be finite, but it is {self.t0}; give the time at which the initial values hold")
        self.observations = Observations(model, given["t"], given["data"], given["sigma"], self.t0, measure)
        self.measure = measure
        self.params = by_name({} if given["params"] is None else given["params"], "params")
        self.given_y0: Array = model.interface.given_values(given["y0"])
        self.start_y0: Array = model.interface.initial_values(given["y0"], self.params)
        self._inputs = model.interface.prepared(given["inputs"])
        times, self.size = self.observations.times, self.observations.size()
        self.count_at_start = self.observations.count(self.t0)
        self.shares: Array = (times - self.t0) / (times[-1] - self.t0)
        self.failure: Exception = RunError("the solution is not finite")
        self.accuracy = SENSITIVITY_ACCURACY
        self._wrt = free
        self._known: dict[tuple[bytes, float], Array | None] = {}
        self._most_steps: dict[float, int] = {}
        self._first_steps: int | None = None  # stands for those, before a window has been solved
        self._atol: Any = ATOL
        self._atol = ATOL * self._state_sizes() * self._share_of_smallest()

    def fork(self) -> "Experiment":
        """Return a copy for another search, which may run on another thread."""
        other = copy(self)
        other._known, other._most_steps, other._first_steps = {}, {}, max(self._most_steps.values(), default=0)
        return other

    def times(self, share: float) -> Array:
        """Return the times of the observations in a window. One that does not get past t0 has none."""
        times = self.observations.times[self.shares <= share]
        return times if len(times) and times[-1] > self.t0 else times[:0]

    def count(self, share: float) -> int:
        """Count the observations in a window."""
        return self.observations.count(times[-1]) if len(times := self.times(share)) else 0

    def solve(self, x: Array | None = None, end: float | None = None, **options: Any) -> Solution:
        """Solve the model at x, or at the start of the search."""
        params, y0 = dict(self.params), self.given_y0.copy()
        for name, value in zip(self.free, () if x is None else x, strict=False):
            if name in self.model.params:
                params[name] = float(value)
            else:
                i = self.model.states.index(name)
                y0[:, i] = value, *self.start_y0[1:, i]
        span = self.t0, self.observations.times[-1] if end is None else end
        options |= {"rtol": RTOL, "atol": self._atol, **self._inputs}
        return self.model.solve(span, self._as_given(y0), params=params, **options)

    def _as_given(self, y0: Array) -> Any:
        """Return y0 for `solve`, without the states that are NaN, so that the model's formulas for those apply."""
        if not np.isnan(y0).any():
            return y0
        columns = (column[:depth] for column, depth in zip(y0.T, self.model.interface.depths, strict=True))
        pairs = zip(self.model.states, columns, strict=True)
        return {name: column[~np.isnan(column)] for name, column in pairs if not np.isnan(column[0])}

    @property
    def obstacle(self) -> Exception | None:
        """The reason why one of the last solves failed, if one did."""
        return self.failure if any(it is None for it in self._known.values()) else None

    def explain_failure(self, x: Array) -> None:
        """Raise the reason why there are no residuals at x, if there are none."""
        if self.columns(x, 1) is None:
            self.solve(x, t_eval=self.observations.times[-1:])  # the solver's own account, if it has one
            raise self.failure

    def check_assumptions(self, x: Array) -> None:
        """Solve once at x, so that the package warns of any assumption that x breaks, or of its grid."""
        if self.model.interface.grid is not None:
            self.solve(x, t_eval=self.observations.times)
        elif self.model.interface.has_assumptions:
            self.solve(x)

    def columns(self, x: Array, share: float) -> Array | None:
        """Return the residuals, with their derivatives if sensitivities give them, or None if the solve fails."""
        key = (x.tobytes(), share)
        if key not in self._known:
            if len(self._known) > 8:
                del self._known[next(iter(self._known))]
            self._known[key] = self._weighed(x, share, self._wrt)
        return self._known[key]

    def jacobian(self, x: Array, share: float, room: Room) -> Array:
        """Return the residuals' derivatives, as observations by unknowns, at a point with finite residuals."""
        columns = self.columns(x, share)
        assert columns is not None
        if columns.shape[1] == 1:
            self.accuracy = DIFFERENCE_ACCURACY
            noise = ATOL * self.observations.size()
            slopes = differences.slopes(lambda point: self._weighed(point, share, ()), x, room, columns, noise)
            columns = self._known[x.tobytes(), share] = np.hstack([columns, slopes])
        return columns[:, 1:]

    def curves(self, x: Array, t: Array, room: Room) -> Array:
        """Return the model as series by times by [value, its derivatives], with NaN if they cannot be computed."""
        values = self._values(x, t, self._wrt, None)
        if values is None and (values := self._values(x, t, (), None)) is None:
            return np.full((len(self.observations.series), len(t), 1 + len(x)), np.nan)
        if values.shape[2] == 1:
            is_finite = np.isfinite(values)

            def finite_at(point: Array) -> Array | None:
                moved = self._values(point, t, (), None)
                return None if moved is None else np.where(is_finite & np.isfinite(moved), moved, centre)

            centre = np.where(is_finite, values, 0)
            slopes = differences.slopes(finite_at, x, room, centre, ATOL * float(np.linalg.norm(centre)))
            values = np.concatenate([values, slopes], axis=2)
        return values

    def _weighed(self, x: Array, share: float, wrt: tuple[str, ...]) -> Array | None:
        if not len(times := self.times(share)):
            return np.empty((0, 1 + len(x)))
        if (values := self._values(x, times, wrt, share)) is not None:
            columns = self.observations.weigh(values)
            if np.abs(columns).max() < 1e100 * (self.observations.size() or 1):  # their squares must be finite too
                return columns
            self.failure = UsageError(self._fault_of(values[:, :, 0], times))
        # The sensitivities alone may have failed, as they do where the Jacobian is infinite.
        return self._weighed(x, share, ()) if wrt else None

    def _fault_of(self, values: Array, times: Array) -> str:
        for series, row in zip(self.observations.series, values, strict=True):
            observed = np.isin(times, series.t)
            if (faults := observed & ~np.isfinite(row)).any():
                return (
                    f"{series.name} is infinite or NaN in the model at t = {times[faults][0]:g}, as it may be at a "
                    "jump; leave out that observation"
                )
            if self.measure == "log" and (faults := observed & (row <= 0)).any():
                return (
                    f"{series.name} is {row[faults][0]:g} in the model at t = {times[faults][0]:g}, which has no "
                    "logarithm; start from other values, leave out that observation, or take relative residuals"
                )
        return "the solution is out of all proportion to the data; start from other values"

    def _values(self, x: Array, times: Array, wrt: tuple[str, ...], share: float | None) -> Array | None:
        """Solve, and return series by times by [value, its derivatives], or None if the solve fails."""
        most = None if share is None else self._most_steps.get(share, self._first_steps)
        limit = None if most is None else STEP_RATIO * most + SPARE_STEPS
        try:
            solution = self.solve(x, times[-1], t_eval=times, wrt=wrt, max_steps=limit)
        except self.model.interface.NotDifferentiable:
            self._wrt = ()
            return None
        except (self.model.SolveError, ValueError) as error:
            self.failure = error
            return None
        if share is not None:
            self._most_steps[share] = max(most or 0, solution.stats.steps)
        if len(solution.t) < len(times) or solution.t[-1] < times[-1]:
            self.failure = UsageError(
                f"a terminal event ends the solve before the observation at t = {times[-1]:g}; "
                "start from other values, or leave out the later data"
            )
            return None
        slope = self.model.interface.sensitivity_of
        names = [series.name for series in self.observations.series]
        return np.array([[solution[it], *(slope(solution, it, by) for by in wrt)] for it in names]).transpose(0, 2, 1)

    def _state_sizes(self) -> Any:
        """Return each state's scale for atol: 1, or less for small ones that a fixed atol would not resolve."""
        sizes = np.abs(self.start_y0[0])
        for series in self.observations.series:
            if series.name in self.model.states:
                sizes[series.row] = max(sizes[series.row], np.abs(series.values).max())
        if any(series.name in self.model.observables for series in self.observations.series):
            with suppress(self.model.SolveError):
                solution = self.solve()  # on a grid, its rows are not the unknowns
                largest = np.nan_to_num(np.abs(solution.y), posinf=0).max(axis=1, initial=0)
                by_name = dict(zip(solution.states, largest, strict=True))
                sizes = np.maximum(sizes, [by_name.get(name, 0) for name in self.model.states])
        given = [value[1] if hasattr(value, "__len__") else value for value in self._inputs.get("inputs", {}).values()]
        known = sizes if sizes.any() else np.array([np.abs(np.asarray(values, float)).max() for values in given])
        smallest = known[known > 0].min(initial=1.0)
        return np.clip(sizes, smallest, 1.0) if len(sizes) else smallest

    def _share_of_smallest(self) -> float:
        """Return the factor on atol that leaves the smallest observation its digits, if residuals are not absolute."""
        if self.measure == "absolute":
            return 1.0
        return min(1.0, *(RTOL / ATOL * it.noise.min() / it.noise.max() for it in self.observations.series))
