"""A complex model becomes a real one of twice the size. The package puts the parts together again."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from ..._templates import UsageError, complex_values
from ..algebra.complex_parts import Splitter, holds_complex
from ..algebra.defaults import default_value
from ..definition import Definition
from ..markers import Caputo
from ..read.equations import Equations, Rest
from ..records import Initial, Record, Sources
from .editing import with_record


def apply(equations: Equations, rest: Rest) -> Definition:
    model, options, values = rest(equations), equations.options, equations.declared.complex_params
    given = equations.written, [it.rhs for it in equations.solved], options.params, options.y0, options.history
    if not holds_complex(*given):
        return model
    _check(model, values, equations.real)
    if equations.solved and not model.written.equations:  # the display can no longer read the equations from the states
        written = tuple(zip(map(Caputo, model.own_states, model.orders), model.rhs, strict=False))
        model = replace(model, written=model.written._replace(equations=written))
    data = {"complex_params": {p.name: p in values for p in model.params}}
    model = _in_real_parts(model, values, equations.real)
    return with_record(model, Record("complex_states", data, transformation="complex states"))


def _check(model: Definition, values: Mapping[sp.Symbol, complex], real: Mapping[sp.Expr, str]) -> None:
    if "I" in model.names and not any(symbol.name == "I" for symbol in sp.Tuple(*model.rhs).free_symbols):
        raise UsageError(
            "the equations hold the imaginary unit I, and nowhere the name I: "
            "use sympy.Symbol('I') if that was meant, or else rename it"
        )
    limited = [condition.value for condition in model.conditions] + [it.value for it in model.kernels.values()]
    orders = dict.fromkeys((*model.orders, *limited), "an order")
    for expression, what in {**real, **orders}.items():
        for parameter in (p for p in values if expression.has(p)):
            raise UsageError(f"{parameter} is complex, and cannot be in {what}: make it real")
        if expression.has(sp.I):
            raise UsageError(f"{what} is complex: make it real, and put the complex factor elsewhere in the equation")


def _in_real_parts(model: Definition, values: Mapping[sp.Symbol, complex], real: Mapping[sp.Expr, str]) -> Definition:
    """Split the states, and the parameters that have complex `values`. Real parts come before imaginary ones."""
    parts_of = complex_values.parts_of
    symbols = {symbol: tuple(map(sp.Symbol, parts_of(symbol.name))) for symbol in (*model.states, *values)}
    if clashes := sorted(model.names & {part.name for parts in symbols.values() for part in parts}):
        raise UsageError(f"the name {clashes[0]!r} is that of a part of a complex value: rename it")
    split = Splitter({**symbols, **{expression: (expression, sp.S.Zero) for expression in real}})
    own, m = len(model.own_states), len(model.states)
    places = [(i, part) for block in (range(own), range(own, m)) for part in (0, 1) for i in block]
    params: dict[sp.Symbol, float] = {}
    for p, value in model.params.items():
        params.update(zip(symbols[p], (values[p].real, values[p].imag), strict=True) if p in values else [(p, value)])

    def sources(i: int, part: int) -> Sources:
        return tuple(source and (source[0] + part * own, source[1]) for source in model.sources[i])

    def by_parts(mapping: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        return {symbols[state][part]: split(value)[part] for state, value in mapping.items() for part in (0, 1)}

    constraints = {it.state: it for it in model.constraints}
    return replace(
        model,
        states=tuple(symbols[model.states[i]][part] for i, part in places),
        rhs=tuple(split(model.rhs[i])[part] for i, part in places),
        orders=tuple(model.orders[i] for i, _ in places),
        sources=tuple(sources(i, part) for i, part in places),
        initial=_initial_parts(model.initial, split, params),
        params=params,
        events={
            name: replace(
                it, expression=split.real(it.expression, f"the event {name!r}"), reset=by_parts(it.reset or {})
            )
            for name, it in model.events.items()
        },
        history=by_parts(model.history),
        signals=tuple(it._replace(size=split(it.size)[0]) for it in model.signals),
        kernels={part: kernel for state, kernel in model.kernels.items() for part in symbols[state]},
        observables=tuple((parts_of(name)[n], split(value)[n]) for n in (0, 1) for name, value in model.observables),
        constraints=tuple(constraints[i]._replace(state=n) for n, (i, _) in enumerate(places) if i in constraints),
    )


def _initial_parts(initial: Initial, split: Splitter, params: Mapping[sp.Symbol, float]) -> Initial:
    """Split the initial values into their parts. The reader kept each complex number of y0 as a formula."""
    own = len(initial.depths)
    values = [row + [0.0] * own for row in initial.values or ()]
    formulas = [(j, i + part * own, split(value)[part]) for j, i, value in initial.formulas for part in (0, 1)]
    for j, i, value in formulas:
        values[j][i] = float(default_value(value, params))
    movable = tuple(formula for formula in formulas if formula[2].free_symbols)
    return Initial(initial.depths * 2, initial.needs * 2, values or None, movable)
