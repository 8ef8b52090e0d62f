"""Whether the equilibrium that a response belongs to is shown to be unstable."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, eigs

from ..dynamics.steady import EPSILON
from ..dynamics.verdict import MARGIN, Linearisation
from .linearised import Linearised

MOST_DENSE = 400  # states, up to which the verdict is that of `equilibria`
MODES, MOST_RESTARTS = 12, 30


def is_unstable(model: Linearised) -> bool:
    form, own = model.form, np.flatnonzero(model.form.is_solved | ~model.form.is_differential)
    operators, matrix = model.operators.of(own), model.jacobian[own]
    if not operators.is_differential.any() or (operators.orders[operators.is_differential] <= 0).any():
        return False
    if len(own) > MOST_DENSE:
        is_plain = operators.is_differential.all() and not (
            model.lags[form.sources < form.m].any() or operators.temperings.any()
        )
        return bool(is_plain and np.ptp(operators.orders) == 0) and _has_growing_mode(
            form.folded(matrix)[:, own], operators.orders[0]
        )
    parts = {lag: form.folded(matrix * (model.lags == lag))[:, own].toarray() for lag in {0.0, *model.lags.tolist()}}
    return Linearisation(operators, parts, 4 * EPSILON * np.abs(list(parts.values())).sum(axis=0)).stable() is False


def _has_growing_mode(matrix: Any, order: float) -> bool:
    """Look among a large matrix's slowest modes, and among those furthest right. This is a search, and no proof."""
    sizes = abs(matrix).sum(axis=1)
    reach = float((sizes + matrix.diagonal() - np.abs(matrix.diagonal())).max())  # of Gershgorin's discs, to the right
    start = np.random.default_rng(0).normal(size=len(sizes))
    for shift in {1e-9 * sizes.max(), max(reach, 0) + 1e-9 * sizes.max()}:
        with suppress(ArpackError, RuntimeError):
            values = eigs(
                matrix.tocsc(), MODES, sigma=shift, v0=start, maxiter=MOST_RESTARTS, return_eigenvectors=False
            )
            is_clear = np.abs(values) > 1e4 * EPSILON * sizes.max()
            if (is_clear & (np.abs(np.angle(values)) < order * math.pi / 2 - 1e3 * MARGIN)).any():
                return True
    return False
