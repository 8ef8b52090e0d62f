"""`equilibria`: where a model can rest, and whether it stays there."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .._templates import UsageError, readers
from ..model.definition import Definition
from ..model.read.scope import mapping
from ..model.transforms.orders import COMMON, with_common_order
from ..model.transforms.pruning import at_constant_inputs, without_passive_states
from ..open_model import definition_of
from ..package import Array
from .steady import Steady
from .verdict import linearised
from .zeros import elimination, homotopy, search

BOX_FACTOR = 10  # on a state's initial value, or on 1, for the box that is searched by default


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One point of rest.

    Attributes:
        y: The states there.
        eigenvalues: The Jacobian's, with the largest real part first. A delayed state counts as the present one.
        stable: At the model's orders and delays; None where the linearisation cannot tell.
        critical_order: The one common order below which it is stable; None with delays, or for a multi-term model.

    Example:
        With `points` from the example of `equilibria`. The eigenvalues (1 +/- i sqrt(3))/2 have the angle pi/3:

        >>> points[0].stable, round(points[0].critical_order, 6)
        (False, 0.666667)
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
    model: Any,
    params: Mapping[Any, float] | None = None,
    box: Mapping[Any, Any] | None = None,
    *,
    inputs: Mapping[Any, float] | None = None,
) -> list[Equilibrium]:
    """Find the real equilibria of a model, and their stability.

    For a small polynomial or rational system the list is shown to be whole. Wherever it is not, the model is searched
    from many points of the box, with a warning that says so.

    Args:
        model: A `System`, a model file or a built module. It may not depend on time.
        params: Values in place of the defaults. `alpha` sets every state's order, unless the model has that name.
        box: State to (low, high). Only equilibria within it count. For a search, a state that it leaves out runs over
            ten times its initial value, and at least from -10 to 10.
        inputs: Each of the model's inputs to its constant value.

    Returns:
        A list of each `Equilibrium`, in order of y.

    Raises:
        ValueError: The model depends on time or is too large, or its equilibria are not isolated.

    Example:
        The Brusselator has one equilibrium, at (1, b):

        >>> import sympy as sp
        >>> from fhbvm_gen import System, equilibria
        >>> x, y, b = sp.symbols("x y b")
        >>> points = equilibria(System({x: 1 - (b + 1) * x + x**2 * y, y: b * x - x**2 * y}, alpha=0.7, params={b: 3}))
        >>> [point.y.tolist() for point in points]
        [[1.0, 3.0]]
    """
    if not isinstance(params, Mapping | None) or not isinstance(box, Mapping | None):
        raise UsageError("params and box must be mappings, as in params={'b': 3}, box={'x': (0, 5)}")
    definition = _with_inputs(without_passive_states(definition_of(model)[0]), inputs or {})
    if COMMON in map(readers.name_of, params or ()) and COMMON not in definition.names:
        definition = with_common_order(definition)
    steady = Steady(definition, params or {})
    limits, searched = _boxes(definition, box or {})
    zeros, starts, doubt = _all_zeros(steady)
    if doubt:
        bounded = None if len(zeros) or len(starts) else searched
        points = np.vstack([zeros, search.starts(searched, steady.guess), starts])
        zeros = np.reshape(search.distinct_zeros(steady, points, limits, bounded), (-1, steady.m))
        ranges = (f"{name} from {a:g} to {b:g}" for name, (a, b) in zip(steady.names, searched, strict=False))
        warnings.warn(
            f"{doubt}, so its equilibria were searched for in the box {readers.listing(ranges, 6)}, and some may have "
            "been missed. To search elsewhere, give another box",
            stacklevel=2,
        )
    found = [_judged(steady, y) for y in zeros[search.within(zeros, limits)]]
    return sorted(found, key=lambda point: [*(float(f"{value:.12g}") for value in point.y), *point.y])


def _with_inputs(model: Definition, given: Mapping[Any, float]) -> Definition:
    index = {symbol.name: i for i, (symbol, _) in enumerate(model.own_inputs)}
    values = {}
    for key, value in mapping(given, "inputs", "{u: 1}").items():
        name = list(index)[readers.position(key, index, "input")]
        if hasattr(value, "__len__") and getattr(value, "shape", None) != ():
            raise UsageError(f"the input {name} has samples, and an equilibrium needs a constant: give one number")
        values[name] = sp.Rational(repr(readers.number(value, f"the input {name}")))
    sources = [*index, *(name for record in model.records for name in record.data.get("dead_times", ()))]
    named = dict(zip(dict(model.inputs), sources, strict=True))
    for name in (name for symbol, name in named.items() if name not in values and sp.Tuple(*model.rhs).has(symbol)):
        raise UsageError(
            f"the model depends on the input {name}, and so has equilibria only while that is constant: give "
            f"inputs={{{name!r}: 1}}, or on the command line --constant {name}=1"
        )
    return (
        at_constant_inputs(model, {it: values[name] for it, name in named.items() if name in values})
        if named
        else model
    )


def _all_zeros(steady: Steady) -> tuple[Array, Array, str]:
    """Return the zeros that are certain, points near which there may be more, and why the list may not be whole."""
    none = np.empty((0, steady.m))
    if (system := steady.polynomials()) is None:
        return none, none, "the model is not a small polynomial or rational one"
    numerators, denominators, x, is_exact = system
    if is_exact and (zeros := elimination.real_solutions(numerators, denominators, x)) is not None:
        return zeros, none, ""
    terms = [{powers: float(c) for powers, c in sp.Poly(it, *x).terms() if c} for it in numerators]
    if (ends := homotopy.solutions(terms, lambda: elimination.number_of_solutions(numerators, x))) is None:
        return none, none, "the model is too large to be solved in full"
    doubt = f"{ends.missing} of the model's complex solutions could not be accounted for" if ends.missing else ""
    return ends.real[~steady.is_pole(ends.real)], ends.others, doubt


def _boxes(model: Definition, box: Mapping[Any, Any]) -> tuple[Array, Array]:
    """Return two boxes, as internal states by (low, high): where an equilibrium counts, and where a search starts."""
    index = {state.name: i for i, state in enumerate(model.own_states)}
    sizes = np.ones(len(model.states))
    sizes[: len(index)] = np.maximum(np.abs(model.initial.values[0]), 1) if model.initial.values else 1
    limits, searched = np.tile([-math.inf, math.inf], (len(sizes), 1)), BOX_FACTOR * np.outer(sizes, [-1, 1])
    for key, sides in box.items():
        i, pair = readers.position(key, index, "state"), readers.numbers(sides, f"box[{key!r}]")
        if pair.shape != (2,) or not -math.inf < pair[0] < pair[1] < math.inf:
            raise UsageError(f"box[{key!r}] is {sides!r}: give finite (low, high), with low < high")
        limits[i] = searched[i] = pair
    return limits, searched


def _judged(steady: Steady, y: Array) -> Equilibrium:
    linear, has_one_order = linearised(steady, y), steady.has_plain_orders and not any(lag for _, lag in steady.delays)
    critical_order = linear.critical_order() if has_one_order else None
    return Equilibrium(y[: len(steady.names)], linear.eigenvalues, linear.stable(), critical_order, steady.names)
