"""Read a model's initial values, which may be formulas in the parameters, and may leave room for a higher order."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

from ..._templates import readers
from ..algebra.defaults import default_value
from ..records import Initial
from .declarations import Declared


def read_initial(
    y0: Any, needs: Mapping[str, int], movable: Mapping[int, sp.Expr], declared: Declared, at_rest: bool
) -> Initial:
    """Read y0 in any form that `solve` takes.

    `needs` has each state's number of values at its default order. `movable` has the orders that may rise past that.
    At rest, whatever is left out is 0.
    """
    least = tuple(needs.values())
    if y0 is None and not at_rest:
        return Initial(least, least, None if needs else [[]])
    index = {name: i for i, name in enumerate(needs)}
    entries: list[Any] = [0.0]
    numbered = _numbered({} if y0 is None else y0, entries)
    counts, shared = _counts(numbered, index), dict.fromkeys(movable.values(), np.inf)
    for i, order in movable.items():
        shared[order] = min(shared[order], counts[i])
    depths = np.array([max(need, shared.get(movable.get(i), 0)) for i, need in enumerate(least)], np.intp)
    if at_rest:
        least = (1,) * len(least)
        given = np.nan_to_num(readers.given_values(numbered, index, depths, np.array(least, np.intp)))
    else:
        given = readers.initial_values(numbered, index, depths)
    places = given.astype(np.intp).tolist()
    table = [[entries[place] for place in row] for row in places]
    formulas = []
    for j, row in enumerate(table):
        for i, entry in enumerate(row):
            if isinstance(entry, sp.Expr):
                formula = declared.scope.checked(entry, "y0", ("parameter",))
                value = default_value(formula, declared.params).evalf(30)  # a complex one is taken apart later
                row[i] = readers.number(abs(value) if entry.has(sp.I) else value, f"{entry} in y0, at the defaults,")
                formulas.append((j, i, formula))
    return Initial(tuple(depths.tolist()), least, table, tuple(formulas))


def _numbered(y0: Any, entries: list[Any]) -> Any:
    """Move each finite number and each formula to `entries`, and leave its place there in the same nesting.

    The reader of numbers then tells where each one belongs. NaN and infinity stay, for that reader to judge.
    """
    if y0 is None:  # in a place that no order uses
        return None
    if isinstance(y0, Mapping):
        return {key: _numbered(value, entries) for key, value in y0.items()}
    if isinstance(y0, list | tuple):
        return [_numbered(value, entries) for value in y0]
    if isinstance(y0, sp.MatrixBase):
        return _numbered(y0.tolist(), entries)
    if isinstance(y0, complex | np.complexfloating) or (isinstance(y0, sp.Expr) and (y0.free_symbols or y0.has(sp.I))):
        entries.append(sp.sympify(y0))
    elif not isinstance(y0, Real | str) and (np.ndim(y0) or isinstance(y0, np.ndarray)):
        return _numbered(np.asarray(y0).tolist(), entries)
    elif math.isfinite(number := y0 if type(y0) is float else float(readers.numbers(y0, "y0"))):
        entries.append(number)
    else:
        return number
    return len(entries) - 1


def _counts(y0: Any, index: Mapping[str, int]) -> list[int]:
    """Count the values that each state is given."""
    if isinstance(y0, Mapping):
        given = {readers.name_of(key): readers.numbers(value, "y0").size for key, value in y0.items()}
        return [given.get(name, 0) for name in index]
    values = readers.numbers(y0, "y0")
    if len(index) == 1 or (values.ndim == 2 and values.shape[1] == len(index)):
        return list(np.isfinite(values.reshape(-1, len(index))).cumprod(axis=0).sum(axis=0).tolist())
    return [1] * len(index)
