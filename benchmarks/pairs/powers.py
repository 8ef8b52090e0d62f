"""Sums of powers, and each derivative of them in closed form.

Nothing here calls the code that rewrites a model. A derivative is known by two things: how a user writes it, and
what it makes of one power.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np
import sympy as sp

from fhbvm_gen import AtanganaBaleanu, Caputo, CaputoFabrizio, FractionalIntegral, MittagLeffler

t = sp.Symbol("t")
TEMPERED_TERMS = 17  # of a series in rate * s, which stays below 1
NODES = 16  # for an integral over the orders. This is not the solver's number, so the two rules share no node.


@dataclass(frozen=True)
class Power:
    """This is coefficient * s**exponent / Gamma(exponent + 1), where s is the time since `start`.

    It is 0 before its start. Without a start, it begins at t0.
    """

    coefficient: sp.Expr
    exponent: sp.Expr
    start: sp.Expr | None = None


@dataclass(frozen=True)
class Clock:
    """A clock measures time from t0, by the increasing function psi."""

    t0: sp.Expr = sp.S.Zero
    psi: sp.Expr = t

    def since(self, start: sp.Expr) -> sp.Expr:
        return self.psi - self.psi.xreplace({t: start})

    def caputo(self, operand: sp.Expr, order: sp.Expr) -> sp.Expr:
        return Caputo(operand, order) if self.psi == t else Caputo(operand, order, psi=self.psi)


Rule = Callable[[Power, sp.Expr], sp.Expr]  # takes a power and its s, and leaves out the coefficient


def itself(power: Power, s: sp.Expr) -> sp.Expr:
    return s**power.exponent / sp.gamma(power.exponent + 1)


def summed(powers: Iterable[Power], clock: Clock, rule: Rule = itself) -> sp.Expr:
    """Return the sum of the powers as a formula in t, or the sum of what a rule makes of each."""
    terms = []
    for power in powers:
        s = clock.since(clock.t0 if power.start is None else power.start)
        value = rule(power, s)
        terms.append(power.coefficient * (value if power.start is None else sp.Piecewise((value, s > 0), (0, True))))
    return sp.Add(*terms)


def _caputo_of(power: Power, s: sp.Expr, order: sp.Expr, whole: int) -> sp.Expr:
    """Differentiate one power, by an order between `whole` and `whole + 1`."""
    if power.start is None and power.exponent in range(whole + 1):
        return sp.S.Zero
    return itself(Power(sp.S.One, power.exponent - order), s)


class Operator(Protocol):
    """An operator is one term on the left side of a state's equation."""

    @property
    def gain(self) -> sp.Expr:
        """After a jump in the right side, the state moves as the time to this power."""

    def written(self, state: sp.Expr, clock: Clock) -> sp.Expr:
        """Return the term as a user writes it."""

    def of(self, power: Power, s: sp.Expr) -> sp.Expr:
        """Apply the operator to one power, as a `Rule` does."""


@dataclass(frozen=True)
class Derivative:
    """This is Caputo's derivative, of an order between `whole` and `whole + 1`, times a factor."""

    order: sp.Expr
    whole: int = 0
    factor: sp.Expr = sp.S.One

    @property
    def gain(self) -> sp.Expr:
        return self.order

    def written(self, state: sp.Expr, clock: Clock) -> sp.Expr:
        return self.factor * clock.caputo(state, self.order)

    def of(self, power: Power, s: sp.Expr) -> sp.Expr:
        return self.factor * _caputo_of(power, s, self.order, self.whole)


@dataclass(frozen=True)
class Distributed:
    """This is the integral of (1 + slope * order) times Caputo's derivative, over the orders from `low` to `high`.

    That integral of a power is not elementary. A Gauss rule between the integers gives it to round-off.
    """

    low: sp.Expr
    high: sp.Expr
    whole: int
    slope: sp.Expr

    @property
    def gain(self) -> sp.Expr:
        return self.high

    def written(self, state: sp.Expr, clock: Clock) -> sp.Expr:
        order = sp.Symbol("order")
        return sp.Integral((1 + self.slope * order) * clock.caputo(state, order), (order, self.low, self.high))

    def of(self, power: Power, s: sp.Expr) -> sp.Expr:
        nodes, weights = np.polynomial.legendre.leggauss(NODES)
        terms = []
        for whole, (low, high) in enumerate(pairwise([self.low, *range(1, self.whole + 1), self.high])):
            for node, weight in zip(nodes.tolist(), weights.tolist(), strict=True):
                order = low + (high - low) * sp.Float((node + 1) / 2, 20)
                share = (high - low) * weight / 2 * (1 + self.slope * order)
                terms.append(share * _caputo_of(power, s, order, whole))
        return sp.Add(*terms)


@dataclass(frozen=True)
class Bounded:
    """This is Atangana and Baleanu's derivative, or with `exponential` that of Caputo and Fabrizio.

    The kernel is norm/(1 - order) * E_b(-rate * s**b), with rate = order/(1 - order), and b = order or b = 1.
    Term by term, it turns s**p / Gamma(p + 1) into norm/(1 - order) * s**p * E_(b, p + 1)(-rate * s**b).
    """

    order: sp.Expr
    norm: sp.Expr
    exponential: bool

    @property
    def gain(self) -> sp.Expr:
        return sp.S.Zero

    def written(self, state: sp.Expr, clock: Clock) -> sp.Expr:
        return (CaputoFabrizio if self.exponential else AtanganaBaleanu)(state, self.order, self.norm)

    def of(self, power: Power, s: sp.Expr) -> sp.Expr:
        if power.start is None and power.exponent == 0:
            return sp.S.Zero
        b, rate = 1 if self.exponential else self.order, self.order / (1 - self.order)
        argument = -rate * s**b
        return self.norm / (1 - self.order) * s**power.exponent * MittagLeffler(argument, b, power.exponent + 1)


@dataclass(frozen=True)
class Variable:
    """This is Caputo's derivative of the order mean * (1 + swing * sin(2 s)), times a factor.

    The order is frozen at the present time, so a power has the same derivative as at a fixed order.
    """

    mean: sp.Expr
    clock: Clock
    factor: sp.Expr = sp.S.One
    swing = sp.Rational(1, 10)

    @property
    def order(self) -> sp.Expr:
        return self.mean * (1 + self.swing * sp.sin(2 * (t - self.clock.t0)))

    @property
    def gain(self) -> sp.Expr:
        return self.mean * (1 + self.swing)

    def written(self, state: sp.Expr, clock: Clock) -> sp.Expr:
        return self.factor * clock.caputo(state, self.order)

    def of(self, power: Power, s: sp.Expr) -> sp.Expr:
        return self.factor * _caputo_of(power, s, self.order, 0)


@dataclass(frozen=True)
class Tempered:
    """This is exp(-rate * s) times Caputo's derivative of exp(rate * s) times the state, term by term in the rate."""

    order: sp.Expr
    whole: int
    rate: sp.Expr
    factor: sp.Expr = sp.S.One

    @property
    def gain(self) -> sp.Expr:
        return self.order

    def written(self, state: sp.Expr, clock: Clock) -> sp.Expr:
        return self.factor * Caputo(state, self.order, tempering=self.rate)

    def of(self, power: Power, s: sp.Expr) -> sp.Expr:
        is_initial = power.start is None and power.exponent in range(self.whole + 1)
        return self._series(power.exponent, s, self.whole + 1 - int(power.exponent) if is_initial else 0)

    def of_reset(self, power: Power, s: sp.Expr) -> sp.Expr:
        """The jump itself does not count, but it fades, and so must be kept up by a forcing."""
        return self._series(sp.S.Zero, s, self.whole + 1)

    def _series(self, p: sp.Expr, s: sp.Expr, first: int) -> sp.Expr:
        series = sp.S.One
        for k in range(first + TEMPERED_TERMS, first, -1):
            series = 1 + series * self.rate * s * (p + k) / (k * (p + k - self.order))
        leading = self.rate**first * sp.binomial(p + first, first) * itself(Power(sp.S.One, p + first - self.order), s)
        return self.factor * sp.exp(-self.rate * s) * leading * series


@dataclass(frozen=True)
class Integral:
    """This is the integral of Riemann and Liouville, of a fixed or a variable order."""

    order: sp.Expr

    def written(self, operand: sp.Expr) -> sp.Expr:
        return FractionalIntegral(operand, self.order)

    def of(self, power: Power, s: sp.Expr) -> sp.Expr:
        return itself(Power(sp.S.One, power.exponent + self.order), s)
