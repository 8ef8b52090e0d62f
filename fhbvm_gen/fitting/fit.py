"""Fit a model's parameters, orders and initial values to measurements, by least squares."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._templates import names
from ..package import open_package
from .assessment import assess
from .objective import Objective
from .observations import Observations
from .result import FitResult
from .search import minimise
from .unknowns import Unknowns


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
) -> FitResult:
    """Find the values of the names in `free` that bring the model closest to the data.

    Args:
        model: A built module, a `System`, or the path of a model file.
        t: The times of the observations, in any order and possibly repeated.
        data: State to its observations, one for each time, NaN where missing. States may be left out.
        free: Parameters, orders among them, and states for their initial values.
        t0: The lower terminal of the derivative, where `y0` holds. It is never taken from the data.
        params, y0: The starting point, and the values of whatever is not free; by default the model's.
        bounds: Name to (low, high), with None for no limit; or SciPy's pair (lower, upper) in the order of `free`.
            An order also keeps to its interval (l-1, l].
        sigma: As in SciPy's `curve_fit`, a standard deviation, one for each time, or a covariance matrix between times.
            It applies to every state, unless it is a mapping from each observed state to one of these.
        absolute_sigma: Take `sigma` as it is. Otherwise it only weighs, and the residuals set the size of the errors.

    A RuntimeWarning says when the fit did not converge, ended on a bound, or cannot tell unknowns apart. The standard
    error is infinite for those unknowns, and for all when no observations are left over to estimate the noise.
    """
    package = open_package(model)
    t0 = float(t0)
    if not math.isfinite(t0):
        raise ValueError(f"t0 must be finite, but it is {t0}; give the time at which the initial values hold")
    observations = Observations(package, t, data, sigma, t0)
    unknowns = Unknowns(package, free, params, y0, bounds)
    objective = Objective(package, observations, unknowns, t0)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", package.door.BrokenAssumption)  # of trial points; the last solve tells
        x = minimise(objective)
        assessment = assess(objective, x, absolute_sigma)
    for caution in assessment.cautions:
        warnings.warn(caution, RuntimeWarning, stacklevel=2)
    return FitResult(
        params=names.ByName(zip(unknowns.names, x.tolist(), strict=True)),
        stderr=names.ByName(zip(unknowns.names, assessment.stderr.tolist(), strict=True)),
        success=assessment.converged,
        solution=objective.solve(x, float(observations.times[-1])),
        _series=observations.series,
        _time=package.door.time,
    )
