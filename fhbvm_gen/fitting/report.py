"""Pictures of a fit."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._templates import plot
from ..package import Array
from .axes import Axes, axes_for
from .observations import Series

MOST_PANELS, MOST_COLUMNS, MOST_IN_A_LEGEND = 48, 4, 12
SPIKE, NARROW = 5.0, 1e-3  # times the band's width at this share of the span to either side
MANY_POINTS = 80  # beyond which the data are drawn as dots
RINGS, DOTS = {"marker": "o", "markersize": 4, "fillstyle": "none"}, {"marker": ".", "markersize": 2.5}

RESIDUALS = {"absolute": "residual", "relative": "relative\nresidual", "log": "ln(data/fit)"}
Item = TypeVar("Item")


class Curve(NamedTuple):
    """One series of one experiment, with its fit."""

    experiment: Any
    series: Series
    t: Array
    fitted: Array
    deviation: Array  # the standard error of `fitted`
    residuals: Array  # at the times of the series, in its measure

    @property
    def label(self) -> str:
        return plot.literal(self.series.name + ("" if self.experiment is None else f", {self.experiment}"))


def overlay(ax: Any, curves: Sequence[Curve], time: str) -> Any:
    handles, axes = [], axes_for([(curve.series, curve.t[0]) for curve in curves])
    for curve in curves:
        (line,) = ax.plot(*axes.shown(curve.t, curve.fitted))
        series = curve.series
        (dots,) = ax.plot(*axes.shown(series.t, series.values), linestyle="", color=line.get_color(), **RINGS)
        handles.append((line, dots))
    if len(curves) <= MOST_IN_A_LEGEND:
        plot.legend(ax, handles, [curve.label for curve in curves], ncols=1 + len(curves) // 7)
    axes.scale(ax)
    ax.set_xlabel(axes.label(time))
    return ax


def limited(curves: Sequence[Item], most: int, what: str) -> Sequence[Item]:
    if len(curves) > most:
        warnings.warn(f"the report shows the first {most} of {len(curves)} {what}", stacklevel=4)
    return curves[:most]


def size_for(count: int) -> tuple[float, float]:
    """Return the size in inches of the panels for this many curves."""
    rows, columns = _grid_for(min(count, MOST_PANELS))
    width = {1: 6.4, 2: 4.6}.get(columns, 3.3)
    return width * columns, (0.45 * width + 1.5) * rows + 0.4


def _grid_for(count: int) -> tuple[int, int]:
    columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), MOST_COLUMNS)
    return math.ceil(count / columns), columns


def panels(figure: Any, curves: Sequence[Curve], time: str, quantile: float) -> None:
    """Draw a panel for each curve, with its data, its confidence band, and a strip of residuals below it."""
    curves = limited(curves, MOST_PANELS, "series")
    rows, columns = _grid_for(len(curves))
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows)
    for n, curve in enumerate(curves):
        row, column = divmod(n, columns)
        above = figure.add_subplot(grid[2 * row, column])
        below = figure.add_subplot(grid[2 * row + 1, column], sharex=above)
        axes = axes_for([(curve.series, curve.t[0])])
        handles = _panel(above, below, curve, quantile, axes)
        below.set_xlabel(axes.label(time))
    figure.legend(handles, ["data", "fit", "95% confidence band"], loc="outside upper center", ncols=3, frameon=False)


def _panel(above: Any, below: Any, curve: Curve, quantile: float, axes: Axes) -> list[Any]:
    series, (t, fitted, reach) = curve.series, axes.shown(curve.t, curve.fitted, quantile * curve.deviation)
    marks = {"linestyle": "", "color": "0.15", **(RINGS if len(series.t) <= MANY_POINTS else DOTS)}
    (dots,) = above.plot(*axes.shown(series.t, series.values), **marks)
    (line,) = above.plot(t, fitted, color="C3", linewidth=1.2)
    reach = _without_spikes(t, reach)
    band = above.fill_between(t, fitted - reach, fitted + reach, color="C3", alpha=0.2, linewidth=0)
    axes.scale(above)
    # Neither a wide band nor a curve that is unbounded at a jump may flatten the data.
    shown = np.concatenate([series.values, fitted[np.isfinite(fitted)]])
    if axes.in_values:
        room = (series.values.max() / series.values.min()) ** 0.08
        above.set_ylim(series.values.min() / room, series.values.max() * room)
    elif np.isnan(fitted).any() and (room := np.ptp(series.values) / 4):
        above.set_ylim(np.clip(above.get_ylim(), series.values.min() - room, series.values.max() + room))
    elif room := np.ptp(shown) / 2:
        above.set_ylim(np.clip(above.get_ylim(), shown.min() - room, shown.max() + room))
    above.set_ylabel(plot.literal(series.name))
    above.tick_params(which="both", labelbottom=False)
    if curve.experiment is not None:
        above.set_title(plot.literal(str(curve.experiment)), fontsize="medium")
    if not axes.first:
        below.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    below.axhline(0, color="C3", linewidth=0.8)
    below.plot(*axes.shown(series.t, curve.residuals), **marks)
    largest = 1.3 * np.nan_to_num(np.abs(curve.residuals)).max() or 1
    below.set(ylabel=RESIDUALS[series.measure], ylim=(-largest, largest))
    return [dots, line, band]


def _without_spikes(t: Array, reach: Array) -> Array:
    """Cut off the spikes of a band where the time of a jump is itself fitted. They are too narrow to mean anything."""
    beside = np.fmax(*(np.interp(t + side * NARROW * (t[-1] - t[0]), t, reach) for side in (-1, 1)))
    return np.where((reach > SPIKE * beside) & (t - t[0] > NARROW * (t[-1] - t[0])), beside, reach)
