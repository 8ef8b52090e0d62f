"""A complex model becomes a real one of twice the size. The package puts the parts together again."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from .._templates import names
from .complex_parts import Splitter
from .definition import Definition, Sources, default_value


def holds_complex(*items: Any) -> bool:
    """Anywhere within nested arguments."""
    for item in items:
        if isinstance(item, sp.Basic | sp.MatrixBase):
            found = item.has(sp.I)
        elif isinstance(item, Mapping | list | tuple) or (isinstance(item, np.ndarray) and item.dtype == object):
            found = holds_complex(*(item.values() if isinstance(item, Mapping) else item))
        else:
            found = np.iscomplexobj(item)
        if found:
            return True
    return False


def in_real_parts(model: Definition, values: Mapping[sp.Symbol, complex], psi: sp.Expr | None) -> Definition:
    """`values` are the defaults of the complex parameters. Real parts come before imaginary ones."""
    _check(model, values, psi)
    symbols = {symbol: tuple(map(sp.Symbol, names.parts_of(symbol.name))) for symbol in (*model.states, *values)}
    if clashes := sorted(model.names & {part.name for parts in symbols.values() for part in parts}):
        raise ValueError(f"the name {clashes[0]!r} is that of a part of a complex value: rename it")
    split = Splitter(symbols if psi is None else {**symbols, psi: (psi, sp.S.Zero)})
    own, m = len(model.depths), len(model.states)
    places = [(i, part) for block in (range(own), range(own, m)) for part in (0, 1) for i in block]
    params: dict[sp.Symbol, float] = {}
    for p, value in model.params.items():
        params.update(zip(symbols[p], (values[p].real, values[p].imag), strict=True) if p in values else [(p, value)])

    def sources(i: int, part: int) -> Sources:
        return tuple(source and (source[0] + part * own, source[1]) for source in model.sources[i])

    def by_parts(mapping: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        return {symbols[state][part]: split(value)[part] for state, value in mapping.items() for part in (0, 1)}

    y0 = model.y0 and [row + [0.0] * own for row in model.y0]
    formulas = [(j, i + part * own, split(value)[part]) for j, i, value in model.y0_formulas for part in (0, 1)]
    for j, i, value in formulas:
        assert y0 is not None
        y0[j][i] = float(default_value(value, params))
    labels = dict(model.constraints)
    return replace(
        model,
        states=tuple(symbols[model.states[i]][part] for i, part in places),
        rhs=tuple(split(model.rhs[i])[part] for i, part in places),
        orders=tuple(model.orders[i] for i, _ in places),
        sources=tuple(sources(i, part) for i, part in places),
        depths=model.depths * 2,
        needs=model.needs * 2,
        params=params,
        y0=y0,
        y0_formulas=tuple(formula for formula in formulas if formula[2].free_symbols),
        events={
            name: replace(
                it, expression=split.real(it.expression, f"the event {name!r}"), reset=by_parts(it.reset or {})
            )
            for name, it in model.events.items()
        },
        history=by_parts(model.history),
        observables=tuple(
            (names.parts_of(name)[n], split(value)[n]) for n in (0, 1) for name, value in model.observables
        ),
        constraints=tuple((n, labels[i]) for n, (i, _) in enumerate(places) if i in labels),
        may_jump=tuple(n for n, (i, _) in enumerate(places) if i in model.may_jump),
        complex_params=tuple(p.name for p in values),
    )


def _check(model: Definition, complex_params: Iterable[sp.Symbol], psi: sp.Expr | None) -> None:
    if "I" in model.names and not any(symbol.name == "I" for symbol in sp.Tuple(*model.rhs).free_symbols):
        raise ValueError(
            "the equations hold the imaginary unit I, and nowhere the name I: "
            "use sympy.Symbol('I') if that was meant, or else rename it"
        )
    real = sp.Tuple(
        *model.orders, *model.written_orders, *(it for rule in model.rules for pairs in rule for it in pairs)
    )
    for parameter in complex_params:
        if real.has(parameter) or (psi is not None and psi.has(parameter)):
            raise ValueError(f"{parameter} is complex, and cannot be in an order, its weight or psi: make it real")
    if real.has(sp.I):
        raise ValueError("the weight of a distributed order is complex: take that factor out of the integral")
