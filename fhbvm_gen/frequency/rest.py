"""The equilibrium that a nonlinear model is linearised at, by Newton's method, and how it moves with the parameters."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

from .._templates import RunError, UsageError
from ..dynamics import linear
from ..package import Array
from .form import Form

MOST_ITERATIONS, MOST_HALVINGS = 200, 30
ZERO = 1e-13  # of the size of an equation's terms
MOST_DENSE = 200  # states, up to which a singular Jacobian is no obstacle
KINK_PROBES = 1e-7, 1e-10
NOTABLE = 1e-6  # of a row's largest slope


def equilibrium(form: Form, guess: Array, levels: Array, params: Array) -> Array:
    """Return the states at rest. A step is halved until it shortens the next one."""
    y, own = np.where(form.is_solved, guess, 0.0), np.flatnonzero(form.is_solved)
    symbols = form.operators_and_lags(form.constants.values(form.vector(y, levels, params)))[0].at_rest()

    def residual(y: Array) -> Array:
        return np.asarray((form.equations.values(form.vector(y, levels, params)) - symbols * y)[own])

    for _ in range(MOST_ITERATIONS):
        x, error = form.vector(y, levels, params), residual(y)
        jacobian = form.equations.jacobian(x)
        sizes = form.equations.values(x, sizes=True) + abs(jacobian[:, : form.moving]) @ np.abs(x[: form.moving])
        if not (np.isfinite(error).all() and np.isfinite(form.folded(jacobian).data).all()):
            break
        solve = _solver((form.folded(jacobian) - diags_array(symbols))[own][:, own])
        step = np.zeros(form.m)
        step[own] = solve(error)
        if (np.abs(error) <= ZERO * sizes[own] + 1e-290).all():
            return np.where(np.abs(y - step) < 1e-100, 0, y - step)
        for _ in range(MOST_HALVINGS):
            following = residual(y - step)
            if np.isfinite(following).all() and np.abs(solve(following)).max() < np.abs(solve(error)).max():
                break
            step /= 2
        else:
            break
        y = np.where(np.abs(y - step) < 1e-15 * np.abs(y), 0, y - step)
    raise RunError(
        "Newton's method found no equilibrium from y0, so this nonlinear model cannot be linearised: give a y0 near "
        "one, or other constant inputs. `equilibria` lists them"
    )


def motion(form: Form, x: Array, direction: Array) -> Array:
    """Return the change of the whole vector at rest, along a direction in the parameters."""
    y, own, jacobian = x[: form.m], np.flatnonzero(form.is_solved), form.equations.jacobian(x)
    operators, _ = form.operators_and_lags(form.constants.values(x))
    changes, _ = form.operators_and_lags(along(form.constants.jacobian(x), direction))
    symbols, rates = operators.at_rest(), np.where(operators.temperings > 0, operators.temperings, 1)
    slopes = symbols * (changes.orders * np.log(rates) + operators.orders * changes.temperings / rates)
    moved = np.zeros(form.m)
    solve = _solver((form.folded(jacobian) - diags_array(symbols))[own][:, own])
    moved[own] = -solve((along(jacobian, direction) - slopes * y)[own])
    return np.asarray(direction + form.vector(moved, np.zeros(form.inputs), 0 * x[form.moving + form.inputs :]))


def along(jacobian: Any, direction: Array) -> Array:
    """Return the product of a Jacobian and a direction. A slope by what does not move may be infinite."""
    moving = np.flatnonzero(direction)
    return np.asarray(jacobian[:, moving] @ direction[moving])


def check_smooth(form: Form, x: Array) -> None:
    """Refuse a point at which a slope jumps: its change does not halve at a thousandth of the distance."""
    aside = np.zeros(len(x))
    aside[: form.moving] = (np.abs(x) + 1e-40)[: form.moving] * np.random.default_rng(0).uniform(1, 2, form.moving)
    for terms in (form.equations, form.observables):
        far, near = (
            abs(terms.jacobian(x + probe * aside) - terms.jacobian(x - probe * aside))[:, : form.moving].sum(axis=1)
            for probe in KINK_PROBES
        )
        jump = np.abs(terms.values(x + KINK_PROBES[1] * aside) - terms.values(x - KINK_PROBES[1] * aside))
        slopes = abs(terms.jacobian(x)[:, : form.moving])
        has_jump = jump > NOTABLE * (terms.values(x, sizes=True) + slopes @ aside[: form.moving])
        if (has_jump | ((near > far / 2) & (near > NOTABLE * slopes.sum(axis=1)))).any():
            raise UsageError(
                "the model has a kink or a jump at its equilibrium, and so no linear response there: smooth that, or "
                "give constant inputs that move the equilibrium off it"
            )


def _solver(matrix: Any) -> Callable[[Array], Array]:
    """Return a solver for a sparse matrix. If the matrix is singular and small, it gives the least squares."""
    with suppress(RuntimeError):
        if matrix.shape[0] > MOST_DENSE:
            solve: Callable[[Array], Array] = splu(matrix.tocsc()).solve
            return solve
    if not 0 < matrix.shape[0] <= MOST_DENSE:
        return np.zeros_like
    scaled, rows, columns = linear.balanced(matrix.toarray())
    inverse = np.linalg.pinv(scaled, 1e-14) * columns.T * rows.T
    return lambda right: np.asarray(inverse @ right)
