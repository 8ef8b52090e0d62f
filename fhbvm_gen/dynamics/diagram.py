"""The picture of a sweep: where each member turns, once its start has faded."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._templates import plot
from ..package import Array
from .extrema import turning_values

MOST_PANELS = 4
FEWEST_BETWEEN_TURNS = 4  # output times; with fewer, a parabola misses the peak


def draw(varied: Array, y: Array, success: NDArray[np.bool_], labels: Sequence[str]) -> Any:
    """One panel for each of the first states. y is members by states by times; `labels` name `varied` and those."""
    from matplotlib.figure import Figure

    panels = min(y.shape[1], MOST_PANELS)
    figure = Figure(figsize=(8, 2 + 2 * panels), layout="constrained")
    axes = figure.subplots(panels, sharex=True, squeeze=False)[:, 0]
    tails = y[success, :panels, y.shape[2] // 2 :]
    coarse = False
    for row, ax in enumerate(axes):
        turns = [turning_values(tail) for tail in tails[:, row]]
        counts = [len(values) for values in turns]
        crowded = FEWEST_BETWEEN_TURNS * np.array(counts) > tails.shape[2]
        coarse |= not np.allclose(tails[crowded, row], tails[crowded, row, :1])  # round-off turns too
        size = 3 if len(varied) <= 200 else 1.5
        ax.plot(varied[success].repeat(counts), np.concatenate([[], *turns]), ".", markersize=size, rasterized=True)
        if not success.all():
            marks = np.full(np.count_nonzero(~success), 0.02)
            ax.plot(varied[~success], marks, "x", color="C3", transform=ax.get_xaxis_transform(), label="failed")
        ax.set_ylabel(plot.literal(labels[1 + row]))
    if not success.all():
        axes[0].legend()
    axes[0].set_title("Maxima and minima in the second half of the span")
    axes[-1].set_xlabel(plot.literal(labels[0]))
    if coarse:
        warnings.warn("the output times are too far apart to show the peaks: raise --points", stacklevel=1)
    return axes[0]
