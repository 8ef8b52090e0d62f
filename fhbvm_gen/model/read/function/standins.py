"""What the function is given in place of numbers and arrays, and how NumPy's calls reach them."""

import itertools
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import NDArray

from . import refusals
from .operations import ARITHMETIC
from .refusals import refuse
from .terms import Term, apply, choose, inner, is_condition, total

Objects = NDArray[Any]
ROUTINES: dict[Any, Callable[..., Any]] = {}  # NumPy's functions that routines.py replaces
# These change their argument or give a view of it, so they must not be given a copy.
IN_PLACE = {"copyto", "fill_diagonal", "put", "place", "putmask", "at", "reshape", "ravel", "squeeze", "transpose"}
IN_PLACE |= {"asarray", "asanyarray", "atleast_1d", "atleast_2d", "split", "array_split", "flip", "moveaxis"}
SCALAR_METHODS = {"astype", "clip", "copy", "flatten", "item", "max", "min", "ravel", "reshape", "squeeze", "sum", "T"}
OPERATORS = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "truediv": np.divide,
    "floordiv": np.floor_divide,
    "mod": np.remainder,
    "divmod": np.divmod,
    "pow": np.power,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
}
ONE_SIDED: dict[str, np.ufunc] = {
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "neg": np.negative,
}
ONE_SIDED |= {"pos": np.positive, "abs": np.absolute, "invert": np.invert, "floor": np.floor, "ceil": np.ceil}
REFUSED = {
    **dict.fromkeys(("eq", "ne"), refusals.EQUALITY),
    **dict.fromkeys(("float", "complex"), refusals.FLOAT),
    **dict.fromkeys(("int", "index", "trunc"), refusals.INTEGER),
    "bool": refusals.BRANCH,
    "hash": refusals.KEY,
}


class _Dispatching:
    """The methods through which NumPy hands its functions over to an argument."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        stays = function.__name__ in IN_PLACE or kwargs.get("out") is not None
        if not (stays or is_traced(args, kwargs) or function is np.empty_like):
            return fillable(function(*as_numbers(args), **as_numbers(kwargs)))
        if function in ROUTINES:
            return ROUTINES[function](*args, **kwargs)
        args = [as_array(it) if isinstance(it, Term) else it for it in args]
        try:
            return fillable(function._implementation(*args, **kwargs))
        except (TypeError, AttributeError):
            refusals.refuse_function(f"{function.__module__}.{function.__name__}")

    @property
    def real(self) -> Any:
        return each(partial(apply, np.real), self)

    @property
    def imag(self) -> Any:
        return each(partial(apply, np.imag), self)

    def round(self, decimals: int = 0) -> Any:
        return np.rint(as_array(self) * 10.0**decimals) / 10.0**decimals


class StandIn(_Dispatching, Term):
    """Stands for one number."""

    shape, ndim, size = (), 0, 1

    def __getattr__(self, name: str) -> Any:
        """Provide methods such as `sin`, which np.sin calls on each entry of an ordinary array of objects."""
        if name in SCALAR_METHODS:
            return getattr(as_array(self), name)
        if name == "conj" or (name in ARITHMETIC and hasattr(np, name)):
            return partial(getattr(np, name), self)
        raise AttributeError(f"a traced number has no attribute {name!r}")

    def __round__(self, decimals: int = 0) -> Any:
        return self.round(decimals)

    def __deepcopy__(self, memo: Any) -> "StandIn":
        return self

    def __repr__(self) -> str:
        return str(self.formula)

    def __format__(self, specification: str) -> str:
        return repr(self)


def _operator(ufunc: Any, is_reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        if any(getattr(it, "__array_ufunc__", True) is None for it in operands[1:]):
            return NotImplemented
        return _call_ufunc(ufunc, "__call__", operands[::-1] if is_reflected else operands, {})

    return method


def _refusing(reason: str) -> Callable[..., NoReturn]:
    def method(*_: Any) -> NoReturn:
        is_from_sympy = sys._getframe(1).f_globals.get("__name__", "").startswith("sympy.")
        refuse(refusals.SYMPY if is_from_sympy else reason)

    return method


for _name, _ufunc in OPERATORS.items():
    setattr(StandIn, f"__{_name}__", _operator(_ufunc))
    setattr(StandIn, f"__r{_name}__", _operator(_ufunc, is_reflected=True))
for _name, _function in ONE_SIDED.items():
    setattr(StandIn, f"__{_name}__", _operator(_function))
for _name, _reason in REFUSED.items():
    setattr(StandIn, f"__{_name}__", _refusing(_reason))


class StandInArray(_Dispatching, np.ndarray[Any, Any]):  # type: ignore[misc, override]
    """Stands for an array of floats. Its entries are stand-ins and plain numbers."""

    def __getitem__(self, key: Any) -> Any:
        if is_traced(key):
            refuse(_why_no_index(key))
        return super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if is_traced(key):
            is_mask = not isinstance(key, tuple) and np.shape(key) == self.shape and objects(value).ndim == 0
            if not is_mask or not all(map(is_condition, objects(key).flat)):
                refuse(_why_no_index(key))
            key, value = ..., where(key, value, self)
        if isinstance(value, np.ndarray) and value.size == 1:  # or it would be stored as an array in the array
            value = value.item()
        super().__setitem__(key, value)

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        if not is_traced(self):
            return fillable(as_numbers(self).astype(dtype, *args, **options))
        check_type(dtype, self)
        return each(lambda it: total([it]) if is_condition(it) else it, self)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)


def is_traced(*items: Any) -> bool:
    """Tell whether the items hold a stand-in anywhere."""
    for item in items:
        if isinstance(item, np.ndarray):
            found = item.dtype == object and StandIn in map(type, item.flat)
        elif isinstance(item, list | tuple | dict):
            found = is_traced(*(item.values() if isinstance(item, dict) else item))
        else:
            found = isinstance(item, Term)
        if found:
            return True
    return False


def objects(item: Any) -> Objects:
    """Return an item as an ordinary array of objects."""
    if isinstance(item, list | tuple):
        return np.array([objects(it) if np.ndim(it) else objects(it)[()] for it in item], dtype=None).astype(object)
    return np.asarray(item, dtype=object)


def as_array(item: Any) -> StandInArray:
    return objects(item).view(StandInArray)


def as_numbers(item: Any) -> Any:
    """Replace each `StandInArray` that holds only numbers by an ordinary array."""
    if isinstance(item, StandInArray) and not is_traced(item):
        values = np.array(item.tolist()).reshape(item.shape)
        return values.astype(float) if values.dtype.kind in "iu" else values
    if type(item) in (list, tuple):
        return type(item)(map(as_numbers, item))
    return {key: as_numbers(it) for key, it in item.items()} if type(item) is dict else item


def fillable(item: Any) -> Any:
    """Replace each array of floats by a `StandInArray`, which can be filled with stand-ins."""
    if type(item) is np.ndarray and item.dtype in (np.float64, np.complex128, object):
        return as_array(item)
    return type(item)(map(fillable, item)) if type(item) in (list, tuple) else item


def check_type(dtype: Any, item: Any) -> None:
    """Refuse a conversion that would change the values."""
    if dtype is None or np.dtype(dtype) in (np.float64, np.complex128, object):
        return
    if not all(map(is_condition, objects(item).flat)):
        refuse(f"a conversion to {np.dtype(dtype)} rounds the values: use float, and np.floor for whole numbers")


def each(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply a function entry by entry, with NumPy's broadcasting."""
    arrays = np.broadcast_arrays(*map(objects, operands))
    return gathered(map(function, *(it.flat for it in arrays)), arrays[0].shape)


def gathered(entries: Iterable[Any], shape: tuple[int, ...]) -> Any:
    result = np.fromiter(entries, object, math.prod(shape)).reshape(shape)
    return result.view(StandInArray) if shape else result[()]


def where(condition: Any, a: Any, b: Any) -> Any:
    return each(lambda test, first, second: choose([test], [first], second), condition, a, b)


def matmul(a: Any, b: Any) -> Any:
    a, b = objects(a), objects(b)
    shape = np.matmul(np.zeros(a.shape), np.zeros(b.shape)).shape  # with NumPy's own errors for a misfit
    rows, columns = np.atleast_2d(a), b[None, :] if b.ndim == 1 else np.swapaxes(b, -1, -2)
    pairs = np.broadcast_arrays(rows[..., :, None, :], columns[..., None, :, :])
    return gathered((_inner(pairs[0][at], pairs[1][at]) for at in np.ndindex(pairs[0].shape[:-1])), shape)


def _inner(a: Objects, b: Objects) -> Any:
    if len(a) and all(map(is_condition, (*a, *b))):
        return inner(list(a), list(b))
    for weights, items in ((a, b), (b, a)):
        if not is_traced(weights):
            used = np.flatnonzero(weights)
            return total(list(items[used]), list(weights[used]))
    return total([apply(np.multiply, *pair) for pair in zip(a, b, strict=True)])


def _why_no_index(key: Any) -> str:
    parts = [part for part in (key if isinstance(key, tuple) else [key]) if is_traced(part)]
    return refusals.MASK if all(map(is_condition, objects(parts[0]).flat)) else refusals.INTEGER


def _call_ufunc(ufunc: np.ufunc, method: str, inputs: Sequence[Any], options: dict[str, Any]) -> Any:
    (out, *_) = options.pop("out", None) or (None,)
    if method == "at":
        return _at(ufunc, *inputs)
    mask = options.pop("where", True) if method == "__call__" else True
    if not is_traced(inputs):
        result = fillable(getattr(ufunc, method)(*as_numbers(inputs), **as_numbers(options)))
    elif method == "reduce":
        result = _reduce(ufunc, objects(inputs[0]), **options)
    elif method == "accumulate":
        result = _accumulate(ufunc, objects(inputs[0]), options.get("axis", 0))
    elif method == "outer":
        a, b = map(objects, inputs)
        result = each(partial(apply, ufunc), a.reshape(a.shape + (1,) * b.ndim), b)
    elif method != "__call__":
        refusals.refuse_function(f"{ufunc.__name__}.{method}")
    elif ufunc is np.matmul:
        result = matmul(*inputs)
    elif ufunc is np.divmod:
        result = np.floor_divide(*inputs), np.remainder(*inputs)
    elif ufunc.__name__.endswith("(vectorized)"):  # a function of the user's, through np.vectorize
        result = fillable(ufunc(*map(objects, inputs)))
    elif ufunc.signature:
        refusals.refuse_function(ufunc.__name__)
    elif all(isinstance(it, Term | float | int) for it in inputs):
        result = apply(ufunc, *inputs)
    else:
        result = each(partial(apply, ufunc), *inputs)
    if mask is not True:
        if out is None:
            refuse("where= without out= leaves entries undefined: write np.where(condition, a, b)")
        result = where(mask, result, out)
    if out is None:
        return result
    out[...] = result
    return out


def _at(ufunc: np.ufunc, target: Any, key: Any, *values: Any) -> None:
    places = np.arange(target.size).reshape(target.shape)[key]
    for place, *operands in zip(*(it.flat for it in np.broadcast_arrays(places, *map(objects, values))), strict=True):
        target.flat[place] = apply(ufunc, target.flat[place], *operands)


def _reduce(ufunc: np.ufunc, array: Objects, axis: Any = 0, keepdims: bool = False, **options: Any) -> Any:
    if options.get("where", True) is not True:
        refuse(refusals.MASK)
    axes = normalize_axis_tuple(range(array.ndim) if axis is None else axis, array.ndim)
    shape = tuple(1 if n in axes else size for n, size in enumerate(array.shape) if keepdims or n not in axes)
    rows = np.moveaxis(array, axes, range(-len(axes), 0)).reshape(math.prod(shape), -1)
    start = [options["initial"]] if isinstance(options.get("initial"), Term | float | int) else []
    return gathered((_fold(ufunc, [*start, *row]) for row in rows), shape)


def _fold(ufunc: np.ufunc, items: list[Any]) -> Any:
    if ufunc is np.add:
        return total(items)
    if len(items) == 1:
        return items[0]
    # Halves keep the formula shallow, where the grouping does not matter.
    cut = len(items) // 2 if ufunc.identity is not None or ufunc in (np.maximum, np.minimum) else -1
    return apply(ufunc, _fold(ufunc, items[:cut]), _fold(ufunc, items[cut:]))


def _accumulate(ufunc: np.ufunc, array: Objects, axis: int) -> Any:
    moved = np.moveaxis(array, axis, -1)
    step = (lambda *pair: total(pair)) if ufunc is np.add else partial(apply, ufunc)
    rows = (itertools.accumulate(row, step) for row in moved.reshape(-1, moved.shape[-1]))
    return np.moveaxis(gathered(itertools.chain.from_iterable(rows), moved.shape), -1, axis)
