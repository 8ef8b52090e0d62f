"""Linear algebra for matrices whose rows and columns have very different sizes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from ..package import Array

GRADED = 1e4  # the ratio of the largest eigenvalue to the smallest from which those are taken from the inverse
CLEAR_GAP = 1.5


def balanced(matrices: Any) -> tuple[Any, Array, Array]:
    """Scale the rows and columns of matrices to size 1, and return the result with the two sets of factors.

    An entry that is not finite counts as 0.
    """
    matrices = np.nan_to_num(matrices, posinf=0, neginf=0)
    rows = 1 / np.maximum(np.abs(matrices).max(axis=-1, keepdims=True), 1e-150)
    columns = 1 / np.maximum(np.abs(matrices * rows).max(axis=-2, keepdims=True), 1e-150)
    return matrices * rows * columns, rows, columns


def inverse(matrices: Any) -> Any:
    """Return the inverse of each matrix, or infinities for one that is singular."""
    scaled, rows, columns = balanced(matrices)
    is_regular = (np.linalg.slogdet(scaled)[0] != 0)[..., None, None]
    found = np.linalg.inv(np.where(is_regular, scaled, np.eye(scaled.shape[-1])))
    with np.errstate(over="ignore"):
        return np.where(is_regular, found * np.swapaxes(columns, -1, -2) * np.swapaxes(rows, -1, -2), np.inf)


def gain(matrix: Array, change: Array) -> float:
    """Return the spectral radius of |matrix^-1| change, which no choice of units alters.

    Below 1, the matrix stays regular under every change of its entries that is within `change`.
    """
    with np.errstate(all="ignore"):
        return spectral_radius(np.abs(inverse(matrix)) @ change)


def spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else np.inf


def blocks(pattern: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """Return the groups of states that feed back on each other. A matrix has the eigenvalues of these blocks."""
    count, labels = connected_components(pattern, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def eigenvalues(matrix: Array) -> tuple[Any, Array]:
    """Return the eigenvalues of a regular matrix, and for each the size that its round-off is proportional to.

    Small eigenvalues are computed from the inverse.
    """
    large = np.linalg.eigvals(matrix).astype(complex)
    large = large[np.argsort(-np.abs(large))]
    most, places = abs(large[0]), np.arange(len(large))
    if most <= GRADED * abs(large[-1]):
        return large, np.full(len(large), most)
    with np.errstate(all="ignore"):
        small = 1 / np.linalg.eigvals(inverse(matrix)).astype(complex)
        small = small[np.argsort(-np.nan_to_num(np.abs(small), nan=np.inf))]
        sizes = np.abs(small) ** 2 / abs(small[-1])
        cuts = 1 + np.flatnonzero(np.abs(large[:-1]) > CLEAR_GAP * np.abs(small[1:]))
        worst = np.maximum(most / np.abs(large[cuts - 1]), sizes[cuts] / np.abs(small[cuts]))
    is_large = places < (cuts[worst.argmin()] if len(cuts) else len(large))
    return np.where(is_large, large, small), np.where(is_large, most, sizes)
