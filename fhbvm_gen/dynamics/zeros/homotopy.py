"""All isolated solutions of a polynomial system, by continuation from one whose solutions are known.

Each is the end of a path from a solution of z_i^d_i = 1, for all but finitely many angles of GAMMA (Morgan, Solving
Polynomial Systems Using Continuation, 1987). The paths are followed together, in projective space, where none runs off.

The list is whole only if each path is accounted for: its end must be proved to be a simple solution that no other path
reaches, or else the number of solutions must be known from elsewhere.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...package import Array

Polynomial = dict[tuple[int, ...], float]  # powers to coefficient

MOST_PATHS, MOST_WORK = 3000, 4e6  # the second is paths times terms times unknowns
GAMMAS = (np.exp(2.1j), np.exp(-0.8j), np.exp(1.3j))
END = 30.0  # in -log(1 - t), where paths into a multiple solution stay smooth
NEARLY_THERE = 9.0  # a path that gets no further has met a multiple solution or infinity, and is not lost
FIRST_STEP, LONGEST_STEP, SHORTEST_STEP, MOST_STEPS = 0.02, 1.0, 1e-9, 1500
ON_PATH = 1e-7
POLISHING_STEPS = 12
ROUND_OFF = 8 * np.finfo(float).eps
ACCURACY = 1e-9  # relative, of each unknown of a proved solution, unless it may be 0


class Ends(NamedTuple):
    real: Array  # the real solutions that are proved
    others: Array  # the real parts of the ends that are not
    missing: int  # solutions that may exist beyond the proved ones, real or complex


def solutions(polynomials: Sequence[Polynomial], count: Callable[[], int | None]) -> Ends | None:
    """Find the solutions of a polynomial system, or return None if it is too large.

    `count` may know the number of solutions, which is needed where some paths end at infinity.
    """
    degrees = [max(map(sum, polynomial), default=0) for polynomial in polynomials]
    paths = math.prod(degrees)
    if not 0 < paths <= MOST_PATHS or paths * sum(map(len, polynomials)) * len(degrees) > MOST_WORK:
        return None
    proved, radii, expected = np.empty((0, len(degrees)), complex), np.empty((0, len(degrees))), paths
    for gamma in GAMMAS:
        system = _System(polynomials, degrees, gamma)
        z, reached = _follow(system)
        with np.errstate(all="ignore"):
            ends = z[:, 1:] / z[:, :1]
            x, radius = _polished(system, ends)
        is_proved = np.isfinite(radius).all(axis=1)
        proved, radii = _distinct(np.vstack([proved, x[is_proved]]), np.vstack([radii, radius[is_proved]]))
        if len(proved) < paths and gamma == GAMMAS[0]:
            expected = count() or paths
        if len(proved) >= expected or (reached.min() >= NEARLY_THERE and len(proved) >= is_proved.sum()):
            break
    real = np.where(np.abs(proved) <= radii, 0, proved.real)[(np.abs(proved.imag) <= radii).all(axis=1)]
    others = ends[~is_proved & np.isfinite(ends).all(axis=1)].real
    return Ends(real * system.units, others * system.units, abs(expected - len(proved)))


class _System:
    """The homotopy (1 - t) gamma start + t target, scaled and homogeneous in z_0, with an equation that sizes z."""

    def __init__(self, polynomials: Sequence[Polynomial], degrees: list[int], gamma: complex) -> None:
        self.degrees, self.gamma, m = np.array(degrees), gamma, len(degrees)
        rows = np.array([i for i, polynomial in enumerate(polynomials) for _ in polynomial])
        powers = np.array([key for polynomial in polynomials for key in polynomial])
        coefficients = np.array([value for polynomial in polynomials for value in polynomial.values()])
        # The units of equations and unknowns that bring the coefficients nearest to 1.
        design = np.hstack([np.eye(m)[rows], powers])
        logs = np.linalg.lstsq(design, -np.log(np.abs(coefficients)), rcond=None)[0]
        self.units, coefficients = np.exp(logs[m:]), coefficients * np.exp(design @ logs)
        self._sums = np.eye(m)[rows] * coefficients[:, None]
        self._sums /= np.abs(self._sums).max(axis=0)
        self._powers = np.column_stack([self.degrees[rows] - powers.sum(axis=1), powers])
        self.patch = np.exp(1j * np.random.default_rng(0).uniform(0, 2 * np.pi, m + 1))

    def starts(self) -> Any:
        circles = [np.exp(2j * np.pi * np.arange(degree) / degree) for degree in self.degrees]
        z = np.array([(1, *point) for point in itertools.product(*circles)])
        return z / (z @ self.patch)[:, None]

    def target(self, x: Any, absolute: bool = False) -> tuple[Any, Any]:
        """Return the target's values and Jacobians at points that are not homogeneous. `absolute` drops every sign."""
        sums, powers = np.abs(self._sums) if absolute else self._sums, self._powers[:, 1:]
        x = np.where(np.abs(x) < 1e-100, 1e-100, x)
        terms = (x[:, :, None] ** np.arange(powers.max() + 1))[:, np.arange(x.shape[1]), powers].prod(axis=2)
        return terms @ sums, sums.T @ (terms[:, :, None] * powers / x[:, None, :])

    def __call__(self, z: Any, s: Array) -> tuple[Any, Any, Any]:
        """Return the values at s = -log(1 - t), their derivatives by z, and their derivatives by s."""
        left, d = np.exp(-s)[:, None], self.degrees
        z = np.where(z == 0, 1e-150, z)
        table = z[:, :, None] ** np.arange(d.max() + 1)
        terms = table[:, np.arange(z.shape[1]), self._powers].prod(axis=2)
        target, start = terms @ self._sums, self.gamma * (z[:, 1:] ** d - z[:, :1] ** d)
        matrix = (1 - left[:, :, None]) * (self._sums.T @ (terms[:, :, None] * self._powers / z[:, None, :]))
        matrix[:, range(len(d)), range(1, len(d) + 1)] += left * self.gamma * d * z[:, 1:] ** (d - 1)
        matrix[:, :, 0] -= left * self.gamma * d * z[:, :1] ** (d - 1)
        return (
            np.column_stack([left * start + (1 - left) * target, z @ self.patch - 1]),
            np.concatenate([matrix, np.broadcast_to(self.patch, (len(z), 1, len(self.patch)))], axis=1),
            np.column_stack([left * (target - start), np.zeros(len(z))]),
        )


def _follow(system: _System) -> tuple[Any, Array]:
    """Follow all paths, and return their ends and how far each got. The midpoint rule predicts, and Newton corrects."""
    z = system.starts()
    s, h = np.zeros(len(z)), np.full(len(z), FIRST_STEP)
    for _ in range(MOST_STEPS):
        shortest = np.where(s < NEARLY_THERE, SHORTEST_STEP, 1e-3)
        if not len(going := np.flatnonzero((s < END) & (h > shortest))):
            break
        with np.errstate(all="ignore"):
            step, start, size = h[going], z[going], np.abs(z[going]).max(axis=1)
            middle = start - step[:, None] / 2 * _divided(*system(start, s[going])[1:])
            trial = start - step[:, None] * _divided(*system(middle, s[going] + step / 2)[1:])
            changes = []
            for _ in range(3):
                values, matrix, _ = system(trial, s[going] + step)
                trial = trial - (change := _divided(matrix, values))
                changes.append(np.abs(change).max(axis=1) / size)
        good = (changes[2] < ON_PATH) & (changes[0] < 1e-2) & (changes[1] < 0.1 * changes[0] + ON_PATH)
        z[going[good]], s[going[good]] = trial[good], (s[going] + step)[good]
        h[going] = np.minimum(step * np.where(good, np.where(changes[0] < 1e-3, 1.6, 1), 0.4), LONGEST_STEP)
    return z, s


def _divided(matrix: Any, values: Any) -> Any:
    try:
        return np.linalg.solve(matrix, values[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        return (np.linalg.pinv(np.nan_to_num(matrix)) @ values[:, :, None])[:, :, 0]


def _polished(system: _System, x: Any) -> tuple[Any, Array]:
    """Refine points by Newton's method, and return them with radii within which exactly one solution lies.

    That is proved if the Newton step from anywhere within the radii stays within them (Krawczyk, 1969). Each unknown
    has a radius of its own, so their scales do not matter. The radii are infinite where the proof fails.
    """
    for _ in range(POLISHING_STEPS):
        x = np.where(np.abs(x) < 1e30, x, 1e30)  # also for NaN
        values, matrix = system.target(x)
        x = x - _divided(matrix, values)
    (values, matrix), (sizes, slopes) = system.target(x), system.target(np.abs(x), absolute=True)
    is_regular = np.isfinite(np.linalg.slogdet(matrix)[1])
    inverse = np.abs(np.linalg.inv(np.where(is_regular[:, None, None], matrix, np.eye(x.shape[1]))))
    step = (inverse @ (np.abs(values) + ROUND_OFF * sizes)[:, :, None])[:, :, 0] + 1e-99

    def reach(radius: Array) -> Any:
        change = system.target(np.abs(x) + radius, absolute=True)[1] - (1 - ROUND_OFF) * slopes
        return step + (inverse @ (np.abs(change) @ radius[:, :, None]))[:, :, 0]

    radius = 2 * reach(2 * reach(2 * step))
    is_proved = (reach(radius) < radius) & ((radius <= ACCURACY * np.abs(x)) | (np.abs(x) <= radius))
    return x, np.where(is_proved & is_regular[:, None], radius, np.inf)


def _distinct(x: Any, radii: Array) -> tuple[Any, Array]:
    """Keep one point of each group whose radii overlap. The margin also separates a point from others' conjugates."""
    kept = [n for n in range(len(x)) if (np.abs(x[:n] - x[n]) > 3 * (radii[:n] + radii[n])).any(axis=1).all()]
    return x[kept], radii[kept]
