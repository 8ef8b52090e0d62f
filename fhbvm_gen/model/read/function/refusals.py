"""Errors for what cannot be traced. Each names the user's line, and counts even if the user's code catches it."""

import linecache
import sys
import sysconfig
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import NoReturn

import numpy as np
import scipy
import sympy as sp

from ...._templates import TOOLKIT, UsageError

_OURS = (str(TOOLKIT), *(str(Path(module.__file__ or "").parent) for module in (np, scipy, sp)))
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_RAISED: ContextVar[list[UsageError]] = ContextVar("refusals")

CONSTANT_PARAMETER = "If it is a parameter that never changes, leave it out of params and bind it by functools.partial"
BRANCH = (
    "Python must decide this at once (in if, while, and, or, not, a < x < b, a sort or a search), but it depends on "
    "the time, a state or a parameter. If that is inside a library, write its formula yourself. Otherwise "
    "write np.where(condition, a, b), np.maximum or np.minimum, and join conditions "
    f"with &, | and ~. {CONSTANT_PARAMETER}"
)
EQUALITY = (
    "== and != cannot be traced, and nor can a number that is used as a condition: "
    f"compare with < or >, as in np.where(abs(x) < 1e-12, a, b). {CONSTANT_PARAMETER}"
)
FLOAT = (
    "a plain number is needed here, but the value depends on the time, a state or a parameter: leave out float(), "
    "use NumPy's functions such as np.sin in place of math.sin, np.interp for a table, "
    "and np.zeros_like(y) for an array that is to be filled"
)
INTEGER = (
    "a whole number is needed here, but the value depends on the time, a state or a parameter: use np.floor in "
    "place of int(), np.interp or np.select in place of an index, and np.zeros_like(y) for an array that is to be "
    f"filled. {CONSTANT_PARAMETER}"
)
KEY = (
    "a value that depends on the time, a state or a parameter cannot be looked up in a dict, a set or a cache: "
    "remove the cache, or choose with np.where or np.select"
)
MASK = "the number of entries that this condition picks is not fixed: write np.where(condition, a, b) on whole arrays"
TYPE = "the function is traced with stand-ins for the numbers, so it must not ask for their type: remove the test"
SYMPY = (
    "SymPy's functions do not take the function's arguments: use NumPy's, such as np.sin, or give equations to System"
)
RANDOM = "random numbers cannot be part of the equations: draw them once, outside the function"


def is_library(file: str) -> bool:
    return file.startswith("<frozen") or _lies_in(file, _OURS + _INSTALLED)


def refuse(reason: str) -> NoReturn:
    error = UsageError(_at_users_line(reason, traceback.walk_stack(sys._getframe())))
    _RAISED.get([]).append(error)
    raise error


def refuse_function(name: str) -> NoReturn:
    if name in ("isfinite", "isnan", "isinf"):
        refuse(f"np.{name} cannot be traced: remove the test, since the solver stops at a NaN or an infinity by itself")
    refuse(
        f"{name} cannot be traced: write it with arithmetic, NumPy's elementary functions and np.where. "
        "A function of one variable can also be tabulated, and read with np.interp"
    )


@contextmanager
def noting_refusals() -> Iterator[list[UsageError]]:
    raised: list[UsageError] = []
    token = _RAISED.set(raised)
    try:
        yield raised
    finally:
        _RAISED.reset(token)


def explained(error: Exception, remedy: str) -> UsageError:
    """Return the refusal for an error of Python's, NumPy's or the user's own, with the user's line and a remedy."""
    frames = reversed(list(traceback.walk_tb(error.__traceback__)))
    return UsageError(_at_users_line(f"{type(error).__name__}: {str(error).rstrip('.')}. {remedy}", frames))


def _at_users_line(reason: str, innermost_first: Iterable[tuple[FrameType, int]]) -> str:
    places = []
    for frame, number in innermost_first:
        if frame.f_globals.get("__name__") == f"{__package__}.reading":
            break
        if not _lies_in(file := frame.f_code.co_filename, _OURS):
            places.append((file, number))
    if not places:
        return f"the function cannot be traced: {reason}"
    file, number = min(places, key=lambda place: is_library(place[0]))
    linecache.checkcache(file)
    text = linecache.getline(file, number).strip()
    return f"cannot trace {file}, line {number}: {reason}" + (f"\n    {text}" if text else "")


def _lies_in(file: str, folders: Iterable[str]) -> bool:
    return any(map(Path(file).is_relative_to, folders))
