"""The public functions of a model with derivatives by psi(t). They take and return the user's time."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np

from .. import _spec
from .._api.arguments import job_from
from .._api.members import members
from .._api.parameters import parameter_values
from .._api.public import Public
from .._api.solve import solve_job
from .._api.solve_many import solve_members
from .._api.times import times_of
from .._common.samples import PIECE
from .._common.values import Array, number
from .._engine.job import Job
from .._engine.start import NotDifferentiable, names_in
from .._ensemble.gather import PARTIAL, unsolved
from .._results import Ensemble, Solution, SolveError
from .._results.dense import Dense
from .._results.errors import UsageError
from .._results.psi import PathInUsersTime, Psi
from .._results.status import Report

PROGRAM = _spec.description["clock"]
CHECKED_POINTS = 513
ROUNDED = 1e-9  # of the time since the start: a point that moves further as t is rounded is left out
BEFORE = -1e300  # the knot of a piece that began before the start
TIME = Report._fields.index("t")


def _parameters_in(program: Any) -> set[int]:
    inner = (_parameters_in(argument) for argument in program[1:] if isinstance(argument, list))
    return {program[1]} if program[0] == "parameter" else set().union(*inner)


OWN_PARAMETERS = sorted(_parameters_in(PROGRAM))


def adapt(public: Public) -> Public:
    """Wrap the public functions. They call the checked solves directly, so no other adapter may come between."""
    return public.converted("psi")._replace(
        solve=_solving(public.solve),
        solve_many=_solving_many(public.solve_many),
        rhs=_evaluating(public.rhs),
        jacobian=_evaluating(public.jacobian),
    )


class _View:
    """The `TimeView` of one call: its job in the engine's time psi, and the conversion of results back to t."""

    def __init__(self, job: Job, params: Array) -> None:
        if job.inputs is not None and job.inputs.sizes:
            raise UsageError("psi cannot be combined with inputs that differ by member: solve each member by itself")
        self.users_job, self.params, self.psi = job, params, Psi(PROGRAM, params)
        grid = np.linspace(job.t0, job.t_end, CHECKED_POINTS)
        values = self.psi(grid)
        if not (fine := np.isfinite(values) & np.append(True, values[1:] > values[:-1])).all():
            raise UsageError(
                f"psi must be finite and increasing over the span, and is not at {_spec.time} = "
                f"{grid[fine.argmin()]:g}: choose another span, as (1, T) for a logarithm"
            )
        for base, program in _spec.description["clock_bases"].items():
            if (Psi(program, params)(grid) < 0).any():
                raise UsageError(
                    f"psi holds a power of {base}, which is negative in this span: write that base with the other "
                    f"sign, or shift {_spec.time}, so that psi can be undone"
                )
        mesh, t_eval = (
            None if times is None else np.maximum.accumulate(self.psi(times)).clip(*values[[0, -1]])
            for times in (job.mesh, job.t_eval)
        )
        t0, t_end, mesh, t_eval = times_of(values[[0, -1]], mesh, t_eval)
        self.job = job._replace(
            t0=t0,
            t_end=t_end,
            mesh=mesh,
            t_eval=t_eval,
            max_step=job.max_step * (np.diff(values) / np.diff(grid)).min(),
            samples=None if job.samples is None else self._held(job.samples),
            blur=None if job.t_eval is None else self.psi.blur(job.t_eval) * (job.t_eval > job.t0),
            view=self,
        )

    def _held(self, samples: Array) -> Array:
        """Convert the knots of held inputs to the time psi. Of a knot outside the span, only its side matters."""
        converted, t0, t_end = samples.copy(), self.users_job.t0, self.users_job.t_end
        knots = converted[len(_spec.inputs) + 1 :: PIECE]
        knots[:] = np.where(knots > t_end, np.inf, np.where(knots < t0, BEFORE, self.psi(knots.clip(t0, t_end))))
        return converted

    def back(self, times: Any) -> Array:
        return self.psi.inverse(np.asarray(times, np.float64), self.users_job.t0, self.users_job.t_end)

    def output_times(self, times: Array) -> Array:
        if self.users_job.t_eval is not None:
            return self.users_job.t_eval[: len(times)]
        if self.job.mesh is None or self.users_job.mesh is None:
            return self.back(times)
        places = np.searchsorted(self.job.mesh, times).clip(max=len(self.job.mesh) - 1)
        return np.where(self.job.mesh[places] == times, self.users_job.mesh[places], self.back(times))

    def path(self, dense: Dense) -> PathInUsersTime:
        return PathInUsersTime(dense, self.psi)

    def shown(self, solution: Solution) -> Solution:
        s = solution.t
        t = solution.t = self.output_times(s)
        if self.job.t_eval is None and len(s):
            exact = np.abs(self.psi(t) - s) <= ROUNDED * (s - s[0])
            solution._keep(np.flatnonzero(exact | (s == s[-1])))
        solution._report = solution._report._replace(t=float(self.back(solution._report.t)))
        solution.t_events = {name: self.back(times) for name, times in solution.t_events.items()}
        if isinstance(solution._dense, Dense):
            solution._dense = self.path(solution._dense)
        return solution

    def shown_members(self, part: Ensemble) -> Ensemble:
        part._reports[:, TIME] = self.back(part._reports[:, TIME])
        part.t_events = {name: list(map(self.back, lists)) for name, lists in part.t_events.items()}
        return part


def _keywords(function: Callable[..., Any], *arguments: Any, **options: Any) -> dict[str, Any]:
    """Return all the arguments of a call by name, with their defaults."""
    bound = inspect.signature(function).bind(*arguments, **options)
    bound.apply_defaults()
    return bound.arguments


def _solving(solve: Callable[..., Solution]) -> Callable[..., Solution]:
    @wraps(solve)
    def in_users_time(*arguments: Any, **options: Any) -> Solution:
        given = _keywords(solve, *arguments, **options)
        wrt = names_in(given["wrt"])
        for name in wrt:
            if _spec.param_index.get(name) in OWN_PARAMETERS:
                raise NotDifferentiable(
                    f"wrt cannot give a derivative by {name}, which psi holds: take differences of solves"
                )
        view = _View(job_from(given), parameter_values(given["params"]))
        try:
            return view.shown(
                solve_job(view.job, view.params, given["y0"], given["estimate_error"], wrt, given["progress"])
            )
        except SolveError as error:
            raise SolveError(view.shown(error.solution).message, error.solution) from None

    return in_users_time


def _solving_many(solve_many: Callable[..., Ensemble]) -> Callable[..., Ensemble]:
    @wraps(solve_many)
    def in_users_time(*arguments: Any, **options: Any) -> Ensemble:
        """Solve the ensemble in groups of members that have the same psi."""
        given = _keywords(solve_many, *arguments, **options)
        job, params = job_from(given), members(given["params"], given["y0"], 1)[0]
        groups = np.unique(params[:, OWN_PARAMETERS], axis=0, return_inverse=True)[1].ravel()
        where, parts = (given["workers"], given["executor"], given["progress"]), []
        try:
            for chosen in (np.flatnonzero(groups == group) for group in range(groups.max() + 1)):
                view = _View(job, params[chosen[0]])
                part = solve_members(view.job, _of(given["params"], chosen), _of(given["y0"], chosen), *where)
                parts.append((chosen, view.shown_members(part)))
        except KeyboardInterrupt as interruption:
            if PARTIAL in vars(interruption):
                parts.append((chosen, view.shown_members(vars(interruption)[PARTIAL])))
            vars(interruption)[PARTIAL] = _joined(job, parts, np.flatnonzero(groups >= len(parts)))
            raise
        return _joined(job, parts, groups[:0])

    return in_users_time


def _joined(job: Job, parts: list[tuple[Any, Ensemble]], missing: Any) -> Ensemble:
    assert job.t_eval is not None
    return Ensemble._joined(job.t_eval, [*parts, (missing, unsolved(job.t_eval, len(missing)))])


def _of(given: Any, chosen: Any) -> Any:
    """Return a mapping of parameters or initial values with only the chosen members' entries."""
    if not isinstance(given, Mapping):
        return given
    arrays = {key: np.asarray(value) for key, value in given.items()}
    return {key: it[..., chosen] if it.ndim and it.shape[-1] > 1 else it for key, it in arrays.items()}


def _evaluating(function: Callable[..., Array]) -> Callable[..., Array]:
    @wraps(function)
    def in_users_time(t: Any, y: Any, params: Any = None, **options: Any) -> Array:
        if options.get("inputs") is not None:
            raise UsageError("psi cannot be combined with inputs here: solve the model instead")
        return function(float(Psi(PROGRAM, parameter_values(params))(number(t, "t"))), y, params)

    return in_users_time
