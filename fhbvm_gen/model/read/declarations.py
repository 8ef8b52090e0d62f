"""The names that a model declares besides its states: time, parameters and inputs."""

from collections.abc import Iterable, KeysView, Mapping, Sequence, Set
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError, readers, samples
from ..algebra.complex_parts import holds_complex
from ..markers import Event
from .scope import Scope, expression, mapping


class Options(NamedTuple):
    """The keywords that the ways of writing a system take, as they were given."""

    params: Any = None
    y0: Any = None
    time: Any = None
    events: Any = None
    history: Any = None
    inputs: Any = None
    observables: Any = None
    order_nodes: Any = None
    variable_order: Any = "caputo"
    at_rest: Any = None


class Declared(NamedTuple):
    scope: Scope
    time: sp.Symbol
    params: dict[sp.Symbol, float]
    inputs: dict[sp.Symbol, str]
    complex_params: dict[sp.Symbol, complex]  # `params` has their sizes, until they are taken apart


def open_scope(timed: Sequence[sp.Basic], others: Sequence[Any], options: Options) -> tuple[Scope, sp.Symbol]:
    """Return a new scope with the time declared, and the time's symbol. A function y(t) in `timed` may name it."""
    scope = Scope([*timed, *_mentioned(*others, *options[1:])])
    return scope, scope.declare(_time(options.time, [*timed, *_mentioned(input_kinds(options.inputs).keys())]), "time")


def declare(scope: Scope, time: sp.Symbol, options: Options) -> Declared:
    params, complex_params = {}, {}
    for key, value in mapping(options.params, "params", "{b: 3}").items():
        symbol, where = scope.declare(key, "parameter"), f"the parameter {key}"
        if holds_complex(value):
            parts = expression(value, where).as_real_imag()
            complex_params[symbol] = complex(*(readers.number(part, where) for part in parts))
        params[symbol] = abs(complex_params[symbol]) if symbol in complex_params else readers.number(value, where)
    inputs = {scope.declare(key, "input"): kind for key, kind in input_kinds(options.inputs).items()}
    return Declared(scope, time, params, inputs, complex_params)


def input_kinds(inputs: Any) -> Mapping[Any, str]:
    if not isinstance(inputs, Mapping):
        several = isinstance(inputs, Iterable) and not isinstance(inputs, str)
        keys = [] if inputs is None else list(inputs) if several else [inputs]
        inputs = dict.fromkeys(sorted(keys, key=readers.name_of) if isinstance(inputs, Set) else keys, "linear")
    for key, kind in inputs.items():
        if not isinstance(kind, str) or kind not in samples.DEGREES:
            raise UsageError(
                f"the input {key} is of the kind {kind!r:.60}: give 'hold', 'hold-back', 'linear' or 'cubic'. "
                "Its samples go to solve"
            )
    return dict(inputs)


def _mentioned(*arguments: Any) -> list[sp.Basic]:
    """Return the SymPy objects in nested arguments, so that a name given as a string finds its symbol there."""
    found: list[sp.Basic] = []
    for item in arguments:
        if isinstance(item, sp.Basic):
            found.append(item)
        elif isinstance(item, Event):
            found += _mentioned(item.expression, item.reset)
        elif isinstance(item, Mapping | list | tuple | KeysView):
            found += _mentioned(*(item.values() if isinstance(item, Mapping) else item))
    return found


def _time(time: Any, expressions: Sequence[sp.Basic]) -> Any:
    """Return the given time, else the argument of the functions y(t), else the name t."""
    if time is not None:
        return time
    calls = [call for item in expressions for call in item.atoms(AppliedUndef) if len(call.args) == 1]
    arguments = {call.args[0] for call in calls if call.args[0].is_Symbol}
    return arguments.pop() if len(arguments) == 1 else "t"
