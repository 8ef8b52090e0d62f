"""The race's diagram: the least time in which each side reaches a number of digits."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..measure import FIGURES

DECADES = 2.6  # on each axis of time, so that equal gaps are equal ratios


class Panel(NamedTuple):
    title: str
    states: int
    ours: Any  # seconds, for each number of digits
    theirs: Any

    @property
    def ratios(self) -> Any:
        return self.theirs / self.ours


def draw(panels: Sequence[Panel], digits: Sequence[int]) -> None:
    figure = Figure(figsize=(11, 7.6), layout="constrained")
    for axes, panel in zip(figure.subplots(3, 4, sharex=True).flat, panels, strict=True):
        ours, theirs, lost = 1e3 * panel.ours, 1e3 * panel.theirs, panel.ratios < 1
        axes.plot(digits, ours, "o-", markersize=4, label="fhbvm-gen")
        axes.plot(digits, theirs, "s--", markersize=4, label="Radau IIA")
        axes.plot(np.array(digits)[lost], ours[lost], "ko", markersize=11, fillstyle="none", label="Radau is faster")
        lowest = min(*ours, *theirs) / 2
        axes.set(yscale="log", ylim=(lowest, lowest * 10**DECADES), xticks=digits, xmargin=0.08)
        axes.set_title(f"{panel.title}, $m$ = {panel.states}", fontsize="medium")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.supxlabel("correct digits")
    figure.supylabel("time of a solve (ms)")
    FIGURES.mkdir(exist_ok=True)
    figure.savefig(FIGURES / "race.png", dpi=110)
