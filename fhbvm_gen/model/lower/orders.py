"""The distinct orders of a model. States share one if they have the same order and the same kernel."""

from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from ..algebra.defaults import default_value
from ..definition import Definition
from ..records import LOWEST_READING, ROUNDED_ZERO, Kernel, Kind


class Order(NamedTuple):
    """One distinct order, with the interval (low, high] that the engine and the initial values allow it."""

    value: sp.Expr
    kernel: Kernel
    default: Fraction
    low: float
    high: int

    @property
    def may_vanish(self) -> bool:
        """Whether it can be 0 or less in a solve."""
        is_free = self.low < 0 and bool(self.value.free_symbols)
        return is_free or self.default <= 0 or self.kernel.kind in (Kind.READING, Kind.VARIABLE_INTEGRAL)


def distinct_orders(model: Definition) -> tuple[list[Order], list[int]]:
    """Return the distinct orders, and each state's place among them.

    An order may be 0 if its states start from 0: such a state is an integral, and I^0 f is f.
    """
    members: dict[tuple[sp.Expr, Kernel], list[int]] = {}
    for i, (state, order) in enumerate(zip(model.states, model.orders, strict=True)):
        members.setdefault((order, model.kernels.get(state, Kernel())), []).append(i)
    orders: list[Order] = []
    places: dict[int, int] = {}
    algebraic = set(model.algebraic)
    for (order, kernel), own in members.items():
        are_integrals = all(model.sources[i][0] is None or i in algebraic for i in own)
        low = LOWEST_READING if kernel.kind == Kind.READING else ROUNDED_ZERO if are_integrals else 0
        default = Fraction(*map(int, default_value(order, model.params).as_numer_denom()))
        places |= dict.fromkeys(own, len(orders))
        orders.append(Order(order, kernel, default, low, min(len(model.sources[i]) for i in own)))
    return orders, [places[i] for i in range(len(model.states))]


def basis_of(orders: list[Order]) -> Fraction:
    """Return the order that the method's basis is made for: the smallest one that shapes the solution."""
    return min((it.default for it in orders if it.default > 0 and it.kernel.kind != Kind.READING), default=Fraction(1))
