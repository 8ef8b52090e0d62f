"""Gather what a search found into its result."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._templates import Solution, names, status
from ..package import Array
from .assessment import Assessment
from .differences import Room
from .experiment import Experiment
from .objective import Objective
from .result import Curve, FitResult
from .spectra.experiment import Spectrum

POINTS_PER_STEP, FEWEST_POINTS, MOST_POINTS = 24, 400, 20_000


def conclude(
    objective: Objective, keys: Sequence[Any], shared: int, minima: list[Array], assessment: Assessment
) -> FitResult:
    """Make the `FitResult` of the first of the minima.

    The first `shared` unknowns are common to the experiments, which `keys` name.
    """
    unknowns, is_single, x = objective.unknowns, keys == [None], minima[0]
    outcomes = objective.for_each(
        lambda it, own, room: it.outcome(own) if isinstance(it, Spectrum) else _at_the_end(it, own, room), x
    )
    solutions, residuals, paths = zip(*outcomes, strict=True)
    curves, spectra, series = list[Curve](), [], []
    for key, experiment, places, path in zip(keys, objective.experiments, unknowns.places, paths, strict=True):
        if isinstance(experiment, Spectrum):
            spectra += [curve._replace(experiment=key) for curve in path]
            series += [part for it in experiment.measured for part in it.parts]
        else:
            t, values = path
            curves += _curves(key, experiment, t, values, assessment.finite_covariance[np.ix_(places, places)])
            series += experiment.observations.series
    times = [it.model.interface.time for it in objective.experiments if isinstance(it, Experiment)]

    def of_each(values: Array) -> dict[Any, dict[Any, float]]:
        rows = values[shared:].reshape(-1, len(keys)).tolist()
        own = objective.experiments[0].free[shared:]
        return names.ByName((name, dict(zip(keys, row, strict=True))) for name, row in zip(own, rows, strict=True))

    return FitResult(
        params=names.ByName(zip(unknowns.names[:shared], x.tolist(), strict=False)),
        stderr=names.ByName(zip(unknowns.names[:shared], assessment.stderr.tolist(), strict=False)),
        success=assessment.converged,
        solution=solutions[0] if is_single else None,
        _series=series,
        _time=next(iter(times), "omega"),
        each=of_each(x),
        each_stderr=of_each(assessment.stderr),
        solutions={} if is_single else dict(zip(keys, solutions, strict=True)),
        residuals=residuals[0] if is_single else dict(zip(keys, residuals, strict=True)),
        rss=objective.rss(x),
        minima=[(objective.rss(it), names.ByName(zip(unknowns.names, it.tolist(), strict=True))) for it in minima],
        names=unknowns.names,
        covariance=assessment.covariance,
        _freedom=assessment.freedom,
        _curves=curves,
        _spectra=spectra,
    )


def _curves(key: Any, experiment: Experiment, t: Array, values: Array, covariance: Array) -> Iterator[Curve]:
    for series, rows in zip(experiment.observations.series, values, strict=True):
        rows[~np.isfinite(rows)] = np.nan  # at a jump
        deviation = np.sqrt(np.maximum(((rows[:, 1:] @ covariance) * rows[:, 1:]).sum(axis=1), 0))
        yield Curve(key, series, t, rows[:, 0].copy(), deviation, series.misfit(rows[np.searchsorted(t, series.t), 0]))


def _at_the_end(experiment: Experiment, x: Array, room: Room) -> tuple[Solution, Any, tuple[Array, Array]]:
    """Return the solution at x, the residuals by name, and closely spaced times with the `curves` at them."""
    solution, observations = experiment.solve(x), experiment.observations
    steps = solution.t
    places = np.linspace(0, len(steps) - 1, min(POINTS_PER_STEP * len(steps), MOST_POINTS))
    even = np.linspace(steps[0], steps[-1], FEWEST_POINTS)
    within = np.interp(places, np.arange(len(steps)), steps)
    trusted = within - steps[0] > 2 * status.NEAREST * (steps[-1] - steps[0])
    elapsed = observations.times[observations.times > steps[0]] - steps[0]
    decades = (steps[0] + np.geomspace(elapsed[0], elapsed[-1], FEWEST_POINTS)).clip(max=observations.times[-1])
    between = [within[trusted], even, decades] if len(observations.times) < MOST_POINTS else [steps[:1]]
    t = np.unique(np.concatenate([*between, observations.times]))
    values = experiment.curves(x, t, room)
    fitted = {series.name: rows[:, 0] for series, rows in zip(observations.series, values, strict=True)}
    at_data = np.searchsorted(t, observations.given_times).clip(max=len(t) - 1)
    residuals = {
        name: data - fitted[name][at_data] if name in fitted else data for name, data in observations.given.items()
    }
    return solution, names.ByName(residuals), (t, values)
