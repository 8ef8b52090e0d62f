"""Write an input as a sum of equal pulses on a lattice of times, if its knots lie on one."""

from typing import NamedTuple

import numpy as np

from .._common.samples import PIECE, piece_at
from .._common.values import Array
from .._results.convolution import Lattice

FEWEST_KNOTS = 256  # for fewer, stepping is as fast
MOST_CELLS = 32  # for each knot
# The B-spline of each degree, on the cells 0, 1, ...: the coefficients of its pieces, in rising powers.
PULSES = {
    0: np.array([[1.0, 0, 0, 0]]),
    1: np.array([[0.0, 1, 0, 0], [1, -1, 0, 0]]),
    3: np.array([[0.0, 0, 0, 1], [1, 3, 3, -3], [4, 0, -6, 3], [1, -3, 3, -1]]) / 6,
}


class Pulses(NamedTuple):
    lattice: Lattice
    weights: Array  # of the pulse that starts at each time of the lattice
    rest: Array  # the pieces of the input less all those pulses. That is 0 soon after the lattice begins.
    jitter: float  # the typical distance of a knot from its place, in cells


def as_pulses(rows: Array, degree: int, t0: float, t_end: float) -> Pulses | None:
    """Take the pieces of an input apart. Its first two knots are left to the rest, so they may lie anywhere."""
    later = rows[(rows[:, 0] > t0) & (rows[:, 0] <= t_end) & (np.diff(rows[:, 0], append=np.inf) > 0)][2:]
    knots = later[int(later[:2, 1:].any(axis=1).argmax()) :, 0] if len(later) >= FEWEST_KNOTS else ()
    if not len(knots) or (found := _lattice_of(np.asarray(knots), t_end)) is None:
        return None
    lattice, jitter = found
    h, times = lattice.spacing, lattice.times
    # A pulse's weight is the input's value at its middle, less a sixth of the second difference for a cubic.
    middles = piece_at(
        rows[rows[:, 0] <= t_end], np.append(times, times[-1] + h * np.arange(1, 3))[(degree + 1) // 2 :]
    )
    weights = (middles[:, 1] - middles[:, 3] * h**2 / 3)[: len(times)]
    first = np.vstack([piece_at(rows, times[:degree]), [times[degree], 0, 0, 0, 0]])
    for j in range(degree):
        first[j:degree, 1:] -= weights[j] * pulse_pieces(degree, times, h)[: degree - j, 1:]
    return Pulses(lattice, weights, np.vstack([rows[rows[:, 0] < times[0]], first]), jitter)


def pulse_pieces(degree: int, knots: Array, spacing: float) -> Array:
    """Return the pieces of one pulse that starts at the first of the knots, and then those of 0."""
    rows = np.zeros((degree + 2, PIECE))
    rows[:, 0], rows[:-1, 1:] = knots[: degree + 2], PULSES[degree] / spacing ** np.arange(4)
    return rows


def _lattice_of(knots: Array, t_end: float) -> tuple[Lattice, float] | None:
    """Find the coarsest lattice that holds all the knots. Return it, with their typical distance from it in cells."""
    gaps, length = np.diff(knots), knots[-1] - knots[0]
    shortest = gaps[gaps < 1.001 * gaps.min()].mean()
    for parts in range(1, int(MOST_CELLS * len(knots) * shortest / (t_end - knots[0])) + 1):
        cells = np.round(gaps * (parts / shortest))
        if np.abs(gaps * (parts / shortest) - cells).max() < 1e-4:
            places = np.append(0, np.cumsum(cells)).astype(np.intp)
            spacing = length / places[-1]
            times = knots[0] + spacing * np.arange(round((t_end - knots[0]) / spacing) + 1)
            jitter = float(np.sqrt(np.mean((knots - times[places]) ** 2)) / spacing)
            is_knot = np.zeros(len(times), bool)
            times[places], is_knot[places] = knots, True
            return Lattice(times, is_knot, spacing), jitter
    return None
