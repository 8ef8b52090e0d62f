"""What a fit returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._templates import Solution, plot
from .observations import Series

POINTS_PER_STEP, MIN_POINTS, MAX_POINTS = 24, 1000, 50_000


@dataclass(frozen=True, eq=False)
class FitResult:
    """The fitted values and their standard errors, by name or symbol; a state's name stands for its initial value.

    `solution` is the fitted model from t0 to the last observation, and can be called at any time between. `success`
    says whether the fit converged.
    """

    params: dict[Any, float]
    stderr: dict[Any, float]
    success: bool
    solution: Solution = field(repr=False)
    _series: Sequence[Series] = field(repr=False)
    _time: str = field(repr=False)

    def __str__(self) -> str:
        width = max(map(len, self.params))
        lines = [f"{name:<{width}} = {value:.10g} +/- {self.stderr[name]:.2g}" for name, value in self.params.items()]
        return "\n".join(lines if self.success else [*lines, "(not converged)"])

    def plot(self, ax: Any = None) -> Any:
        """Draw each observed state's data and fitted curve in one colour, and return the Matplotlib axes."""
        if ax is None:
            import matplotlib.pyplot as plt

            _, ax = plt.subplots(layout="constrained")
        steps = np.asarray(self.solution.t)
        count = min(max(POINTS_PER_STEP * len(steps), MIN_POINTS), MAX_POINTS)
        t = np.interp(np.linspace(0, len(steps) - 1, count), np.arange(len(steps)), steps)
        y = self.solution(t)
        handles = []
        for series in self._series:
            (curve,) = ax.plot(t, y[series.row])
            (dots,) = ax.plot(series.t, series.values, "o", color=curve.get_color(), markersize=4, fillstyle="none")
            handles.append((curve, dots))
        ax.legend(handles, [plot.literal(series.name) for series in self._series])
        ax.set_xlabel(plot.literal(self._time))
        return ax
