"""Check measurements and their uncertainties, and weigh a solution against them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from .._templates import UsageError, complex_values, readers
from ..package import Array, Package

MEASURES = ("absolute", "relative", "log")  # of the residuals


@dataclass(frozen=True)
class Series:
    """The observations of one state or observable, in order of time, with the missing ones left out."""

    name: str
    row: int  # of a state in a solution, or -1
    t: Array
    values: Array
    noise: Array  # standard deviations, or the lower Cholesky factor of the covariance
    measure: str = "absolute"  # with another, `noise` is the modulus of each observation

    def misfit(self, model: Array) -> Array:
        """Return data minus model in the measure, at the first times. A logarithm that does not exist is NaN."""
        values = self.values[: len(model)]
        if self.measure != "log":
            return (values - model) / (self.noise[: len(model)] if self.measure == "relative" else 1)
        return np.asarray(np.log(values / np.where(model > 0, model, np.nan)))

    def weigh(self, columns: Array) -> Array:
        """Turn errors at the first times, as times by columns, into independent ones of unit variance."""
        n = len(columns)
        if self.noise.ndim == 1 or n == 0:
            return columns / self.noise.ravel()[:n, None]
        return np.asarray(solve_triangular(self.noise[:n, :n], columns, lower=True, check_finite=False), np.float64)


class Observations:
    """The checked observations of one experiment. `times` holds each time once, in increasing order."""

    def __init__(self, model: Package, t: Any, data: Any, sigma: Any, t0: float, measure: str) -> None:
        _check_measure(model, measure, sigma)
        times = _numbers(t, "t")
        if times.ndim != 1 or not np.isfinite(times).all():
            raise UsageError("t must be a one-dimensional array of finite times; only observations may be NaN")
        observed = by_name(data, "data")
        sigmas = by_name(sigma, "sigma") if hasattr(sigma, "items") else dict.fromkeys(observed, sigma)
        for name in (*observed, *sigmas):
            if model.interface.grid is not None and name in model.interface.grid.fields:
                raise UsageError(
                    f"data names the field {name}: give each measured place an observable in the System, as in "
                    f"{name}.subs(x, 0.5), and name those"
                )
            if name not in model.states and name not in model.observables:
                names = readers.listing((*model.states, *model.observables))
                hint = "; give the samples of an input in inputs" * (name in model.inputs)
                raise UsageError(f"{name!r} in data or sigma is not a state or an observable, which are {names}{hint}")
        self.given_times = times
        self.given: dict[str, Array] = {}
        order = np.argsort(times, kind="stable")
        self.series: list[Series] = []
        for name, given in observed.items():
            values = _numbers(given, f"data[{name!r}]")
            if values.shape != times.shape:
                raise UsageError(
                    f"data[{name!r}] has shape {values.shape}, but there are {len(times)} times; "
                    "give one value for each, and NaN where it is missing"
                )
            if np.isinf(values).any():
                raise UsageError(f"data[{name!r}] holds an infinite value; write NaN where one is missing")
            self.given[name] = values
        for name, values in self.given.items():
            kept = order[~np.isnan(values[order])]
            if not len(kept):
                continue
            if name not in sigmas:
                raise UsageError(f"sigma has no entry for {name}; give one for each observed state")
            if measure == "absolute":
                noise = noise_of(sigmas[name], name, len(times), kept)
            else:
                noise = _moduli(model, self.given, name, measure, times)[kept]
            row = model.states.index(name) if name in model.states else -1
            self.series.append(Series(name, row, times[kept], values[kept], noise, measure))
        if not self.series:
            raise UsageError("data holds no observations; map at least one state to its measured values")
        self.times: Array = np.unique(np.concatenate([series.t for series in self.series]))
        if self.times[0] < t0 or self.times[-1] == t0:
            raise UsageError(
                f"the observations span t = {self.times[0]:g} to {self.times[-1]:g}, but the model starts at "
                f"t0 = {t0:g}; none may come before t0, and some must come after it"
            )
        self._size = float(np.linalg.norm(np.concatenate([it.weigh(it.values[:, None]) for it in self.series])))
        self._places = [np.searchsorted(self.times, series.t) for series in self.series]

    def count(self, end: float) -> int:
        """Count the observations up to a time."""
        return sum(int(np.count_nonzero(series.t <= end)) for series in self.series)

    def size(self) -> float:
        """Return the norm of the weighted observations."""
        return self._size

    def weigh(self, solution: Array) -> Array:
        """Return the weighted residuals and their derivatives, as observations by [residual, derivatives].

        `solution` is series by the first of `times` by [y, dy/dp...].
        """
        blocks = []
        for series, places, rows in zip(self.series, self._places, solution, strict=True):
            block = rows[places[places < len(rows)]]
            if series.measure == "log":
                with np.errstate(all="ignore"):
                    blocks.append(np.column_stack([-series.misfit(block[:, 0]), block[:, 1:] / block[:, :1]]))
            else:
                block[:, 0] -= series.values[: len(block)]
                blocks.append(series.weigh(block))
        return np.concatenate(blocks)


def by_name(mapping: Mapping[Any, Any], what: str) -> dict[str, Any]:
    """Return the mapping with names in place of symbols."""
    if not hasattr(mapping, "items"):
        raise UsageError(f"{what} must map names to values, but it is a {type(mapping).__name__}")
    named = {}
    for key, value in mapping.items():
        name = readers.name_of(key)
        if name in named:
            raise UsageError(f"{what} gives {name} twice; keep one")
        named[name] = value
    return named


def _check_measure(model: Package, measure: Any, sigma: Any) -> None:
    if not isinstance(measure, str) or measure not in MEASURES:
        raise UsageError(f"residuals is {measure!r:.60}: give 'absolute', 'relative' or 'log'")
    if measure != "absolute" and sigma is not None:
        raise UsageError(
            f"{measure} residuals cannot be combined with sigma, since both set the weights: leave one out"
        )
    if measure == "log" and model.interface.real_model is not None:
        raise UsageError("log residuals cannot be combined with complex states: take relative ones")


def _moduli(model: Package, data: Mapping[str, Array], name: str, measure: str, times: Array) -> Array:
    """Return the modulus of each observation. A part of a complex one has that of the whole, if both are given."""
    moduli = np.abs(data[name])
    for other in complex_values.parts_of(name.partition(" ")[2]) if model.interface.real_model is not None else ():
        moduli = np.hypot(moduli, np.nan_to_num(data[other])) if other != name and other in data else moduli
    if (faults := data[name] <= 0 if measure == "log" else moduli == 0).any():
        n = int(faults.argmax())
        raise UsageError(
            f"{name} is {data[name][n]:g} at t = {times[n]:g}, and {measure} residuals need observations that are "
            f"{'positive' if measure == 'log' else 'not 0'}: leave that one out, or take absolute residuals"
        )
    return moduli


def _numbers(values: Any, what: str) -> Array:
    try:
        if not np.iscomplexobj(values):
            return np.atleast_1d(np.asarray(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan), np.float64))
    except (TypeError, ValueError):
        pass
    raise UsageError(f"{what} must hold real numbers only")


def noise_of(sigma: Any, name: str, count: int, kept: NDArray[np.intp]) -> Array:
    noise = _numbers(1.0 if sigma is None else sigma, "sigma")
    if noise.shape in ((1,), (count,)):
        noise = np.broadcast_to(noise, count)[kept]
        if not (np.isfinite(noise) & (noise > 0)).all():
            raise UsageError(f"sigma must be positive and finite wherever {name} is observed")
        return noise
    if noise.shape != (count, count):
        raise UsageError(
            f"sigma has shape {noise.shape}; give a number, {count} standard deviations, a {count}-by-{count} "
            "covariance matrix, or a mapping from each state to one of these"
        )
    covariance = noise[np.ix_(kept, kept)]
    if np.isfinite(covariance).all() and np.abs(covariance - covariance.T).max() <= 1e-10 * np.abs(covariance).max():
        try:
            return np.asarray(np.linalg.cholesky(covariance), np.float64)
        except np.linalg.LinAlgError:
            pass
    raise UsageError(
        "a two-dimensional sigma is a covariance between times, and must be symmetric and positive definite; "
        "for standard deviations by state, give a mapping"
    )
