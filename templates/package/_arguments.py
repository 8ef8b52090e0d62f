"""Check the arguments of a solve, and turn them into the arrays that the engine trusts."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from . import _spec
from ._assumptions import check_parameters
from ._inputs import samples
from ._memory import check_fits
from ._start import LIMITS, constants
from ._values import Array, count, listing, number, numbers, outside_level, position

RTOL, ATOL = 1e-10, 1e-12
RTOL_FLOOR = 2e-15
SPANS = 1e-100, 1e100  # steps go down to 1e-100 of the span, and their squares must be numbers
REASONS: list[str] = _spec.description["reasons"]  # for the last of the limits, which are the conditions of passes
FEW = 50  # times that Python checks faster than NumPy, whose calls would be a fifth of the shortest solves


class Job(NamedTuple):
    """The first arguments of the engine's `run`, and last what only Python needs."""

    t0: float
    t_end: float
    mesh: Array | None
    t_eval: Array | None
    rtol: float
    atol: Array
    max_step: float
    max_steps: float
    samples: Array | None
    escape: float = math.inf
    transient: float = math.inf  # the time from which extrema are recorded
    blur: Array | None = None  # how far each output time may be off, if it was converted
    original: tuple[Any, ...] | None = None  # then the fields of the job in the user's time


def job(
    t_span: Any, mesh: Any, t_eval: Any, rtol: Any, atol: Any, max_step: Any, max_steps: Any, inputs: Any, escape: Any
) -> Job:
    t0, t_end, mesh, t_eval = times_of(t_span, mesh, t_eval)
    if type(rtol) is not float or not RTOL_FLOOR <= rtol < 1:
        rtol = _relative_tolerance(rtol)
    if not (isinstance(max_step, float) and max_step == math.inf):
        max_step = _max_step(max_step, t_end - t0, mesh)
    steps = math.inf if max_steps is None else count(max_steps, "max_steps")
    bound = (
        math.inf if escape is None or (isinstance(escape, float) and escape == math.inf) else number(escape, "escape")
    )
    if bound <= 0:
        raise ValueError(f"escape is {bound:g}: give a positive bound on the size of the states, or None")
    return Job(
        t0, t_end, mesh, t_eval, rtol, _absolute_tolerance(atol), max_step, steps, samples(inputs, t0, t_end), bound
    )


def job_from(options: Mapping[str, Any]) -> Job:
    """From the keywords of `solve` or `solve_many`, with their defaults."""
    defaults = {"t_span": None, "mesh": None, "t_eval": None, "rtol": RTOL, "atol": ATOL, "max_step": math.inf}
    defaults |= {"max_steps": None, "inputs": None, "escape": None}
    return job(*(options.get(*item) for item in defaults.items()))


def times_of(t_span: Any, mesh: Any, t_eval: Any) -> tuple[float, float, Array | None, Array | None]:
    if mesh is not None:
        mesh = _times(mesh, "mesh", repeats=False)
    t0, t_end = _span(t_span, mesh)
    return t0, t_end, mesh, None if t_eval is None else _output_times(t_eval, t0, t_end)


def _span(t_span: Any, mesh: Array | None) -> tuple[float, float]:
    if type(t_span) is float or (type(t_span) is int and abs(t_span) < SPANS[1]):
        t0, t_end = 0.0, float(t_span)
    elif t_span is not None:
        ends = numbers(t_span, "t_span")
        if ends.shape not in ((), (2,)):
            raise ValueError(f"t_span has shape {ends.shape}: give T or (t0, T), and any output times as t_eval")
        t0, t_end = ends.tolist() if ends.ndim else (0.0, float(ends))
    elif mesh is None:
        raise ValueError("t_span is missing: give the final time T, or (t0, T), or a mesh")
    if mesh is not None:
        if len(mesh) < 2:
            raise ValueError("the mesh has one point: give the start and at least one later time")
        if t_span is not None and not np.allclose((t0, t_end), mesh[[0, -1]], rtol=1e-12, atol=0):
            raise ValueError(
                f"the mesh runs from {mesh[0]:g} to {mesh[-1]:g}, but t_span from {t0:g} to {t_end:g}: "
                "make them agree, or leave t_span out"
            )
        t0, t_end = float(mesh[0]), float(mesh[-1])
        if np.diff(mesh).min() < 1e-200 * max(t_end - t0, 1e-100):
            raise ValueError("the mesh has a step below 1e-200 of its span: grade it less steeply")
    if not SPANS[0] <= t_end - t0 <= SPANS[1]:
        if not 0 < t_end - t0 < math.inf:
            raise ValueError(
                f"t_span runs from {t0} to {t_end}: give finite times, with the end after the start, "
                "as in solve(10) or solve((0, 10))"
            )
        raise ValueError(f"the span is {t_end - t0:g}, outside {SPANS[0]:g} to {SPANS[1]:g}: rescale time")
    return t0, t_end


def _output_times(given: Any, t0: float, t_end: float) -> Array:
    if type(given) is list and 0 < len(given) <= FEW:
        earlier = t0
        for t in given:
            if type(t) not in (float, int) or not earlier <= t <= t_end:
                break
            earlier = t
        else:
            return np.array(given, np.float64)
    times = _times(given, "t_eval", repeats=True)
    if times[0] < t0 or times[-1] > t_end:
        raise ValueError(
            f"t_eval runs from {float(times[0])!r} to {float(times[-1])!r}, outside the span from {t0!r} to "
            f"{t_end!r}: widen t_span or drop those times"
        )
    return times


def _times(given: Any, what: str, repeats: bool) -> Array:
    check_fits(2 * getattr(given, "size", len(given) if isinstance(given, range) else 0), what, "give fewer times")
    times = numbers(given, what)
    if times.ndim != 1:
        if times.size != max(times.shape, default=1):
            raise ValueError(f"{what} has shape {times.shape}: give a one-dimensional array of times")
        times = times.ravel()
    if not len(times):
        raise ValueError(f"{what} is empty: give at least one time, or leave it out")
    rising = times[1:] >= times[:-1] if repeats else times[1:] > times[:-1]
    if not (rising.all() and math.isfinite(times[0]) and math.isfinite(times[-1])):
        if not np.isfinite(times).all():
            raise ValueError(f"{what} holds {times[~np.isfinite(times)][0]}: give finite times")
        n = int(rising.argmin()) + 1
        raise ValueError(
            f"{what} must be increasing, but {what}[{n}] = {float(times[n])!r} follows {float(times[n - 1])!r}: "
            + ("sort it" if repeats else "sort it and drop repeated times, as numpy.unique does")
        )
    return times


def _relative_tolerance(given: Any) -> float:
    rtol = number(given, "rtol")
    if not 0 <= rtol < 1:
        raise ValueError(f"rtol is {rtol}: give a relative tolerance from 0 to below 1, such as 1e-10")
    if rtol < RTOL_FLOOR:
        warnings.warn(
            f"rtol = {rtol:g} is below round-off, and is raised to {RTOL_FLOOR:g}", stacklevel=outside_level()
        )
    return max(rtol, RTOL_FLOOR)


def _absolute_tolerance(given: Any) -> Array:
    atol = np.empty(_spec.m)
    if type(given) is float and 0 <= given < math.inf:
        atol.fill(given)
        return atol
    if isinstance(given, Mapping):
        named = {position(key, _spec.state_index, "state"): value for key, value in given.items()}
        given = [named.get(i, ATOL) for i in range(len(_spec.states))]
    values = numbers(given, "atol")
    if values.shape not in ((), (1,), (len(_spec.states),)):
        raise ValueError(f"atol has shape {values.shape}: give one number, or one for each of {listing(_spec.states)}")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"atol is {given!r:.60}: give finite tolerances, 0 or more")
    atol.fill(values.min() if values.size else ATOL)  # for the states that a transformation added
    atol[: len(_spec.states)] = values
    return atol


def _max_step(given: Any, span: float, mesh: Array | None) -> float:
    max_step = number(given, "max_step")
    if mesh is not None:
        raise ValueError("max_step limits step control, which a mesh replaces: give only one of the two")
    if max_step < 1e-12 * span:
        raise ValueError(f"max_step is {max_step:g}: give a positive length, at least 1e-12 of the span")
    return max_step


def by_name(params: Any) -> Mapping[Any, Any]:
    if not isinstance(params, Mapping):
        raise TypeError(f"params must map names to values, as in {{'b': 2.5}}, not be a {type(params).__name__}")
    return params


def parameters(params: Any) -> Array:
    """The defaults with the user's overrides."""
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
    """Orders must keep to what the initial values and the tables allow, and delays may not look ahead."""
    values = constants(params, 0, len(LIMITS))
    for row in [values.tolist()] if values.ndim == 1 else [values.min(axis=0), values.max(axis=0)]:
        for n, reason in enumerate(REASONS, len(LIMITS) - len(REASONS)):  # these say more than an added state's order
            name, low, high = LIMITS[n]
            if not low < row[n] <= high:
                raise ValueError(
                    f"{name} is {row[n]:g}, outside ({low}, {high}], and {reason}: keep it inside, or give the System "
                    "a default in the interval that you need and build again"
                )
        for value, (name, low, high) in zip(row, LIMITS, strict=True):
            if low is None and not 0 <= value < math.inf:
                raise ValueError(f"{name} is {value:g}, but a delay cannot be negative: make it 0 or more")
            if low is not None and not low < value <= high:
                raise ValueError(f"{name} is {value:g}, outside ({low}, {high}]: {_order_remedy(name, value)}")


def _order_remedy(name: str, value: float) -> str:
    if (
        value > 0
        and name.removeprefix("the order ") in _spec.description["states_of_order"]
        and len(_spec.states) == _spec.m
    ):
        return (
            f"keep it inside, or give each of its states {math.ceil(value)} initial values in the System, as in "
            f"y0={{y: [1{', 0' * min(math.ceil(value) - 1, 9)}]}}, and build again"
        )
    return "keep it inside, or give the System a default in the interval that you need and build again"
