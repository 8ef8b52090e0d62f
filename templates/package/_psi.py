"""For a model with derivatives by psi(t): the public functions, in the user's time."""

import math
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np

from . import _arguments, _spec
from ._members import members
from ._results import Ensemble, Solution, SolveError
from ._results.clock import Clock
from ._results.dense import Seen
from ._results.status import Report
from ._start import NotDifferentiable, names_in
from ._values import Array, number, numbers

PROGRAM = _spec.description["clock"]
CHECKED_POINTS = 513
ROUNDED = 1e-9  # of the time since the start: a point that moves further as t is rounded is left out
TIME = Report._fields.index("t")


def _parameters_in(program: Any) -> set[int]:
    inner = (_parameters_in(argument) for argument in program[1:] if isinstance(argument, list))
    return {program[1]} if program[0] == "parameter" else set().union(*inner)


OWN_PARAMETERS = sorted(_parameters_in(PROGRAM or ["time"]))


class _Call:
    """The arguments of one call, in the engine's time."""

    def __init__(self, t_span: Any, options: dict[str, Any], params: Array) -> None:
        mesh, t_eval, max_step = (options.get(name) for name in ("mesh", "t_eval", "max_step"))
        self.t0, self.t_end, self.mesh, self.t_eval = _arguments.times_of(t_span, mesh, t_eval)
        self.clock = clock = Clock(PROGRAM, params)
        grid = np.linspace(self.t0, self.t_end, CHECKED_POINTS)
        values = clock(grid)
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
        self.options = options | {"t_span": (values[0], values[-1])}
        for name, times in (("mesh", self.mesh), ("t_eval", self.t_eval)):
            self.options[name] = None if times is None else np.maximum.accumulate(clock(times)).clip(*values[[0, -1]])
        if max_step is not None and max_step != math.inf:
            self.options["max_step"] = number(max_step, "max_step") * (np.diff(values) / np.diff(grid)).min()
        if hasattr(options.get("inputs"), "items"):
            self.options["inputs"] = {name: self._held(given) for name, given in options["inputs"].items()}

    def _held(self, given: Any) -> Any:
        """Samples outside the span matter only by their side of it."""
        if not hasattr(given, "__len__") or len(given) != 2:
            return given
        t, values = (numbers(part, "the samples of an input") for part in given)
        if t.ndim != 1 or t.shape != values.shape or not (np.diff(t) > 0).all():
            return given
        kept = slice(max(np.searchsorted(t, self.t0, "right") - 1, 0), max(np.searchsorted(t, self.t_end, "right"), 1))
        return self.clock(t[kept].clip(self.t0, self.t_end)), values[kept]

    def back(self, s: Any) -> Array:
        return self.clock.inverse(np.asarray(s, np.float64), self.t0, self.t_end)

    def shown(self, solution: Solution) -> Solution:
        s = solution.t
        if (given := self.t_eval if self.t_eval is not None else self.mesh) is not None and solution.status != 1:
            solution.t = given[: len(s)]
        else:
            t = solution.t = self.back(s)
            if self.t_eval is not None:
                solution.t = self.t_eval[: len(s)]
            elif len(s):
                exact = np.abs(self.clock(t) - s) <= ROUNDED * (s - s[0])
                solution._keep(np.flatnonzero(exact | (s == s[-1])))
        solution._report = solution._report._replace(t=float(self.back(solution._report.t)))
        solution.t_events = {name: self.back(times) for name, times in solution.t_events.items()}
        solution._dense = solution._dense and Seen(solution._dense, self.clock, False)
        if (observe := solution._observe) is not None:
            solution._observe = lambda t: observe(self.clock(t))
        return solution


def solving(solve: Callable[..., Solution]) -> Callable[..., Solution]:
    @wraps(solve)
    def in_users_time(t_span: Any = None, y0: Any = None, **options: Any) -> Solution:
        options["wrt"] = names_in(options.get("wrt"))
        for name in options["wrt"]:
            if _spec.param_index.get(name) in OWN_PARAMETERS:
                raise NotDifferentiable(
                    f"wrt cannot give a derivative by {name}, which psi holds: take differences of solves"
                )
        call = _Call(t_span, options, _arguments.parameters(options.get("params")))
        try:
            return call.shown(solve(y0=y0, **call.options))
        except SolveError as error:
            raise SolveError(call.shown(error.solution).message, error.solution) from None

    return in_users_time


def solving_many(solve_many: Callable[..., Ensemble]) -> Callable[..., Ensemble]:
    @wraps(solve_many)
    def in_users_time(t_span: Any = None, y0: Any = None, **options: Any) -> Ensemble:
        """Members whose psi differs are solved apart."""
        params = members(options.get("params"), y0, 1)[0]
        _, groups = np.unique(params[:, OWN_PARAMETERS], axis=0, return_inverse=True)
        parts = []
        for chosen in (np.flatnonzero(groups.ravel() == group) for group in range(groups.max() + 1)):
            call = _Call(t_span, options | {"params": _of(options.get("params"), chosen)}, params[chosen[0]])
            part = solve_many(y0=_of(y0, chosen), **call.options)
            part._reports[:, TIME] = call.back(part._reports[:, TIME])
            part.t_events = {name: list(map(call.back, lists)) for name, lists in part.t_events.items()}
            parts.append((chosen, part))
        assert call.t_eval is not None
        return Ensemble._joined(call.t_eval, parts)

    return in_users_time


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
