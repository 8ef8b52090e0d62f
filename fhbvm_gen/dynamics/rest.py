"""Where each member of a survey comes to rest.

A fractional solution nears its rest point only as a power of t. But that point is an equilibrium, and Newton's method
finds it from the last state, to round-off and whatever the tolerance of the solve.
"""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..package import Array
from . import linear
from .behaviour import IRREGULAR, REST, Flags
from .survey import Survey

MOST_STATES, MOST_ENTRIES = 400, 2**22  # the second is of the Jacobians that are held at once
MOST_ITERATIONS = 60  # enough for a triple zero, at which each step gains only a third
SETTLED = 1e-7  # the last step, against the distance that the member had left to go
BLURRED = 10  # tolerances, by which a state may be off
FARTHEST = 30  # times a state's own travel in the last three quarters of the span: the order 0.05 leaves 14
NEARER, FARTHER = 0.95, 1.5  # bounds on the late distance against the early one, for some state and for every one
LINEAR = 0.1  # Newton's second step against the first, where the equations are all but linear


class RestPoints(NamedTuple):
    y: Array  # members by states
    doubt: Array  # the same shape
    found: Flags


def rest_points(survey: Survey, periods: NDArray[np.int64]) -> RestPoints:
    """Find the equilibrium that each member comes to rest at. It counts only if the member is seen to approach it.

    A member whose motion was not recognised counts too, if it is so close to that point that the equations are linear.
    """
    end = survey.ensemble.y[:, :, -1]
    points = RestPoints(end.copy(), np.zeros_like(end), np.zeros(survey.size, bool))
    m = len(survey.sweep.package.internal_states)
    members = np.flatnonzero(survey.ended & np.isin(periods, (REST, IRREGULAR)) & (m <= MOST_STATES))
    for part in np.array_split(members, 1 + len(members) * m * m // MOST_ENTRIES) if len(members) else ():
        points.y[part], points.doubt[part], points.found[part] = _polished(survey, part, periods[part] == IRREGULAR)
    points.found[:] &= _approaches(survey, points.y)
    return points


def _polished(survey: Survey, members: NDArray[np.intp], must_be_linear: Flags) -> RestPoints:
    package, own = survey.sweep.package, survey.m
    end, tolerance = survey.ensemble.y[members, :, -1], survey.tolerance[members]
    y = np.hstack([end, np.zeros((len(end), len(package.internal_states) - own))])
    calls = [(survey.t_end, y[n], survey.sweep.params_of(member)) for n, member in enumerate(members.tolist())]
    inputs, going = package.interface.prepared(survey.inputs), np.arange(len(y))
    steps, found = np.full_like(end, np.inf), np.zeros(len(y), bool)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the solves have given them
        for iteration in range(MOST_ITERATIONS):
            if not len(going):
                break
            values = np.array([package.rhs(*calls[n], **inputs) for n in going])
            inverses = linear.inverse(np.array([package.jacobian(*calls[n], **inputs) for n in going]))
            step = np.where(values.any(axis=1, keepdims=True), np.einsum("nij,nj->ni", inverses, values), 0)
            y[going] -= step
            steps[going], way = np.abs(step[:, :own]), np.abs(y[going, :own] - end[going]) + tolerance[going]
            is_done = (steps[going] <= SETTLED * way + 1e-13 * np.abs(y[going, :own])).all(axis=1)
            is_lost = ~np.isfinite(y[going]).all(axis=1)
            if iteration == 1:
                is_lost |= must_be_linear[going] & (steps[going] > LINEAR * way).any(axis=1)
            found[going] = is_done & ~is_lost
            going = going[~is_done & ~is_lost]
    y = np.where(found[:, None], y[:, :own], end)
    doubt = 100 * (SETTLED * (np.abs(y - end) + tolerance) + 1e-13 * np.abs(y))
    return RestPoints(np.where(np.abs(y) <= doubt, 0, y), doubt, found)


def _approaches(survey: Survey, points: Array) -> Flags:
    """Tell whether each member approaches its point, from each state's distances early and late in the span."""
    early, late = (np.abs(survey.part(*shares) - points[:, :, None]).max(axis=2) for shares in ((0.25, 0.5), (0.75, 1)))
    blur, travel = BLURRED * survey.tolerance, np.ptp(survey.part(0.25, 1), axis=2)
    none_stays_away = (late <= np.minimum(FARTHER * early, FARTHEST * travel) + blur).all(axis=1)
    return np.asarray(none_stays_away & ((late <= NEARER * early).any(axis=1) | (late <= blur).all(axis=1)))
