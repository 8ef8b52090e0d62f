"""Check the values of the parameters, and of the orders and delays that follow from them."""

import math
from collections.abc import Mapping
from typing import Any

from .. import _spec
from .._common.values import Array, number, position
from .._engine.start import LIMITS, constants
from .._results.errors import UsageError
from .assumptions import check_parameters

REASONS: list[str] = _spec.description["reasons"]  # for the last of the limits, which are the conditions of passes


def by_name(params: Any) -> Mapping[Any, Any]:
    if not isinstance(params, Mapping):
        raise UsageError(f"params must map names to values, as in {{'b': 2.5}}, not be a {type(params).__name__}")
    return params


def parameter_values(params: Any) -> Array:
    """Return every parameter's value: the one given, or else its default."""
    if params is None:
        check_parameters(_spec.default_params)
        return _spec.default_params
    values = _spec.default_params.copy()
    for key, value in (params if type(params) is dict else by_name(params)).items():
        values[position(key, _spec.param_index, "parameter")] = number(value, f"the parameter {key}")
    check_limits(values)
    check_parameters(values)
    return values


def check_limits(params: Array) -> None:
    """Refuse an order that the initial values or the tables do not allow, a negative delay, or a broken condition."""
    values = constants(params, 0, len(LIMITS))
    for row in [values.tolist()] if values.ndim == 1 else [values.min(axis=0), values.max(axis=0)]:
        for n, reason in enumerate(REASONS, len(LIMITS) - len(REASONS)):  # these say more than an added state's order
            name, low, high = LIMITS[n]
            if not low < row[n] <= high:
                raise UsageError(f"{name} is {row[n]:g}, outside {_interval(low, high)}, and {reason}")
        for value, (name, low, high) in zip(row, LIMITS, strict=True):
            if low is None and not 0 <= value < math.inf:
                raise UsageError(f"{name} is {value:g}, but a delay cannot be negative: make it 0 or more")
            if low is not None and not low < value <= high:
                raise UsageError(f"{name} is {value:g}, outside {_interval(low, high)}: {_order_remedy(name, value)}")


def _interval(low: float, high: float) -> str:
    """Return (low, high] as text. A lower end just below an integer means that the integer is allowed."""
    start = f"[{round(low)}" if 0 < round(low) - low < 1e-12 else f"({low}"
    return f"{start}, {high}]" if high < math.inf else f"{start}, infinity)"


def _order_remedy(name: str, value: float) -> str:
    if value <= 0:
        return "keep it inside"
    if name.removeprefix("the order ") in _spec.description["states_of_order"] and len(_spec.states) == _spec.m:
        return (
            f"keep it inside, or give each of its states {math.ceil(value)} initial values in the System, as in "
            f"y0={{y: [1{', 0' * min(math.ceil(value) - 1, 9)}]}}, and build again"
        )
    return "keep it inside, or give the System a default in the interval that you need and build again"
