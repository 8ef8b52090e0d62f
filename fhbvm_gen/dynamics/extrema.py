"""The maxima and minima of a solution that is known at equally spaced times."""

import numpy as np
from scipy.signal import find_peaks

from ..package import Array

# At a reset or a corner the bend does not carry on to the neighbours, and a parabola would overshoot.
SMOOTH_SHARE = 0.25  # of the bend at a turn, which both neighbours must show


def turning_values(y: Array) -> Array:
    """In order of time, each from the parabola through three values; or the last value where there are none."""
    turns = np.sort(np.concatenate([find_peaks(side, plateau_size=1)[1]["left_edges"] for side in (y, -y)]))
    if not len(turns):
        return y[-1:]
    bend = np.pad(np.diff(y, 2), 1, mode="edge")
    vertex = y[turns] - (y[turns + 1] - y[turns - 1]) ** 2 / (8 * bend[turns])
    smooth = np.minimum(bend[turns - 1] / bend[turns], bend[turns + 1] / bend[turns]) > SMOOTH_SHARE
    return np.where(smooth, vertex, y[turns])
