"""Where the exact solution of the test equation shrinks: the set |E_alpha(q)| < 1, and its boundary."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pymittagleffler import mittag_leffler

from .spectrum import Complexes

# Circles are closest together for the |q| at which a method parts from the Mittag-Leffler function.
_RADII = np.concatenate([np.geomspace(1e-4, 0.1, 30), np.geomspace(0.1, 300, 900)[1:-1], np.geomspace(300, 1e8, 100)])
_ANGLES = np.linspace(0, np.pi, 19)
_BISECTIONS = 44
_PERIODS = np.unique(np.concatenate([np.arange(1, 100), np.geomspace(100, 1e6, 40).round()]))
_TARGETS = (1 - 1e-6) * np.exp(2j * np.pi * np.arange(16) / 16)
_FIXED_POINT_STEPS = 8


def modulus(alpha: float, q: Complexes) -> NDArray[np.float64]:
    """Return |E_alpha(q)|, which is infinite where it overflows."""
    size: NDArray[np.float64] = np.abs(_mittag_leffler(alpha, q)).reshape(np.shape(q))  # one value may come bare
    return np.where(np.isnan(size), np.inf, size)


@lru_cache(maxsize=8)
def decay_samples(alpha: float) -> Complexes:
    """Return points of the upper half plane that have |E_alpha| < 1, most of them on the boundary of that set."""
    return np.concatenate([_on_circles(alpha), _along_sector_edge(alpha)]) if alpha < 1 else _on_circles(alpha)


def _on_circles(alpha: float) -> Complexes:
    """Return the points of a polar grid that lie in the set, and those where its circles meet the boundary."""
    grid = _RADII[:, None] * np.exp(1j * _ANGLES)
    inside = modulus(alpha, grid) < 1
    circle, arc = np.nonzero(inside[:, :-1] != inside[:, 1:])
    within = np.where(inside[circle, arc], _ANGLES[arc], _ANGLES[arc + 1])
    without = np.where(inside[circle, arc], _ANGLES[arc + 1], _ANGLES[arc])
    for _ in range(_BISECTIONS):
        middle = (within + without) / 2
        decays = modulus(alpha, _RADII[circle] * np.exp(1j * middle)) < 1
        within, without = np.where(decays, middle, within), np.where(decays, without, middle)
    return np.concatenate([_RADII[circle] * np.exp(1j * within), grid[inside]])


def _along_sector_edge(alpha: float) -> Complexes:
    """Return points of the boundary where it ripples, or at small orders breaks into islands that a grid would miss.

    With w = q^(1/alpha), E_alpha(q) is exp(w)/alpha plus a part that varies slowly. So each period of exp(w) holds one
    solution of E_alpha(q) = target, to which a fixed-point iteration converges.
    """
    turns = 2j * np.pi * _PERIODS[:, None]
    w = turns + np.full(_TARGETS.shape, np.log(alpha))
    for _ in range(_FIXED_POINT_STEPS):
        w = turns + np.log(np.exp(w) + alpha * (_TARGETS - _mittag_leffler(alpha, w**alpha)))
    q: Complexes = w**alpha
    return q[modulus(alpha, q) < 1]


def _mittag_leffler(alpha: float, q: Complexes) -> Complexes:
    return np.asarray(mittag_leffler(np.ascontiguousarray(q, dtype=np.complex128), alpha, 1.0))
