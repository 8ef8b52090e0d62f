"""`response`: a model's spectrum."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._templates import UsageError, readers, space
from ..dynamics.symbols import Complex
from ..package import Array
from .fields import on_grid
from .result import Response
from .spectral_model import SpectralModel
from .stability import is_unstable

NOTABLE_ERROR = 1e-8
NUDGE = 1e-7  # of a frequency, for the slope of the phase


def response(
    model: Any,
    omega: ArrayLike,
    *,
    params: Mapping[Any, float] | None = None,
    inputs: Mapping[Any, float] | None = None,
    y0: Any = None,
) -> Response:
    """Compute the response of every state and observable to each input, when that oscillates as exp(+i omega t).

    A nonlinear model is linearised at the equilibrium that Newton's method reaches from `y0`. A RuntimeWarning says
    when the equilibrium is unstable, since no experiment then settles to this response. No compiler is needed.

    Args:
        model: A `System`, a model file or a built module. It must have inputs, and may not depend on time.
        omega: Angular frequencies, in radians per unit of time. For cycles, multiply by 2 pi.
        params: Values in place of the defaults, by name.
        inputs: The constant level of each input, about which it oscillates; by default 0.
        y0: Where the search for the equilibrium starts; by default the model's initial values, or 0.

    Returns:
        The `Response`.

    Raises:
        ValueError: The model has no frequency response, as with a variable order, or an argument is not acceptable.
        RuntimeError: No equilibrium was found.

    Example:
        D^(1/2) y = u - y has the response 1/(1 + sqrt(i omega)):

        >>> import sympy as sp
        >>> from fhbvm_gen import System, response
        >>> y, u = sp.symbols("y u")
        >>> found = response(System({y: u - y}, alpha=0.5, inputs=[u]), [2])
        >>> found["y"].round(6).tolist()
        [(0.4-0.2j)]
    """
    spectral = SpectralModel(model, list(params) if isinstance(params, Mapping) else ())
    return response_of(spectral, omega, spectral.parameter_values(params), spectral.levels(inputs), y0)


def response_of(
    model: SpectralModel, given: Any, params: Array, levels: Array, y0: Any, warns: bool = True
) -> Response:
    omega = readers.numbers(given, "omega")
    if not np.isfinite(omega).all():
        raise UsageError(f"omega holds {omega[~np.isfinite(omega)][0]}: give finite frequencies")
    is_formula, flat, linear = model.definition.transfer is not None, omega.ravel(), None
    if is_formula:
        _check_dead_times(model, params)
        with suppress(UsageError):  # the formula holds where its equations in time do not
            linear = model.linearised(params, levels, y0) if warns else None
    else:
        linear = model.linearised(params, levels, y0)

    def at(frequencies: Array) -> Complex:
        if is_formula or not linear:
            return np.asarray(model.values(frequencies, params, levels, y0)[0])
        return np.asarray(linear.response(frequencies)[0])

    values = at(flat)
    if not (is_finite := np.isfinite(values).all(axis=(0, 1))).all():
        raise UsageError(
            f"the response is infinite or not defined at omega = {flat[~is_finite][0]:g}: leave that frequency out, "
            "or correct the parameters"
        )
    if warns and linear is not None and is_unstable(linear):
        warnings.warn(
            "the equilibrium is unstable at these parameters, so no experiment settles to this response",
            RuntimeWarning,
            stacklevel=3,
        )
    if warns:
        _check_rules(model, params, flat)
    turning = None
    if has_delays(model):
        with np.errstate(all="ignore"):
            turning = np.nan_to_num(np.angle(at(flat * (1 + NUDGE)) / values) / NUDGE)
    rest = None if linear is None or linear.is_linear else linear.y[: len(model.states)]
    found = Response(omega, model.outputs, model.inputs, rest, len(model.states), values, turning)
    if model.definition.space is None or linear is None:
        return found
    return on_grid(
        found,
        space.Space(model.definition.space, model.states),
        linear,
        dict(zip(model.params, params, strict=True)),
        warns,
    )


def has_delays(model: SpectralModel) -> bool:
    definition = model.definition
    return len(definition.inputs) > len(model.inputs) or (
        definition.transfer is None and model.form.moving > model.form.m + model.form.inputs
    )


def _check_rules(model: SpectralModel, params: Array, omega: Array) -> None:
    """Warn if the Gauss rule of a distributed order differs from a finer one at these frequencies."""
    for record in (it for it in model.definition.records if it.adapter == "distributed_orders"):
        values = dict(zip(model.definition.params, params.tolist(), strict=True))
        orders, shares = np.reshape([float(it.xreplace(values)) for it in record.constants], (-1, 2)).T
        terms = shares * (1j * omega[omega != 0, None]) ** orders
        parts = np.split(terms, np.cumsum(record.data["rules"])[:-1], axis=1)
        worst = max(
            (np.abs(own.sum(axis=1) - finer.sum(axis=1)) / (np.abs(finer).sum(axis=1) + 1e-300)).max(initial=0)
            for own, finer in zip(parts[::2], parts[1::2], strict=True)
        )
        if worst > NOTABLE_ERROR:
            warnings.warn(
                f"the Gauss rule of the distributed order is off by {worst:.0e} at these frequencies: give a larger "
                "order_nodes, or split the integral where its weight is rough",
                stacklevel=4,
            )


def _check_dead_times(model: SpectralModel, params: Array) -> None:
    values = dict(zip(model.definition.params, params.tolist(), strict=True))
    for lag in (lag for it in model.definition.records if it.adapter == "dead_times" for lag in it.constants):
        if not float(lag.xreplace(values)) >= 0:
            raise UsageError(f"the dead time {lag} is negative at these parameters: make it 0 or more")
