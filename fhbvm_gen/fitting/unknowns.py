"""What a fit may change: its names, starting values and bounds."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._templates import readers
from ..package import Array, Package
from .observations import by_name


class Unknowns:
    """The free parameters and initial values, as one vector in the order of `names`."""

    def __init__(self, model: Package, free: Any, params: Any, y0: Any, bounds: Any) -> None:
        self.names = _names(model, free)
        self._params = by_name({} if params is None else params, "params")
        self._y0: Array = model.door.initial_values(y0)
        self._rows = {name: model.states.index(name) for name in self.names if name in model.states}
        known = {**model.params, **self._params, **{name: self._y0[0, row] for name, row in self._rows.items()}}
        self.start = np.array([_number(known[name], f"the starting value of {name}") for name in self.names])
        self.lower, self.upper = np.array(_bounds(model, self.names, bounds)).T
        for name, value, low, high in zip(self.names, self.start, self.lower, self.upper, strict=True):
            if not (math.isfinite(value) and low <= value <= high):
                raise ValueError(
                    f"{name} starts at {value:g}, outside its bounds {_interval(low, high)}; "
                    f"give a starting value within them in {'y0' if name in self._rows else 'params'}"
                )
        self.scale: Array = np.where(self.start == 0, np.minimum(1, self.upper - self.lower), np.abs(self.start))

    def arguments(self, x: Array) -> tuple[Array, dict[str, Any]]:
        """The `y0` and `params` of a solve at x."""
        y0, params = self._y0.copy(), dict(self._params)
        for name, value in zip(self.names, x, strict=True):
            if name in self._rows:
                y0[0, self._rows[name]] = value
            else:
                params[name] = float(value)
        return y0, params

    def sizes(self, x: Array) -> Array:
        """The magnitude against which a change in each unknown is judged."""
        return np.maximum(np.abs(x), self.scale / 100)


def _names(model: Package, free: Any) -> tuple[str, ...]:
    keys = [free] if isinstance(free, str) or not isinstance(free, Iterable) else free
    names = [readers.name_of(key) for key in keys]
    choices = f"choose among the parameters and states: {readers.listing((*model.params, *model.states))}"
    if not names:
        raise ValueError(f"free names nothing to fit; {choices}")
    for name in names:
        if name not in model.params and name not in model.states:
            raise ValueError(f"cannot fit {name!r}; {choices} (to fit an order, make it a parameter of the System)")
        if names.count(name) > 1:
            raise ValueError(f"free names {name} twice; keep one")
    return tuple(sorted(names) if isinstance(free, set | frozenset) else names)


def _bounds(model: Package, names: tuple[str, ...], bounds: Any) -> list[tuple[float, float]]:
    given = _given_bounds(names, bounds)
    intervals = []
    for name in names:
        try:
            low, high = given.get(name, (None, None))
        except (TypeError, ValueError):
            raise ValueError(f"the bounds of {name} must be a pair (low, high), with None for no limit") from None
        low = -math.inf if low is None else _number(low, f"the lower bound of {name}")
        high = math.inf if high is None else _number(high, f"the upper bound of {name}")
        if not low < high:
            raise ValueError(f"the bounds of {name} must have low < high; to hold it fixed, leave it out of free")
        if name in model.door.order_bounds:
            floor, ceiling = model.door.order_bounds[name]
            if high <= floor or low >= ceiling:
                raise ValueError(
                    f"the bounds of {name} leave it no room in ({floor:g}, {ceiling:g}], where this order must stay; "
                    "for another interval, give it another default in the System"
                )
            low, high = max(low, math.nextafter(floor, math.inf)), min(high, ceiling)
        intervals.append((low, high))
    return intervals


def _given_bounds(names: tuple[str, ...], bounds: Any) -> dict[str, Any]:
    if bounds is None:
        return {}
    if hasattr(bounds, "items"):
        given = by_name(bounds, "bounds")
        for name in given:
            if name not in names:
                raise ValueError(f"bounds names {name!r}, which is not free; the free names are {', '.join(names)}")
        return given
    try:
        lower, upper = (np.broadcast_to(side, len(names)) for side in bounds)
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must map names to (low, high), or be SciPy's pair (lower, upper) in the order of free"
        ) from None
    return dict(zip(names, zip(lower, upper, strict=True), strict=True))


def _number(value: Any, what: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{what} must be one real number, but it is {value!r}") from None


def _interval(low: float, high: float) -> str:
    return f"{round(low, 300):g} to {high:g}"  # an order's open end at zero is held as the smallest float
