"""model.json: all that a generated package's Python side knows of its model. The user's names are data there."""

import math
from typing import Any

import sympy as sp

from ..method.linked import Layout
from ..model.assumptions import assumptions_of
from ..model.definition import Definition, default_value
from ..model.derive import Derived

FORMAT_VERSION = 1


def describe(model: Definition, derived: Derived, layout: Layout) -> dict[str, Any]:
    """The part that depends on the model and the method."""
    orders = [*derived.orders, *model.written_orders]
    ceilings = [int(sp.ceiling(default_value(order, model.params))) for order in orders]
    limits = list(zip(orders, ceilings, strict=True))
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
        # These name the values that the engine's `limited_values` returns, with the interval (low, high] of each.
        "limits": [
            *([f"the order {order}", l - 1, l] for order, l in limits[: len(derived.orders)]),
            *([f"the delay {lag}", None, None] for _, lag in derived.delays),
            *([f"the order {order}", l - 1, l] for order, l in limits[len(derived.orders) :]),
        ],
        "order_bounds": _order_bounds(limits),
        "assumptions": dict(assumptions_of((*model.params, *model.states, model.time)) + model.assumed_of_functions),
        "not_differentiable": list(derived.not_differentiable.items()),
    }


def _order_bounds(limits: list[tuple[sp.Expr, int]]) -> dict[str, tuple[float, float]]:
    """For each parameter that is an order, or a rising linear function of one alone: its interval (low, high]."""
    bounds: dict[str, tuple[float, float]] = {}
    for order, l in limits:
        if len(order.free_symbols) == 1:
            (p,) = order.free_symbols
            slope, offset = order.diff(p), order.subs(p, 0)
            if slope.is_Number:
                ends = sorted(float((end - offset) / slope) for end in (l - 1, l))
                low, high = bounds.get(p.name, (-math.inf, math.inf))
                bounds[p.name] = max(low, ends[0]), min(high, ends[1] if slope > 0 else math.nextafter(ends[1], low))
    return bounds
