"""Changes of the orders that studies ask for, after the pipeline: one order for all states, or none above 1."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from ..._templates import UsageError
from ..algebra.defaults import default_value, depth_of
from ..definition import Definition
from ..records import Initial
from .editing import fresh_symbol, mapped, with_algebraic_orders, with_state

COMMON = "alpha"  # the name of the one order of all states, in a model that has no such name itself


def with_common_order(model: Definition, order: Fraction | None = None) -> Definition:
    """Give every state this order or, without one, the new parameter `alpha`.

    A parameter that was an order follows it, wherever else it stands.
    """
    if not model.has_plain_orders:
        raise UsageError(
            "one order cannot be set for all states of a multi-term model, or of one with other kinds of derivative: "
            "make its orders parameters, and set those"
        )
    own = sorted(set(range(len(model.states))) - set(model.algebraic))
    depth = min(len(model.sources[i]) for i in own)
    lowest = min(default_value(model.orders[i], model.params) for i in own)
    value = lowest if order is None else sp.Rational(order)
    if value > depth:
        raise UsageError(
            f"the order {float(value):g} needs {sp.ceiling(value)} initial values for each state, and the model has "
            f"{depth}: make its order a parameter, and give y0 the derivatives too, as in y0={{y: [1, 0]}}"
        )
    common = sp.Symbol(COMMON) if order is None else value
    depth = depth if order is None else int(sp.ceiling(value))
    followers = {model.orders[i]: common for i in own if model.orders[i].is_Symbol}
    params = {p: default for p, default in model.params.items() if p not in followers}
    initial = Initial(
        depths=tuple(min(count, depth) for count in model.initial.depths),
        needs=tuple(min(count, int(sp.ceiling(value))) for count in model.initial.depths),
        values=model.initial.values and model.initial.values[:depth],
        formulas=tuple((j, i, formula) for j, i, formula in model.initial.formulas if j < depth),
    )
    model = replace(
        model,
        orders=(common,) * len(model.states),
        sources=tuple(sources[:depth] for sources in model.sources),
        initial=initial,
        params=params | ({common: float(value)} if order is None else {}),
        written=model.written._replace(equations=()),
    )
    return with_algebraic_orders(_substituted(model, followers))


def _substituted(model: Definition, values: Mapping[sp.Symbol, sp.Expr]) -> Definition:
    """Replace some parameters wherever they stand, apart from the orders."""

    def change(expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(values)

    conditions = [condition._replace(value=change(condition.value)) for condition in model.conditions]
    for name, value, low, high, reason, _ in conditions:
        if not low < default_value(value, model.params) <= high:
            raise UsageError(f"{name} would leave ({low}, {high}], and {reason}: give the System another default")
    return replace(
        mapped(model, change),
        initial=model.initial._replace(formulas=tuple((j, i, change(it)) for j, i, it in model.initial.formulas)),
        signals=tuple(it._replace(size=change(it.size)) for it in model.signals),
        history={state: change(before) for state, before in model.history.items()},
        conditions=tuple(condition for condition in conditions if condition.value.free_symbols),
        records=tuple(
            replace(
                record,
                formulas={name: change(formula) for name, formula in record.formulas.items()},
                constants=tuple(map(change, record.constants)),
            )
            for record in model.records
        ),
    )


def depths_at(model: Definition, params: Mapping[sp.Symbol, float]) -> tuple[int, ...]:
    """Return how many initial values each state uses at these parameters."""
    depths = {order: depth_of(order, params) for order in set(model.orders)}
    return tuple(depths[order] for order in model.orders)


def with_orders_up_to_one(model: Definition, params: Mapping[sp.Symbol, float]) -> Definition:
    """Turn each order above 1 into a chain through the whole derivatives, which are then states.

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
