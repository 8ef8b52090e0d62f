"""Read a system that is given as a function f(t, y, **params)."""

import numbers
import warnings
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
import sympy as sp

from ...._templates import UsageError, readers
from ...algebra.complex_parts import Splitter, holds_complex
from ..declarations import Options
from ..equations import Equations
from ..mapping import read_mapping
from .arguments import SWAPPED, Arguments, read_arguments
from .check import Points, check, choose_points, flattened
from .copies import Copier
from .refusals import explained, noting_refusals
from .routines import REPLACEMENTS
from .standins import ROUTINES, StandIn, as_array
from .terms import formula_of, repeatable_noise, samples_of

ROUTINES.update(REPLACEMENTS)


def read_function(function: Callable[..., Any], alpha: Any, y0: Any, params: Any, states: Any) -> Equations:
    arguments = read_arguments(function, alpha, y0, params, states)
    with np.errstate(all="ignore"), warnings.catch_warnings(), repeatable_noise():
        warnings.simplefilter("ignore")
        points = choose_points(arguments)
        results = _traced(function, points)
        is_real = not holds_complex(arguments.start, arguments.defaults)
        if is_real and not any(np.iscomplexobj(samples_of(it)) for it in results) and _has(results, sp.I):
            results = _without_complex_steps(results)
        if not np.iscomplexobj(arguments.start) and _has(results, sp.I):  # which makes every state complex
            points = choose_points(arguments._replace(start=arguments.start.astype(complex)))
            results = _traced(function, points)
        if _has(results, sp.nan, sp.zoo):
            name = next(it.name for it, f in zip(arguments.states, results, strict=True) if _has([f], sp.nan, sp.zoo))
            raise UsageError(
                f"the result for {name} holds NaN: fill every entry of an empty array, look for a division by zero, "
                "and give each branch of np.where a finite value"
            )
        check(function, results, points)
    equations = dict(zip(arguments.states, map(formula_of, results), strict=True))
    return read_mapping(equations, alpha, Options(params, y0, arguments.time))


def _has(results: list[Any], *atoms: sp.Basic) -> bool:
    """Tell whether any result holds one of the atoms. A part that many formulas share is searched once."""
    seen: set[sp.Basic] = set()
    waiting = {formula_of(it) for it in results}
    while waiting:
        seen |= waiting
        waiting = {part for it in waiting for part in it.args} - seen
    return not seen.isdisjoint(atoms)


def _traced(function: Callable[..., Any], points: Points) -> list[Any]:
    """Call the function with stand-ins, and return its result, with one entry for each state."""
    arguments = points.arguments
    copier = Copier()
    copy = copier.function(function) if isinstance(function, FunctionType) else copier(function)
    symbols = [arguments.time, *arguments.states, *arguments.defaults]
    results = _call(copy, points, dict(zip(symbols, symbols, strict=True)))
    again = _call(copy, points, {it: sp.Dummy() for it in symbols})
    if _has(again, *symbols):
        raise UsageError(
            "the function keeps a value from one call for the next, as a latch or a running maximum does. Its result "
            "must follow from t, y and the parameters alone: give that value a state, and change it with an Event"
        )
    return results


def _without_complex_steps(results: list[Any]) -> list[Any]:
    """Rewrite the parts, angle or modulus of something complex, such as np.exp(1j * y), in real terms."""
    split = Splitter({})

    def is_exit(node: sp.Basic) -> bool:
        return isinstance(node, sp.re | sp.im | sp.arg | sp.Abs) and node.has(sp.I)

    return [
        StandIn(it.formula.replace(is_exit, lambda node: split(node)[0]), it.samples) if isinstance(it, StandIn) else it
        for it in results
    ]


def _call(copy: Callable[..., Any], points: Points, names: dict[sp.Symbol, sp.Symbol]) -> list[Any]:
    """Call the copy once. `names` has the symbol that stands for each argument in this call."""
    arguments = points.arguments

    def stand_in(symbol: sp.Symbol) -> StandIn:
        return StandIn(names[symbol], points.samples(symbol))

    t, y = stand_in(arguments.time), as_array([*map(stand_in, arguments.states)])
    with noting_refusals() as refused:
        try:
            result = copy(t, y, **{p.name: stand_in(p) for p in arguments.defaults})
        except Exception as error:
            if not refused:
                raise explained(error, _remedy(error, arguments)) from error
            raise refused[0] from None
        if refused:  # and caught by the function, which then went another way than it does for numbers
            raise refused[0]
    return _entries(result, arguments)


def _remedy(error: Exception, arguments: Arguments) -> str:
    message = str(error)
    if StandIn.__name__ in message and any(word in message for word in ("subscriptable", "iterable", "len()")):
        return f"A {StandIn.__name__} is one number, such as t or a parameter, and only y is an array. {SWAPPED}"
    if isinstance(error, IndexError) or "values to unpack" in message:
        return f"Note that y has {_states(arguments)}"
    return (
        "Check that the function works for plain numbers, and that it gives the time, states and parameters only "
        "to arithmetic, NumPy and scipy.special: other compiled code cannot be traced. For a table, use np.interp"
    )


def _states(arguments: Arguments) -> str:
    names = readers.listing(state.name for state in arguments.states)
    return (
        f"{len(arguments.states)} state(s) ({names}): give y0 and states one entry for each state. "
        "Above order 1, y0 has a row for each derivative"
    )


def _entries(result: Any, arguments: Arguments) -> list[Any]:
    entries = flattened(result)
    for entry in entries:
        if not isinstance(entry, StandIn | numbers.Number | np.bool_):
            raise UsageError(
                f"the function returns {entry!r:.60}: return a list or an array of numbers, one for each state"
            )
    if len(entries) != len(arguments.states):
        raise UsageError(f"the function returns {len(entries)} value(s) for {_states(arguments)}")
    shape = result.shape if isinstance(result, np.ndarray) else (len(result),) if type(result) in (list, tuple) else ()
    if sum(size > 1 for size in shape) > 1:
        raise UsageError(f"the function returns an array of shape {shape}: flatten it, as with ravel()")
    return entries
