"""For a model with derivatives by psi(t): the public functions, in the user's time."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np

from . import _arguments, _spec
from ._arguments import Job
from ._ensemble import PARTIAL, solve_members, unsolved
from ._members import members
from ._results import Ensemble, Solution, SolveError
from ._results.clock import Clock
from ._results.dense import Seen
from ._results.samples import PIECE
from ._results.status import Report
from ._run import users_times
from ._solve import solve_job
from ._start import NotDifferentiable, names_in
from ._values import Array, number

PROGRAM = _spec.description["clock"]
CHECKED_POINTS = 513
ROUNDED = 1e-9  # of the time since the start: a point that moves further as t is rounded is left out
TIME = Report._fields.index("t")


def _parameters_in(program: Any) -> set[int]:
    inner = (_parameters_in(argument) for argument in program[1:] if isinstance(argument, list))
    return {program[1]} if program[0] == "parameter" else set().union(*inner)


OWN_PARAMETERS = sorted(_parameters_in(PROGRAM or ["time"]))


class _Call:
    """The job of one call in the engine's time, and the way back."""

    def __init__(self, job: Job, params: Array) -> None:
        self.original, self.params, self.clock = job, params, Clock(PROGRAM, params)
        grid = np.linspace(job.t0, job.t_end, CHECKED_POINTS)
        values = self.clock(grid)
        if not (fine := np.isfinite(values) & np.append(True, values[1:] > values[:-1])).all():
            raise ValueError(
                f"psi must be finite and increasing over the span, and is not at {_spec.time} = "
                f"{grid[fine.argmin()]:g}: choose another span, as (1, T) for a logarithm"
            )
        for base, program in _spec.description["clock_bases"].items():
            if (Clock(program, params)(grid) < 0).any():
                raise ValueError(
                    f"psi holds a power of {base}, which is negative in this span: write that base with the other "
                    f"sign, or shift {_spec.time}, so that psi can be undone"
                )
        mesh, t_eval = (
            None if times is None else np.maximum.accumulate(self.clock(times)).clip(*values[[0, -1]])
            for times in (job.mesh, job.t_eval)
        )
        t0, t_end, mesh, t_eval = _arguments.times_of(values[[0, -1]], mesh, t_eval)
        self.job = job._replace(
            t0=t0,
            t_end=t_end,
            mesh=mesh,
            t_eval=t_eval,
            max_step=job.max_step * (np.diff(values) / np.diff(grid)).min(),
            samples=None if job.samples is None else self._held(job.samples),
            blur=None if job.t_eval is None else self.clock.blur(job.t_eval) * (job.t_eval > job.t0),
            original=tuple(job),
        )

    def _held(self, samples: Array) -> Array:
        """With their knots converted. One outside the span matters only by its side of it."""
        converted, t0, t_end = samples.copy(), self.original.t0, self.original.t_end
        knots = converted[len(_spec.inputs) + 1 :: PIECE]
        knots[:] = np.where(knots > t_end, np.inf, self.clock(knots.clip(t0, t_end)))
        return converted

    def back(self, s: Any) -> Array:
        return self.clock.inverse(np.asarray(s, np.float64), self.original.t0, self.original.t_end)

    def shown(self, solution: Solution) -> Solution:
        s = solution.t
        t = solution.t = users_times(self.job, self.params, s)
        if self.job.t_eval is None and len(s):
            exact = np.abs(self.clock(t) - s) <= ROUNDED * (s - s[0])
            solution._keep(np.flatnonzero(exact | (s == s[-1])))
        solution._report = solution._report._replace(t=float(self.back(solution._report.t)))
        solution.t_events = {name: self.back(times) for name, times in solution.t_events.items()}
        solution._dense = solution._dense and Seen(solution._dense, self.clock, False)
        return solution

    def shown_members(self, part: Ensemble) -> Ensemble:
        part._reports[:, TIME] = self.back(part._reports[:, TIME])
        part.t_events = {name: list(map(self.back, lists)) for name, lists in part.t_events.items()}
        return part


def _keywords(function: Callable[..., Any], *arguments: Any, **options: Any) -> dict[str, Any]:
    """All the arguments of a call by name, with their defaults."""
    bound = inspect.signature(function).bind(*arguments, **options)
    bound.apply_defaults()
    return bound.arguments


def solving(solve: Callable[..., Solution]) -> Callable[..., Solution]:
    @wraps(solve)
    def in_users_time(*arguments: Any, **options: Any) -> Solution:
        given = _keywords(solve, *arguments, **options)
        wrt = names_in(given["wrt"])
        for name in wrt:
            if _spec.param_index.get(name) in OWN_PARAMETERS:
                raise NotDifferentiable(
                    f"wrt cannot give a derivative by {name}, which psi holds: take differences of solves"
                )
        call = _Call(_arguments.job_from(given), _arguments.parameters(given["params"]))
        try:
            return call.shown(
                solve_job(call.job, call.params, given["y0"], given["estimate_error"], wrt, given["progress"])
            )
        except SolveError as error:
            raise SolveError(call.shown(error.solution).message, error.solution) from None

    return in_users_time


def solving_many(solve_many: Callable[..., Ensemble]) -> Callable[..., Ensemble]:
    @wraps(solve_many)
    def in_users_time(*arguments: Any, **options: Any) -> Ensemble:
        """Members whose psi differs are solved apart."""
        given = _keywords(solve_many, *arguments, **options)
        job, params = _arguments.job_from(given), members(given["params"], given["y0"], 1)[0]
        groups = np.unique(params[:, OWN_PARAMETERS], axis=0, return_inverse=True)[1].ravel()
        where, parts = (given["workers"], given["executor"], given["progress"]), []
        try:
            for chosen in (np.flatnonzero(groups == group) for group in range(groups.max() + 1)):
                call = _Call(job, params[chosen[0]])
                part = solve_members(call.job, _of(given["params"], chosen), _of(given["y0"], chosen), *where)
                parts.append((chosen, call.shown_members(part)))
        except KeyboardInterrupt as interruption:
            if PARTIAL in vars(interruption):
                parts.append((chosen, call.shown_members(vars(interruption)[PARTIAL])))
            vars(interruption)[PARTIAL] = _joined(job, parts, np.flatnonzero(groups >= len(parts)))
            raise
        return _joined(job, parts, groups[:0])

    return in_users_time


def _joined(job: Job, parts: list[tuple[Any, Ensemble]], missing: Any) -> Ensemble:
    assert job.t_eval is not None
    return Ensemble._joined(job.t_eval, [*parts, (missing, unsolved(job.t_eval, len(missing)))])


def _of(given: Any, chosen: Any) -> Any:
    """Some members' values."""
    if not isinstance(given, Mapping):
        return given
    arrays = {key: np.asarray(value) for key, value in given.items()}
    return {key: it[..., chosen] if it.ndim and it.shape[-1] > 1 else it for key, it in arrays.items()}


def evaluating(function: Callable[..., Array]) -> Callable[..., Array]:
    @wraps(function)
    def in_users_time(t: Any, y: Any, params: Any = None, **options: Any) -> Array:
        if options.get("inputs") is not None:
            raise ValueError("psi cannot be combined with inputs here: solve the model instead")
        return function(float(Clock(PROGRAM, _arguments.parameters(params))(number(t, "t"))), y, params)

    return in_users_time
