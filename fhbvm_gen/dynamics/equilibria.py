"""`equilibria`: where a model can rest, and whether it stays there."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._templates import readers
from ..model.definition import Definition
from ..model.orders import COMMON, with_common_order
from ..models import definition_of
from ..package import Array
from . import homotopy, roots
from .steady import Steady
from .verdict import Linearisation

BOX_FACTOR = 10  # on a state's initial value, or on 1, for the box that is searched by default


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One point of rest.

    Attributes:
        y: The states there.
        eigenvalues: The Jacobian's, with the largest real part first. A delayed state counts as the present one.
        stable: At the model's orders and delays; None where the linearisation cannot tell.
        critical_order: The one common order below which it is stable; None with delays, or for a multi-term model.
    """

    y: Array
    eigenvalues: NDArray[np.complex128]
    stable: bool | None
    critical_order: float | None
    _states: tuple[str, ...] = field(repr=False)

    def __repr__(self) -> str:
        place = readers.listing(f"{name} = {value:.10g}" for name, value in zip(self._states, self.y, strict=True))
        verdict = {True: "stable", False: "unstable", None: "undecided"}[self.stable]
        return f"{place}: {verdict}" + (
            "" if self.critical_order is None else f", critical order {self.critical_order:.10g}"
        )


def equilibria(
    model: Any, params: Mapping[Any, float] | None = None, box: Mapping[Any, Any] | None = None
) -> list[Equilibrium]:
    """The real equilibria, in order of y.

    All of them are found for a small polynomial or rational system. Any other is searched from many points of the box,
    with a warning that says so.

    Args:
        model: A `System`, a model file or a built module. It may not depend on time.
        params: Values in place of the defaults. `alpha` sets every state's order, unless the model has that name.
        box: State to (low, high). Only equilibria within it count. For a search, a state that it leaves out runs over
            ten times its initial value, and at least from -10 to 10.
    """
    if not isinstance(params, Mapping | None) or not isinstance(box, Mapping | None):
        raise TypeError("params and box must be mappings, as in params={'b': 3}, box={'x': (0, 5)}")
    definition = definition_of(model)[0]
    if COMMON in map(readers.name_of, params or ()) and COMMON not in definition.names:
        definition = with_common_order(definition)
    steady = Steady(definition, params or {})
    limits, searched = _boxes(definition, box or {})
    candidates = homotopy.solutions(polynomials) if (polynomials := steady.polynomials()) else None
    if candidates is None:
        ranges = readers.listing(
            (f"{name} from {a:g} to {b:g}" for name, (a, b) in zip(steady.names, searched, strict=False)), 6
        )
        warnings.warn(
            f"the model is not a small polynomial or rational one, so its equilibria were searched for in the box "
            f"{ranges}, and some may have been missed. To search elsewhere, give the box",
            stacklevel=2,
        )
    starts = np.vstack([roots.starts(searched, steady.guess), *([] if candidates is None else [candidates])])
    points = [
        _judged(steady, y)
        for y in roots.distinct_zeros(steady, starts, limits, searched if candidates is None else None)
    ]
    return sorted(points, key=lambda point: [float(f"{value:.9g}") for value in point.y])


def _boxes(model: Definition, box: Mapping[Any, Any]) -> tuple[Array, Array]:
    """Internal states by (low, high): where an equilibrium counts, and where to start from."""
    index = {state.name: i for i, state in enumerate(model.states[: len(model.depths)])}
    sizes = np.ones(len(model.states))
    sizes[: len(index)] = np.maximum(np.abs(model.y0[0]), 1) if model.y0 else 1
    limits, searched = np.tile([-math.inf, math.inf], (len(sizes), 1)), BOX_FACTOR * np.outer(sizes, [-1, 1])
    for key, sides in box.items():
        i, pair = readers.position(key, index, "state"), readers.numbers(sides, f"box[{key!r}]")
        if pair.shape != (2,) or not -math.inf < pair[0] < pair[1] < math.inf:
            raise ValueError(f"box[{key!r}] is {sides!r}: give finite (low, high), with low < high")
        limits[i] = searched[i] = pair
    return limits, searched


def _judged(steady: Steady, y: Array) -> Equilibrium:
    linear = Linearisation(steady, y)
    return Equilibrium(
        y[: len(steady.names)], linear.eigenvalues, linear.stable(), linear.critical_order(), steady.names
    )
