"""A complex model is fitted in its real and imaginary parts, which its result puts together again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._templates import complex_values, names, readers
from ..package import Package
from .observations import by_name
from .result import FitResult


def free_parts(package: Package, free: list[str]) -> list[str]:
    """Replace each complex name by its two parts. A part may also be named by itself, as in "Re k"."""
    return [part for name in free for part in (complex_values.parts_of(name) if _is_complex(package, name) else [name])]


def experiment_in_parts(package: Package, given: Mapping[str, Any]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for name, values in by_name(given["data"], "data").items():
        if name in (*package.states, *package.observables):
            whole = np.where(np.isnan(values := np.asarray(values, complex)), complex(np.nan, np.nan), values)
            data.update(zip(complex_values.parts_of(name), (whole.real, whole.imag), strict=True))
        else:
            data[name] = values
    if isinstance(sigma := given["sigma"], Mapping):
        sigma = {part: value for key, value in sigma.items() for part in free_parts(package, [readers.name_of(key)])}
    params, y0 = package.real_model.real_params(given["params"]), package.real_model.real_y0(given["y0"])
    return {**given, "data": data, "sigma": sigma, "params": params, "y0": y0}


def whole_result(package: Package, result: FitResult) -> FitResult:
    """Join the parts of a fit into complex values. Each part of a standard error belongs to that part of the value."""
    whole, is_single = package.real_model.whole_solution, result.solution is not None
    return replace(
        result,
        _parts=result._estimates,
        params=_joined(package, result.params),
        stderr=_joined(package, result.stderr),
        minima=[(rss, _joined(package, params)) for rss, params in result.minima],
        each=_joined(package, result.each),
        each_stderr=_joined(package, result.each_stderr),
        solution=whole(result.solution, {}) if is_single else None,
        solutions={key: whole(solution, {}) for key, solution in result.solutions.items()},
        residuals=(
            _joined(package, result.residuals)
            if is_single
            else {key: _joined(package, own) for key, own in result.residuals.items()}
        ),
    )


def _is_complex(package: Package, name: str) -> bool:
    return name in (*package.states, *package.observables) or isinstance(package.params.get(name), complex)


def _joined(package: Package, values: Mapping[str, Any]) -> dict[str, Any]:
    found = dict(values)
    for name in (*package.params, *package.states, *package.observables):
        if _is_complex(package, name) and all(part in found for part in complex_values.parts_of(name)):
            found[name] = _whole(*map(found.pop, complex_values.parts_of(name)))
    return names.ByName(found)


def _whole(real: Any, imaginary: Any) -> Any:
    if isinstance(real, dict):
        return {key: _whole(real[key], imaginary[key]) for key in real}
    return complex(real, imaginary) if np.ndim(real) == 0 else real + 1j * imaginary
