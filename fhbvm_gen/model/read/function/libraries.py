"""What the copy of the user's function sees in place of NumPy's, SciPy's and Python's own functions."""

import builtins
import inspect
import random
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from . import refusals
from .refusals import refuse
from .sparse import call_library, from_scipy
from .standins import IN_PLACE, StandIn, as_array, check_type, fillable, is_traced, objects
from .terms import Term, is_condition

CONVERSIONS = (np.array, np.asarray, np.asanyarray, np.ascontiguousarray, np.fromiter)
GENERATORS = (random.Random, np.random.RandomState, np.random.Generator)
NAMES_IN_NUMPY = {"pow": "power", "fsum": "sum", "phase": "angle", "lgamma": "gammaln"}


class LibraryFunction:
    """A wrapper of a library's function. The arrays that it returns can hold stand-ins, and it takes lists of them."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._function, name)
        return LibraryFunction(value) if callable(value) and not name.startswith("_") else value

    def __getitem__(self, key: Any) -> Any:  # np.r_ and its like
        return fillable(self._function[key])

    def __call__(self, *args: Any, **options: Any) -> Any:
        function, name = self._function, getattr(self._function, "__name__", "")
        owner = getattr(function, "__self__", None)
        if isinstance(owner, GENERATORS):
            refuse(refusals.RANDOM)
        args = tuple(list(it) if isinstance(it, Iterator) and function is np.fromiter else it for it in args)
        if function is np.empty:  # an entry that is never filled must show
            result = function(*args, **options)
            result[...] = np.nan if result.dtype.kind in "fcO" else 0
            return fillable(result)
        if not is_traced(args, options):
            if name in IN_PLACE or options.get("out") is not None:
                return (
                    from_scipy(function(*args, **options))
                    if function not in CONVERSIONS
                    else _same(function, args, options)
                )
            return call_library(function, *args, **options)
        if getattr(function, "__module__", None) in ("math", "cmath") and name != "prod":
            refuse(f"{function.__module__}.{name} takes only plain numbers: {_in_place_of(name)}")
        if function in CONVERSIONS:
            return _converted(function, *args, **options)
        if function is np.full:
            return _full(*args, **options)
        if function is np.isscalar:
            return isinstance(args[0], Term)
        if function is np.full_like and args:
            args = (fillable(np.asarray(args[0])), *args[1:])
        if function is not np.block:
            args = tuple(map(_lists_as_arrays, args))
        return fillable(function(*args, **options))


class Generator:
    """A replacement for a random generator that outlives the call. It refuses any use."""

    def __getattr__(self, name: str) -> Any:
        refuse(refusals.RANDOM)


def python_functions() -> dict[str, Any]:
    return vars(builtins) | {
        "max": partial(_extreme, max, np.fmax),
        "min": partial(_extreme, min, np.fmin),
        "isinstance": _isinstance,
        "type": _type,
    }


def _extreme(builtin: Callable[..., Any], ufunc: Any, *args: Any, **options: Any) -> Any:
    items = list(args[0]) if len(args) == 1 else args
    if "key" in options or not is_traced(items) or any(np.size(it) != 1 for it in items):
        return builtin(items, **options)
    return ufunc.reduce(as_array([objects(it).item() for it in items]))


def _isinstance(item: Any, kinds: Any) -> bool:
    if isinstance(item, StandIn) and isinstance(item, kinds) != isinstance(np.float64(0), kinds):
        refuse(refusals.TYPE)
    return isinstance(item, kinds)


def _type(*args: Any) -> Any:
    return refuse(refusals.TYPE) if isinstance(args[0], StandIn) else type(*args)


def _in_place_of(name: str) -> str:
    from scipy import special

    name = NAMES_IN_NUMPY.get(name, name)
    name = f"arc{name[1:]}" if name.startswith(("asin", "acos", "atan")) else name
    if hasattr(np, name):
        return f"use NumPy's np.{name}"
    return f"use scipy.special.{name}" if hasattr(special, name) else "use NumPy's functions"


def _same(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Convert as np.asarray does, but return an array that stands for floats as it is, and not a copy."""
    dtype = args[1] if len(args) > 1 else options.get("dtype")
    if args and isinstance(args[0], np.ndarray) and args[0].dtype == object and dtype in (None, float, object):
        return args[0]
    return call_library(function, *args, **options)


def _converted(function: Any, item: Any, dtype: Any = None, *_: Any, ndmin: int = 0, **options: Any) -> Any:
    check_type(dtype, item)
    result = as_array(item)
    if dtype is not None and np.dtype(dtype).kind not in "bO" and any(map(is_condition, result.flat)):
        result = as_array(result.astype(dtype))
    if options.get("copy", function is np.array):
        result = result.copy()
    return result.reshape((1,) * (ndmin - result.ndim) + result.shape)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    check_type(dtype, fill_value)
    return as_array(np.broadcast_to(objects(fill_value), shape).copy())


def _lists_as_arrays(item: Any) -> Any:
    if type(item) not in (list, tuple) or not is_traced(item):
        return fillable(item) if is_traced(item) else item
    if any(map(callable, item)) or len({objects(it).shape for it in item}) > 1:
        return type(item)(map(_lists_as_arrays, item))
    return as_array(item)


def is_library_function(item: Any) -> bool:
    if isinstance(item, np.ufunc) or item is np.r_ or item is np.c_:
        return True
    if inspect.isroutine(item) and isinstance(getattr(item, "__self__", None), GENERATORS):
        return True
    if not (inspect.isroutine(item) or isinstance(item, type)):
        return False
    module = f"{getattr(item, '__module__', '')}."
    return module.startswith("scipy.sparse." if isinstance(item, type) else ("numpy.", "scipy.", "math.", "cmath."))
