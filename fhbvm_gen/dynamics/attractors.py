"""Group the members of a survey by where they end up."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..package import Array
from .behaviour import IRREGULAR, REST
from .rest import BLURRED, rest_points
from .survey import Survey

Numbers = NDArray[np.int64]

SLOWEST_APPROACH = 0.95  # the ratio of the drifts on two spans that double; it is 2^-a at order a
CYCLE_DOUBT, IRREGULAR_DOUBT = 0.02, 0.15  # of the extent, by which two visits to one attractor may differ
STATIONARY = 0.3  # of the extent: motion whose box changes more from one quarter of the span to the next is on its way
SAME_PLACE = 1e-4  # of the states' sizes
NEIGHBOURING = 0.1  # of those: the most that an attractor moves from one value of a parameter to the next


@dataclass(frozen=True, eq=False)
class Attractor:
    """One of the attractors that `basins` found.

    Attributes:
        y: The rest point, or the mean state of the motion.
        period: 0 for rest, n for a cycle with n distinct maxima, and -1 for irregular motion.
    """

    y: Array
    period: int


def group(survey: Survey, periods: Numbers) -> tuple[Numbers, list[Attractor], int]:
    """Return each member's label, the attractors in order of y, and the number of members that had not settled.

    Such a member gets the label of the nearest attractor.
    """
    box, doubt, mean, settled = _signatures(survey, periods)
    labels, ended = np.full(survey.size, -1), np.flatnonzero(survey.ended)
    if not len(ended):
        return labels, [], 0
    points, their_doubt, at_rest = rest_points(survey, periods)
    if 2 * np.count_nonzero(at_rest) >= np.count_nonzero(periods == REST):  # so the rest points are isolated
        settled &= periods != REST
    periods, settled = np.where(at_rest, REST, periods), settled | at_rest
    box[at_rest], mean[at_rest] = points[at_rest, None], points[at_rest]
    scale = np.maximum(np.abs(box[ended]).max(axis=(0, 1)), np.abs(survey.ensemble.y[ended]).max(axis=(0, 2)))
    doubt = np.where(at_rest[:, None], their_doubt, doubt + SAME_PLACE * scale + BLURRED * survey.tolerance)
    scale = np.maximum(scale, survey.negligible[ended].max(axis=0) / NEIGHBOURING) + 1e-300
    box, doubt = box / scale, doubt / scale
    candidates = ended[settled[ended]] if settled[ended].any() else ended
    leaders = _leaders(box, doubt, candidates)

    nearest, final = np.full(survey.size, np.inf), survey.ensemble.y[:, :, -1] / scale
    is_candidate = np.isin(np.arange(survey.size), candidates)
    for number, leader in enumerate(leaders):
        outside = np.maximum(box[leader, 0] - final, final - box[leader, 1]).max(axis=1)
        distance = np.where(is_candidate, np.abs(box - box[leader]).max(axis=(1, 2)), outside)
        closer = survey.ended & (distance < nearest)
        labels[closer], nearest[closer] = number, distance[closer]
    labels = _joined_along_parameters(survey, labels, box, is_candidate, periods)

    found = {}
    for label in np.unique(labels[candidates]):
        members = candidates[labels[candidates] == label]
        kinds, counts = np.unique(periods[members], return_counts=True)
        typical = members[periods[members] == kinds[counts.argmax()]]
        found[label] = Attractor(np.median(mean[typical], axis=0), int(kinds[counts.argmax()]))
    order = sorted(found, key=lambda label: [*np.round(found[label].y / scale, 2), *found[label].y])
    places = np.full(len(leaders) + 1, -1)
    places[order] = range(len(order))
    return places[labels], [found[label] for label in order], int(np.count_nonzero(~settled[ended]))


def _signatures(survey: Survey, periods: Numbers) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
    """Describe where each member ends up, in four arrays.

    They are its range, as members by (low, high) by states; how far that may be off; its mean state; and whether it has
    settled.
    """
    before, after = (np.stack(survey.box(first, first + 0.25), axis=1) for first in (0.5, 0.75))
    whole = np.stack([np.minimum(before[:, 0], after[:, 0]), np.maximum(before[:, 1], after[:, 1])], axis=1)
    extent, change = whole[:, 1] - whole[:, 0], np.abs(after - before).max(axis=1)
    is_irregular, is_rest = ((periods == kind)[:, None] for kind in (IRREGULAR, REST))
    box = np.where(is_irregular[:, None], whole, after)
    doubt = np.where(is_irregular, IRREGULAR_DOUBT * extent + change / 2, CYCLE_DOUBT * extent + 4 * change)

    # A drift that has shrunk by some ratio is extrapolated as a geometric series. An oscillation is taken at its
    # middle.
    quarter, half, end = (survey.part(share, share)[:, :, 0] for share in (0.25, 0.5, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.nan_to_num((end - half) / (half - quarter)).clip(0, SLOWEST_APPROACH)
    is_monotone = np.abs(end - half) >= 0.999 * extent
    to_go = (end - half) * ratio / (1 - ratio)
    place = np.where(is_monotone, end + to_go, after.mean(axis=1))
    box = np.where(is_rest[:, None], place[:, None], box)
    doubt = np.where(is_rest, np.where(is_monotone, np.abs(to_go) + extent, 3 * extent), doubt)

    turns = np.diff(survey.starts).reshape(survey.size, survey.m).max(axis=1, initial=0)
    is_stationary = (change <= STATIONARY * extent + survey.negligible).mean(axis=1) >= 0.5
    settled = ~is_irregular[:, 0] | (is_stationary & (turns >= 8))
    return box, doubt, np.where(is_rest, place, survey.part(0.5, 1).mean(axis=2)), settled


def _leaders(box: Array, doubt: Array, candidates: NDArray[np.intp]) -> list[int]:
    """Choose one member to stand for each attractor.

    The member with the least doubt stands for all whose ranges agree with its own within their doubts. That is repeated
    with the rest.
    """
    waiting, leaders = candidates[np.argsort(doubt[candidates].max(axis=1), kind="stable")], []
    while len(waiting):
        leaders.append(int(waiting[0]))
        apart = np.abs(box[waiting] - box[waiting[0]]).max(axis=1) > doubt[waiting] + doubt[waiting[0]]
        waiting = waiting[apart.any(axis=1)]
    return leaders


def _joined_along_parameters(
    survey: Survey, labels: Numbers, box: Array, usable: NDArray[np.bool_], periods: Numbers
) -> Numbers:
    """Give one label to attractors at neighbouring values of a parameter, if they are close and of one period."""
    sweep, count = survey.sweep, labels.max() + 1
    grid = np.arange(survey.size).reshape(sweep.shape)
    pairs = [np.empty((2, 0), np.intp)]
    for axis, name in enumerate(sweep.axes):
        if name in sweep.package.params:
            a, b = np.delete(grid, -1, axis).ravel(), np.delete(grid, 0, axis).ravel()
            close = (np.abs(box[a] - box[b]).max(axis=(1, 2)) <= NEIGHBOURING) & (periods[a] == periods[b])
            pairs.append(labels[np.stack([a, b])[:, close & usable[a] & usable[b]]])
    first, second = np.hstack(pairs)
    _, joined = connected_components(coo_array((np.ones(len(first)), (first, second)), (count, count)), directed=False)
    return np.where(labels < 0, -1, joined[labels])
