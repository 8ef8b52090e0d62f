"""From starting points to the distinct zeros of a model's equations, which must be isolated."""

import warnings
from typing import Any

import mpmath as mp
import numpy as np
from scipy.stats import qmc

from .._templates import readers
from ..package import Array
from .steady import Steady

MOST_STARTS, WORK = 2048, 2**22  # the second is starts times states cubed
MOST_ITERATIONS, MOST_HALVINGS = 150, 12
ZERO = 1e-11  # of the size of an equation's terms
SINGULAR = 1e-6  # the reciprocal of a condition number, below which doubles do not place a zero
SAME = 1e-7
DIGITS, MOST_PRECISE_STATES, MOST_PRECISE_ITERATIONS, MOST_SINGULAR = 100, 30, 400, 100
MOST_STRAYS = 4  # more are those of a periodic model, which go on for ever
ASIDE = 1e-3  # how far along a singular direction another zero is looked for


def starts(box: Array, guess: Array) -> Array:
    """Spread over the box, and half of them drawn towards its smallest values, on every scale."""
    power = int(np.clip(np.log2(WORK / len(box) ** 3), 3, np.log2(MOST_STARTS)))
    points = box[:, 0] + qmc.Sobol(len(box), seed=0).random_base2(power) * (box[:, 1] - box[:, 0])
    least = np.clip(0, box[:, 0], box[:, 1])
    points[::2] = least + (points[::2] - least) * 10 ** -np.linspace(0, 5, len(points[::2]))[:, None]
    return np.vstack([least, guess, points])


def distinct_zeros(steady: Steady, starts: Array, limits: Array, searched: Array | None) -> list[Array]:
    """Those within the limits, which are states by (low, high). Outside a box that was `searched`, a few clear ones."""
    points = _newton(steady, starts)
    points = points[_within(points, limits) & ~steady.is_pole(points)]
    singular, zeros = _is_singular(steady, points), list[Array]()
    regular, doubtful = points[~singular], points[singular]
    while len(regular):
        zeros.append(regular[0])
        regular = regular[~_near(regular, regular[0], SAME)]
    if searched is not None:
        inside = [zero for zero in zeros if _within(zero[None], searched)]
        zeros, doubtful = (
            inside if len(zeros) > len(inside) + MOST_STRAYS else zeros,
            doubtful[_within(doubtful, searched)],
        )
    for _ in range(MOST_SINGULAR):
        if not len(doubtful):
            return zeros
        point = _refined(steady, doubtful[0])
        if point is None:
            doubtful = doubtful[~_near(doubtful, doubtful[0], 0.1)]
            continue
        if not _near(np.reshape(zeros, (-1, steady.m)), point, SAME).any():
            zeros.append(point)
        doubtful = doubtful[~_near(doubtful, point, SAME, 3 * np.abs(doubtful[0] - point).max())]
    if steady.m > MOST_PRECISE_STATES:
        raise _continuum(steady, zeros[-1])
    warnings.warn("many equilibria are degenerate, and some may have been missed: give a smaller box", stacklevel=3)
    return zeros


def _within(points: Array, box: Array) -> Any:
    slack = SAME * np.abs(np.where(np.isfinite(box), box, 0)).max(axis=1)
    return ((points >= box[:, 0] - slack) & (points <= box[:, 1] + slack)).all(axis=1)


def _near(points: Array, point: Array, share: float, margin: float = 0) -> Any:
    return (np.abs(points - point) <= share * (np.abs(point) + 1e-6 * np.abs(point).max()) + margin + 1e-200).all(
        axis=1
    )


def _newton(steady: Steady, starts: Array) -> Array:
    """The points at which it ends on a zero. A step is halved until it shortens the next one."""
    y = np.array(starts[np.isfinite(steady.values(starts)).all(axis=1)])
    going = np.arange(len(y))
    with np.errstate(all="ignore"):
        for _ in range(MOST_ITERATIONS):
            if not len(going):
                break
            inverse = _inverses(steady, y[going])
            step = np.einsum("nij,nj->ni", inverse, steady.values(y[going]))
            size, damping, trying = np.abs(step).max(axis=1), np.ones(len(going)), np.arange(len(going))
            for _ in range(MOST_HALVINGS):
                trial = y[going[trying]] - damping[trying, None] * step[trying]
                following = np.abs(np.einsum("nij,nj->ni", inverse[trying], steady.values(trial))).max(axis=1)
                better = following < size[trying]
                y[going[trying[better]]] = trial[better]
                if not len(trying := trying[~better]):
                    break
                damping[trying] /= 2
            going = np.delete(going, trying)
            going = going[np.abs(y[going]).max(axis=1) < 1e100]
        # What is round-off beside the other states is 0, if the equations hold there too.
        rounded = np.where(np.abs(y) < 1e-13 * np.abs(y).max(axis=1, keepdims=True) + 1e-30, 0, y)
        y = np.where(_is_zero(steady, rounded)[:, None], rounded, y)
        return np.array(y[_is_zero(steady, y)])


def _is_zero(steady: Steady, y: Array) -> Any:
    """Against its terms, and against what a rounding of the states would change."""
    moved = np.einsum("nij,nj->ni", np.nan_to_num(np.abs(steady.jacobian(y)), posinf=0), np.abs(y))
    sizes = steady.sizes(y)
    return (np.abs(steady.values(y)) <= ZERO * sizes + 1e-14 * moved).all(axis=1) & np.isfinite(sizes).all(axis=1)


def _balanced(steady: Steady, y: Array) -> tuple[Array, Array, Array]:
    """The Jacobians with rows and columns of size 1, and the factors that made them so."""
    matrix = np.nan_to_num(steady.jacobian(y), posinf=0, neginf=0)
    rows = 1 / np.maximum(np.abs(matrix).max(axis=2, keepdims=True), 1e-150)
    columns = 1 / np.maximum(np.abs(matrix * rows).max(axis=1, keepdims=True), 1e-150)
    return matrix * rows * columns, rows, columns


def _inverses(steady: Steady, y: Array) -> Array:
    matrix, rows, columns = _balanced(steady, y)
    return np.asarray(np.linalg.pinv(matrix, 1e-13) * columns.transpose(0, 2, 1) * rows.transpose(0, 2, 1))


def _is_singular(steady: Steady, y: Array) -> Any:
    """Or nearly so: the Jacobian is ill-conditioned, or changes altogether with the last digits that are known."""
    if not len(y):
        return np.zeros(0, bool)
    matrix, rows, columns = _balanced(steady, y)
    least = np.linalg.svd(matrix, compute_uv=False)[:, -1]
    with np.errstate(all="ignore"):
        moved = steady.jacobian(y * (1 + SINGULAR)) * rows * columns
        return (least < SINGULAR) | (np.nan_to_num(np.abs(moved - matrix)).max(axis=(1, 2)) > least / 100)


def _refined(steady: Steady, y: Array) -> Array | None:
    """A multiple zero to full precision, or None if it only looked like one in doubles, as exp(-1000) does."""
    if steady.m > MOST_PRECISE_STATES:
        return y
    with mp.workdps(DIGITS):
        if (zero := _descended(steady, mp.matrix(y.tolist()))) is None:
            return None
        point = np.array([float(value) for value in zero])
        point[np.abs(point) < 1e-13 * np.abs(point).max() + 1e-20] = 0
        matrix, _, columns = _balanced(steady, point[None])
        _, sizes, directions = np.linalg.svd(matrix[0])
        for direction in directions[sizes < SINGULAR] * np.minimum(columns[0], 1e6):
            length = ASIDE * (np.abs(point).max() or 1)
            for aside in np.outer([length, -length], direction / np.abs(direction).max()):
                other = _descended(steady, zero + mp.matrix(aside.tolist()))
                if other is not None and length / 10 < mp.norm(other - zero, "inf") and _is_flat(steady, zero, other):
                    raise _continuum(steady, point)
    return point


def _is_flat(steady: Steady, first: Any, second: Any) -> bool:
    """Whether there is a third zero half way, as there is not between two that are merely close."""
    third = _descended(steady, (first + second) / 2)
    return third is not None and mp.norm(third - (first + second) / 2) < mp.norm(second - first) / 4


def _descended(steady: Steady, x: Any) -> Any:
    """The zero near x by Gauss and Newton's method, or None."""
    f, jacobian = steady.precise
    start, reach = x, 0.1 * mp.norm(x) + 0.1
    try:
        for _ in range(MOST_PRECISE_ITERATIONS):
            values, matrix = f(*x), jacobian(*x)
            if any(mp.im(value) for value in values) or mp.norm(x - start) > reach:
                return None
            for i in range(steady.m):  # the units of the equations must not matter
                if row := mp.norm(matrix[i, :], "inf"):
                    matrix[i, :], values[i] = matrix[i, :] / row, values[i] / row
            normal = matrix.T * matrix
            if not (size := mp.mnorm(normal, 1)) or not mp.norm(values):
                return None if mp.norm(values) else x
            step = mp.lu_solve(normal + size * mp.mpf(10) ** (15 - DIGITS) * mp.eye(steady.m), matrix.T * values)
            x = x - step
            if mp.norm(step) < 1e-26 * (mp.norm(x) + 1e-3):
                return x if mp.norm(values) < 1e-24 * (mp.norm(x) + 1e-3) else None
    except (ZeroDivisionError, TypeError, ValueError):
        pass
    return None


def _continuum(steady: Steady, y: Array) -> ValueError:
    place = readers.listing(f"{name} = {value:.4g}" for name, value in zip(steady.names, y, strict=False))
    return ValueError(
        f"the equilibria are not isolated: a line or a surface of them passes through {place}. If a total is "
        "conserved, as in an epidemic model, use it to eliminate a state; or give a box that leaves the line out"
    )
