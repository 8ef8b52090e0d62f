"""The equilibrium that a nonlinear model is linearised at, by Newton's method, and how it moves with the parameters."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

from .._templates import RunError, UsageError
from ..dynamics import linear
from ..dynamics.symbols import Operators
from ..package import Array
from .form import Form

MOST_ITERATIONS, MOST_HALVINGS = 200, 30
ZERO = 1e-13  # of the size of an equation's terms
MOST_DENSE = 200  # states, up to which conserved totals are found
SINGULAR = 1e-13  # of the largest singular value
KINK_PROBES = 1e-7, 1e-10
NOTABLE = 1e-6  # of a row's largest slope


def equilibrium(form: Form, guess: Array, levels: Array, params: Array) -> Array:
    """Return the states at rest, with the guess's conserved totals. A step is halved until it shortens the next."""
    y, own = np.where(form.is_solved, guess, 0.0), np.flatnonzero(form.is_solved)
    operators = form.operators_and_lags(form.constants.values(form.vector(y, levels, params)))[0]
    symbols, largest = operators.at_rest(), np.abs(y)

    def residual(y: Array) -> Array:
        return np.asarray((form.equations.values(form.vector(y, levels, params)) - symbols * y)[own])

    for _ in range(MOST_ITERATIONS):
        x, error = form.vector(y, levels, params), residual(y)
        jacobian = form.equations.jacobian(x)
        sizes = form.equations.values(x, sizes=True) + abs(jacobian[:, : form.moving]) @ np.abs(x[: form.moving])
        if not (np.isfinite(error).all() and np.isfinite(form.folded(jacobian).data).all()):
            break
        noise, step = ZERO * sizes[own] + 1e-290, np.zeros(form.m)
        is_at_rest = (np.abs(error) <= noise).all()
        try:
            solve = _solver((form.folded(jacobian) - diags_array(symbols))[own][:, own], operators.of(own))
        except UsageError:
            if is_at_rest:
                return y
            raise
        step[own] = solve(error if is_at_rest else _above(noise, error))
        if is_at_rest:
            return np.where(np.abs(y - step) < 1e-100, 0, y - step)
        length = np.abs(step).max()
        for _ in range(MOST_HALVINGS):
            following = _above(noise, residual(y - step))
            if np.isfinite(following).all() and np.abs(solve(following)).max() < length:
                break
            step /= 2
        else:
            break
        is_fading = np.abs(y - step) < 1e-15 * largest  # a multiple root at 0 is never reached
        y = np.where(is_fading, 0, y - step)
        largest = np.where(is_fading, 0, np.maximum(largest, np.abs(y)))
    raise RunError(
        "Newton's method found no equilibrium from y0, so this nonlinear model cannot be linearised: give a y0 near "
        "one, or other constant inputs. A long solve shows where the model settles"
    )


def _above(noise: Array, error: Array) -> Array:
    """Drop the residuals that are round-off, which would otherwise keep a state that rests at 0 from reaching it."""
    return np.where(np.abs(error) <= noise, 0, error)


def motion(form: Form, x: Array, direction: Array, of_guess: Array) -> Array:
    """Return the change of the whole vector at rest, along a direction in the parameters that may move y0 too."""
    y, own, jacobian = x[: form.m], np.flatnonzero(form.is_solved), form.equations.jacobian(x)
    operators, _ = form.operators_and_lags(form.constants.values(x))
    changes, _ = form.operators_and_lags(along(form.constants.jacobian(x), direction))
    symbols, rates = operators.at_rest(), np.where(operators.temperings > 0, operators.temperings, 1)
    slopes = symbols * (changes.orders * np.log(rates) + operators.orders * changes.temperings / rates)
    moved = np.zeros(form.m)
    matrix = (form.folded(jacobian) - diags_array(symbols))[own][:, own]
    right = (along(jacobian, direction) - slopes * y)[own] + matrix @ of_guess[own]
    moved[own] = of_guess[own] - _solver(matrix, operators.of(own))(right)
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


def _solver(matrix: Any, operators: Operators) -> Callable[[Array], Array]:
    """Return a solver for a sparse Jacobian. If that is singular, the solutions leave each conserved total as it is."""
    if matrix.shape[0] > MOST_DENSE:
        with suppress(RuntimeError):
            solve: Callable[[Array], Array] = splu(matrix.tocsc()).solve
            probe = np.random.default_rng(0).uniform(1, 2, matrix.shape[0])
            if np.abs(solve(matrix @ probe) - probe).max() < 1e-3:
                return solve
        raise UsageError(
            f"the Jacobian is singular, as it is with a conserved total, and there are over {MOST_DENSE} states: give "
            "the equilibrium itself as y0, or use fewer states"
        )
    if not matrix.shape[0]:
        return np.zeros_like
    scaled, rows, columns = linear.balanced(matrix.toarray())
    rows, columns = (np.where(scaled.any(axis=n, keepdims=True), it, 1) for n, it in ((1, rows), (0, columns)))
    left, values, _ = np.linalg.svd(scaled)
    totals = _conserved(left[:, values <= SINGULAR * values[0]].T, operators) * rows.T * columns
    totals /= np.maximum(np.abs(totals).max(axis=1, keepdims=True), 1e-300)
    inverse = np.linalg.pinv(np.vstack([scaled, totals]), SINGULAR)[:, : len(scaled)] * columns.T * rows.T
    return lambda right: np.asarray(inverse @ right)


def _conserved(weights: Array, operators: Operators) -> Array:
    """Return the weights of the conserved totals, from the orthonormal weights of the equations that add up to 0."""
    weights = np.where(np.abs(weights) > 1e-10, weights, 0) * operators.is_differential
    orders = np.unique(operators.orders[weights.any(axis=0)])
    totals = np.vstack([weights[:0], *(weights * (operators.orders == order) for order in orders)])
    if len(orders) > 1 and np.linalg.matrix_rank(totals, 1e-8) > len(weights):
        raise UsageError(
            "the equilibria are not isolated, and states of different orders decide which one is reached: solve until "
            "the model settles, and give that point as y0"
        )
    return np.asarray(totals)
