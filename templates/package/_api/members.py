"""The parameters and initial values of each member of an ensemble."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _spec
from .._common.ram import check_fits
from .._common.values import Array, name_of, needs, numbers, position
from .._engine.start import completed, given_values, internal
from .._results.errors import UsageError
from .._results.status import REPORT_SIZE
from .assumptions import check_parameters
from .parameters import by_name, check_limits

EVENT_SIZE = 100  # in doubles: what Python takes for one member's lists of one event, when they are short
SHARES_ON_THE_WAY = 8


def members(params: Any, y0: Any, times: int, inputs: Mapping[str, int] | None = None) -> tuple[Array, Array]:
    """Return the parameters, as members by parameters, and y0, as members by derivatives by internal states.

    `inputs` has the number of members of each input that differs between them.
    """
    given = {} if params is None else by_name(params)
    values = {name_of(key): _parameter(key, value) for key, value in given.items()}
    starts = {name_of(key): _start(key, value) for key, value in y0.items()} if isinstance(y0, Mapping) else {}
    arrays = values | {f"y0[{name!r}]": value for name, value in starts.items()}
    sizes = {name: value.shape[-1] for name, value in arrays.items() if value.ndim and value.shape[-1] != 1}
    size = _common_size(sizes | {f"the input {name}": count for name, count in (inputs or {}).items()})
    check_ensemble_fits(size, times, "ask for fewer members or times")

    all_params = np.tile(_spec.default_params, (size, 1))
    for name, value in values.items():
        all_params[:, _spec.param_index[name]] = value
    check_limits(all_params)
    check_parameters(all_params)
    first = given_values({name: value[:, 0] for name, value in starts.items()} if starts else y0)
    all_y0 = np.tile(first, (size, 1, 1))
    for name, value in starts.items():
        all_y0[:, : len(value), _spec.state_index[name]] = value.T
    return all_params, internal(completed(all_y0, all_params), all_params)


def check_ensemble_fits(size: int, times: int, remedy: str) -> None:
    """Refuse an ensemble that would not fit in RAM, with its arguments, their copies, its result and its batches."""
    arguments = 3 * (len(_spec.params) + _spec.l * _spec.m) + len(_spec.description["limits"])
    result = times * (len(_spec.states) + len(_spec.observables)) + REPORT_SIZE + 2 + EVENT_SIZE * len(_spec.events)
    on_the_way = max(size // SHARES_ON_THE_WAY, min(size, 2)) * (
        times * (_spec.m + len(_spec.observables)) + REPORT_SIZE
    )
    what = f"{size:,} member{'s' * (size > 1)} at {times:,} time{'s' * (times > 1)}"
    check_fits(size * (arguments + result) + on_the_way + 2 * times, what, remedy)


def _parameter(key: Any, given: Any) -> Array:
    position(key, _spec.param_index, "parameter")
    value = _finite(given, f"the parameter {key}")
    if value.ndim > 1:
        raise UsageError(f"the parameter {key} has shape {value.shape}: give one value per member; ravel a grid first")
    return value


def _start(key: Any, given: Any) -> Array:
    """Return one state's initial values as derivatives by members, or by 1 if all members share them."""
    name, i = name_of(key), position(key, _spec.state_index, "state")
    depth = _spec.needs[i]
    value = _finite(given, f"y0[{name!r}]")
    if value.ndim > 2 or not depth <= len(np.atleast_2d(value)) <= _spec.depths[i]:
        raise UsageError(
            f"y0[{name!r}] has shape {value.shape}, but {needs(name, depth)}. Here a one-dimensional array means one "
            f"value per member, so give the shape ({depth}, members) or ({depth}, 1)"
        )
    return np.atleast_2d(value)


def _finite(given: Any, what: str) -> Array:
    value = numbers(given, what)
    if not value.size:
        raise UsageError(f"{what} is empty: give one value per member")
    if not np.isfinite(value).all():
        raise UsageError(f"{what} holds {value[~np.isfinite(value)][0]}: give finite numbers")
    return value


def _common_size(sizes: Mapping[str, int]) -> int:
    if len(set(sizes.values())) > 1:
        lengths = ", ".join(f"{name} has {size}" for name, size in sizes.items())
        raise UsageError(f"the members differ in number ({lengths}): give arrays of one length, or single values")
    return max(sizes.values(), default=1)
