"""Transformations of the orders: one for all states, and none above 1."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from .definition import Definition, default_value
from .editing import fresh_symbol, mapped, with_algebraic_orders, with_state

COMMON = "alpha"  # the name of the one order of all states, in a model that has no such name itself


def with_common_order(model: Definition, order: Fraction | None = None) -> Definition:
    """Every state gets this order, or without one the new parameter `alpha`.

    A parameter that was an order follows it, wherever else it stands.
    """
    if not model.has_plain_orders:
        raise ValueError(
            "one order cannot be set for all states of a multi-term model, or of one with other kinds of derivative: "
            "make its orders parameters, and set those"
        )
    own = [i for i in range(len(model.states)) if i not in dict(model.constraints)]
    depth = min(len(model.sources[i]) for i in own)
    lowest = min(default_value(model.orders[i], model.params) for i in own)
    value = lowest if order is None else sp.Rational(order)
    if value > depth:
        raise ValueError(
            f"the order {float(value):g} needs {sp.ceiling(value)} initial values for each state, and the model has "
            f"{depth}: make its order a parameter, and give y0 the derivatives too, as in y0={{y: [1, 0]}}"
        )
    common = sp.Symbol(COMMON) if order is None else value
    depth = depth if order is None else int(sp.ceiling(value))
    followers = {model.orders[i]: common for i in own if model.orders[i].is_Symbol}
    params = {p: default for p, default in model.params.items() if p not in followers}
    model = replace(
        mapped(model, lambda expression: expression.xreplace(followers)),
        orders=(common,) * len(model.states),
        sources=tuple(sources[:depth] for sources in model.sources),
        depths=tuple(min(count, depth) for count in model.depths),
        needs=tuple(min(count, int(sp.ceiling(value))) for count in model.depths),
        params=params | ({common: float(value)} if order is None else {}),
        y0=model.y0 and model.y0[:depth],
        y0_formulas=tuple((j, i, formula.xreplace(followers)) for j, i, formula in model.y0_formulas if j < depth),
        history={state: before.xreplace(followers) for state, before in model.history.items()},
        written=(),
        psi=None if model.psi is None else model.psi.xreplace(followers),
        psi_bases=tuple(base.xreplace(followers) for base in model.psi_bases),
    )
    return with_algebraic_orders(model)


def depths_at(model: Definition, params: Mapping[sp.Symbol, float]) -> tuple[int, ...]:
    """How many initial values each state uses at these parameters."""
    ceilings = {order: int(sp.ceiling(default_value(order, dict(params)))) for order in set(model.orders)}
    return tuple(ceilings[order] for order in model.orders)


def with_orders_up_to_one(model: Definition, params: Mapping[sp.Symbol, float]) -> Definition:
    """A higher one becomes a chain through the whole derivatives, which are then states.

    The chains are those that the given parameters need, so the orders' parameters take these values as their defaults.
    """
    defaults = {p: params[p] for order in set(model.orders) for p in order.free_symbols}
    used = tuple(sources[:depth] for sources, depth in zip(model.sources, depths_at(model, params), strict=True))
    model = replace(model, sources=used, params=model.params | defaults)
    for i in range(len(model.states)):
        sources, f, order, last = model.sources[i], model.rhs[i], model.orders[i], i
        for j in range(1, len(sources)):
            derivative = fresh_symbol(model, model.states[i].name + "'" * j)
            model = with_state(model, derivative, f, order - j, sources[j : j + 1])
            model = replace(
                model,
                rhs=(*model.rhs[:last], derivative, *model.rhs[last + 1 :]),
                orders=(*model.orders[:last], sp.S.One, *model.orders[last + 1 :]),
                sources=(*model.sources[:last], model.sources[last][:1], *model.sources[last + 1 :]),
            )
            last = len(model.states) - 1
    return model
