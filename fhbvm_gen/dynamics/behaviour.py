"""Tell rest, cycles and irregular motion apart, although a fractional solution nears each only as a power of t.

No test asks the motion to have stopped changing. An extremum is measured against the mean of its two neighbours, and
maxima are compared by their second differences, so that a slow drift enters neither.

A *series* is one state of one member. Its *turns* are its maxima and minima, in order of time. The *swing* of a turn is
its distance from the mean of its two neighbours.
"""

import numpy as np
from numpy.typing import NDArray

from ..package import Array
from .survey import TIME, VALUE, Survey

REST, IRREGULAR, LOST = 0, -1, -2

# A series oscillates if it turns often, and until the end.
FEWEST_TURNS = 5  # which give three swings
LONGEST_PAUSE = 3  # from its last turn to the end, in units of the longest time between two of its turns

# An oscillation fades if its largest swing falls from one third of its turns to the next, steadily or steeply.
# LEFT is the most that the last third may keep of the first's swing. DECAY is the least ratio of the late rate of decay
# to the early one: a swing that tends to a cycle slows down more than that.
STEADY_LEFT, STEADY_DECAY = 0.99, 0.8
STEEP_LEFT, STEEP_DECAY = 0.3, 0.5

# Any other series settles if its range on the second half of the span is at most this share of that on the quarter
# before. On spans that double, t^-a moves less each time, and t^a more.
SETTLING_RANGE = 0.995  # with one turn at most
SETTLING_RANGE_WITH_TURNS = 0.7
MOST_FOLLOWING_DRIFT = 0.05  # of a state's size: up to this, it may count as following others that settle

# The maxima of a cycle repeat. These changes in them are in units of the range of the oscillation.
LONGEST_PERIOD = 32  # in maxima
MOST_DRIFT = 0.05  # over one period
SAME_MAXIMUM = 1e-3  # the largest second difference of maxima that count as one
MOST_SHORT_DRIFT = MOST_DRIFT / 5  # for period 1, where there are too few maxima for a second difference
CONVERGING = 0.6  # second differences that fall by this factor from each third to the next tend to 0,
NEARLY_SAME_MAXIMUM = 20 * SAME_MAXIMUM  # if they end below this

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def periods(survey: Survey) -> NDArray[np.int64]:
    """Return each member's kind of motion: REST, LOST, or the `period_of` its first state that goes on moving."""
    oscillates = _oscillates(survey)
    moving = np.where(oscillates, ~_fades(survey, oscillates), ~_settles(survey))
    found = np.where(survey.ended, REST, LOST)
    for member in np.flatnonzero(survey.ended & moving.any(axis=1)).tolist():
        state = int(moving[member].argmax())
        found[member] = period_of(survey.extrema(member, state, 1), survey.extrema(member, state, -1))
    return found


def _count_turns(survey: Survey) -> Indices:
    """Return the number of turns, as members by states."""
    return np.diff(survey.starts).reshape(survey.size, survey.m)


def _settles(survey: Survey) -> Flags:
    """Tell, for each member and state, whether its range shrinks as the span doubles."""
    has_turns = _count_turns(survey) > 1
    earlier, later = np.ptp(survey.part(0.25, 0.5), axis=2), np.ptp(survey.part(0.5, 1), axis=2)
    shrinks = later <= np.where(has_turns, SETTLING_RANGE_WITH_TURNS, SETTLING_RANGE) * earlier + survey.negligible
    return np.asarray(shrinks | (~has_turns & _follows_others(survey, later, shrinks)))


def _follows_others(survey: Survey, late_range: Array, shrinks: Flags) -> Flags:
    """Tell whether a state drifts little for its size, and no more than some state of its member whose range shrinks.

    Two powers of t may cancel for a while in such a state, so that its own range grows although it settles.
    """
    size = np.abs(survey.part(0.25, 1)).max(axis=2) + survey.tolerance + 1e-300
    drift = late_range / size
    largest_settling_drift = (drift * shrinks).max(axis=1, keepdims=True)
    return np.asarray(drift <= np.minimum(largest_settling_drift, MOST_FOLLOWING_DRIFT))


def _oscillates(survey: Survey) -> Flags:
    """Tell, for each member and state, whether it turns often and until the end."""
    turns_often = _count_turns(survey) >= FEWEST_TURNS
    if not turns_often.any():
        return turns_often
    t, series = survey.turns[:, TIME], survey.series
    longest_gap = np.zeros(turns_often.size)
    np.maximum.at(longest_gap, series[1:], np.diff(t) * (series[1:] == series[:-1]))
    last_turn = t[survey.starts[1:] - 1]
    goes_on = survey.t_end - last_turn <= LONGEST_PAUSE * longest_gap
    return np.asarray(turns_often & goes_on.reshape(turns_often.shape))


def _fades(survey: Survey, oscillates: Flags) -> Flags:
    """Tell, for each member and state that oscillates, whether its swings go to 0."""
    turns, swings = _swings(survey, oscillates)
    widest, when = _widest_by_thirds(survey, turns, swings)
    with np.errstate(divide="ignore", invalid="ignore"):
        early_rate, late_rate = -np.diff(np.log(widest), axis=0) / np.diff(when, axis=0)
        left = widest[-1] / widest[0]
    steadily = _never_grows(survey, turns, swings) & (left < STEADY_LEFT) & (late_rate >= STEADY_DECAY * early_rate)
    steeply = (left < STEEP_LEFT) & (early_rate > 0) & (late_rate >= STEEP_DECAY * early_rate)
    return np.asarray(steadily | steeply).reshape(oscillates.shape)


def _swings(survey: Survey, oscillates: Flags) -> tuple[Indices, Array]:
    """Return the rows of `survey.turns` that have two neighbours in a series that oscillates, and their swings."""
    value, before, after = survey.turns[:, VALUE], survey.series[:-2], survey.series[2:]
    turns = 1 + np.flatnonzero((before == after) & oscillates.ravel()[after])
    return turns, np.abs(value[turns] - (value[turns - 1] + value[turns + 1]) / 2)


def _never_grows(survey: Survey, turns: Indices, swings: Array) -> Flags:
    """Tell, for each series, whether no swing exceeds that of the previous turn of its kind, maximum or minimum."""
    series = survey.series[turns]
    grows = (series[2:] == series[:-2]) & (swings[2:] > swings[:-2])
    return np.asarray(np.bincount(series[2:][grows], minlength=survey.size * survey.m) == 0)


def _widest_by_thirds(survey: Survey, turns: Indices, swings: Array) -> tuple[Array, Array]:
    """Return the largest swing in each third of each series' turns, and its time. Both are thirds by series."""
    series = survey.series[turns]
    place, count = turns - survey.starts[series] - 1, _count_turns(survey).ravel()[series] - 2
    third = 3 * place // count
    widest, when = np.zeros((2, 3, survey.size * survey.m))
    np.maximum.at(widest, (third, series), swings)
    is_widest = swings == widest[third, series]
    when[third[is_widest], series[is_widest]] = survey.turns[turns[is_widest], TIME]
    return widest, when


def period_of(maxima: Array, minima: Array) -> int:
    """Return the least number of maxima after which they repeat, apart from a slow drift, or IRREGULAR."""
    if len(maxima) < 2 or not len(minima):
        return IRREGULAR
    heights = maxima / (maxima.max() - minima.min())
    for n in range(1, min(len(heights) // 2, LONGEST_PERIOD) + 1):
        drift = heights[n:] - heights[:-n]
        if np.abs(drift[-n:]).max() <= MOST_DRIFT and _is_smooth(drift, n):
            return n
    return IRREGULAR


def _is_smooth(drift: Array, n: int) -> bool:
    """Tell whether `drift`, the change over n maxima, is the same from one period to the next, or tends to that."""
    if len(drift) < 2 * n:
        return bool(np.abs(drift).max() <= (MOST_SHORT_DRIFT if n == 1 else SAME_MAXIMUM))
    second_differences = np.abs(drift[n:] - drift[:-n])
    later_half = second_differences[-max(len(second_differences) // 2, n) :]
    return bool(later_half.max() <= SAME_MAXIMUM) or _tends_to_zero(second_differences, n)


def _tends_to_zero(second_differences: Array, n: int) -> bool:
    """Tell whether second differences fall fast from third to third, and end small. A third must cover n maxima."""
    if len(second_differences) < 3 * n:
        return False
    early, middle, late = (part.max() for part in np.array_split(second_differences, 3))
    return bool(late <= CONVERGING * middle <= CONVERGING**2 * early and late <= NEARLY_SAME_MAXIMUM)
