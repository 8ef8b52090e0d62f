"""Fit a model's parameters, orders and initial values to measurements, by least squares."""

import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .._templates import UsageError, machine, readers
from ..open_model import open_package
from ..package import Package
from .assessment import assess
from .complex_fit import experiment_in_parts, free_parts, whole_result
from .conclusion import conclude
from .experiment import KEYS, Experiment
from .objective import Objective
from .observations import by_name
from .profile import Profile, limit_of_rss
from .result import FitResult
from .search import minimise
from .starts import caution_of_rival, minima
from .unknowns import Unknowns, listed, read_free


class _Options(NamedTuple):
    bounds: Any
    absolute_sigma: bool
    residuals: str
    starts: int


def fit(
    model: Any,
    t: ArrayLike,
    data: Mapping[Any, ArrayLike],
    free: Any,
    *,
    t0: float = 0,
    params: Mapping[Any, float] | None = None,
    y0: Any = None,
    bounds: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    inputs: Mapping[Any, Any] | None = None,
    residuals: str = "absolute",
    starts: int = 1,
) -> FitResult:
    """Find the values of the names in `free` that bring the model closest to the data, by least squares.

    A RuntimeWarning says when the fit did not converge, ended on a bound, found two minima that fit about equally
    well, or cannot tell unknowns apart. The standard error is infinite for those unknowns, and for all when no
    observations are left over to estimate the noise.

    Args:
        model: A built module, a `System`, or the path of a model file.
        t: The times of the observations, in any order and possibly repeated.
        data: State or observable to its observations, one for each time, NaN where missing. Any may be left out.
        free: Parameters, orders among them, and states for their initial values. `alpha` is the order of
            every state, unless the model has that name.
        t0: The lower terminal of the derivative, where `y0` holds. It is never taken from the data.
        params, y0: The starting point, and the values of whatever is not free; by default the model's.
        bounds: Name to (low, high), with None for no limit; or SciPy's pair (lower, upper) in the order of `free`.
            Without one, an order stays between the two integers around its starting value.
        sigma: As in SciPy's `curve_fit`, a standard deviation, one for each time, or a covariance matrix between times.
            It applies to all the data, unless it is a mapping from each name in them to one of these.
        absolute_sigma: Take `sigma` as it is. Otherwise it only weighs, and the residuals set the size of the errors.
        inputs: As in `solve`.
        residuals: "absolute"; "relative", which divides each by the modulus of its observation; or "log", for the
            difference of the logarithms. The last two suit data that span decades, and do not combine with `sigma`.
        starts: The number of points to search from, on threads. The first is the given one. The others are seeded,
            and fill the bounds, or else two decades to either side of it. The best minimum is kept.

    Returns:
        The `FitResult`.

    Raises:
        ValueError: The data or another argument is not acceptable.
        RuntimeError: The model cannot be solved at the starting point.

    Example:
        These data are the solution of D^(1/2) y = -2 y, exp(4t) erfc(2 sqrt(t)), to four decimals:

        >>> import sympy as sp
        >>> from fhbvm_gen import System, fit
        >>> y, k = sp.symbols("y k")
        >>> decay = System({y: -k * y}, alpha=0.5, params={k: 1}, y0=[1])
        >>> result = fit(decay, [0.25, 1, 4], {y: [0.4276, 0.2554, 0.1370]}, free=[k])
        >>> round(result.params["k"], 3)
        2.0
    """
    given = dict(zip(KEYS, (t, data, t0, params, y0, inputs, sigma), strict=True))
    return _fit(model, {None: given}, free, None, _Options(bounds, absolute_sigma, residuals, starts))


def fit_many(
    model: Any,
    experiments: Mapping[Any, Mapping[str, Any]],
    free: Any,
    *,
    each: Any = (),
    t0: float = 0,
    params: Mapping[Any, float] | None = None,
    y0: Any = None,
    bounds: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    inputs: Mapping[Any, Any] | None = None,
    residuals: str = "absolute",
    starts: int = 1,
) -> FitResult:
    """Fit one model to several experiments at once, which are solved on threads.

    Args:
        experiments: Each name to a mapping with `t` and `data`, and any of `t0`, `params`, `y0`, `inputs` and `sigma`.
        free: The names that all experiments share.
        each: The names that are fitted for each experiment, whether or not `free` lists them. A bound on one holds
            for all, unless it is given for a name such as "V[A]".
        t0, params, y0, sigma, inputs: As in `fit`, as defaults. An experiment's mappings add to them, name by name.
        model, bounds, absolute_sigma, residuals, starts: As in `fit`.

    Returns:
        The `FitResult`, with `each`, `each_stderr` and `solutions`.

    Raises:
        ValueError: The data or another argument is not acceptable.
        RuntimeError: The model cannot be solved at the starting point.

    Example:
        Two runs of D^(1/2) y = -2 y, from y = 1 and y = 3, share the rate but not the initial value:

        >>> import sympy as sp
        >>> from fhbvm_gen import System, fit_many
        >>> y, k = sp.symbols("y k")
        >>> decay = System({y: -k * y}, alpha=0.5, params={k: 1}, y0=[1])
        >>> first = {"t": [0, 1, 4], "data": {y: [1, 0.2554, 0.1370]}}
        >>> second = {"t": [0, 1, 4], "data": {y: [3, 0.7662, 0.4110]}}
        >>> result = fit_many(decay, {"A": first, "B": second}, free=[k], each=[y])
        >>> round(result.params["k"], 3), round(result.each["y"]["B"], 3)
        (2.0, 3.0)
    """
    if not isinstance(experiments, Mapping) or not experiments or None in experiments:
        raise UsageError('experiments must map names to experiments, as in {"A": dict(t=t, data={"y": y})}')
    if len(set(map(str, experiments))) < len(experiments):
        raise UsageError("two experiments have names that are spelled alike: rename one")
    defaults = {"t0": t0, "params": params, "y0": y0, "inputs": inputs, "sigma": sigma}
    merged = {key: _merged(key, own, defaults) for key, own in experiments.items()}
    return _fit(model, merged, free, each, _Options(bounds, absolute_sigma, residuals, starts))


def _merged(key: Any, own: Any, defaults: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(own, Mapping) or not {"t", "data"} <= set(own) <= set(KEYS):
        found = f"has {', '.join(map(str, own)) or 'nothing'}" if isinstance(own, Mapping) else "is no mapping"
        raise UsageError(f"the experiment {key!r} {found}: give it t and data, and any of {', '.join(KEYS[2:])}")
    merged = dict(defaults)
    for name, value in own.items():
        adds = isinstance(value, Mapping) and isinstance(defaults.get(name), Mapping)
        if value is not None or name not in defaults:
            merged[name] = by_name(defaults[name], name) | by_name(value, name) if adds else value
    return merged


def _fit(model: Any, given: Mapping[Any, Mapping[str, Any]], free: Any, each: Any, options: _Options) -> FitResult:
    """Do the work of `fit` and `fit_many`. The one experiment of `fit` has the key None."""
    free, each = listed(free), listed(each)
    given_params = [arguments["params"] for arguments in given.values() if isinstance(arguments["params"], Mapping)]
    package = open_package(model, [*free, *each, *(name for params in given_params for name in params)])
    if not package.is_complex:
        return _fit_real(package, given, free, each, options)
    given = {key: experiment_in_parts(package, arguments) for key, arguments in given.items()}
    free, each = free_parts(package, free), free_parts(package, each)
    return whole_result(package, _fit_real(package.in_parts(), given, free, each, options))


def _fit_real(
    package: Package, given: Mapping[Any, Mapping[str, Any]], free: Any, each: Any, options: _Options
) -> FitResult:
    shared, own, limits = read_free(package, free, each, options.bounds, given)
    starts, absolute_sigma = readers.count(options.starts, "starts"), options.absolute_sigma
    if absolute_sigma and options.residuals != "absolute":
        raise UsageError(f"{options.residuals} residuals cannot be combined with absolute_sigma: leave one out")
    with warnings.catch_warnings(), _threads(max(len(given), starts)) as mapper:
        warnings.simplefilter("ignore", package.interface.BrokenAssumption)  # of trial points; the last solve tells
        experiments = {}
        for key, arguments in given.items():
            with naming(key):
                experiments[key] = Experiment(package, arguments, shared + own, options.residuals)
        unknowns = Unknowns(package, shared, own, experiments, limits)
        _warn(unknowns.cautions)
        objective = Objective(list(experiments.values()), unknowns, mapper if len(given) > 1 else map)
        if starts > 1:
            found = minima(objective, starts, mapper)
        else:
            best = minimise(objective, unknowns.start, over_decades=options.residuals != "absolute")
            found = [] if best is None else [best]
        if not found:
            for (key, experiment), places in zip(experiments.items(), unknowns.places, strict=True):
                with naming(key):
                    experiment.explain_failure(unknowns.start[places])
        assessment = assess(objective, x := found[0], absolute_sigma)
        result = conclude(objective, list(experiments), len(shared), found, assessment)
        limit = limit_of_rss(result.rss, assessment.freedom, absolute_sigma, 0.95)
        cautions = assessment.cautions + caution_of_rival(objective, found, limit)
    _warn(cautions)
    for experiment, places in zip(experiments.values(), unknowns.places, strict=True):
        experiment.check_assumptions(x[places])
    return replace(result, _profile=Profile(objective.fork(), x, assessment, absolute_sigma))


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
