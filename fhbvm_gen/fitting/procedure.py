"""The course of a fit, from the user's experiments to the result. The one experiment of `fit` has the key None."""

import math
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from .._templates import UsageError, machine, readers
from ..frequency.spectral_model import SpectralModel
from ..open_model import open_package
from ..package import Array, Package
from .assessment import assess
from .bounds import Fittable
from .complex_fit import experiment_in_parts, free_parts, whole_result
from .conclusion import conclude
from .experiment import Experiment
from .objective import AnyExperiment, Objective
from .profile import Profile, limit_of_rss
from .result import FitResult
from .search import minimise
from .spectra.experiment import Spectrum
from .spectra.sign import caution_of_sign
from .starts import caution_of_rival, minima
from .unknowns import Unknowns, listed, read_free

Given = Mapping[Any, Mapping[str, Any]]


class Options(NamedTuple):
    bounds: Any
    absolute_sigma: bool
    residuals: str
    starts: int


class _Models(NamedTuple):
    """The model for the experiments in time, and that for the spectra. Each is opened only if it is needed."""

    package: Package | None
    spectral: SpectralModel | None

    def fittable(self) -> Fittable:
        """Return what may be fitted. In a spectrum an order may take any value."""
        orders = dict.fromkeys(self.spectral.orders if self.spectral else (), (-math.inf, math.inf))
        if self.package is None:
            assert self.spectral is not None
            return Fittable(self.spectral.params, self.spectral.states, orders, dict.fromkeys(orders, ()))
        interface = self.package.interface
        unbounded = dict.fromkeys(orders.keys() - interface.order_bounds.keys(), ())
        bounds = orders | interface.order_bounds
        return Fittable(self.package.params, self.package.states, bounds, {**unbounded, **interface.states_of_order})

    def experiment(self, given: Mapping[str, Any], free: tuple[str, ...], measure: str) -> AnyExperiment:
        if "omega" in given and self.spectral is not None:
            return Spectrum(self.spectral, given, free, measure)
        assert self.package is not None
        return Experiment(self.package, given, free, measure)


def fitted(model: Any, given: Given, free: Any, each: Any, options: Options) -> FitResult:
    free, each = listed(free), listed(each)
    given_params = [arguments["params"] for arguments in given.values() if isinstance(arguments["params"], Mapping)]
    names = [*free, *each, *(name for params in given_params for name in params)]
    are_spectra = ["omega" in arguments for arguments in given.values()]
    spectral = SpectralModel(model, names) if any(are_spectra) else None
    package = None if all(are_spectra) else open_package(model, names)
    if package is None or not package.is_complex:
        return _fitted_real(_Models(package, spectral), given, free, each, options)
    given = {key: experiment_in_parts(package, arguments) for key, arguments in given.items()}
    free, each = free_parts(package, free), free_parts(package, each)
    return whole_result(package, _fitted_real(_Models(package.in_parts(), None), given, free, each, options))


def _fitted_real(models: _Models, given: Given, free: Any, each: Any, options: Options) -> FitResult:
    shared, own, limits = read_free(fittable := models.fittable(), free, each, options.bounds, given)
    starts, absolute_sigma = readers.count(options.starts, "starts"), options.absolute_sigma
    if absolute_sigma and options.residuals != "absolute":
        raise UsageError(f"{options.residuals} residuals cannot be combined with absolute_sigma: leave one out")
    with warnings.catch_warnings(), _threads(max(len(given), starts)) as mapper:
        if models.package is not None:  # of trial points; the last solve tells
            warnings.simplefilter("ignore", models.package.interface.BrokenAssumption)
        experiments = {}
        for key, arguments in given.items():
            with naming(key):
                experiments[key] = models.experiment(arguments, shared + own, options.residuals)
        unknowns = Unknowns(fittable, shared, own, experiments, limits)
        _warn(unknowns.cautions)
        objective = Objective(list(experiments.values()), unknowns, mapper if len(given) > 1 else map)
        over_decades = options.residuals != "absolute" or models.spectral is not None
        if not (found := minima(objective, starts, mapper) if starts > 1 else _from_the_start(objective, over_decades)):
            for (key, experiment), places in zip(experiments.items(), unknowns.places, strict=True):
                with naming(key):
                    experiment.explain_failure(unknowns.start[places])
        assessment = assess(objective, x := found[0], absolute_sigma)
        result = conclude(objective, list(experiments), len(shared), found, assessment)
        limit = limit_of_rss(result.rss, assessment.freedom, absolute_sigma, 0.95)
        cautions = caution_of_sign(objective, x) + assessment.cautions + caution_of_rival(objective, found, limit)
    _warn(cautions)
    for experiment, places in zip(experiments.values(), unknowns.places, strict=True):
        experiment.check_assumptions(x[places])
    return replace(result, _profile=Profile(objective.fork(), x, assessment, absolute_sigma))


def _from_the_start(objective: Objective, over_decades: bool) -> list[Array]:
    best = minimise(objective, objective.unknowns.start, over_decades)
    return [] if best is None else [best]


def _warn(cautions: Any) -> None:
    for caution in cautions:
        warnings.warn(caution, RuntimeWarning, stacklevel=5)


@contextmanager
def naming(key: Any) -> Iterator[None]:
    """Say which experiment an error is about."""
    try:
        yield
    except (ValueError, TypeError, RuntimeError) as error:
        if key is not None and error.args:
            error.args = (f"in the experiment {key!r}: {error.args[0]}", *error.args[1:])
        raise


@contextmanager
def _threads(tasks: int) -> Iterator[Any]:
    cores = machine.cores()
    if min(tasks, cores) == 1:
        yield map
        return
    pool = ThreadPoolExecutor(min(tasks, cores))
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)
