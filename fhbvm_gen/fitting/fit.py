"""Fit a model's parameters, orders and initial values to measurements, by least squares."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._templates import UsageError
from .experiment import KEYS
from .observations import by_name
from .procedure import Options, fitted
from .result import FitResult
from .spectra.experiment import SPECTRUM_KEYS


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
    return fitted(model, {None: given}, free, None, Options(bounds, absolute_sigma, residuals, starts))


def fit_response(
    model: Any,
    omega: ArrayLike,
    data: Mapping[Any, ArrayLike],
    free: Any,
    *,
    params: Mapping[Any, float] | None = None,
    y0: Any = None,
    bounds: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    inputs: Mapping[Any, float] | None = None,
    residuals: str = "absolute",
    starts: int = 1,
) -> FitResult:
    """Fit a model's frequency response to a measured spectrum. No compiler is needed, and the derivatives are exact.

    The real and the imaginary part count as two observations. Besides the warnings of `fit`, a RuntimeWarning says
    when the conjugate of the data would fit far better, as it does if an instrument exported -Im.

    Args:
        model: A `System`, a model file or a built module, as for `response`.
        omega: The positive angular frequencies of the observations, in any order and possibly repeated.
        data: State or observable to its complex observations, NaN where missing. With several inputs, the key is the
            pair of an output and an input. A key such as "Re V" or "Im V" gives one part.
        free: The parameters to fit. Without bounds, an order stays between the two integers around its start.
        residuals: "absolute"; "relative", which divides both parts by the observation's modulus; or "log", for the
            complex logarithm of the ratio of model and observation.
        sigma: As in `fit`. It applies to both parts, unless it is a mapping that names a part.
        y0, inputs: As in `response`.
        params, bounds, absolute_sigma, starts: As in `fit`.

    Returns:
        The `FitResult`. Its `solution` is the fitted `Response`, and its `residuals` are complex.

    Raises:
        ValueError: The model has no frequency response, or the data or another argument is not acceptable.
        RuntimeError: A nonlinear model has no equilibrium at the starting point.

    Example:
        These data are 2/(1 + sqrt(i omega)):

        >>> import sympy as sp
        >>> from fhbvm_gen import System, fit_response
        >>> s, k, a = sp.symbols("s k a")
        >>> lag = System.from_transfer_function(k / (1 + s**a), s, params={k: 1, a: 0.8})
        >>> result = fit_response(lag, [2, 8], {"y": [0.8 - 0.4j, (6 - 4j) / 13]}, free=[k, a])
        >>> round(result.params["k"], 6), round(result.params["a"], 6)
        (2.0, 0.5)
    """
    given = dict(zip(SPECTRUM_KEYS, (omega, data, params, y0, inputs, sigma), strict=True))
    return fitted(model, {None: given}, free, None, Options(bounds, absolute_sigma, residuals, starts))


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
            A spectrum has `omega` in place of `t`, and is as in `fit_response`. It ignores default inputs that are
            samples.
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
    return fitted(model, merged, free, each, Options(bounds, absolute_sigma, residuals, starts))


def _merged(key: Any, own: Any, defaults: dict[str, Any]) -> dict[str, Any]:
    keys = SPECTRUM_KEYS if isinstance(own, Mapping) and "omega" in own else KEYS
    if not isinstance(own, Mapping) or not set(keys[:2]) <= set(own) <= set(keys):
        found = f"has {', '.join(map(str, own)) or 'nothing'}" if isinstance(own, Mapping) else "is no mapping"
        raise UsageError(
            f"the experiment {key!r} {found}: give it {keys[0]} and data, and any of {', '.join(keys[2:])}"
        )
    if keys is SPECTRUM_KEYS and isinstance(inputs := defaults["inputs"], Mapping):
        defaults = defaults | {"inputs": {name: it for name, it in inputs.items() if not isinstance(it, tuple | list)}}
    merged = {name: value for name, value in defaults.items() if name in keys}
    for name, value in own.items():
        adds = isinstance(value, Mapping) and isinstance(defaults.get(name), Mapping)
        if value is not None or name not in defaults:
            merged[name] = by_name(defaults[name], name) | by_name(value, name) if adds else value
    return merged
