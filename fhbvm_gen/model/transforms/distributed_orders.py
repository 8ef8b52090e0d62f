"""A derivative of distributed order becomes a multi-term one, by a Gauss rule in the order."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from ..._templates import UsageError
from ...method.arguments import whole_number
from ..algebra.defaults import default_value
from ..algebra.terms import in_fixed_order
from ..definition import Definition
from ..markers import Caputo
from ..read.equations import Equations, Rest
from ..records import Condition, Pairs, Record
from .editing import between_integers, with_conditions, with_record

DEFAULT_NODES = 12  # for each piece: with a smooth weight, right to 1e-13 over spans up to about 1e6
MOST_NODES = 48
CHECKING_PANELS, CHECKING_NODES = 5, 16  # of the finer rule that each solve compares the model's with


def apply(equations: Equations, rest: Rest) -> Definition:
    """Replace each integral over orders by a Gauss rule.

    The record holds each rule beside a finer one, so that every solve can estimate the rule's error.
    """
    quadrature = _Quadrature(equations.options.order_nodes, equations.declared.params)
    observables = tuple((name, quadrature(value)) for name, value in equations.observables)
    equations = replace(equations.with_sides(quadrature), observables=observables)
    if not quadrature.rules:
        return rest(equations)
    constants = tuple(x for rule in quadrature.rules for pairs in rule for pair in pairs for x in pair)
    real = {x: "the weight of a distributed order" for x in constants if not x.is_Number}
    model = with_conditions(rest(replace(equations, real=equations.real | real)), quadrature.conditions)
    sizes = [list(map(len, rule)) for rule in quadrature.rules]
    return with_record(model, Record("distributed_orders", {"rules": sizes}, constants=constants))


class _Quadrature:
    """Replaces the integrals of `Caputo` terms, and collects in `rules` what tells their error.

    The integrals are cut at the integers between their default limits, which `conditions` then records.
    """

    def __init__(self, nodes: Any, params: Mapping[sp.Symbol, float]) -> None:
        self._nodes = DEFAULT_NODES if nodes is None else whole_number(nodes, "order_nodes", MOST_NODES)
        self._params = dict(params)
        self.rules: dict[tuple[Pairs, Pairs], None] = {}  # the orders and shares of a rule, and of a finer one
        self.conditions: dict[Condition, None] = {}

    def __call__(self, expression: sp.Expr) -> sp.Expr:
        integrals = in_fixed_order(it for it in expression.atoms(sp.Integral) if it.has(Caputo))
        return expression.xreplace({integral: self._sum(integral) for integral in integrals})

    def _sum(self, integral: sp.Integral) -> sp.Expr:
        if [len(limit) for limit in integral.limits] != [3] or integral.function.has(sp.Integral, sp.DiracDelta):
            raise UsageError(
                f"{integral} is no distributed order that can be solved: integrate once, between two limits, "
                "and write the share of a DiracDelta as a Caputo term of its own"
            )
        ((a, low, high),) = integral.limits
        terms = []
        for term in sp.Add.make_args(sp.expand_mul(integral.function, deep=False)):
            factor, varying = term.as_independent(a, as_Add=False)
            weight, derivative = varying.as_independent(Caputo, as_Add=False)
            is_plain = isinstance(derivative, Caputo) and derivative.args[1] == a and not derivative.args[0].has(a)
            if not is_plain or not weight.free_symbols <= {a, *self._params}:
                raise UsageError(
                    f"{term} in {integral} is not of the form w({a})*Caputo(y, {a}), with a weight in the order and "
                    "the parameters: take whatever else varies out of the integral"
                )
            ends = self._pieces(weight, a, low, high)
            own, finer = _rule(weight, a, ends, 1, self._nodes), _rule(weight, a, ends, CHECKING_PANELS, CHECKING_NODES)
            self.rules[own, finer] = None
            terms += [factor * share * derivative.xreplace({a: order}) for order, share in own]
        return sp.Add(*terms)

    def _pieces(self, weight: sp.Expr, a: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[sp.Expr]:
        """Return the ends of the smooth pieces: the derivative jumps at integers, and the weight may have corners."""
        if not all(end.free_symbols <= set(self._params) and end.is_finite is not False for end in (low, high)):
            raise UsageError(f"the orders from {low} to {high} are not a finite range: give numbers or parameters")
        first, last = (default_value(end, self._params) for end in (low, high))
        if not 0 <= first < last <= 10:
            raise UsageError(f"the orders run from {first} to {last}: give a rising range between 0 and 10")
        for name, end in ((f"the highest order {high}", high), (f"minus the lowest order {low}", -low)):
            if end.free_symbols:
                reason = "the integral over the orders is cut at each integer"
                self.conditions[between_integers(end, self._params, name, reason)] = None
        lines = [it.args[0] for it in weight.atoms(sp.Abs, sp.Heaviside, sp.sign)]
        lines += [it.args[0] - it.args[1] for it in weight.atoms(sp.Rel, sp.Max, sp.Min)]
        corners = {
            -line.subs(a, 0) / line.diff(a) for line in lines if line.diff(a).is_nonzero and line.free_symbols == {a}
        }
        inner = {
            sp.nsimplify(it, rational=True) for it in (*corners, *range(10)) if sp.S(it).is_number and first < it < last
        }
        return [low, *sorted(inner), high]


def _rule(weight: sp.Expr, a: sp.Symbol, ends: list[sp.Expr], panels: int, nodes: int) -> Pairs:
    """Return the composite Gauss-Legendre rule, as pairs of an order and its share."""
    from scipy.special import roots_legendre

    x, w = roots_legendre(nodes)
    places = ((np.arange(panels)[:, None] + (x + 1) / 2) / panels).ravel()
    pairs = []
    for low, high in pairwise(ends):
        for place, share in zip(places.tolist(), np.tile(w / (2 * panels), panels).tolist(), strict=True):
            order = low + (high - low) * sp.Rational(repr(place))
            value = (high - low) * share * weight.xreplace({a: order})
            pairs.append((order, value.evalf() if value.is_number else value))
    return tuple((order, value) for order, value in pairs if not value.is_zero)
