"""The result of one solve."""

import os
import warnings
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import plot, save
from .complex_values import in_parts
from .dense import Array, Interpolant
from .errors import RunError, UsageError
from .names import Names, Sensitivities
from .shipping import rebuilt_by
from .status import NEAREST, Report, Stats, Status


class Solution:
    """The result of `solve`, with `sol["x"]` for a state or an observable, and `sol(t)` for any times in the span.

    Attributes:
        t, y: The times, and the values as states by times. At a reset, the value is the one just before it.
        states: The names of the rows of y.
        success, status, message: How the solve ended: as True or False, as a `Status`, and in words.
        stats: The work that it took, as `Stats`.
        error: With `estimate_error`, the estimated absolute error, shaped as y.
        sensitivity: For each name in `wrt`, the derivative of y by it.
        t_events, y_events: For each event, its times, and the states by those times.

    Example:
        For the Brusselator, as in the package's docstring:

        >>> sol = model.solve(5)
        >>> sol.message
        'reached t = 5'
        >>> print(f"{sol['x'][-1]:.6f}")
        0.890463
    """

    _observed: Array = np.empty((0, 0))  # observables by times
    _observed_sensitivity: Mapping[str, Array] = MappingProxyType({})
    _observe: Callable[[Array], Array] | None = None  # at any times. It is compiled, so a pickle goes without.

    def __init__(self, names: Names, t: Array, y: Array, report: Report) -> None:
        self.t, self.y = t, y
        self.error: Array | None = None
        self.sensitivity: dict[Any, Array] = Sensitivities()
        self.t_events: dict[str, Array] = {}
        self.y_events: dict[str, Array] = {}
        self._names, self._report = names, report
        self._dense: Interpolant | None = None

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the rows of y."""
        return tuple(self._names.rows)

    @property
    def status(self) -> Status:
        """How the solve ended."""
        return Status(int(self._report.status))

    @property
    def success(self) -> bool:
        """Whether the solve reached the final time or a terminal event."""
        return self._report.status >= 0

    @property
    def message(self) -> str:
        """The time that the solve reached and, after a failure, the cause and a remedy."""
        return self._report.message(self._names)

    @property
    def stats(self) -> Stats:
        """The counts of the solve's work."""
        return Stats._make(map(int, self._report[1:6]))

    def __getitem__(self, state: Any) -> Array:
        number = self._names.observable(state)
        return np.asarray(self.y[self._names.row(state)] if number is None else self._observed[number])

    def __iter__(self) -> NoReturn:
        raise UsageError("a solution cannot be unpacked: take sol.t and sol.y, which is states by times")

    def __call__(self, t: ArrayLike) -> Array:
        """Evaluate the solution between its steps.

        Args:
            t: A time within the span, or an array of such times.

        Returns:
            The states at one time, or states by times.

        Raises:
            ValueError: A time is outside the span, or the solve was given `t_eval` and so kept no steps.

        Example:
            >>> model.solve(10)(5).round(6).tolist()
            [0.890463, 3.326604]
        """
        if self._dense is None:
            remedy = "solve without t_eval to call it at any time" if self.stats.steps else f"it {self.message}"
            raise UsageError(f"this solution holds no steps to interpolate: {remedy}")
        if np.iscomplexobj(t):
            raise UsageError("a solution is defined at real times only: give the real part")
        times = np.asarray(t, dtype=np.float64)
        flat, start, end = times.ravel(), float(self.t[0]), self._report.t
        if not (inside := (flat >= start) & (flat <= end)).all():
            raise UsageError(f"the time {flat[~inside][0]} is outside the solution's span: keep to {start} to {end}")
        y: Array = self._dense(flat, len(self.y))
        y[:, flat == start] = self.y[:, :1]  # only the solve itself knows the limit of a state that may be unbounded
        if np.isnan(y[:, flat > start]).any():
            news = f"the values within {NEAREST} of the span from the start miss the tolerance, and are NaN"
            warnings.warn(news, stacklevel=2)
        return y.reshape(len(y), *times.shape)

    def plot(self, *states: Any, phase: bool = False, ax: Any = None) -> Any:
        """Draw the solution against time, or as a phase portrait.

        Args:
            *states: The states or observables to draw. By default all states are drawn, and many as an image.
            phase: Draw two or three against each other; by default the first two.
            ax: The Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.

        Raises:
            KeyError: A name is not a state or an observable.

        Example:
            >>> ax = model.solve(5).plot("x", "y", phase=True)
            >>> ax.get_xlabel(), ax.get_ylabel()
            ('x', 'y')
        """
        labels = [self._names.label(state) for state in states] or [*(self._names.rows or self._names.observables)]
        labels = labels[:2] if phase and not states else labels
        t, y = self._curves(labels)
        if np.iscomplexobj(y):  # a phase portrait is then the complex plane, of one state
            labels, parts = in_parts(labels, y)
            y, labels = (np.array(parts[:2]), labels[:2]) if phase and not states else (np.array(parts), labels)
        return plot.phase_portrait(ax, y, labels) if phase else plot.time_series(ax, t, y, self._names.time, labels)

    def _curves(self, labels: list[str]) -> tuple[Array, Array]:
        """Return the times and rows to draw, with points between the steps if the interpolant was kept."""
        observed = any(label in self._names.observables for label in labels)
        if self._dense is None or (observed and self._observe is None):
            return self.t, np.array([self[label] for label in labels])
        t = plot.smooth_times(self.t, self._dense.y0.shape[1])
        rows = dict(zip(self.states, self._dense(t, len(self.y)), strict=True))
        if observed and self._observe is not None:
            rows.update(zip(self._names.observables, self._observe(t), strict=True))
        return t, np.array([rows[label] for label in labels])

    def _keep(self, places: Any) -> None:
        """Drop all points but those at these indices."""
        self.t, self.y = self.t[places], self.y[:, places]
        self.error = None if self.error is None else self.error[:, places]
        self.sensitivity = Sensitivities((name, rows[:, places]) for name, rows in self.sensitivity.items())
        if len(self._observed):
            self._observed = self._observed[:, places]
            self._observed_sensitivity = {name: rows[:, places] for name, rows in self._observed_sensitivity.items()}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution to a file.

        Args:
            path: A .csv file gets the times and all that is shaped as y. An .npz archive gets the events too.

        Raises:
            ValueError: The name ends in neither of those.
            OSError: The file cannot be written. An earlier file of that name stays whole.

        Example:
            >>> import numpy as np
            >>> model.solve(5, t_eval=[0, 5]).save("solution.csv")
            >>> np.loadtxt("solution.csv", delimiter=",", skiprows=1).round(6).tolist()
            [[0.0, 1.2, 2.8], [5.0, 0.890463, 3.326604]]
        """
        save.solution(self, path)

    def __repr__(self) -> str:
        span = f" from {self.t[0]:g} to {self.t[-1]:g}" if len(self.t) else ""
        return (
            f"<Solution of {self._names.listing()} at {len(self.t)} times{span}; "
            f"{self.status.name} in {self.stats.steps} steps>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: value for name, value in vars(self).items() if name != "_observe"}
        return (*rebuilt_by("solution", "Solution", self._names, self.t, self.y, self._report), state)


class SolveError(RunError):
    """The error of a solve that could not go on. Its message gives the time, the cause and a remedy.

    Attributes:
        solution: The `Solution` up to that time.

    Example:
        >>> try:
        ...     model.solve(100, max_steps=5)
        ... except model.SolveError as error:
        ...     print(error.solution.status.name, error.solution.stats.steps)
        STEP_LIMIT 5
    """

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("solution", "SolveError", str(self), self.solution)
