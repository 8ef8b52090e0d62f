"""Check the span, the mesh and the output times of a solve."""

import math
from typing import Any

import numpy as np

from .._common.ram import check_fits
from .._common.values import Array, numbers
from .._results.errors import UsageError

SPANS = 1e-100, 1e100  # steps go down to 1e-100 of the span, and their squares must be numbers
FEW = 50  # times that Python checks faster than NumPy, whose calls would be a fifth of the shortest solves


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
            raise UsageError(f"t_span has shape {ends.shape}: give T or (t0, T), and any output times as t_eval")
        t0, t_end = ends.tolist() if ends.ndim else (0.0, float(ends))
    elif mesh is None:
        raise UsageError("t_span is missing: give the final time T, or (t0, T), or a mesh")
    if mesh is not None:
        if len(mesh) < 2:
            raise UsageError("the mesh has one point: give the start and at least one later time")
        if t_span is not None and not np.allclose((t0, t_end), mesh[[0, -1]], rtol=1e-12, atol=0):
            raise UsageError(
                f"the mesh runs from {mesh[0]:g} to {mesh[-1]:g}, but t_span from {t0:g} to {t_end:g}: "
                "make them agree, or leave t_span out"
            )
        t0, t_end = float(mesh[0]), float(mesh[-1])
        if np.diff(mesh).min() < 1e-200 * max(t_end - t0, 1e-100):
            raise UsageError("the mesh has a step below 1e-200 of its span: grade it less steeply")
    if not SPANS[0] <= t_end - t0 <= SPANS[1]:
        if not 0 < t_end - t0 < math.inf:
            raise UsageError(
                f"t_span runs from {t0} to {t_end}: give finite times, with the end after the start, "
                "as in solve(10) or solve((0, 10))"
            )
        raise UsageError(f"the span is {t_end - t0:g}, outside {SPANS[0]:g} to {SPANS[1]:g}: rescale time")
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
        raise UsageError(
            f"t_eval runs from {float(times[0])!r} to {float(times[-1])!r}, outside the span from {t0!r} to "
            f"{t_end!r}: widen t_span or drop those times"
        )
    return times


def _times(given: Any, what: str, repeats: bool) -> Array:
    check_fits(2 * getattr(given, "size", len(given) if isinstance(given, range) else 0), what, "give fewer times")
    times = numbers(given, what)
    if times.ndim != 1:
        if times.size != max(times.shape, default=1):
            raise UsageError(f"{what} has shape {times.shape}: give a one-dimensional array of times")
        times = times.ravel()
    if not len(times):
        raise UsageError(f"{what} is empty: give at least one time, or leave it out")
    rising = times[1:] >= times[:-1] if repeats else times[1:] > times[:-1]
    if not (rising.all() and math.isfinite(times[0]) and math.isfinite(times[-1])):
        if not np.isfinite(times).all():
            raise UsageError(f"{what} holds {times[~np.isfinite(times)][0]}: give finite times")
        n = int(rising.argmin()) + 1
        raise UsageError(
            f"{what} must be increasing, but {what}[{n}] = {float(times[n])!r} follows {float(times[n - 1])!r}: "
            + ("sort it" if repeats else "sort it and drop repeated times, as numpy.unique does")
        )
    return times
