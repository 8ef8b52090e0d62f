"""The weighted residuals of a model, and their derivatives by the unknowns."""

from typing import Any

import numpy as np

from .._templates import Solution
from ..package import Array, Package
from .observations import Observations
from .unknowns import Unknowns

RTOL, ATOL = 1e-10, 1e-12
DIFFERENCE_STEP = 2e-5  # relative; balances the error of central differences against that of the solves
# The relative accuracy that can be counted on in a Jacobian from sensitivities, and in one from differences.
SENSITIVITY_ACCURACY, DIFFERENCE_ACCURACY = 1e-8, 1e-5
# A trial point fails once it takes this many times the steps of the hardest so far, and some more.
STEP_RATIO, SPARE_STEPS = 100, 10_000


class Objective:
    """Residuals of the observations up to a time `end`, in units of the norm of all the weighted data.

    A point where the model cannot be solved has infinite residuals, from which the optimiser backs away.
    """

    def __init__(self, model: Package, observations: Observations, unknowns: Unknowns, t0: float) -> None:
        self.model, self.observations, self.unknowns, self.t0 = model, observations, unknowns, t0
        self.unit = observations.size() or 1.0
        self.failure: Exception = RuntimeError("the solution is not finite")
        self._wrt = unknowns.names
        self._atol = ATOL * self._state_sizes()
        self._known: dict[tuple[bytes, float], Array | None] = {}
        self._most_steps: dict[float, int] = {}
        self.accuracy = SENSITIVITY_ACCURACY

    def solve(self, x: Array, end: float, **options: Any) -> Solution:
        """The model's solution at x."""
        y0, params = self.unknowns.arguments(x)
        return self.model.solve((self.t0, end), y0, params=params, rtol=RTOL, atol=self._atol, **options)

    def residuals(self, x: Array, end: float) -> Array:
        """With their sensitivities, since nearly every trial point is accepted and then needs them."""
        columns = self._columns(x, end)
        return np.full(self.observations.count(end), np.inf) if columns is None else columns[:, 0].copy()

    def misfit(self, x: Array, end: float) -> float:
        """The norm of the residuals."""
        return float(np.linalg.norm(self.residuals(x, end)))

    def jacobian(self, x: Array, end: float) -> Array:
        """Observations by unknowns, at a point with finite residuals."""
        columns = self._columns(x, end)
        assert columns is not None
        if columns.shape[1] == 1:
            differences = [self._difference(x, end, index, columns) for index in range(len(x))]
            columns = self._known[x.tobytes(), end] = np.hstack([columns, *differences])
        return columns[:, 1:].copy()

    def _columns(self, x: Array, end: float) -> Array | None:
        key = (x.tobytes(), end)
        if key not in self._known:
            if len(self._known) > 8:
                del self._known[next(iter(self._known))]
            self._known[key] = self._evaluate(x, end, self._wrt)
        return self._known[key]

    def _evaluate(self, x: Array, end: float, wrt: tuple[str, ...]) -> Array | None:
        times = self.observations.times[self.observations.times <= end]
        limit = STEP_RATIO * self._most_steps[end] + SPARE_STEPS if end in self._most_steps else None
        try:
            solution = self.solve(x, end, t_eval=times, wrt=wrt, max_steps=limit)
        except self.model.door.NotDifferentiable:
            self._wrt = ()
            return self._evaluate(x, end, ())
        except (self.model.SolveError, ValueError) as error:
            self.failure = error
            # The sensitivities alone may have failed, as they do where the Jacobian is infinite.
            return self._evaluate(x, end, ()) if wrt else None
        self._most_steps[end] = max(self._most_steps.get(end, 0), solution.stats.steps)
        if len(solution.t) < len(times) or solution.t[-1] < end:
            self.failure = ValueError(
                f"a terminal event ends the solve before the observation at t = {end:g}; "
                "start from other values, or leave out the later data"
            )
            return None
        values = np.stack([solution.y, *(solution.sensitivity[name] for name in wrt)], axis=-1)
        columns = self.observations.weigh(values) / self.unit
        if not np.abs(columns).max() < 1e100:  # their squares must be finite too
            self.failure = ValueError("the solution is out of all proportion to the data; start from other values")
            return self._evaluate(x, end, ()) if wrt else None
        return columns

    def _difference(self, x: Array, end: float, index: int, centre: Array) -> Array:
        """A central difference, or a one-sided one beside a bound or a failure."""
        self.accuracy = DIFFERENCE_ACCURACY
        unknowns = self.unknowns
        step = DIFFERENCE_STEP * unknowns.sizes(x)[index]
        points = []
        for offset in (-step, step):
            moved = x.copy()
            moved[index] = np.clip(x[index] + offset, unknowns.lower[index], unknowns.upper[index])
            values = self._evaluate(moved, end, ())
            points.append((x[index], centre) if values is None else (moved[index], values))
        (left, below), (right, above) = points
        # A change that the solver's own error could explain is no evidence that the unknown matters.
        if np.linalg.norm(above - below) <= ATOL:
            return np.zeros_like(centre)
        return np.asarray((above - below) / (right - left), np.float64)

    def _state_sizes(self) -> Array:
        """At most 1, and less for small quantities, which a fixed absolute tolerance would leave unresolved."""
        sizes = np.abs(self.unknowns.arguments(self.unknowns.start)[0][0])
        for series in self.observations.series:
            sizes[series.row] = max(sizes[series.row], np.abs(series.values).max())
        smallest = sizes[sizes > 0].min(initial=1.0)
        return np.asarray(np.clip(sizes, smallest, 1.0), np.float64)
