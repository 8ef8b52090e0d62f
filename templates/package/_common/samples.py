"""From the samples of an input to its polynomial pieces."""

from typing import Any

import numpy as np

from .._results.dense import Array

DEGREES = {"hold": 0, "hold-back": 0, "linear": 1, "cubic": 3}
DELAYED, DELAYED_FROM_REST = ", delayed", ", delayed from rest"  # these follow the kind of an input's delayed copy
PIECE = 5  # numbers: the knot, and four coefficients in rising powers of the time since


def degree(kind: str) -> int:
    return DEGREES[kind.partition(",")[0]]


def smoothness(kind: str) -> int:
    """Return the order of the first derivative of an input that may jump."""
    return 0 if kind.endswith(DELAYED_FROM_REST) else degree(kind)


def pieces(kind: str, t: Array, values: Array) -> Array:
    """Return an input's polynomial pieces, as rows of PIECE numbers, from its samples at increasing times.

    No new piece begins where a held input keeps its value, or a linear one its slope.
    """
    rows = np.zeros((len(t), PIECE))
    rows[:, 0], rows[:, 1] = t, values
    if kind == "hold-back":  # each value starts at the time before. The first piece reaches back from there.
        rows[1:, 0] = t[:-1]
    if DEGREES[kind] == 0 or len(t) == 1:
        return rows.compress(np.append(True, values[1:] != values[:-1]), axis=0)
    h, rows = np.diff(t), rows[:-1]
    chords = np.diff(values) / h
    if kind == "linear" or len(t) == 2:
        rows[:, 2] = chords
        return rows.compress(np.append(True, chords[1:] != chords[:-1]), axis=0)
    bends = _second_derivatives(h, chords)
    rows[:, 2] = chords - h * (2 * bends[:-1] + bends[1:]) / 6
    rows[:, 3], rows[:, 4] = bends[:-1] / 2, np.diff(bends) / (6 * h)
    return rows


def piece_at(rows: Array, t: Any) -> Array:
    """Return the pieces that hold the times t, with those times as their knots."""
    own = rows[(np.searchsorted(rows[:, 0], t, "right") - 1).clip(0)]
    knot, a, b, c, d = own.T
    s = t - knot
    return np.array([t, a + s * (b + s * (c + s * d)), b + s * (2 * c + 3 * s * d), c + 3 * s * d, d]).T


def _second_derivatives(h: Array, chords: Array) -> Array:
    """Return the second derivatives at the knots of the not-a-knot spline.

    Its first two pieces are one cubic, and so are its last two. The value at the knot between such pieces is
    interpolated from its neighbours. To extrapolate the outer one instead would lose all digits where two samples are
    very close.
    """
    t, changes = np.append(0, np.cumsum(h)), np.diff(chords)
    if len(h) <= 3:  # one parabola, or one cubic
        second = changes / (h[:-1] + h[1:])
        third = (second[-1] - second[0]) / t[-1]
        return np.asarray(2 * second[0] + 2 * third * (3 * t - t[1] - t[2]))
    # Row n is the equation of knot n + 1. The first and the last unknowns stand for the ends, and not for their knots.
    below, diagonal, above, x = h[:-1].tolist(), (2 * (h[:-1] + h[1:])).tolist(), h[1:].tolist(), (6 * changes).tolist()
    first, last = h[1] / (h[0] + h[1]), h[-2] / (h[-1] + h[-2])  # the ends' shares in the interpolated values
    diagonal[0], above[0] = h[0] + 2 * h[1], 2 * h[0] + h[1]
    diagonal[-1], below[-1] = h[-1] + 2 * h[-2], 2 * h[-1] + h[-2]
    diagonal[1], below[1] = diagonal[1] + h[1] * (1 - first), h[1] * first
    diagonal[-2], above[-2] = diagonal[-2] + h[-2] * (1 - last), h[-2] * last
    for n in range(1, len(x)):
        factor = below[n] / diagonal[n - 1]
        diagonal[n] -= factor * above[n - 1]
        x[n] -= factor * x[n - 1]
    x[-1] /= diagonal[-1]
    for n in range(len(x) - 2, -1, -1):
        x[n] = (x[n] - above[n] * x[n + 1]) / diagonal[n]
    return np.array([x[0], x[1] + first * (x[0] - x[1]), *x[1:-1], x[-2] + last * (x[-1] - x[-2]), x[-1]])
