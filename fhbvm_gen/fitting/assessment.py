"""Judge the point where a search ended: whether it is a minimum, and how well the data fix each unknown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..package import Array
from .objective import Objective

# At a minimum, a Gauss-Newton step is below this fraction of a standard error, or of the unknowns themselves.
STATISTICAL_STEP, RELATIVE_STEP = 0.1, 1e-7
SOLVER_NOISE = 1e-10  # the relative misfit that the error of a solve may explain
NEAR_BOUND = 1e-6


@dataclass(frozen=True)
class Assessment:
    """Standard errors in the order of the unknowns, and what the user should be warned of."""

    stderr: Array
    covariance: Array  # infinite on the diagonal, and NaN beside it, for an unknown that the data do not fix
    finite_covariance: Array  # the covariance with such unknowns held where they are
    freedom: int
    converged: bool
    cautions: list[str]


def assess(objective: Objective, x: Array, absolute_sigma: bool) -> Assessment:
    """Test whether x is a minimum, and estimate the standard errors there.

    The optimiser's own verdict is not used: it also reports success when failing solves have stalled it.
    """
    unknowns = objective.unknowns
    sizes = objective.limited(unknowns.sizes(x), x)
    residuals, jacobian = objective.residuals(x), objective.jacobian(x) * sizes
    inverse, rank, undetermined = _pseudo_inverse(jacobian, objective.accuracy)
    freedom = len(residuals) - rank
    scatter = float(np.linalg.norm(residuals)) / math.sqrt(max(freedom, 1))
    deviation = 1 / objective.unit if absolute_sigma else scatter
    stderr = deviation * sizes * np.linalg.norm(inverse, axis=1)
    stderr[undetermined | (freedom == 0 and not absolute_sigma)] = np.inf
    root = deviation * sizes[:, None] * inverse * (1 if freedom or absolute_sigma else np.nan)
    finite = root @ root.T
    covariance = np.where(np.isinf(stderr) | np.isinf(stderr)[:, None], np.nan, finite)
    np.fill_diagonal(covariance, stderr**2)

    margin = NEAR_BOUND * objective.limited(np.maximum(sizes, unknowns.scale), x)
    gradient = jacobian.T @ residuals
    held = ((x - unknowns.lower <= margin) & (gradient > 0)) | ((unknowns.upper - x <= margin) & (gradient < 0))
    movable = jacobian * ~held
    step = _pseudo_inverse(movable, objective.accuracy)[0] @ residuals
    gain = np.linalg.norm(movable @ step)
    is_tiny = np.abs(step) <= np.maximum(RELATIVE_STEP, 2 * np.spacing(np.abs(x)) / sizes)
    converged = bool(gain <= max(STATISTICAL_STEP * scatter, SOLVER_NOISE) or is_tiny.all())

    cautions, obstacles = [], [it.obstacle for it in objective.experiments if it.obstacle is not None]
    if not converged:
        cautions.append(
            "the fit did not converge: it stopped short of a minimum, so its values and standard errors are not to be "
            "trusted; start from other values, set bounds, or free fewer names"
            + "".join(f". Close by, the model cannot be solved: {it}" for it in obstacles[:1])
        )
    if undetermined.any():
        fault = "cannot be told apart" if undetermined.sum() > 1 else "cannot be determined"
        cautions.append(
            f"{_chosen(unknowns.names, undetermined)} {fault} from these data: other values fit as well, and the "
            "standard error is infinite; free fewer names, or observe more states"
        )
    if held.any() and scatter > NEAR_BOUND:
        cautions.append(
            f"the fit ended on a bound of {_chosen(unknowns.names, held)}: the data favour a value beyond it, "
            "and the standard errors take no account of the bound"
        )
    return Assessment(stderr, covariance, finite, freedom, converged, cautions)


def _pseudo_inverse(jacobian: Array, accuracy: float) -> tuple[Array, int, NDArray[np.bool_]]:
    """Return the pseudo-inverse, the rank, and which unknowns can move without changing the residuals.

    The columns are scaled first, so that units play no part.
    """
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms <= np.finfo(float).eps * norms.max()] = np.inf
    left, values, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    rank = int(np.count_nonzero(values > accuracy))
    inverse = (right[:rank].T / values[:rank]) @ left[:, :rank].T / norms[:, None]
    return inverse, rank, 1 - (right[:rank] ** 2).sum(axis=0) > accuracy


def _chosen(names: Sequence[str], mask: NDArray[np.bool_]) -> str:
    return " and ".join(name for name, chosen in zip(names, mask, strict=True) if chosen)
