"""Choose between linear and logarithmic axes for the pictures of a fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._templates import plot
from ..package import Array
from .observations import Series

DECADES = 100.0  # the ratio from which values span decades
CROWDED = 0.2  # of the largest value: with the median below this, a linear axis would crowd half the data
SLOPED = 3.0  # beside a logarithmic time, values with this ratio get a logarithmic axis too, to show a power law


class Axes(NamedTuple):
    """Logarithmic time counts from the start t0, and is shown from the first observation after that."""

    t0: float = 0
    first: float = 0  # the first time since t0, if time is logarithmic
    has_start: bool = False  # there is an observation at t0, so the axis is linear up to `first`
    in_values: bool = False

    def shown(self, t: Array, *rows: Array) -> tuple[Array, ...]:
        if not self.first:
            return t, *rows
        kept = (t - self.t0 >= self.first) | self.has_start
        return t[kept] - self.t0, *(row[kept] for row in rows)

    def scale(self, ax: Any) -> None:
        if self.first and self.has_start:
            ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(self.first)), linscale=0.4)
        elif self.first:
            ax.set_xscale("log")
        if self.in_values:
            ax.set_yscale("log")

    def label(self, time: str) -> str:
        return plot.literal(time + (f" {'-+'[self.t0 < 0]} {abs(self.t0):.12g}" if self.t0 else ""))


def axes_for(all_series: Sequence[tuple[Series, float]]) -> Axes:
    """Return the axes for some series, each with its start."""
    t0, is_absolute = float(all_series[0][1]), all_series[0][0].measure == "absolute"
    elapsed = np.concatenate([series.t - t0 for series, _ in all_series])
    values = np.concatenate([series.values for series, _ in all_series])
    later, ratio = elapsed > 0, values.max() / values.min() if values.min() > 0 else 1
    in_time = later.any() and elapsed.max() >= DECADES * elapsed[later].min()
    in_time &= all(start == t0 for _, start in all_series)
    # Any long record of evenly spaced times spans decades. It is shown so only if that makes a power law straight.
    if in_time and np.median(elapsed) > CROWDED * elapsed.max():
        in_time = ratio >= (DECADES if is_absolute else SLOPED) and _is_power_law(elapsed[later], values[later])
    in_values = ratio >= DECADES and (not is_absolute or np.median(values) < CROWDED * values.max())
    if not in_time:
        return Axes(in_values=bool(in_values))
    return Axes(t0, float(elapsed[later].min()), not later.all(), bool(ratio >= SLOPED))


def _is_power_law(t: Array, values: Array) -> bool:
    """Tell whether the logarithm of the values is close to a line in that of the time, and closer than in the time."""
    in_time, in_logarithm = np.abs(np.corrcoef([np.log(values), t, np.log(t)])[0, 1:])
    return bool(in_logarithm > max(in_time, 0.95))
