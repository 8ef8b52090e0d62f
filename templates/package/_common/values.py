"""Names, numbers and initial values, in each form that a user may give them."""

import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._results.errors import UsageError

Array = NDArray[np.float64]


def name_of(key: Any) -> str:
    """Return the name of a string, a SymPy symbol, a function y(t) or an integer derivative of one."""
    if isinstance(key, str):
        return key
    if hasattr(key, "derivative_count"):
        return name_of(key.expr) + "'" * int(key.derivative_count)
    if isinstance(getattr(key, "name", None), str):
        return str(key.name)
    raise UsageError(f"{key!r} is not a name: give a symbol, or its name as a string")


def outside_level() -> int:
    """Return the `stacklevel` at which the caller's warning names the first line outside its package."""
    frame, level, root = sys._getframe(1), 1, __package__.rpartition(".")[0]
    while frame.f_back and f"{frame.f_globals.get('__package__')}.".startswith(f"{root}."):
        frame, level = frame.f_back, level + 1
    return level


def listing(names: Iterable[str], most: int = 12) -> str:
    """Join names for a message, and cut the list short if there are many."""
    names = list(names)
    return ", ".join(names[:most]) + (f", ... ({len(names)} in all)" if len(names) > most else "") or "none"


def position(key: Any, index: Mapping[str, int], kind: str) -> int:
    """Return the index of the named state or parameter. An unknown name is refused."""
    name = name_of(key)
    if name not in index:
        hint = ". To vary an order, give System a symbol as alpha, and list that in params" if name == "alpha" else ""
        raise UsageError(f"unknown {kind} {name!r}: choose from the model's, which are {listing(index)}{hint}")
    return index[name]


def number(value: Any, what: str) -> float:
    """Check that a value is one finite real number, and return it as a float."""
    if type(value) is not float:
        array = numbers(value, what)
        if array.ndim:
            raise UsageError(f"{what} must be one number, not an array of shape {array.shape}")
        value = float(array)
    if not math.isfinite(value):
        raise UsageError(f"{what} is {value}: give a finite number")
    return float(value)


def count(value: Any, what: str) -> int:
    """Check that a value is a whole number from 1 on, and return it as an int."""
    result = number(value, what)
    if result < 1 or not result.is_integer():
        raise UsageError(f"{what} is {value!r}: give a whole number, 1 or more")
    return int(result)


def numbers(values: Any, what: str) -> Array:
    """Return a new array of real numbers, of any shape. Text and complex values are refused, not converted."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise UsageError(f"{what} has rows of different lengths: give a rectangular array") from None
    try:
        if array.dtype.kind in "biufO" and values is not None:
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise UsageError(f"{what} must hold real numbers, not {values!r:.60}")


def initial_values(y0: Any, index: Mapping[str, int], depths: NDArray[np.intp]) -> Array:
    """Return y0 as the paper's l-by-m array, with zeros past each state's own depth l. Every state needs a value."""
    values = given_values(y0, index, depths, depths)
    if (missing := np.isnan(values[0])).any():
        raise UsageError(f"y0 has no value for {listing(np.array(list(index))[missing])}: give every state one")
    return values


def given_values(y0: Any, index: Mapping[str, int], depths: NDArray[np.intp], least: NDArray[np.intp]) -> Array:
    """Return y0 as an l-by-m array, with NaN for what it leaves out.

    A mapping may leave out whole states. Any form may leave out the derivatives past the `least` of each state.
    """
    values = np.full((depths.max(initial=1), len(index)), np.nan)
    rows, named = np.arange(len(values))[:, None], np.full(len(index), not isinstance(y0, Mapping))
    if isinstance(y0, Mapping):
        for key, given in y0.items():
            i, name = position(key, index, "state"), name_of(key)
            column = np.atleast_1d(numbers(given, f"y0[{name!r}]"))
            if column.ndim != 1 or not least[i] <= len(column) <= depths[i]:
                raise UsageError(f"y0[{name!r}] has shape {column.shape}, but {needs(name, least[i])}")
            values[: len(column), i], named[i] = column, True
    else:
        array = _from_array(y0, index, least, len(values))
        values[: len(array)] = array
    values[rows >= depths] = 0
    if (faults := np.isinf(values) | (np.isnan(values) & named & (rows < least))).any():
        row, column = np.argwhere(faults)[0]
        name = list(index)[column] + "'" * row
        raise UsageError(f"y0 gives {values[row, column]} for {name}: give a finite number")
    return values


def _from_array(y0: Any, index: Mapping[str, int], least: NDArray[np.intp], most: int) -> Array:
    l, m = int(least.max(initial=1)), len(index)
    values = numbers(y0, "y0")
    for rows in range(l, most + 1):
        is_vector = values.ndim <= 2 and values.size == rows * m == max(values.shape, default=1)
        if values.shape == (rows, m) or (is_vector and 1 in (rows, m)):
            return values.reshape(rows, m)
    if l == 1:
        raise UsageError(f"y0 has shape {values.shape}: give {m} number(s), one for each of {listing(index)}")
    deepest = list(index)[int(least.argmax())]
    raise UsageError(
        f"y0 has shape {values.shape}, but {needs(deepest, l)}. Give a mapping from each state to such a list, "
        f"or a {l}-by-{m} array whose row j holds the j-th derivatives"
    )


def needs(name: str, depth: int) -> str:
    """Say which initial values a state's order needs, for messages."""
    if depth == 1:
        return f"{name} needs one initial value, since its order is at most 1"
    wanted = ", ".join(name + "'" * j for j in range(depth))
    return f"{name} needs its initial value and derivatives, [{wanted}], since its order is above {depth - 1}"
