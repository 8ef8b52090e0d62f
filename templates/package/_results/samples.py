"""From the samples of an input to its polynomial pieces."""

import numpy as np

from .dense import Array

DEGREES = {"hold": 0, "linear": 1, "cubic": 3}
PIECE = 5  # numbers: the knot, and four coefficients in rising powers of the time since


def pieces(kind: str, t: Array, values: Array) -> Array:
    """For increasing times, as pieces by PIECE. Where a held or linear input goes on as it was, no piece begins."""
    rows = np.zeros((len(t), PIECE))
    rows[:, 0], rows[:, 1] = t, values
    if kind == "hold" or len(t) == 1:
        return rows.compress(np.append(True, values[1:] != values[:-1]), axis=0)
    h, rows = np.diff(t), rows[:-1]
    chords = np.diff(values) / h
    if kind == "linear" or len(t) == 2:
        rows[:, 2] = chords
        return rows.compress(np.append(True, chords[1:] != chords[:-1]), axis=0)
    slopes = _spline_slopes(h, chords)
    excess = (slopes[:-1] + slopes[1:] - 2 * chords) / h
    rows[:, 2], rows[:, 3], rows[:, 4] = slopes[:-1], (chords - slopes[:-1]) / h - excess, excess / h
    return rows


def _spline_slopes(h: Array, chords: Array) -> Array:
    """Not-a-knot: the first two pieces are one cubic, and so are the last two."""
    if len(h) == 2:  # a parabola
        bend = (chords[1] - chords[0]) / (h[0] + h[1])
        return np.array([chords[0] - bend * h[0], chords[0] + bend * h[0], chords[1] + bend * h[1]])

    def at_end(a: float, b: float, outer: float, inner: float) -> float:
        return ((3 * a + 2 * b) * b * outer + a * a * inner) / (a + b)

    below = [0.0, *h[1:].tolist(), h[-1] + h[-2]]
    diagonal = [h[1], *(2 * (h[:-1] + h[1:])).tolist(), h[-2]]
    above = [h[0] + h[1], *h[:-1].tolist(), 0.0]
    inside = 3 * (h[1:] * chords[:-1] + h[:-1] * chords[1:])
    x = [at_end(h[0], h[1], chords[0], chords[1]), *inside.tolist(), at_end(h[-1], h[-2], chords[-1], chords[-2])]
    for n in range(1, len(x)):
        factor = below[n] / diagonal[n - 1]
        diagonal[n] -= factor * above[n - 1]
        x[n] -= factor * x[n - 1]
    x[-1] /= diagonal[-1]
    for n in range(len(x) - 2, -1, -1):
        x[n] = (x[n] - above[n] * x[n + 1]) / diagonal[n]
    return np.array(x)
