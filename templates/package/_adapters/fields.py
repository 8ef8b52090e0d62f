"""The public functions of a partial differential equation, which take and give fields in place of unknowns."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial, wraps
from types import SimpleNamespace
from typing import Any

import numpy as np

from .. import _spec
from .._api.arguments import ATOL, RTOL
from .._api.field_arguments import FieldArguments
from .._api.public import Public
from .._api.times import times_of
from .._common.values import Array, name_of, outside_level
from .._engine.job import RTOL_FLOOR
from .._results import Ensemble, Solution, SolveError
from .._results.fields.accuracy import NOTABLE, Judge, acceptance, caution
from .._results.fields.aliasing import aliasing
from .._results.fields.floor import Floor
from .._results.fields.results import FieldEnsemble, FieldSolution, GridPath
from .._results.fields.space import Space
from .._results.names import Names, Sensitivities

DESCRIPTION: dict[str, Any] = _spec.description["space"]
# Shares of the span at which the series are looked at, if the output times are few.
LOOKS = np.array([0, *np.geomspace(1e-10, 1e-3, 8), 0.003, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8])
FEW_TIMES = 100
UNRESOLVED = 1e-3


def adapt(public: Public) -> Public:
    fields, real_model = _Fields(public), public.real_model
    if real_model is not None:
        whole = real_model.whole_solution
        real_model = SimpleNamespace(**vars(real_model))
        real_model.whole_solution = lambda *parts: fields.solution(whole(*parts), _Call(fields, None, {}), warns=True)
    return public.converted("a partial differential equation")._replace(
        solve=fields.solving(public.solve),
        solve_many=fields.solving_many(public.solve_many),
        observables=tuple(fields.names.observables),
        real_model=real_model,
        grid=fields.space.grid,
        by_unknown=partial(fields.arguments.initial_values, is_ensemble=False),
    )


class _Call:
    """The options of one call, for the engine's unknowns and with the times that only the estimate needs."""

    def __init__(self, fields: "_Fields", y0: Any, options: dict[str, Any], t_span: Any = None) -> None:
        self.options, self.extra, self.t0 = dict(options), np.empty(0), None
        self._fields, self._y0 = fields, y0
        self.options["atol"], self._atol = fields.arguments.tolerances(options.get("atol", ATOL))
        if options.get("t_eval") is not None:
            self.t0, _, _, t_eval = times_of(t_span, options.get("mesh"), options["t_eval"])
            assert t_eval is not None
            is_looked_at = len(fields.space.grids) == 1 and 0 < len(t_eval) < FEW_TIMES
            shares = LOOKS if is_looked_at else LOOKS[: bool(_spec.events)]
            self.extra = np.setdiff1d(self.t0 + shares * (t_eval.max(initial=self.t0) - self.t0), t_eval)
            self.options["t_eval"] = np.sort(np.concatenate([t_eval, self.extra]))

    def is_shown(self, t: Array) -> Any:
        return (t[:, None] != self.extra).all(axis=1)

    def judge(self, t: Array) -> Judge:
        """Return the judge of this call, whose options the solve has checked by now. `t` are the times that it gave."""
        fields, given = self._fields, {name_of(key): it for key, it in (self.options.get("params") or {}).items()}
        span = (float(t[0] if self.t0 is None else self.t0), float(t[-1])) if len(t) else (0.0, 0.0)
        floor = fields.floor({**fields.params, **given}, span, with_start=not fields.arguments.holds_fields(self._y0))
        for function in (it for it in _leaves(self._y0) if callable(it)):
            floor = np.maximum(floor, aliasing(fields.space.grid.axes, partial(_on_whole_grid, function)))
        return Judge(fields.space, max(float(self.options.get("rtol", RTOL)), RTOL_FLOOR), self._atol, floor)


def _leaves(y0: Any) -> list[Any]:
    values = y0.values() if isinstance(y0, Mapping) else ()
    return [it for value in values for it in (value if isinstance(value, list | tuple) else [value])]


def _on_whole_grid(function: Callable[..., Any], *positions: Array) -> Any:
    """Call the user's function as for the start. Of an ensemble's values, take the first member."""
    values = np.asarray(function(*np.broadcast_arrays(*positions)))
    return values[0] if values.ndim > len(positions) else values


class _Fields:
    def __init__(self, public: Public) -> None:
        self.space = Space(DESCRIPTION, public.states)
        self.arguments, self.floor, self.params = (
            FieldArguments(self.space),
            Floor(self.space, _spec.time),
            public.params,
        )
        own = public.observables[: len(public.observables) - self.space.hidden]
        rows = {name: n for n, name in enumerate(self.space.grid.names)}
        self.names = Names(_spec.time, rows, {name: n for n, name in enumerate(own)}, _spec.constraints)

    def solving(self, solve: Callable[..., Solution]) -> Callable[..., Solution]:
        @wraps(solve)
        def in_fields(t_span: Any = None, y0: Any = None, **options: Any) -> Solution:
            call = _Call(self, y0, options, t_span)
            try:
                solution = solve(t_span, self.arguments.initial_values(y0, is_ensemble=False), **call.options)
            except SolveError as error:
                error.solution = self.solution(error.solution, call, warns=False)
                if (size := error.solution.space_error) > UNRESOLVED:
                    error.args = (f"{error}. The cause may be that {caution(self.space, size, RTOL)}",)
                raise
            return self.solution(solution, call, warns=True)

        return in_fields

    def solving_many(self, solve_many: Callable[..., Ensemble]) -> Callable[..., Ensemble]:
        @wraps(solve_many)
        def in_fields(t_span: Any = None, y0: Any = None, **options: Any) -> Ensemble:
            call = _Call(self, y0, options, t_span)
            try:
                runs = solve_many(t_span, self.arguments.initial_values(y0, is_ensemble=True), **call.options)
            except KeyboardInterrupt as interruption:
                found = vars(interruption)
                found.update({name: self.ensemble(it, call, warns=False) for name, it in found.items()})
                raise
            return self.ensemble(runs, call, warns=True)

        return in_fields

    def solution(self, given: Solution, call: _Call, warns: bool) -> FieldSolution:
        space, own, judge = self.space, len(self.names.observables), call.judge(given.t)
        rows, is_shown = space.completed(given.y, given._observed), call.is_shown(given.t)
        solution = FieldSolution(self.names, given.t, space.shown(rows), given._report)
        t0 = given.t[0] if call.t0 is None and len(given.t) else call.t0 or 0.0
        error, excess, scale = judge.overall(given.t, rows, t0, is_shown, call.t0 is not None)
        for y in (it for it in given.y_events.values() if it.size):  # an event within a layer has the layer's error
            at_events = judge.at_moments(space.completed(y, given._observed[:, :1]), scale)
            error, excess = max(error, at_events.max()), max(excess, (at_events / judge.tolerance(scale)).max())
        solution._space, solution._judge, solution._scale, solution.space_error = space, judge, scale, float(error)
        slopes, at_start = given._observed_sensitivity, given._observed[:, :1]
        solution._observed, solution._observed_sensitivity = (
            given._observed[:own],
            {a: b[:own] for a, b in slopes.items()},
        )
        solution.sensitivity = Sensitivities(
            (name, space.shown(space.completed(values, slopes.get(name)))) for name, values in given.sensitivity.items()
        )
        if given.error is not None:
            solution.error = space.shown(space.completed(given.error, None, as_bound=True))
        solution.t_events = given.t_events
        solution.y_events = {name: self._at_events(y, at_start) for name, y in given.y_events.items()}
        if given._dense is not None:
            solution._dense = GridPath(given._dense, space, given._observe if DESCRIPTION["varies"] else at_start)
        if (observe := given._observe) is not None:
            solution._observe = lambda t: observe(t)[:own]
        if len(call.extra):
            solution._keep(np.flatnonzero(is_shown))
        if warns and excess > NOTABLE:
            self._warn(float(error), judge)
        return solution

    def ensemble(self, given: Ensemble, call: _Call, warns: bool) -> FieldEnsemble:
        space, judge, is_shown = self.space, call.judge(given.t), call.is_shown(given.t)
        rows = space.completed(given.y, given._observed)
        runs = FieldEnsemble(self.names, given.t[is_shown], space.shown(rows)[..., is_shown], given._reports)
        errors, excess, _ = judge.overall(given.t, rows, call.t0 or 0.0, is_shown, is_asked=True)
        runs._space, runs.space_error = space, errors + np.zeros(len(rows))
        runs._observed, runs.t_events = given._observed[:, : len(self.names.observables), is_shown], given.t_events
        runs.y_events = {
            name: list(map(self._at_events, y, given._observed[..., :1])) for name, y in given.y_events.items()
        }
        if warns and len(notable := np.flatnonzero(runs.success & (excess > NOTABLE))):
            worst = notable[runs.space_error[notable].argmax()]
            self._warn(
                runs.space_error[worst],
                judge,
                f" in member {worst}, the worst of {len(notable)} that miss the tolerance",
            )
        return runs

    def _at_events(self, y: Array, at_start: Array) -> Any:
        """Complete the states at events. In a model with events, the observed boundary values are constant."""
        return self.space.shown(self.space.completed(y, at_start if y.size else None))

    def _warn(self, error: float, judge: Judge, where: str = "") -> None:
        warnings.warn(caution(self.space, error, judge.rtol, where) + acceptance(error), stacklevel=outside_level())
