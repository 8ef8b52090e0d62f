"""What a fit may change: its names, starting values and bounds."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import numpy as np

from .._templates import UsageError, readers
from ..package import Array
from .bounds import Fittable, given_bounds, interval_for, number


class Started(Protocol):
    """The starting values of one experiment. `given_y0` is NaN where the model's apply."""

    params: dict[str, Any]
    given_y0: Array
    start_y0: Array


class Unknowns:
    """The unknowns of a fit as one vector: the shared ones, then each of the others for every experiment.

    `places` has, for each experiment, where its own values of the shared and the other names stand.
    """

    def __init__(
        self,
        model: Fittable,
        shared: tuple[str, ...],
        each: tuple[str, ...],
        experiments: Mapping[Any, Started],
        bounds: Mapping[str, Any],
    ) -> None:
        owners = [(name, name, list(experiments.values())) for name in shared]
        owners += [(f"{name}[{key}]", name, [it]) for name in each for key, it in experiments.items()]
        self.names = tuple(label for label, _, _ in owners)
        firsts = len(shared) + len(experiments) * np.arange(len(each))
        self.places = [np.r_[: len(shared), firsts + n].astype(np.intp) for n in range(len(experiments))]
        self.start = np.array([_start(model, name, its) for _, name, its in owners])
        self.cautions: dict[str, None] = {}
        intervals = []
        for (label, name, its), value in zip(owners, self.start, strict=True):
            given = bounds.get(label, bounds.get(name, (None, None)))
            low, high, cautions = interval_for(model, name, value, given, [it.start_y0 for it in its])
            if not (math.isfinite(value) and low <= value <= high):
                raise UsageError(  # an order's open end at zero is held as the smallest float
                    f"{label} starts at {value:g}, outside its bounds {round(low, 300):g} to {high:g}; "
                    f"give a starting value within them in {'params' if name in model.params else 'y0'}"
                )
            intervals.append((low, high))
            self.cautions |= dict.fromkeys(cautions)
        self.lower, self.upper = np.array(intervals).T
        orders = {name for name, (_, high) in model.order_bounds.items() if high < math.inf} | set(
            model.states_of_order
        )
        self.is_order = np.array([name in orders for _, name, _ in owners])
        self.scale: Array = np.where(self.start == 0, np.minimum(1, self.upper - self.lower), np.abs(self.start))

    def sizes(self, x: Array) -> Array:
        """Return the magnitude against which a change in each unknown is judged."""
        return np.maximum(np.abs(x), self.scale / 100)


def read_free(
    model: Fittable, free: Any, each: Any, bounds: Any, keys: Iterable[Any]
) -> tuple[tuple[str, ...], tuple[str, ...], dict[str, Any]]:
    """Return the shared names, those of each experiment, and the bounds by name."""
    named, own = _names(model, free, "free"), _names(model, each, "each")
    if not named + own:
        raise UsageError(f"free names nothing to fit; {_choices(model)}")
    singly = [f"{name}[{key}]" for name in own for key in keys]
    limits = given_bounds(tuple(dict.fromkeys(named + own)), singly, bounds)
    return tuple(name for name in named if name not in own), own, limits


def listed(given: Any) -> list[str]:
    """Return a list of names, from one name, several or None."""
    keys = () if given is None else [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    names = [readers.name_of(key) for key in keys]
    return sorted(names) if isinstance(given, set | frozenset) else names


def _names(model: Fittable, names: list[str], what: str) -> tuple[str, ...]:
    for name in names:
        if name not in model.params and name not in model.states:
            hint = "alpha is the order of every state"
            raise UsageError(f"cannot fit {name!r}; {_choices(model)} ({hint})")
        if names.count(name) > 1:
            raise UsageError(f"{what} names {name} twice; keep one")
    return tuple(names)


def _choices(model: Fittable) -> str:
    return f"choose among the parameters and states: {readers.listing((*model.params, *model.states))}"


def _start(model: Fittable, name: str, experiments: list[Started]) -> float:
    """Return an unknown's starting value: the one that the experiments give, or else the model's."""
    if name in model.params:
        given, default = [it.params[name] for it in experiments if name in it.params], model.params[name]
    else:
        i = model.states.index(name)
        given = [it.given_y0[0, i] for it in experiments if not np.isnan(it.given_y0[0, i])]
        default = experiments[0].start_y0[0, i]
    values = {number(value, f"the starting value of {name}") for value in given}
    if len(values) > 1:
        raise UsageError(
            f"{name} is free, and so shared, but the experiments give it different values; "
            "name it in each to fit it for each, or leave it out of free to keep those values"
        )
    return values.pop() if values else float(default)
