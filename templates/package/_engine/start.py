"""The initial values and directions of a solve, in the engine's form.

Initial values may be formulas in the parameters, and an order uses only as many of them as it needs.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from .. import _spec
from .._common import values as readers
from .._common.values import Array, listing, name_of
from .._results.errors import UsageError
from .library import engine

LIMITS = _spec.description["limits"]
FORMULA_ROWS, FORMULA_STATES = np.array(_spec.description["y0_formulas"], np.intp).reshape(-1, 2).T
MAY_CROSS = any(low == 0 and high > 1 for _, low, high in LIMITS)  # an order may need fewer values than y0 has
IS_FIXED = not len(FORMULA_ROWS) and not MAY_CROSS


class NotDifferentiable(UsageError):
    """The error for a model or a name whose forward sensitivities would be wrong."""


def given_values(y0: Any) -> Array:
    """Return y0 as derivatives by the user's states, with NaN where the model's default applies."""
    values = readers.given_values({} if y0 is None else y0, _spec.state_index, _spec.depths, _spec.needs)
    if _spec.default_y0 is None and (missing := np.isnan(values[0])).any():
        if y0 is None:
            raise UsageError(f"the model has no default initial values: give y0, for {listing(_spec.states)}")
        raise UsageError(f"y0 has no value for {listing(np.array(_spec.states)[missing])}: give every state one")
    return values


def completed(given: Array, params: Array) -> Array:
    """Fill in the model's initial values where `given` is NaN. Both arguments may have a first axis over members."""
    if _spec.default_y0 is None:
        return given
    values = np.where(np.isnan(given), _spec.default_y0, given)
    if len(FORMULA_ROWS):
        places = (..., FORMULA_ROWS, FORMULA_STATES)
        formulas = constants(params, len(LIMITS), len(FORMULA_ROWS))
        values[places] = np.where(np.isnan(given[places]), formulas, given[places])
        if not np.isfinite(values).all():
            name = _spec.states[np.argwhere(~np.isfinite(values))[0, -1]]
            raise UsageError(f"the formula for the initial value of {name} is not finite at these parameters")
    return values


def internal(y0: Array, params: Array) -> Array:
    """Convert the user's initial values, on the last two axes, to the l-by-m arrays that the engine takes."""
    values = _spec.internal_values(y0)
    if MAY_CROSS:
        return np.asarray(values * (np.arange(_spec.l)[:, None] < orders(params)[..., None, :]))
    return values


def start_of(y0: Any, params: Array) -> Array:
    """Return the initial values for one solve. With constraints the array is new, since the engine writes to it."""
    if y0 is None and DEFAULT is not None and (IS_FIXED or params is _spec.default_params):
        return DEFAULT.copy() if _spec.constraints else DEFAULT
    return internal(completed(given_values(y0), params), params)


def constants(params: Array, first: int, size: int, directions: Array | None = None) -> Array:
    """Return `size` of the engine's constants from `first` on, for each row of `params`.

    With `directions`, return their derivatives along each direction instead.
    """
    values = np.empty((*(params if directions is None else directions).shape[:-1], size))
    engine.constants(params, directions, values, first, size)
    return values


def constants_for(adapter: str, params: Array) -> Array:
    """Evaluate the terms in the parameters that a pass left for its adapter."""
    return constants(params, *_spec.adapters[adapter])


def orders(params: Array) -> Array:
    """Return the order of each internal state."""
    return constants(params, 0, len(LIMITS))[..., _spec.description["order_of"]]


def names_in(wrt: Any) -> tuple[str, ...]:
    """Return the distinct names in `wrt`, which may be one name, several or None."""
    keys = () if wrt is None else wrt if isinstance(wrt, Iterable) and not isinstance(wrt, str) else [wrt]
    return tuple(dict.fromkeys(map(name_of, keys)))


def directions_of(wrt: Any, y0: Any, params: Array) -> tuple[tuple[str, ...], Array]:
    """Return the names to differentiate by, and for each its change in the parameters and in the initial values."""
    names = names_in(wrt)
    in_params, in_y0 = _unit_changes(names)
    if len(FORMULA_ROWS) and names:
        follows = np.isnan(given_values(y0)[FORMULA_ROWS, FORMULA_STATES]) & np.any(in_params, axis=1, keepdims=True)
        in_y0 = in_y0.copy()
        slopes = constants(params, len(LIMITS), len(FORMULA_ROWS), in_params)
        in_y0[:, FORMULA_ROWS, FORMULA_STATES] += np.where(follows, slopes, 0)
    return names, np.concatenate([in_params, internal(in_y0, params).reshape(len(names), _spec.l * _spec.m)], axis=1)


@lru_cache(maxsize=4)
def _unit_changes(names: tuple[str, ...]) -> tuple[Array, Array]:
    in_params = np.zeros((len(names), len(_spec.params)))
    in_y0 = np.zeros((len(names), _spec.depths.max(initial=1), len(_spec.states)))
    for n, name in enumerate(names):
        if name in _spec.param_index:
            in_params[n, _spec.param_index[name]] = 1
        elif name in _spec.state_index:
            in_y0[n, 0, _spec.state_index[name]] = 1
        else:
            known = listing((*_spec.params, *_spec.states))
            raise UsageError(f"wrt names {name!r}, which is no parameter or state: choose from {known}")
        check_differentiable(name)
    return in_params, in_y0


def check_differentiable(name: str) -> None:
    if reason := _spec.not_differentiable.get(None) or _spec.not_differentiable.get(name):
        raise NotDifferentiable(
            f"wrt cannot give a right derivative by {name}, since {reason}: take differences of solves, as fit does"
        )


DEFAULT = None if _spec.default_y0 is None else internal(_spec.default_y0, _spec.default_params)
