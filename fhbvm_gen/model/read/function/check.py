"""Compare the traced equations with the function itself, so that a wrong trace cannot pass."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ...._templates import UsageError, readers
from .arguments import Arguments
from .evaluation import Evaluation
from .standins import is_traced, objects
from .terms import ROWS, Samples, formula_of, samples_of

NEAR, FAR = 16, 32  # points. The first is the start itself, and the first half of the near ones has the defaults
MARGIN = 30  # times the change that shaking, a small random perturbation of each operand, makes
RELATIVE = 1e-12
ABSOLUTE = 1e-290  # the solver's smallest tolerance
NOT_A_FORMULA = (
    "Its result must follow from t, y and the parameters alone: remove any random numbers, "
    "values that are kept between calls, and tests of an argument's type"
)


class Points(NamedTuple):
    """Each symbol's values, one for each point."""

    arguments: Arguments
    values: dict[sp.Symbol, Samples]

    def samples(self, symbol: sp.Symbol) -> Samples:
        return np.broadcast_to(self.values[symbol], (ROWS, NEAR + FAR))

    def describe(self, n: int) -> str:
        return readers.listing((f"{symbol.name} = {values[n]:.6g}" for symbol, values in self.values.items()), 8)


def choose_points(arguments: Arguments) -> Points:
    """Choose the points at which the trace is compared with the function.

    The first lie near the start and the defaults, on their own scales. The others lie farther off, with other signs,
    around 1, and far above.
    """
    random = np.random.default_rng(0)
    n = np.arange(NEAR + FAR)
    reach = np.concatenate([np.geomspace(1e-6, 0.3, NEAR), np.geomspace(0.5, 8, FAR)])
    high = 30.0 ** np.maximum(n // 8 - 1, 0)  # so that all states pass a distant threshold together

    def around(centre: Any, size: float) -> Samples:
        steps = reach * random.uniform(-1, 1, len(n))
        values: Samples = centre * np.exp(steps) if centre else size * np.abs(steps)
        values = np.where((n >= NEAR) & (n % 4 == 1), np.exp(random.uniform(-3, 1, len(n))), values)
        values = np.where((n >= NEAR) & (n % 8 == 2), random.uniform(0, 1, len(n)), values)
        values = np.where((n >= NEAR) & (n % 8 == 3), size * high * random.uniform(1, 2, len(n)), values)
        values = np.where((n >= NEAR) & (n % 8 > 4), values * random.choice([-1, 1], len(n)), values)
        if np.iscomplexobj(centre):  # off the axes, where the sign of a zero would choose the branch
            return values * np.exp(1j * reach * random.uniform(0.1, 1, len(n)))
        return np.where(n == 0, centre, values)

    early = [0, *random.permutation(np.geomspace(0.013, 9.7, NEAR - 1))]
    late = random.permutation([*np.geomspace(1.1e-12, 1.3e9, FAR // 2), *np.geomspace(0.31, 470, FAR // 2)])
    values = {arguments.time: np.concatenate([early, late])}
    size = np.abs(arguments.start).max() or 1.0
    values |= {state: around(centre, size) for state, centre in zip(arguments.states, arguments.start, strict=True)}
    keeps_defaults = (n < NEAR // 2) | (n % 3 == 0)
    values |= {p: np.where(keeps_defaults, it, around(it, 1.0)) for p, it in arguments.defaults.items()}
    return Points(arguments, values)


def check(function: Callable[..., Any], results: Sequence[Any], points: Points) -> None:
    """Refuse a trace that differs from the function at the points. `results` are what it returned for the stand-ins."""
    expected, failure = _called(function, points)
    symbols = {symbol: points.samples(symbol) for symbol in points.values}
    evaluate, within_range = Evaluation(symbols), Evaluation(symbols, marks_range=True)
    for state, result, wanted in zip(points.arguments.states, results, expected, strict=True):
        formula, steps = (
            np.broadcast_to(it, (ROWS, NEAR + FAR)) for it in (evaluate(formula_of(result)), samples_of(result))
        )
        allowed = MARGIN * (_spread(formula) + _spread(steps)) + RELATIVE * np.abs(wanted) + ABSOLUTE
        is_defined = np.isfinite(wanted)
        is_compared = is_defined & np.isfinite(allowed)
        is_wrong = is_compared & (np.abs(formula[0] - wanted) > allowed)
        if is_wrong.any():  # SymPy may have gathered factors into a power that is past the range of doubles
            is_compared &= ~(is_wrong & np.isnan(np.broadcast_to(within_range(formula_of(result)), steps.shape)[0]))
            is_wrong &= is_compared
        is_wrong |= is_defined & np.isnan(steps).all(axis=0)  # the function took other steps than those traced
        for n in np.flatnonzero(is_wrong).tolist():
            raise UsageError(
                f"the traced equation for {state.name} differs from the function: at {points.describe(n)} it gives "
                f"{_shown(formula[0, n])}, and the function gives {_shown(wanted[n])}. {NOT_A_FORMULA}"
            )
        if not is_defined.any():
            raise UsageError(
                f"the traced equation for {state.name} cannot be checked, since the function "
                + (f"raises {failure!r:.200}" if failure else "gives no finite value for it")
                + f" at all {len(wanted)} points that were tried: give y0 and params at which it is defined"
            ) from failure
        if not is_compared[: NEAR if is_defined[1:NEAR].any() else None].any():
            raise UsageError(
                f"the traced equation for {state.name} cannot be checked, since it is not finite where the function "
                f"is, as at {points.describe(int(is_defined.argmax()))}: "
                "rescale the model if its numbers are extreme, and keep each root and logarithm within its domain"
            )


def _spread(samples: Samples) -> Any:
    """Return the largest change that shaking made. At the edge of a domain, the samples that stay within it count."""
    changes = np.abs(samples[1:] - samples[0])
    return np.where(np.isnan(changes).sum(axis=0) <= ROWS // 2, np.fmax.reduce(changes), np.nan)


def _shown(value: complex) -> str:
    return repr(complex(value) if value.imag else float(value.real))


def _called(function: Callable[..., Any], points: Points) -> tuple[Samples, Exception | None]:
    """Return the function's values as states by points, with NaN outside its domain, and its first error."""
    arguments, failures = points.arguments, []
    times, states = points.values[arguments.time], np.array([points.values[it] for it in arguments.states])

    def at(n: int) -> Samples:
        params = {p.name: points.values[p][n] for p in arguments.defaults}
        try:
            result = function(times[n], states[:, n].copy(), **params)
        except Exception as error:
            failures.append(error)
            return np.full(len(states), np.nan)
        if is_traced(result) or len(entries := flattened(result)) != len(states) or any(it is None for it in entries):
            raise UsageError(
                f"the function returns {result!r:.80} at {points.describe(n)}, unlike in its trace. {NOT_A_FORMULA}"
            )
        return np.array(entries, complex)

    values = np.array([at(n) for n in range(len(times))]).T
    return values, failures[0] if failures else None


def flattened(result: Any) -> list[Any]:
    """Return the entries of a function's result as a flat list."""
    if isinstance(result, list | tuple):
        return [entry for it in result for entry in flattened(it)]
    entries = list(objects(result).flat)
    return flattened(entries) if any(isinstance(it, np.ndarray) for it in entries) else entries
