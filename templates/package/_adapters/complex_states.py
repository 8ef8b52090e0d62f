"""The public functions of a complex model, which join the real and imaginary parts that the engine solves for."""

from collections.abc import Callable, Mapping
from functools import wraps
from types import MappingProxyType, SimpleNamespace
from typing import Any

import numpy as np

from .. import _spec
from .._api.public import Public
from .._common.values import listing, position
from .._engine.start import names_in
from .._results import Ensemble, Solution, SolveError
from .._results.complex_values import JoinedPath, joined, parts_of
from .._results.errors import UsageError
from .._results.names import ByName, Names, Sensitivities

_WHOLES = {
    part: name for name, split in _spec.description["complex_params"].items() if split for part in parts_of(name)
}
IS_COMPLEX = {_WHOLES.get(name, name): name in _WHOLES for name in _spec.params}  # for each of the user's parameters


def _whole_names(parts: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name.partition(" ")[2] for name in parts[: len(parts) // 2])


def _default(name: str) -> complex:
    return complex(*(_spec.params[part] for part in parts_of(name))) if IS_COMPLEX[name] else _spec.params[name]


states, observables = _whole_names(_spec.states), _whole_names(_spec.observables)
params: Mapping[Any, Any] = MappingProxyType(ByName((name, _default(name)) for name in IS_COMPLEX))
STATE_INDEX = {name: i for i, name in enumerate(states)}
NAMES = Names(_spec.time, STATE_INDEX, {name: i for i, name in enumerate(observables)}, _spec.constraints)


def adapt(public: Public) -> Public:
    real_model = SimpleNamespace(
        names={name: getattr(public, name) for name in ("states", "observables", "params", "solve")},
        real_params=real_params,
        real_y0=real_y0,
        whole_solution=whole_solution,
    )
    return public.converted("complex states")._replace(
        solve=_solving(public.solve),
        solve_many=_solving_many(public.solve_many),
        rhs=_evaluating(public.rhs),
        jacobian=_evaluating(public.jacobian),
        states=states,
        observables=observables,
        params=params,
        real_model=real_model,
    )


def _values(given: Any, what: str) -> Any:
    try:
        if np.asarray(given).dtype.kind in "biufcO" and given is not None:
            return np.asarray(given, np.complex128)
    except (TypeError, ValueError, OverflowError):
        pass
    raise UsageError(f"{what} must hold numbers, not {given!r:.60}")


def real_params(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    found: dict[str, Any] = {}
    for key, value in given.items():
        name = list(params)[position(key, {name: i for i, name in enumerate(params)}, "parameter")]
        if IS_COMPLEX[name]:
            whole = _values(value, f"the parameter {name}")
            found.update(zip(parts_of(name), (whole.real, whole.imag), strict=True))
        elif np.iscomplexobj(value):
            raise UsageError(f"the parameter {name} is real: give it a complex default in the System, such as 1 + 0j")
        else:
            found[name] = value
    return found


def real_y0(given: Any) -> Any:
    if given is None:
        return None
    if isinstance(given, Mapping):
        wholes = {states[position(key, STATE_INDEX, "state")]: _values(value, "y0") for key, value in given.items()}
        return {parts_of(name)[n]: (whole.real, whole.imag)[n] for name, whole in wholes.items() for n in (0, 1)}
    whole = _values(given, "y0")
    rows, left_over = divmod(whole.size, len(states))
    is_transposed = whole.ndim == 2 and rows > 1 and len(states) > 1 and whole.shape[1] != len(states)
    if left_over or is_transposed or not _spec.needs.max() <= rows <= _spec.depths.max():
        raise UsageError(f"y0 has shape {whole.shape}: give {_spec.needs.max()} value(s) for each of {listing(states)}")
    return np.hstack([whole.real.reshape(-1, len(states)), whole.imag.reshape(-1, len(states))])


def _real_options(options: dict[str, Any]) -> dict[str, Any]:
    options = options | {"params": real_params(options.get("params"))}
    if isinstance(atol := options.get("atol"), Mapping):
        options["atol"] = {
            part: atol[key] for key in atol for part in parts_of(states[position(key, STATE_INDEX, "state")])
        }
    elif atol is not None and np.size(atol) == len(states) > 1:
        options["atol"] = np.tile(np.ravel(atol), 2)
    return options


def _real_wrt(wrt: Any) -> dict[str, str]:
    """Map each name in `wrt` to its name in the real model. A complex value is differentiated by its real part."""
    return {name: parts_of(name)[0] if IS_COMPLEX.get(name) or name in states else name for name in names_in(wrt)}


def whole_solution(solution: Solution, wrt: Mapping[str, str]) -> Solution:
    solution._names, solution.y, solution._observed = NAMES, joined(solution.y), joined(solution._observed)
    solution.error = None if solution.error is None else np.abs(joined(solution.error))
    solution.sensitivity = Sensitivities((name, joined(solution.sensitivity[part])) for name, part in wrt.items())
    slopes = solution._observed_sensitivity
    solution._observed_sensitivity = {name: joined(slopes[part]) for name, part in wrt.items() if slopes}
    solution.y_events = {name: joined(values) for name, values in solution.y_events.items()}
    solution._dense = solution._dense and JoinedPath(solution._dense)
    if (observe := solution._observe) is not None:
        solution._observe = lambda t: joined(observe(t))
    return solution


def _solving(solve: Callable[..., Solution]) -> Callable[..., Solution]:
    @wraps(solve)
    def in_complex_values(t_span: Any = None, y0: Any = None, **options: Any) -> Solution:
        wrt = _real_wrt(options.get("wrt"))
        try:
            return whole_solution(solve(t_span, real_y0(y0), **_real_options(options) | {"wrt": [*wrt.values()]}), wrt)
        except SolveError as error:
            whole_solution(error.solution, wrt)
            raise

    return in_complex_values


def _solving_many(solve_many: Callable[..., Ensemble]) -> Callable[..., Ensemble]:
    @wraps(solve_many)
    def in_complex_values(t_span: Any = None, y0: Any = None, **options: Any) -> Ensemble:
        try:
            return _whole_ensemble(solve_many(t_span, real_y0(y0), **_real_options(options)))
        except KeyboardInterrupt as interruption:
            for partial in vars(interruption).values():
                _whole_ensemble(partial)
            raise

    return in_complex_values


def _whole_ensemble(result: Ensemble) -> Ensemble:
    result._names, result.y, result._observed = NAMES, joined(result.y), joined(result._observed)
    result.y_events = {name: list(map(joined, lists)) for name, lists in result.y_events.items()}
    return result


def _evaluating(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def with_complex_parameters(t: Any, y: Any, params: Any = None, **options: Any) -> Any:
        """Evaluate with complex parameters. The states are the internal ones, which are real."""
        return function(t, y, real_params(params), **options)

    return with_complex_parameters
