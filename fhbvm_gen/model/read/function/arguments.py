"""The states and parameters of a traced model, and how its function takes them."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from ...._templates import UsageError, readers
from ...algebra.complex_parts import holds_complex
from ..checks import checked
from ..declarations import Options
from ..mapping import read_mapping
from ..scope import mapping

SWAPPED = "If it takes (y, t), as for odeint, swap them: the time comes first, as for solve_ivp"


class Arguments(NamedTuple):
    time: sp.Symbol
    states: list[sp.Symbol]
    start: NDArray[Any]  # the initial values, or ones if there are none
    defaults: dict[sp.Symbol, float | complex]  # of the parameters that the function is given


def read_arguments(function: Callable[..., Any], alpha: Any, y0: Any, params: Any, states: Any) -> Arguments:
    if not callable(function):
        raise UsageError(f"the function is {function!r:.60}: give a function f(t, y), or give equations to System")
    given = {readers.name_of(key): value for key, value in mapping(params, "params", '{"b": 3}').items()}
    for name, value in given.items():
        if isinstance(value, list | tuple | Mapping) or callable(value) or np.ndim(value):
            raise UsageError(
                f"the parameter {name} is not one number: give each of its entries a name of its own, "
                f"or bind it as a constant with functools.partial(function, {name}=...)"
            )
    keys = _state_keys(states, alpha, y0, given)
    names = {*map(readers.name_of, keys)}
    if clashes := sorted(names & set(given)):
        raise UsageError(f"{clashes[0]!r} names a state and a parameter: give the states other names with states=")
    time = "t"
    while time in names or time in given:
        time += "_"
    options = Options(params, y0, time)
    still = read_mapping(dict.fromkeys(keys, 0), alpha, options)
    model, declared = checked(still), still.declared  # which checks all but the function
    defaults, initial = {**declared.params, **declared.complex_params}, model.initial
    start = np.array(initial.values[0]) if initial.values else np.ones(len(keys))
    if holds_complex(params, y0):
        start = start * (1 + 0j if initial.values else 1 + 1j)
        for i, formula in ((i, formula) for j, i, formula in initial.formulas if j == 0):
            start[i] = complex(formula.xreplace(defaults))
    elsewhere = sp.Tuple(*model.orders, *(formula for *_, formula in initial.formulas)).free_symbols
    passed = _passed(function, list(given), {symbol.name for symbol in elsewhere})
    return Arguments(model.time, list(model.states), start, {p: it for p, it in defaults.items() if p.name in passed})


def _state_keys(states: Any, alpha: Any, y0: Any, params: Mapping[str, Any]) -> list[Any]:
    if states is None:
        keys = [f"y{i}" for i in range(_count(alpha, y0, params))]
        for what, named in (("y0", y0), ("alpha", alpha)):
            if isinstance(named, Mapping) and not {*map(readers.name_of, named)} <= set(keys):
                raise UsageError(f"{what} names the states: list them in states=, in the order that they have in y")
    elif isinstance(states, str | Set | Mapping) or not isinstance(states, Iterable):
        raise UsageError(f'states is {states!r:.60}: give a list of names, such as ["x", "y"]')
    else:
        keys = [key if isinstance(key, sp.Symbol) else readers.name_of(key) for key in states]
    if not keys:
        raise UsageError("there are no states: give y0 a value for each, or name them in states")
    return keys


def _count(alpha: Any, y0: Any, params: Mapping[str, Any]) -> int:
    """Work out the number of states, where they are not named."""
    if isinstance(alpha, Mapping | list | tuple) or np.ndim(alpha):
        return len(alpha)
    if y0 is None:
        raise UsageError("the number of states is not known: give y0, or name them in states")
    if isinstance(y0, Mapping):
        return len(y0)
    shape = np.array(y0, dtype=object).shape
    depth = len(read_mapping({"any state": 0}, alpha, Options(params, time="any time")).solved[0].sources)
    if len(shape) < 2 or shape[1] == 1:  # a vector: of all states, or of the derivatives of one
        size = int(np.prod(shape))
        return 1 if size == depth else size
    return 1 if shape == (1, depth) else int(shape[1])


def _passed(function: Callable[..., Any], names: list[str], optional: set[str]) -> list[str]:
    """Return the parameters that the function is given. Orders and those in y0 are `optional`."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
        if any(it.kind is it.VAR_POSITIONAL for it in signature.parameters.values()):  # as a decorator's
            signature = inspect.signature(function)
    except (TypeError, ValueError):
        return [name for name in names if name not in optional]
    takes = list(signature.parameters.values())
    leading = [it.name for it in takes[:2] if it.kind in (it.POSITIONAL_ONLY, it.POSITIONAL_OR_KEYWORD)]
    if len(leading) == 2 and leading[1] in ("t", "time"):
        raise UsageError(
            f"the function takes ({', '.join(leading)}), as for odeint: put the time first, "
            f"as for solve_ivp, or give lambda t, y, **params: function(y, t, **params)"
        )
    try:
        signature.bind_partial(0, 0)
    except TypeError:
        raise UsageError(f"the function takes {signature}: it must take the time and the states, as f(t, y)") from None
    keywords = [it for it in takes if it.kind in (it.POSITIONAL_OR_KEYWORD, it.KEYWORD_ONLY) and it.name not in leading]
    known = {it.name for it in keywords}
    if any(it.kind is it.VAR_KEYWORD for it in takes):
        known |= set(names) - set(leading)
    if strangers := [name for name in names if name not in known | optional]:
        raise UsageError(
            f"params has {readers.listing(strangers)}, which the function does not take by keyword after t and y: "
            f"add that to its arguments, {signature}, or remove it from params"
        )
    if missing := [it.name for it in keywords if it.default is it.empty and it.name not in names]:
        raise UsageError(f"the function needs {readers.listing(missing)}: give each a value in params")
    return [name for name in names if name in known]
