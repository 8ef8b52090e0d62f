"""The picture of a sweep: where each member turns, once its start has faded."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MOST_PANELS = 4
FEWEST_BETWEEN_TURNS = 4  # output times; with fewer, a parabola misses the peak


def turning_values(y: Array) -> Array:
    """The local maxima and minima of equally spaced values, or the last value where there are none."""
    left, right = y[1:-1] - y[:-2], y[2:] - y[1:-1]
    turns = np.flatnonzero(((left > 0) & (right <= 0)) | ((left < 0) & (right >= 0)))
    if not len(turns):
        return y[-1:]
    bend = right - left
    vertex = y[1:-1][turns] - (left + right)[turns] ** 2 / (8 * bend[turns])
    # At a reset or a corner the bend does not carry on to the neighbours, and a parabola would overshoot.
    sides = np.pad(bend, 1, mode="edge")
    smooth = np.minimum(sides[turns] / bend[turns], sides[turns + 2] / bend[turns]) > 0.25
    return np.where(smooth, vertex, y[1:-1][turns])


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
        ax.set_ylabel(labels[1 + row])
    if not success.all():
        axes[0].legend()
    axes[0].set_title("Maxima and minima in the second half of the span")
    axes[-1].set_xlabel(labels[0])
    if coarse:
        warnings.warn("the output times are too far apart to show the peaks: raise --points", stacklevel=1)
    return axes[0]
