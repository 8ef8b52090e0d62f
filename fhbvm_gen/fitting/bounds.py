"""The interval of an unknown: what the user gave, and for an order what the model allows."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._templates import UsageError
from ..package import Array
from .observations import by_name

SAME_BOUND = 1e-12


class Fittable(NamedTuple):
    """The names of a model that a fit may change."""

    params: Mapping[Any, float]
    states: tuple[str, ...]
    order_bounds: Mapping[str, tuple[float, float]]  # for the parameters that are orders: (low, high]
    states_of_order: Mapping[str, Sequence[int]]  # for those that stay between two integers, unless they have bounds


def given_bounds(names: tuple[str, ...], singly: Collection[str], bounds: Any) -> dict[str, Any]:
    """Return the user's bounds by name. `singly` are the names of the form V[A], which a mapping may use too."""
    if bounds is None:
        return {}
    if hasattr(bounds, "items"):
        given = by_name(bounds, "bounds")
        for name in given:
            if name not in names and name not in singly:
                raise UsageError(f"bounds names {name!r}, which is not free; the free names are {', '.join(names)}")
        return given
    try:
        lower, upper = (np.broadcast_to(side, len(names)) for side in bounds)
    except (TypeError, ValueError):
        raise UsageError(
            "bounds must map names to (low, high), or be SciPy's pair (lower, upper) in the order of free"
        ) from None
    return dict(zip(names, zip(lower, upper, strict=True), strict=True))


def interval_for(
    model: Fittable, name: str, start: float, given: Any, y0s: Sequence[Array]
) -> tuple[float, float, list[str]]:
    """Return an unknown's lower and upper bound, and what the user should be warned of."""
    try:
        low, high = given
    except (TypeError, ValueError):
        raise UsageError(f"the bounds of {name} must be a pair (low, high), with None for no limit") from None
    low = -math.inf if low is None else number(low, f"the lower bound of {name}")
    high = math.inf if high is None else number(high, f"the upper bound of {name}")
    if not low < high:
        raise UsageError(f"the bounds of {name} must have low < high; to hold it fixed, leave it out of free")
    if name not in model.order_bounds:
        return low, high, []

    floor, ceiling = model.order_bounds[name]
    allowed = f"({floor:g}, {ceiling:g}], where this order must stay; {_remedy(model, name, ceiling, high)}"
    if high <= floor or low >= ceiling:
        raise UsageError(f"the bounds of {name} leave it no room in {allowed}")
    is_cut = ceiling + SAME_BOUND < high < math.inf or (-math.inf < low < floor - SAME_BOUND and floor > 0)
    cautions = [f"the bounds of {name} are cut to {allowed}"] * is_cut
    if name in model.states_of_order and floor < start <= ceiling:
        low = low if math.isfinite(low) else math.nextafter(math.ceil(start) - 1, math.inf)
        high = high if math.isfinite(high) else math.ceil(start) + (low >= math.ceil(start))
    low, high = max(low, math.nextafter(floor, math.inf)), min(high, ceiling)
    return low, high, cautions + _jumps(model, name, low, high, y0s)


def _remedy(model: Fittable, name: str, ceiling: float, high: float) -> str:
    if not (high > ceiling and model.states_of_order.get(name)):
        return "for another interval, give it another default in the System"
    state = model.states[model.states_of_order[name][0]]
    return (
        f"to let it pass {ceiling:g}, give each of its states one more initial derivative in the System's y0, "
        f"as in y0={{{state}: [1{', 0' * int(ceiling)}]}}"
    )


def _jumps(model: Fittable, name: str, low: float, high: float, y0s: Sequence[Array]) -> list[str]:
    """Return a warning if an order may cross an integer j while the j-th initial derivative is not 0.

    That derivative counts only above the order j, so the solution jumps there.
    """
    return [
        f"the solution jumps as {name} crosses {j}, since {model.states[i]}{chr(39) * j} starts at {y0[j, i]:g} and "
        f"not at 0. The search may stall there: fit on each side of {j}, and compare"
        for y0 in y0s
        for i in model.states_of_order.get(name, ())
        for j in range(max(math.ceil(low), 1), min(math.ceil(high), len(y0)))
        if y0[j, i] != 0
    ][:1]


def number(value: Any, what: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise UsageError(f"{what} must be one real number, but it is {value!r}") from None
