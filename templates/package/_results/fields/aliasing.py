"""What a grid makes of a formula that it only samples. No solution shows a feature that falls between the points."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..dense import Array
from .axes import Axis

FINE_POINTS = 8192, 512, 64  # by the number of coordinates
# The operations of a program that NumPy has under no such name.
OWN: dict[str, Callable[..., Any]] = {
    "choose": np.where,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "erfc": np.vectorize(math.erfc, otypes=[float]),
}


def aliasing(axes: Sequence[Axis], function: Callable[..., Any]) -> float:
    """Return the error of a function's slow terms on the grid, against its mean size.

    `function` takes each coordinate as an array, and these broadcast together. Faster terms count for less, since
    they fade sooner, unless their error is gross. A function that is not finite on the grid gives 0, since an equation
    is not taken at such a point.
    """
    finer = [it.finer(max(FINE_POINTS[len(axes) - 1], 3 * it.count)) for it in axes]
    found, sizes = [], []
    for own in (axes, finer):
        with np.errstate(all="ignore"):
            given = function(*np.meshgrid(*(it.points for it in own), indexing="ij", sparse=True))
        if not np.isfinite(values := np.broadcast_to(given, [it.count for it in own])).all():
            return 0
        sizes.append(np.abs(values).mean())
        for axis, coarse in zip(own[::-1], axes[::-1], strict=True):
            parts = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
            count = 3 * coarse.distinct // (8 if axis.is_periodic else 4) + 1
            terms: Any = sum(
                axis.terms(part * 1.0)[..., :count] * unit for unit, part in zip((1, 1j), parts, strict=False)
            )
            values = np.moveaxis(terms, -1, 0)
        found.append(values)
    errors = np.abs(found[0] - found[1]) / (max(sizes) or 1)
    fading = reduce(np.multiply.outer, [1 + np.arange(count) ** 2 / 4 for count in errors.shape])
    return float(min(max((errors / fading).max(), errors.max() ** 2), 1))


def evaluated(program: Sequence[Any], values: Mapping[str, Any]) -> Any:
    """Run a formula that is written as nested lists: the name of an operation, and then its arguments."""
    name, *arguments = program
    if name in ("symbol", "number"):
        return values[arguments[0]] if name == "symbol" else arguments[0]
    operands = [evaluated(it, values) for it in arguments]
    if name in OWN or len(operands) == 1:
        return (OWN.get(name) or getattr(np, name))(*operands)
    return reduce(getattr(np, name), operands)


def of_program(
    axes: Sequence[Axis], program: Sequence[Any], values: Mapping[str, float], time: str, times: Array
) -> float:
    """Return the largest `aliasing` of a formula at these times."""

    def at(t: float) -> Callable[..., Any]:
        return lambda *x: evaluated(
            program, {**values, time: t, **{it.name: own for it, own in zip(axes, x, strict=True)}}
        )

    return max(aliasing(axes, at(t)) for t in times)
