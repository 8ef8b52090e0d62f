"""What a fit returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from .._templates import UsageError, names, plot, readers
from ..package import Array
from . import report, summary
from .observations import Series
from .profile import Profile
from .report import Curve
from .spectra import report as spectra
from .spectra.report import SpectrumCurve

__all__ = ["Curve", "FitResult"]
MOST_SPECTRA = 8  # in a report


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """The result of a fit. Values are found by name or symbol; a state stands for its initial value.

    Attributes:
        params, stderr: The shared unknowns, and their standard errors.
        each, each_stderr: The unknowns of each experiment, and their standard errors, by name and then by experiment.
        success: Whether the fit converged.
        solution: From `fit`, the fitted model's `Solution`, from t0 to the last observation. From
            `fit_response`, its `Response` at the data's frequencies.
        solutions: From `fit_many`, which has no one `solution`, that of each experiment.
        residuals: Data minus model, by name and shaped as the data; from `fit_many`, by experiment first.
        rss, rmse: The weighted sum of their squares, in the measure that was fitted, and the root of its mean.
        minima: Each distinct minimum that the starts led to, as (rss, params), best first.
        aic, bic: Akaike's and the Bayesian information criterion. Lower is better.
        names, covariance: All unknowns in order, such as "k" and "V[A]", and their covariance matrix.

    Example:
        With `result` from the example of `fit`, whose data are rounded to four decimals:

        >>> result.success, result.names, result.rmse < 5e-5
        (True, ('k',), True)
    """

    params: dict[Any, float]
    stderr: dict[Any, float]
    success: bool
    solution: Any
    _series: Sequence[Series]
    _time: str
    each: dict[Any, dict[Any, float]] = field(default_factory=dict)
    each_stderr: dict[Any, dict[Any, float]] = field(default_factory=dict)
    solutions: dict[Any, Any] = field(default_factory=dict)
    residuals: dict[Any, Any] = field(default_factory=dict)
    rss: float = math.nan
    names: tuple[str, ...] = ()
    covariance: Array = field(default_factory=lambda: np.empty((0, 0)))
    _freedom: int = 0
    _curves: Sequence[Curve] = ()
    _parts: dict[str, tuple[float, float]] | None = None  # of a complex model: the estimates of `names`
    minima: list[tuple[float, dict[Any, float]]] = field(default_factory=list)
    _spectra: Sequence[SpectrumCurve] = ()
    _profile: Profile | None = None  # it holds the compiled model, so a pickle goes without

    @property
    def rmse(self) -> float:
        """The root mean square of the weighted residuals."""
        return math.sqrt(self.rss / self._observations)

    @property
    def aic(self) -> float:
        """Akaike's information criterion: n ln(rss/n) + 2p, for n observations and p unknowns."""
        return self._deviance + 2 * len(self.names)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion: n ln(rss/n) + p ln n, for n observations and p unknowns."""
        return self._deviance + math.log(self._observations) * len(self.names)

    def interval(self, name: Any, level: float = 0.95, *, method: str = "linear") -> tuple[float, float]:
        """Compute the confidence interval of one unknown.

        Args:
            name: One of `names`.
            level: The confidence level, between 0 and 1.
            method: "linear" takes Student's t times the standard error to either side. "profile" moves the unknown
                and fits the others again, until the sum of squares has risen as far as the level allows. That takes
                some dozens of small fits, and holds where the model is far from linear in its unknowns.

        Returns:
            The lower and the upper end. With "profile", an end that the data do not fix is infinite, or the bound.

        Raises:
            ValueError: The name is no unknown of this fit, or the level is out of range.

        Example:
            With `result` from the example of `fit`, where the true k is 2:

            >>> low, high = result.interval("k", level=0.99)
            >>> 1.999 < low < 2 < high < 2.001
            True
        """
        label = readers.name_of(name)
        if label not in self.names:
            raise UsageError(f"{label!r} is no unknown of this fit: choose from {readers.listing(self.names)}")
        value, error = self._estimates[label]
        reach = self._quantile(level) * error
        if method == "linear":
            return value - reach, value + reach
        if method != "profile":
            raise UsageError(f"method is {method!r:.60}: give 'linear' or 'profile'")
        if self._profile is None:
            raise UsageError("a profile needs the model, which a pickled result does not hold: fit again")
        return self._profile.interval(self.names.index(label), float(level))

    def plot(self, ax: Any = None) -> Any:
        """Draw the data and the fitted curve of each series, in one colour for each.

        Spectra are drawn only if there are no series in time: as moduli, or else in the complex plane.

        Args:
            ax: The Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.

        Example:
            With `result` from the example of `fit`:

            >>> result.plot().figure.savefig("fit.png")
        """
        ax = ax or plot.new_figure().add_subplot()
        return report.overlay(ax, self._curves, self._time) if self._curves else spectra.overlay(ax, self._spectra)

    def plot_report(self) -> Any:
        """Draw the data, the fit, its 95% confidence band and the residuals, for each series of each experiment.

        A spectrum gets a Nyquist plot, or else its moduli, beside a Bode plot and the residuals.

        Returns:
            A new Matplotlib figure.

        Example:
            With `result` from the example of `fit`:

            >>> result.plot_report().savefig("report.png")
        """
        return self._report(plot.new_figure())

    def _report(self, figure: Any) -> Any:
        shown = report.limited(self._spectra, MOST_SPECTRA, "spectra")
        width, height = report.size_for(len(self._curves)) if self._curves else (0, 0)
        heights = [spectra.SIZE[1]] * len(shown) + [height] * bool(self._curves)
        figure.set_size_inches(max(width, spectra.SIZE[0] * bool(shown)), sum(heights))
        parts = figure.subfigures(len(heights), height_ratios=heights) if len(heights) > 1 else [figure]
        for part, curve in zip(parts, shown, strict=False):
            spectra.panels(part, curve)
        if self._curves:
            report.panels(parts[-1], self._curves, self._time, self._quantile(0.95))
        return figure

    @property
    def _observations(self) -> int:
        return sum(len(series.t) for series in self._series)

    @property
    def _deviance(self) -> float:
        return self._observations * math.log(self.rss / self._observations) if self.rss != 0 else -math.inf

    @property
    def _estimates(self) -> dict[str, tuple[float, float]]:
        values = [*self.params.values(), *(value for row in self.each.values() for value in row.values())]
        errors = [*self.stderr.values(), *(error for row in self.each_stderr.values() for error in row.values())]
        return self._parts or dict(zip(self.names, zip(values, errors, strict=True), strict=True))

    def _quantile(self, level: Any) -> float:
        """Return the half-width of a confidence interval, in standard errors.

        With no degrees of freedom left, an error is finite only if sigma was absolute, and is then a normal one.
        """
        if not 0 < (level := readers.number(level, "level")) < 1:
            raise UsageError(f"level is {level:g}: give a probability between 0 and 1, such as 0.95")
        return float(stdtrit(self._freedom, (1 + level) / 2) if self._freedom > 0 else ndtri((1 + level) / 2))

    def _summary(self) -> summary.Summary:
        rows = [(name, *estimate, *self.interval(name)) for name, estimate in self._estimates.items()]
        measures = {"rss": self.rss, "rmse": self.rmse, "AIC": self.aic, "BIC": self.bic}
        return summary.Summary(rows, self._observations, measures, self.success)

    def __str__(self) -> str:
        width = max(map(len, self.names))
        lines = [f"{name:<{width}} = {value:.10g} +/- {error:.2g}" for name, (value, error) in self._estimates.items()]
        return "\n".join(lines if self.success else [*lines, "(not converged)"])

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_profile": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "names" in state else _completed(state))
        if not vars(self).get("minima"):  # as in the results of earlier releases
            values = {name: value for name, (value, _) in self._estimates.items()}
            vars(self)["minima"] = [(self.rss, names.ByName(values))]


def _completed(state: dict[str, Any]) -> dict[str, Any]:
    """Add today's fields to a result that the first release pickled.

    Its covariances and its residuals' places are not known.
    """
    solution, series = state["solution"], state["_series"]
    t = plot.smooth_times(solution.t, len(solution.y))
    misfits = [it.values - solution(it.t)[it.row] for it in series]
    covariance = np.full((len(state["params"]),) * 2, np.nan)
    np.fill_diagonal(covariance, np.square(list(state["stderr"].values())))
    return {
        **vars(FitResult(**state)),
        "residuals": {it.name: misfit for it, misfit in zip(series, misfits, strict=True)},
        "rss": sum(float(np.sum(it.weigh(m[:, None]) ** 2)) for it, m in zip(series, misfits, strict=True)),
        "names": tuple(state["params"]),
        "covariance": covariance,
        "_freedom": sum(map(len, misfits)) - len(covariance),
        "_curves": [
            Curve(None, it, t, solution(t)[it.row], t * np.nan, m) for it, m in zip(series, misfits, strict=True)
        ],
    }
