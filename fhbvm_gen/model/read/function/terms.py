"""One traced value: its formula, and its samples at the points of the check.

The samples follow the function's own steps, which SymPy may rearrange or cancel. So they tell how much round-off the
function has. Their first row is computed as it is, and the others with every operand shaken in its last digits.
"""

import numbers
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from . import refusals
from .operations import ARITHMETIC, COMPARISONS, LOGIC, constant, piecewise
from .refusals import refuse
from .sums import add, scaled

Samples = NDArray[Any]
ROWS = 9
SHAKE = 1e-15
# The functions that NumPy turns into logic when all their operands are conditions.
OF_CONDITIONS: dict[str, np.ufunc] = {
    **dict.fromkeys(("multiply", "minimum", "fmin", "absolute"), np.logical_and),
    **dict.fromkeys(("maximum", "fmax"), np.logical_or),
}
_NOISE: ContextVar[np.random.Generator] = ContextVar("noise")


class Term:
    """A number, or a condition if its samples are True and False."""

    def __init__(self, formula: Any, samples: Samples) -> None:
        self.formula, self.samples = formula, samples


@contextmanager
def repeatable_noise() -> Iterator[None]:
    token = _NOISE.set(np.random.default_rng(0))
    try:
        yield
    finally:
        _NOISE.reset(token)


def shaken(samples: Samples) -> Samples:
    factors = 1 + SHAKE * (_NOISE.get(None) or np.random.default_rng(0)).standard_normal(samples.shape)
    factors[..., 0, :] = 1
    result: Samples = samples * factors
    return result


def whole_kept(exponent: Any) -> Any:
    """Shake an exponent, unless it is a whole number: only those may be the exponent of a negative number."""
    return (
        np.where(exponent[0] == np.round(exponent[0]), exponent[0], shaken(exponent)) if np.ndim(exponent) else exponent
    )


def is_condition(item: Any) -> bool:
    return item.samples.dtype == bool if isinstance(item, Term) else isinstance(item, bool | np.bool_)


def formula_of(item: Any) -> sp.Expr:
    """Return an item's formula as a number. A condition counts as 1 or 0."""
    if isinstance(item, Term):
        return piecewise((sp.S.One, item.formula), (sp.S.Zero, True)) if is_condition(item) else item.formula
    return constant(_plain(item))


def samples_of(item: Any) -> Any:
    """Return an item's samples as numbers, shaken in their last digits."""
    if isinstance(item, Term):
        return item.samples.astype(float) if is_condition(item) else shaken(item.samples)
    return _plain(item)


def apply(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply one of NumPy's elementwise functions to single terms and numbers."""
    name = function.__name__
    terms = [it for it in operands if isinstance(it, Term)]
    if not terms:
        return function(*(it if is_condition(it) else _plain(it) for it in operands))
    make = type(terms[0])
    if name in ("equal", "not_equal"):
        refuse(refusals.EQUALITY)
    if all(map(is_condition, operands)):
        if name == "add":
            refuse("True + True is 2 in Python and True in NumPy: write a | b for 'or', or 1.0 * a + b for the sum")
        if name in ("subtract", "clip"):
            refuse(f"NumPy does not {name} conditions as it does numbers: multiply them by 1.0 first")
        if name in OF_CONDITIONS:
            return apply(OF_CONDITIONS[name], operands[0], operands[-1])
    if name in LOGIC:
        if name == "bitwise_xor" and not all(map(is_condition, operands)):
            refuse("^ is not a power in Python: write **")
        tests, samples = zip(*map(_test, operands), strict=True)
        return make(LOGIC[name](*tests), function(*samples))
    if name == "multiply" and any(map(is_condition, terms)):
        test, factor = sorted(operands, key=is_condition, reverse=True)
        return choose([test], [factor], 0.0)
    is_complex = any(it.samples.dtype.kind == "c" for it in terms)
    if name in COMPARISONS and is_complex:
        refuse("complex numbers have no order: compare their np.real, np.imag or np.abs")
    if name in ("real", "conjugate", "imag") and not is_complex:
        return 0.0 if name == "imag" else operands[0]
    if name == "angle" and not is_complex:
        return apply(np.arctan2, 0.0, *operands)
    rule = COMPARISONS.get(name) or ARITHMETIC.get(name) or refusals.refuse_function(name)
    values = [samples_of(it) for it in operands]
    if name in ("power", "float_power"):
        values[1] = whole_kept(values[1])
    return make(rule(*map(formula_of, operands)), function(*values))


def total(items: Sequence[Any], weights: Sequence[Any] | None = None) -> Any:
    """Sum the items, with plain numbers as weights if given. It takes one step, since SymPy sorts a sum as it grows."""
    factors = np.ones(len(items)) if weights is None else np.array(weights)
    first = next((it for it in items if isinstance(it, Term)), None)
    if first is None:
        return np.dot(factors, [_plain(it) for it in items])
    formulas = [scaled(constant(factor), formula_of(it)) for factor, it in zip(factors, items, strict=True)]
    rows = [it.samples if isinstance(it, Term) else np.full(first.samples.shape, _plain(it)) for it in items]
    return type(first)(add(*formulas), (factors[:, None, None] * shaken(np.array(rows))).sum(axis=0))


def inner(items: Sequence[Any], weights: Sequence[Any]) -> Any:
    """Return an inner product, as for a matrix. For conditions alone, NumPy takes 'or' in place of the sum."""
    if items and all(map(is_condition, (*items, *weights))):
        return either([apply(np.logical_and, *pair) for pair in zip(items, weights, strict=True)])
    return total(items, weights)


def either(conditions: Sequence[Any]) -> Any:
    return reduce(partial(apply, np.logical_or), conditions, False)


def choose(conditions: Sequence[Any], choices: Sequence[Any], default: Any) -> Any:
    """Return the choice of the first condition that holds."""
    branches = []
    for condition, choice in zip(conditions, choices, strict=True):
        if isinstance(condition, Term):
            branches.append((condition, choice))
        elif condition:
            default = choice
            break
    if not branches:
        return default
    if all(map(is_condition, (default, *(choice for _, choice in branches)))):  # the result is then a condition too
        for test, choice in reversed(branches):
            otherwise = apply(np.logical_and, apply(np.logical_not, test), default)
            default = either([apply(np.logical_and, test, choice), otherwise])
        return default
    formula = piecewise(*((formula_of(it), _test(test)[0]) for test, it in branches), (formula_of(default), True))
    tests, values = [test.samples for test, _ in branches], [samples_of(it) for _, it in branches]
    return type(branches[0][0])(formula, np.select(tests, values, samples_of(default)))


def _test(item: Any) -> tuple[Any, Any]:
    if not isinstance(item, Term):
        return sp.true if item else sp.false, bool(item)
    if not is_condition(item):
        refuse(f"{refusals.EQUALITY}. Beside & and |, each comparison needs its own parentheses")
    return item.formula, item.samples


def _plain(item: Any) -> float | complex:
    if isinstance(item, complex | np.complexfloating):
        return complex(item)
    if isinstance(item, np.ndarray) and item.ndim == 0:
        return _plain(item.item())
    if not isinstance(item, numbers.Number | np.bool_) and not (isinstance(item, sp.Expr) and item.is_number):
        refuse(f"{item!r:.60} is used as a number: compute with numbers, and with the function's own arguments")
    return float(item)  # type: ignore[arg-type]
