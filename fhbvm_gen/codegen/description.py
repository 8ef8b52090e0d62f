"""model.json: all that a generated package's Python side knows of its model. The user's names are data there."""

import math
from functools import partial
from typing import Any

import sympy as sp

from ..method.linked import Layout
from ..model.definition import VARIABLE_KINDS, Definition
from ..model.lower.derive import Derived
from ..model.lower.formulas import program_of
from ..model.lower.superposition import superposition_of
from ..model.read.assumptions import assumptions_of
from ..model.transforms.pruning import acting_states, without_passive_states

FORMAT_VERSION = 1
# The format has these keys even where no record of a pass fills them.
UNFILLED: dict[str, Any] = {"clock": None, "clock_bases": {}, "complex_params": None, "rules": []}
UNFILLED |= {"dead_times": [], "parts": []}


def describe(model: Definition, derived: Derived, layout: Layout) -> dict[str, Any]:
    """Return the entries of model.json that depend on the model and the method."""
    own = [(it.value, it.low, it.high) for it in derived.orders]
    conditions, initial = model.conditions, model.initial
    return {
        "generator": "fhbvm-gen",
        "format_version": FORMAT_VERSION,
        "k": layout.k,
        "s": layout.s,
        "lanes": layout.lanes,
        "time": model.time.name,
        "internal_states": [state.name for state in model.states],
        "depths": initial.depths,
        "sources": model.sources,
        "params": {p.name: value for p, value in model.params.items()},
        "y0": initial.values,
        "alpha": [float(derived.orders[n].default) for n in derived.order_of],
        "variable": [i for i, n in enumerate(derived.order_of) if derived.orders[n].kernel.kind in VARIABLE_KINDS],
        "unusual_feature": without_passive_states(model).unusual_feature,
        "has_passive_states": len(acting_states(model)) < len(model.states),
        "order_of": derived.order_of,
        "events": list(model.events),
        "needs": initial.needs,
        "inputs": {symbol.name: kind for symbol, kind in model.own_inputs},
        "at_rest": model.at_rest,
        "signals": [it.name for it in model.signals],
        "superposition": superposition_of(model),
        "observables": [name for name, _ in model.observables],
        "algebraic": model.algebraic,
        "constraints": [it.label for it in model.constraints],
        # These name the first of the engine's `constants`, with the interval (low, high] of each. y0's formulas follow.
        "limits": [
            *([f"the order {order}", low, high] for order, low, high in own),
            *([f"the delay {lag}", None, None] for _, lag in derived.delays),
            *([it.name, it.low, it.high] for it in conditions),
        ],
        "reasons": [f"{it.reason}: {it.remedy}" for it in conditions],
        "y0_formulas": [[row, state] for row, state, _ in initial.formulas],
        "may_jump": [it.state for it in model.constraints if it.jumps_at_start],
        **_records(model, len(own) + len(derived.delays) + len(conditions) + len(initial.formulas)),
        "order_bounds": _order_bounds([*own, *((it.value, it.low, it.high) for it in conditions)]),
        "states_of_order": _states_of_order(model),
        "assumptions": dict(assumptions_of((*model.params, *model.states, model.time)) + model.assumptions),
        "not_differentiable": list(derived.not_differentiable.items()),
    }


def _records(model: Definition, first_constant: int) -> dict[str, Any]:
    """Gather the entries of the passes' records. A tuple of formulas becomes a mapping from the text of each."""
    entries, adapters = dict(UNFILLED), {}
    for record in model.records:
        program = partial(program_of, time=model.time, params=list(model.params), what=record.adapter)
        entries |= record.data
        for name, it in record.formulas.items():
            entries[name] = {str(each): program(each) for each in it} if isinstance(it, sp.Tuple) else program(it)
        adapters[record.adapter] = first_constant, len(record.constants)
        first_constant += len(record.constants)
    return {**entries, "adapters": adapters}


def _order_bounds(limits: list[tuple[sp.Expr, float, float]]) -> dict[str, tuple[float, float]]:
    """Return the interval (low, high] of each parameter that is an order, or the only parameter of a linear order."""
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
    """Map each parameter that is itself an order to the user's states whose initial values that order takes."""
    states: dict[str, list[int]] = {}
    for order, sources in zip(model.orders, model.sources, strict=True):
        if order.is_Symbol and sources[0] is not None:
            states.setdefault(order.name, []).append(sources[0][0])
    return states
