"""Tell rest, cycles and irregular motion apart, although a fractional solution nears each only as a power of t.

Nothing is asked to have stopped changing. A swing is measured against the mean of its neighbours, and maxima by their
second differences, which a slow drift does not enter.
"""

import numpy as np
from numpy.typing import NDArray

from ..package import Array
from .survey import TIME, VALUE, Survey

REST, IRREGULAR, LOST = 0, -1, -2
LONGEST_PERIOD = 32
FEWEST_TURNS = 5  # that give three swings
SAME_MAXIMUM = 1e-3  # of the swing
MOST_DRIFT = 0.05  # of the swing, in one period
STEADY_DECAY = 0.8  # of its earlier rate: a swing that falls as fast as that goes to 0, and not to a cycle

Flags = NDArray[np.bool_]


def periods(survey: Survey) -> NDArray[np.int64]:
    """For each member. It is that of the first state that goes on moving."""
    moving = _keeps_moving(survey)
    found = np.where(survey.ended, REST, LOST)
    for member in np.flatnonzero(survey.ended & moving.any(axis=1)).tolist():
        state = int(moving[member].argmax())
        found[member] = period_of(survey.extrema(member, state, 1), survey.extrema(member, state, -1))
    return found


def _keeps_moving(survey: Survey) -> Flags:
    """Members by states."""
    counts = np.diff(survey.starts).reshape(survey.size, survey.m)
    earlier, later = (np.ptp(survey.part(first, 2 * first), axis=2) for first in (0.25, 0.5))
    # On spans that double, t^-a moves less each time, and t^a more.
    settles = later <= np.where(counts > 1, 0.7, 0.995) * earlier + survey.negligible
    # Two powers may cancel for a while in one state, which then follows the others that drift further.
    drift = later / (np.abs(survey.part(0.25, 1)).max(axis=2) + survey.tolerance + 1e-300)
    settles |= (counts <= 1) & (drift <= np.minimum((drift * settles).max(axis=1, keepdims=True), MOST_DRIFT))
    oscillates, fades = (flags.reshape(counts.shape) for flags in _oscillations(survey))
    return np.asarray(np.where(oscillates, ~fades, ~settles))


def _oscillations(survey: Survey) -> tuple[Flags, Flags]:
    """For each member and state: whether it turns often and to the end, and whether its swings go to 0."""
    t, value, series = survey.turns[:, TIME], survey.turns[:, VALUE], survey.series
    counts, last = np.diff(survey.starts), survey.starts[1:] - 1
    if len(t) < FEWEST_TURNS:
        return counts < 0, counts < 0
    longest_gap = np.zeros(len(counts))
    np.maximum.at(longest_gap, series[1:], np.diff(t) * (series[1:] == series[:-1]))
    oscillates = (counts >= FEWEST_TURNS) & (survey.t_end - t[last] <= 3 * longest_gap)

    inner = 1 + np.flatnonzero((series[:-2] == series[2:]) & oscillates[series[2:]])
    swing, owner = np.abs(value[inner] - (value[inner - 1] + value[inner + 1]) / 2), series[inner]
    rises = np.bincount(owner[2:], (owner[2:] == owner[:-2]) & (swing[2:] > swing[:-2]), len(counts))
    third = 3 * (inner - survey.starts[owner] - 1) // (counts[owner] - 2)
    widest, when = np.zeros((2, 3, len(counts)))
    np.maximum.at(widest, (third, owner), swing)
    peaks = swing == widest[third, owner]
    when[third[peaks], owner[peaks]] = t[inner[peaks]]
    with np.errstate(divide="ignore", invalid="ignore"):
        early, late = -np.diff(np.log(widest), axis=0) / np.diff(when, axis=0)
        left = widest[2] / widest[0]
    steadily = (rises == 0) & (left < 0.99) & (late >= STEADY_DECAY * early)
    return oscillates, steadily | ((left < 0.3) & (early > 0) & (late >= early / 2))


def period_of(maxima: Array, minima: Array) -> int:
    """The number of distinct maxima of a cycle, or IRREGULAR."""
    if len(maxima) < 2 or not len(minima):
        return IRREGULAR
    v = maxima / (maxima.max() - minima.min())
    for n in range(1, min(len(v) // 2, LONGEST_PERIOD) + 1):
        drift = v[n:] - v[:-n]
        if np.abs(drift[-n:]).max() <= MOST_DRIFT and _repeats(drift, n):
            return n
    return IRREGULAR


def _repeats(drift: Array, n: int) -> bool:
    """Whether the change over n maxima is smooth, or is on its way to that."""
    if len(drift) < 2 * n:
        return bool(np.abs(drift).max() <= (MOST_DRIFT / 5 if n == 1 else SAME_MAXIMUM))
    rough = np.abs(drift[n:] - drift[:-n])
    if rough[-max(len(rough) // 2, n) :].max() <= SAME_MAXIMUM:
        return True
    if len(rough) < 3 * n:
        return False
    early, middle, late = (part.max() for part in np.array_split(rough, 3))
    return bool(late <= 0.6 * middle <= 0.36 * early and late <= 20 * SAME_MAXIMUM)
