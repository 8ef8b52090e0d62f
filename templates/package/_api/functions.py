"""`rhs` and `jacobian`: the compiled functions, one point at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _spec
from .._common.ram import check_fits
from .._common.values import Array, listing, number, numbers
from .._engine.library import engine
from .._results.errors import UsageError
from .inputs import checked_inputs, of_one_solve
from .parameters import parameter_values


def rhs(t: float, y: ArrayLike, params: Mapping[Any, float] | None = None, *, inputs: Any = None) -> Array:
    """Evaluate the right-hand side f(t, y) at one point. A delayed state takes its present value.

    Args:
        t: The time.
        y: The value of each state, in the order of `internal_states`.
        params: Values in place of the defaults, by name.
        inputs: Each of the model's inputs to its samples (times, values), or to a number.

    Returns:
        The value of f for each internal state.

    Raises:
        ValueError: An argument has the wrong size, or is not finite.

    Example:
        For the Brusselator, as in the package's docstring:

        >>> model.rhs(0, [2, 1]).tolist()
        [-3.0, 2.0]
    """
    return _evaluate(t, y, params, inputs, np.empty(_spec.m))


def jacobian(t: float, y: ArrayLike, params: Mapping[Any, float] | None = None, *, inputs: Any = None) -> Array:
    """Evaluate the Jacobian of `rhs`, its derivative by y, at one point.

    Args:
        t, y, params, inputs: As in `rhs`.

    Returns:
        A dense m-by-m array, for m internal states. Row i holds the derivatives of f_i.

    Raises:
        ValueError: An argument has the wrong size or is not finite, or the array would not fit in RAM.

    Example:
        At the Brusselator's equilibrium, it is [[b - 1, 1], [-b, -1]]:

        >>> model.jacobian(0, [1, 3]).tolist()
        [[2.0, 1.0], [-3.0, -1.0]]
    """
    check_fits(_spec.m**2, "the Jacobian as a dense array", "use a smaller model for this")
    return _evaluate(t, y, params, inputs, np.zeros((_spec.m, _spec.m)))


def _evaluate(t: Any, y: Any, params: Any, inputs: Any, out: Array) -> Array:
    point = numbers(y, "y")
    if not point.size == max(point.shape, default=1) == _spec.m:
        raise UsageError(f"y has shape {point.shape}: give one number for each of {listing(_spec.internal_states)}")
    if not np.isfinite(point).all():
        n = int(np.isfinite(point).argmin())
        raise UsageError(f"y gives {point.flat[n]} for {_spec.internal_states[n]}: give a finite number")
    t = number(t, "t")
    given, values = checked_inputs(inputs, t, t), parameter_values(params)
    samples = None if given is None else of_one_solve(given, min(t, 0), values)
    engine.evaluate_once(t, point, values, samples, out, out.ndim == 2)
    return out
