"""Read a model's initial values, which may be formulas in the parameters, and may leave room for a higher order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .._templates import readers
from .definition import Formulas, default_value
from .scope import Scope


@dataclass(frozen=True)
class Initial:
    depths: tuple[int, ...]
    values: list[list[float]] | None  # at the parameters' defaults
    formulas: Formulas


def read_initial(
    y0: Any,
    names: Sequence[str],
    needs: Sequence[int],
    movable: Mapping[int, sp.Expr],
    scope: Scope,
    params: dict[sp.Symbol, float],
) -> Initial:
    """`needs` are the numbers of values at the default orders. `movable` has the orders that may rise past those."""
    if y0 is None:
        return Initial(tuple(needs), None if names else [[]], ())
    index = {name: i for i, name in enumerate(names)}
    found: list[sp.Expr] = []

    def at_defaults(formula: sp.Expr) -> float:
        found.append(scope.checked(formula, "y0", ("parameter",)))
        value = default_value(found[-1], params).evalf(30)  # a complex one is taken apart later
        return readers.number(abs(value) if formula.has(sp.I) else value, f"{formula} in y0, at the defaults,")

    numbers = _with_formulas_replaced(y0, at_defaults)
    counts, least = _counts(numbers, index), dict.fromkeys(movable.values(), np.inf)
    for i, order in movable.items():
        least[order] = min(least[order], counts[i])
    depths = np.array([max(need, least.get(movable.get(i), 0)) for i, need in enumerate(needs)], np.intp)
    values = readers.initial_values(numbers, index, depths)
    if not found:
        return Initial(tuple(depths.tolist()), values.tolist(), ())
    labels = iter(range(1, len(found) + 1))  # a second reading, with numbers that tell where each formula went
    places = readers.initial_values(_with_formulas_replaced(y0, lambda _: next(labels), 0), index, depths)
    formulas = tuple((int(j), int(i), found[int(places[j, i]) - 1]) for j, i in np.argwhere(places))
    return Initial(tuple(depths.tolist()), values.tolist(), formulas)


def _with_formulas_replaced(y0: Any, replace: Any, others: Any = None) -> Any:
    """In the same nesting. Unless `others` is None, it takes the place of every number."""
    if isinstance(y0, Mapping):
        return {key: _with_formulas_replaced(value, replace, others) for key, value in y0.items()}
    if isinstance(y0, sp.MatrixBase) or (isinstance(y0, np.ndarray) and (y0.dtype.kind in "Oc" or others is not None)):
        y0 = y0.tolist()
    if isinstance(y0, list | tuple):
        return [_with_formulas_replaced(value, replace, others) for value in y0]
    if isinstance(y0, complex | np.complexfloating) or (isinstance(y0, sp.Expr) and (y0.free_symbols or y0.has(sp.I))):
        return replace(sp.sympify(y0))
    return y0 if others is None else others


def _counts(y0: Any, index: Mapping[str, int]) -> list[int]:
    """How many values each state is given."""
    if isinstance(y0, Mapping):
        given = {readers.name_of(key): readers.numbers(value, "y0").size for key, value in y0.items()}
        return [given.get(name, 0) for name in index]
    values = readers.numbers(y0, "y0")
    if len(index) == 1 or (values.ndim == 2 and values.shape[1] == len(index)):
        return list(np.isfinite(values.reshape(-1, len(index))).cumprod(axis=0).sum(axis=0).tolist())
    return [1] * len(index)
