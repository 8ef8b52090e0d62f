"""model.json: all that a generated package's Python side knows of its model. The user's names are data there."""

import math
from typing import Any

import sympy as sp

from .._templates import names
from ..method.linked import Layout
from ..model.assumptions import assumptions_of
from ..model.clock import programs_of
from ..model.conditions import ceilings_of, conditions_of
from ..model.definition import Definition
from ..model.derive import Derived

FORMAT_VERSION = 1


def describe(model: Definition, derived: Derived, layout: Layout) -> dict[str, Any]:
    """The part that depends on the model and the method."""
    own = [(order, 0, l) for order, l in ceilings_of(model).items()]
    conditions = conditions_of(model)
    return {
        "generator": "fhbvm-gen",
        "format_version": FORMAT_VERSION,
        "k": layout.k,
        "s": layout.s,
        "lanes": layout.lanes,
        "time": model.time.name,
        "internal_states": [state.name for state in model.states],
        "depths": model.depths,
        "sources": model.sources,
        "params": {p.name: value for p, value in model.params.items()},
        "y0": model.y0,
        "alpha": [float(derived.default_orders[n]) for n in derived.order_of],
        "order_of": derived.order_of,
        "events": list(model.events),
        "needs": model.needs or model.depths,
        "inputs": {symbol.name: kind for symbol, kind in model.inputs},
        "observables": [name for name, _ in model.observables],
        "algebraic": [state for state, _ in model.constraints],
        "constraints": [label for _, label in model.constraints],
        # These name the first of the engine's `constants`, with the interval (low, high] of each. y0's formulas follow.
        "limits": [
            *([f"the order {order}", low, high] for order, low, high in own),
            *([f"the delay {lag}", None, None] for _, lag in derived.delays),
            *([it.name, it.low, it.high] for it in conditions),
        ],
        "reasons": [it.reason for it in conditions],
        "y0_formulas": [[row, state] for row, state, _ in model.y0_formulas],
        "rules": [list(map(len, rule)) for rule in model.rules],
        "may_jump": model.may_jump,
        **programs_of(model),
        "complex_params": _complex_params(model),
        "order_bounds": _order_bounds([*own, *((it.value, it.low, it.high) for it in conditions)]),
        "states_of_order": _states_of_order(model),
        "assumptions": dict(assumptions_of((*model.params, *model.states, model.time)) + model.assumed_of_functions),
        "not_differentiable": list(derived.not_differentiable.items()),
    }


def _complex_params(model: Definition) -> dict[str, bool] | None:
    """For a complex model, the user's parameters and whether each is complex."""
    if model.complex_params is None:
        return None
    wholes = {part: name for name in model.complex_params for part in names.parts_of(name)}
    return {wholes.get(p.name, p.name): p.name in wholes for p in model.params}


def _order_bounds(limits: list[tuple[sp.Expr, float, float]]) -> dict[str, tuple[float, float]]:
    """For each parameter that is an order, or a linear function of one alone: its interval (low, high]."""
    bounds: dict[str, tuple[float, float]] = {}
    for order, *interval in limits:
        if len(order.free_symbols) == 1:
            (p,) = order.free_symbols
            slope, offset = order.diff(p), order.subs(p, 0)
            if slope.is_Number:
                ends = sorted(float((end - offset) / slope) for end in interval)
                low, high = bounds.get(p.name, (-math.inf, math.inf))
                bounds[p.name] = max(low, ends[0]), min(high, ends[1] if slope > 0 else math.nextafter(ends[1], low))
    return bounds


def _states_of_order(model: Definition) -> dict[str, list[int]]:
    """For each parameter that is an order by itself, the user's states whose initial values that order takes."""
    states: dict[str, list[int]] = {}
    for order, sources in zip(model.orders, model.sources, strict=True):
        if order.is_Symbol and sources[0] is not None:
            states.setdefault(order.name, []).append(sources[0][0])
    return states
