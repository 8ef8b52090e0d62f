"""The zeros of a model's equations by Newton's method from many points. They must be isolated.

Each state is measured by itself: against its own size, and against how far round-off leaves it in doubt.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from ...package import Array
from ..linear import balanced
from ..steady import EPSILON, Steady
from .multiple import MOST_PRECISE_STATES, SINGULAR, Refinement, continuum

MOST_STARTS, WORK = 2048, 2**22  # the second is starts times states cubed
DECADES = 12  # below the size of the box, down to which starts are drawn
MOST_ITERATIONS, MOST_HALVINGS = 150, 12
ZERO = 1e-13  # of the size of an equation's terms
SAME = 1e-9
MOST_SINGULAR = 100
MOST_STRAYS = 4  # more are those of a periodic model, which go on for ever

Flags = NDArray[np.bool_]


def starts(box: Array, guess: Array) -> Array:
    """Return starting points that are spread over the box.

    Half are drawn towards its smallest values: all states alike, or each on its own scale.
    """
    power = int(np.clip(np.log2(WORK / len(box) ** 3), 3, np.log2(MOST_STARTS)))
    points = box[:, 0] + qmc.Sobol(len(box), seed=0).random_base2(power) * (box[:, 1] - box[:, 0])
    least, count = np.clip(0, box[:, 0], box[:, 1]), len(points) // 4
    points[::4] = least + (points[::4] - least) * 10 ** -np.linspace(0, DECADES, count)[:, None]
    shares = 10 ** -np.random.default_rng(0).uniform(-DECADES / 2, DECADES, (count, len(box))).clip(0)
    points[1::4] = least + (points[1::4] - least) * shares
    return np.vstack([least, guess, points])


def distinct_zeros(steady: Steady, starts: Array, limits: Array, searched: Array | None) -> list[Array]:
    """Return the distinct zeros that Newton's method finds within `limits`, which are states by (low, high).

    Outside a box that was `searched`, only regular zeros count, and only if there are few.
    """
    points = _newton(steady, starts)
    points = points[within(points, limits) & ~steady.is_pole(points)]
    singular, zeros = _is_singular(steady, points), list[Array]()
    regular, doubtful = points[~singular], points[singular]
    while len(regular):
        zeros.append(regular[0])
        regular = regular[~_near(regular, regular[0], 4 * _doubt(steady, regular[:1])[0])]
    if searched is not None:
        inside = [zero for zero in zeros if within(zero[None], searched)]
        zeros = inside if len(zeros) > len(inside) + MOST_STRAYS else zeros
        doubtful = doubtful[within(doubtful, searched)]
    if len(doubtful) and steady.m > MOST_PRECISE_STATES:
        return zeros + _unrefined(steady, doubtful)
    refine = Refinement(steady) if len(doubtful) else None
    for _ in range(MOST_SINGULAR):
        if refine is None or not len(doubtful):
            break
        if (point := refine(doubtful[0])) is None:
            doubtful = doubtful[~_near(doubtful, doubtful[0], 0.1 * np.abs(doubtful[0]))]
            continue
        if not _near(np.reshape(zeros, (-1, steady.m)), point, 0).any():
            zeros.append(point)
        doubtful = doubtful[~_near(doubtful, point, 3 * np.abs(doubtful[0] - point))]
    return zeros


def _unrefined(steady: Steady, points: Array) -> list[Array]:
    """Return the distinct singular zeros of a model too large for multiple precision. Very many mean a line of them."""
    zeros: list[Array] = []
    while len(points):
        zeros.append(points[0])
        points = points[~_near(points, points[0], SINGULAR**0.5 * np.abs(points[0]) + 1e-20)]
        if len(zeros) == MOST_SINGULAR:
            raise continuum(steady, zeros[-1])
    return zeros


def within(points: Array, box: Array) -> Flags:
    slack = SAME * np.abs(np.where(np.isfinite(box), box, 0))
    return np.asarray(((points >= box[:, 0] - slack[:, 0]) & (points <= box[:, 1] + slack[:, 1])).all(axis=1))


def _near(points: Array, point: Array, margin: Array | float) -> Flags:
    return np.asarray((np.abs(points - point) <= SAME * np.abs(point) + margin + 1e-200).all(axis=1))


def _newton(steady: Steady, starts: Array) -> Array:
    """Run Newton's method from each start, and return the zeros found. A step is halved until it shortens the next."""
    y = np.array(starts[np.isfinite(steady.values(starts)).all(axis=1)])
    going = np.arange(len(y))
    with np.errstate(all="ignore"):
        for _ in range(MOST_ITERATIONS):
            if not len(going):
                break
            inverse = _inverses(steady, y[going])
            step = _times(inverse, steady.values(y[going]))
            noise = _times(np.abs(inverse), EPSILON * steady.sizes(y[going]))  # a state at round-off is ignored
            size, damping = (np.abs(step) - noise).max(axis=1), np.ones(len(going))
            trying, moved = np.flatnonzero(size > 0), np.zeros(len(going), bool)
            y[going[size <= 0]] -= step[size <= 0]
            for _ in range(MOST_HALVINGS):
                if not len(trying):
                    break
                trial = y[going[trying]] - damping[trying, None] * step[trying]
                following = np.abs(_times(inverse[trying], steady.values(trial))) - noise[trying]
                better = following.max(axis=1) < size[trying]
                y[going[trying[better]]], moved[trying[better]] = trial[better], True
                trying = trying[~better]
                damping[trying] /= 2
            going = going[moved & (np.abs(y[going]).max(axis=1) < 1e100)]
        for rounded in (np.where(np.abs(y) < 1e-30, 0, y), np.where(np.abs(y) <= 8 * _doubt(steady, y), 0, y)):
            y = np.where(_is_zero(steady, rounded)[:, None], rounded, y)  # if the equations hold there too
        return np.array(y[_is_zero(steady, y)])


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("nij,nj->ni", matrices, vectors))


def _doubt(steady: Steady, y: Array) -> Array:
    """Estimate how far each state may be from its value at the zero."""
    residual = np.abs(steady.values(y)) + EPSILON * steady.sizes(y)
    return _times(np.abs(_inverses(steady, y)), np.nan_to_num(residual))


def _is_zero(steady: Steady, y: Array) -> Flags:
    sizes = steady.sizes(y)
    return np.asarray((np.abs(steady.values(y)) <= ZERO * sizes).all(axis=1) & np.isfinite(sizes).all(axis=1))


def _inverses(steady: Steady, y: Array) -> Array:
    matrix, rows, columns = balanced(steady.jacobian(y))
    return np.asarray(np.linalg.pinv(matrix, 1e-13) * columns.transpose(0, 2, 1) * rows.transpose(0, 2, 1))


def _is_singular(steady: Steady, y: Array) -> Flags:
    """Tell whether the Jacobian is nearly singular: ill-conditioned, or sensitive to the last known digits of y."""
    if not len(y):
        return np.zeros(0, bool)
    matrix, rows, columns = balanced(steady.jacobian(y))
    least = np.linalg.svd(matrix, compute_uv=False)[:, -1]
    with np.errstate(all="ignore"):
        moved = steady.jacobian(y * (1 + SINGULAR) + _doubt(steady, y) * (y != 0)) * rows * columns
        return np.asarray((least < SINGULAR) | (np.nan_to_num(np.abs(moved - matrix)).max(axis=(1, 2)) > least / 100))
