"""Check the options of a solve, and turn them into the `Job` that the engine trusts."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _spec
from .._common.values import Array, count, listing, number, numbers, outside_level, position
from .._engine.job import RTOL_FLOOR, Job
from .._engine.sampling import DELAYED
from .._results.errors import UsageError
from .inputs import checked_inputs
from .times import times_of

RTOL, ATOL = 1e-10, 1e-12


def checked_job(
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
        raise UsageError(f"escape is {bound:g}: give a positive bound on the size of the states, or None")
    job = Job(t0, t_end, mesh, t_eval, rtol, _absolute_tolerance(atol), max_step, steps, None, bound)
    if (given := checked_inputs(inputs, t0, t_end)) is None:
        return job
    is_fixed = not (DELAYED or given.sizes)
    return job._replace(inputs=given, samples=given.laid_out(t0, _spec.default_params) if is_fixed else None)


def job_from(options: Mapping[str, Any]) -> Job:
    """Make the job from the keywords of `solve` or `solve_many`. Those that are missing take their defaults."""
    defaults = {"t_span": None, "mesh": None, "t_eval": None, "rtol": RTOL, "atol": ATOL, "max_step": math.inf}
    defaults |= {"max_steps": None, "inputs": None, "escape": None}
    return checked_job(*(options.get(*item) for item in defaults.items()))


def _relative_tolerance(given: Any) -> float:
    rtol = number(given, "rtol")
    if not 0 <= rtol < 1:
        raise UsageError(f"rtol is {rtol}: give a relative tolerance from 0 to below 1, such as 1e-10")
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
        raise UsageError(f"atol has shape {values.shape}: give one number, or one for each of {listing(_spec.states)}")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise UsageError(f"atol is {given!r:.60}: give finite tolerances, 0 or more")
    atol.fill(values.min() if values.size else ATOL)  # for the states that a transformation added
    atol[: len(_spec.states)] = values
    return atol


def _max_step(given: Any, span: float, mesh: Array | None) -> float:
    max_step = number(given, "max_step")
    if mesh is not None:
        raise UsageError("max_step limits step control, which a mesh replaces: give only one of the two")
    if max_step < 1e-12 * span:
        raise UsageError(f"max_step is {max_step:g}: give a positive length, at least 1e-12 of the span")
    return max_step
