"""`solve`: check the arguments, run the engine once, and raise if it failed."""

import math
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .. import _spec
from .._common.progress import Bar
from .._common.values import Array
from .._engine.global_error import global_error
from .._engine.job import Job
from .._engine.run import run
from .._engine.start import NotDifferentiable, directions_of, start_of
from .._results import Solution, SolveError, Status
from .arguments import ATOL, RTOL, checked_job
from .assumptions import HAS_ANY_ON_THE_WAY, check_path
from .inputs import of_one_solve
from .parameters import parameter_values
from .warnings import (
    BEFORE_SOLVING,
    NOTABLE_FLOOR,
    warn_before_solving,
    warn_of_regrowth,
    warn_of_round_off,
    warn_of_untrusted,
)


def solve(
    t_span: ArrayLike | None = None,
    y0: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    *,
    params: Mapping[Any, float] | None = None,
    t_eval: ArrayLike | None = None,
    rtol: float = RTOL,
    atol: ArrayLike | Mapping[Any, float] = ATOL,
    mesh: ArrayLike | None = None,
    max_step: float = math.inf,
    max_steps: int | None = None,
    estimate_error: bool = False,
    wrt: Any = (),
    progress: bool = False,
    inputs: Mapping[Any, Any] | None = None,
    escape: float | None = None,
) -> Solution:
    """Solve the model to a tolerance, or on a mesh.

    Args:
        t_span: T, or (t0, T) with t0 as the derivative's lower terminal. Optional with a mesh.
        y0: m numbers; an l-by-m array whose row j holds the j-th derivatives; or a mapping from states to a value or
            to [y, y', ...]. By default, and for the states that a mapping leaves out, the model's.
        params: Values in place of the defaults, by name.
        t_eval: Increasing output times. They do not change the steps, and with them nothing else is stored.
        rtol, atol: Each step's error is kept below atol + rtol |y|. atol may be per state.
        mesh: Increasing times to step on, in place of step control.
        max_step, max_steps: Limits on the length and on the number of steps.
        estimate_error: Fill in the result's `error`, from a second, finer solve.
        wrt: The names to differentiate the solution by, for the result's `sensitivity`: parameters, orders among
            them, or states for their initial values.
        progress: Show a bar on standard error.
        inputs: Each of the model's inputs to its samples (times, values), or to a number.
        escape: Stop, as a failure, once a state passes this size.

    Returns:
        The `Solution`.

    Raises:
        SolveError: The solve could not go on. The error's `solution` holds the work so far.
        ValueError: An argument is not acceptable, or a sensitivity would be wrong for this model.

    Example:
        For the Brusselator, as in the package's docstring:

        >>> sol = model.solve(5)
        >>> sol(5).round(6).tolist()
        [0.890463, 3.326604]
    """
    job = checked_job(t_span, mesh, t_eval, rtol, atol, max_step, max_steps, inputs, escape)
    return solve_job(job, parameter_values(params), y0, estimate_error, wrt, progress)


def solve_job(job: Job, values: Array, y0: Any, estimate_error: bool, wrt: Any, progress: bool) -> Solution:
    """Do the work of `solve`, once the job and the values of the parameters have been checked."""
    start = start_of(y0, values)
    if job.inputs is not None and job.samples is None:
        job = job._replace(samples=of_one_solve(job.inputs, job.t0, values))
    if BEFORE_SOLVING:
        warn_before_solving(job, values, start)
    is_plain = wrt is None or (type(wrt) is tuple and not wrt)
    names, directions = ((), None) if is_plain else directions_of(wrt, y0, values)
    if progress:
        with Bar(job.t_end - job.t0, f"{_spec.time} to {job.t_end:g}") as bar:
            solution = run(job, values, start, names, directions, lambda t: bar.show(t - job.t0))
            bar.show(solution._report.t - job.t0)
    else:
        solution = run(job, values, start, names, directions)
    if HAS_ANY_ON_THE_WAY:
        check_path((job.t0, job.t_end), start, solution.y, job.rtol, job.atol)
    if solution._report.status < 0:
        if solution.status == Status.MOVING_JUMP:
            raise NotDifferentiable(f"wrt cannot give a right derivative, so the solve {_message(solution, job)}")
        raise SolveError(solution.message, solution)
    if solution._report.untrusted:
        warn_of_untrusted(solution._report.untrusted)
    if solution._report.floor > NOTABLE_FLOOR:
        warn_of_round_off(solution._report.floor)
    if solution._report.regrown >= 0:
        warn_of_regrowth(solution._report)
    if estimate_error:
        solution.error = global_error(solution, job, values, start)
    return solution


def _message(solution: Solution, job: Job) -> str:
    """Say how the solve ended, in the user's time."""
    t = solution._report.t if job.view is None else float(job.view.back(solution._report.t))
    return solution._report._replace(t=t).message(solution._names)
