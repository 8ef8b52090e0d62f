"""From the inputs' samples to the array of polynomial pieces that source/core/samples.pxi reads."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import _spec
from .._common.ram import check_fits
from .._common.samples import DEGREES, PIECE, piece_at, pieces
from .._common.values import Array
from .start import constants_for

KINDS: dict[str, str] = _spec.description["inputs"]
DELAYED: list[str] = _spec.description["dead_times"]  # the input of each delayed copy. The copies follow the inputs.
DEGREE_OF = [DEGREES[KINDS[name]] for name in (*KINDS, *DELAYED)]
ROUNDING = 1e-12  # of the times: samples that fall short of the span by less still cover it


class Sampled(NamedTuple):
    t: Array  # empty for a constant
    values: Array  # members by samples. One row serves all members.


class Sampling:
    """The samples of each input, by name."""

    def __init__(self, read: dict[str, Sampled]) -> None:
        self.read = read
        self.sizes = {name: len(it.values) for name, it in read.items() if len(it.values) > 1}
        self._last: tuple[float, dict[str, Array]] = np.nan, {}  # a start, and the shared pieces for it

    def laid_out(self, t0: float, params: Array) -> Array:
        """Return the array for the engine. It has a row for each member, if their inputs or dead times differ."""
        lags = np.atleast_2d(constants_for("dead_times", params)) if DELAYED else np.empty((1, 0))
        if not self.sizes and (lags == lags[0]).all():
            return self._of_member(t0, 0, lags[0])
        size = len(params)
        length = sum(len(self.read[name].t) + 4 for name in (*KINDS, *DELAYED)) * PIECE
        check_fits(2 * size * length, f"the inputs of {size:,} members", "give fewer members or samples")
        table = np.zeros((size, length))
        for n, row in enumerate(table):
            own = self._of_member(t0, n, lags[n % len(lags)])
            row[: len(own)] = own
        return table

    def _of_member(self, t0: float, member: int, lags: Array) -> Array:
        start, shared = self._last
        if start != t0:
            shared = {name: self._pieces(name, t0, 0) for name in KINDS if name not in self.sizes}
            self._last = t0, shared
        rows = shared | {name: self._pieces(name, t0, member) for name in self.sizes}
        copies = (_delayed(rows[name], self.read[name].t, t0, lag) for name, lag in zip(DELAYED, lags, strict=True))
        return joined([*(rows[name] for name in KINDS), *copies])

    def _pieces(self, name: str, t0: float, member: int) -> Array:
        t, values = self.read[name].t, self.read[name].values[member]
        if not len(t):
            return pieces("hold", np.array([t0]), values)
        if _spec.at_rest and t[0] > t0 + slack_of(t0, t[0]) and KINDS[name] != "hold-back":
            t, values = np.append(t0, t), np.append(0, values)
        return pieces(KINDS[name], t, values)


def slack_of(t0: float, t_end: float) -> float:
    return ROUNDING * max(abs(t0), abs(t_end))


def joined(inputs: Sequence[Array]) -> Array:
    """Put the pieces of all inputs in one array, which begins with where each input starts and the last one ends."""
    starts = np.cumsum([len(inputs) + 1, *(rows.size for rows in inputs)])
    return np.concatenate([starts, *(rows.ravel() for rows in inputs)], dtype=np.float64)


def taken_apart(samples: Array) -> list[Array]:
    """Return the pieces of each input in an array that `joined` made."""
    starts = samples[: int(samples[0])].astype(np.intp)
    return [samples[start:end].reshape(-1, PIECE) for start, end in pairwise(starts)]


def _delayed(rows: Array, t: Array, t0: float, lag: float) -> Array:
    """Shift an input's pieces, and put a constant before them: 0 at rest, and otherwise the first value."""
    if _spec.at_rest:
        rows = np.vstack([piece_at(rows, np.array([t0])), rows[rows[:, 0] > t0]])
    rows = np.vstack([[rows[0, 0], 0 if _spec.at_rest else rows[0, 1], 0, 0, 0], rows])
    knots = rows[:, 0] = rows[:, 0] + max(lag, 0)
    for side in (0, 1) if len(t) else ():  # outputs are often at the samples' times, so rounding must not pass those
        nearest = t[(np.searchsorted(t, knots) - side).clip(0, len(t) - 1)]
        rows[:, 0] = np.where(np.abs(nearest - knots) <= 2 * np.spacing(np.abs(knots) + lag), nearest, rows[:, 0])
    return rows
