"""A draft describes a problem and its solution. Each feature changes the draft.

Without features there are two coupled, nonlinear equations of one order. Their solutions increase and stay away from
zero, and each feature keeps that so. A level is then crossed exactly once, and a relative error has a meaning.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

import sympy as sp

from .powers import Clock, Derivative, Operator, Power, summed

SPAN = 2
MEMBERS = 3
a = sp.Symbol("a")  # a parameter of every equation, initial value and solution


class Contradiction(Exception):
    """Two features ask for different things of one state, such as two sizes."""


@dataclass
class Order:
    """An order is whole + fraction, unless a parameter stands for it. States of one order share this object."""

    fraction: sp.Expr
    whole: int = 0
    parameter: sp.Symbol | None = None
    swing: sp.Expr = sp.S.One  # a factor that varies in time, for the integral form

    @property
    def value(self) -> sp.Expr:
        return self.swing * (self.whole + self.fraction if self.parameter is None else self.parameter)


@dataclass(frozen=True)
class Parameter:
    default: sp.Expr
    values: list[sp.Expr]  # one for each member of an ensemble; a single solve takes the first
    differentiate: bool


@dataclass(frozen=True)
class Input:
    symbol: sp.Symbol
    kind: str
    times: list[sp.Expr]
    powers: list[Power]  # whose sum is the input, between the samples too


@dataclass(frozen=True)
class Crossing:
    """At the time `when`, the expression passes the value that it has there."""

    expression: sp.Expr
    when: sp.Expr
    terminal: bool = False
    reset: dict[sp.Symbol, sp.Expr] | None = None


@dataclass
class State:
    """A state obeys: the sum of its operators = size * (the sum of its terms + a forcing)."""

    symbol: sp.Symbol
    order: Order
    size: sp.Expr = sp.S.One
    phase: sp.Expr = sp.S.One  # a factor of the part of the solution that starts at t0
    leading: Operator | None = None  # in place of Caputo's derivative of its order
    lower: list[Operator] = field(default_factory=list)
    terms: list[sp.Expr] = field(default_factory=list)
    powers: list[Power] = field(default_factory=list)  # the solution in units of the size, but for its resets
    resets: list[Power] = field(default_factory=list)  # these jumps do not count under a derivative
    inputs: list[Input] = field(default_factory=list)
    signals: list[sp.Expr] = field(default_factory=list)  # bounded functions of its inputs, in units of the size
    algebraic: list[sp.Symbol] = field(default_factory=list)  # the states that constraints tie to this one

    @property
    def unit(self) -> sp.Expr:
        """Return the state in units of its size."""
        return self.symbol / self.size

    @property
    def operators(self) -> list[Operator]:
        return [self.leading or Derivative(self.order.value, self.order.whole), *self.lower]

    def respond(self, source: Power) -> None:
        """Give the solution the singular term that a late power in its right side causes."""
        self.powers.append(Power(source.coefficient, source.exponent + self.operators[0].gain, source.start))


class Draft:
    def __init__(self, random: Random, one_order: bool) -> None:
        self.random = random
        self.clock = Clock()
        order = Order(self.draw(0.3, 0.85))
        self.x = State(sp.Symbol("x"), order)
        self.y = State(sp.Symbol("y"), order if one_order else Order(order.fraction))
        self.parameters: dict[sp.Symbol, Parameter] = {}
        self.constraints: dict[sp.Symbol, sp.Expr] = {}  # by algebraic state, a left side; a forcing is the right
        self.variable_order: str | None = None  # the form, once a feature has chosen it
        self.is_singular = False  # both equations then have the sum of both left sides
        self.orders_pass = False
        self.has_fields = False
        self.at_rest = False
        self.has_start = True  # the outputs are finite at t0
        self.history: dict[sp.Symbol, sp.Expr] = {}
        self.events: dict[str, Crossing] = {}
        self.observables: dict[str, sp.Expr] = {}
        self.sizes: dict[str, sp.Expr] = {}  # of the algebraic states and the observables
        # What a symbol or a term is along the solution. It is worked out last, when all features have had their say.
        self.meanings: dict[sp.Expr, Callable[[], sp.Expr]] = {
            self.x.symbol: lambda: self._solution(self.x),
            self.y.symbol: lambda: self._solution(self.y),
        }
        self.parameter(a, 0.6, 1.4, differentiate=True)

    @property
    def states(self) -> tuple[State, State]:
        return self.x, self.y

    def other(self, state: State) -> State:
        return self.y if state is self.x else self.x

    def choose_form(self, form: str) -> None:
        if self.variable_order not in (None, form):
            raise Contradiction
        self.variable_order = form

    def draw(self, low: float, high: float) -> sp.Expr:
        """Return a random number with three decimals."""
        return sp.Rational(round(1000 * self.random.uniform(low, high)), 1000)

    def parameter(
        self, symbol: sp.Symbol, low: float, high: float, *, differentiate: bool = False, factor: sp.Expr = sp.S.One
    ) -> sp.Symbol:
        """Declare a parameter, whose default and whose values at run time all differ."""
        width = (high - low) / (MEMBERS + 1)
        values = [factor * self.draw(low + (n + 0.1) * width, low + (n + 0.9) * width) for n in range(MEMBERS + 1)]
        self.random.shuffle(values)
        self.parameters[symbol] = Parameter(values[0], values[1:], differentiate)
        return symbol

    def exact(self, expression: sp.Expr) -> sp.Expr:
        """Return an expression along the solution, as a formula in the time and the parameters."""
        return expression.xreplace({key: value() for key, value in self.meanings.items() if expression.has(key)})

    def finish(self) -> None:
        """Add what every problem has: the coupling, and the powers that start at t0."""
        x, y = self.x.unit, self.y.unit
        self.x.terms.append(-a * x - x * y / 4 + y / 2)
        self.y.terms.append(-y - y**2 / 4 + a * x / 2)
        for state in self.states:
            order = state.order.value
            powers = [(self.draw(0.9, 1.2) + a / 4, sp.S.Zero), (a * self.draw(0.3, 0.6), order)]
            powers += [(self.draw(0.2, 0.5), sp.Integer(n + 1)) for n in range(state.order.whole)]
            powers += [(self.draw(0.1, 0.4), order + self.draw(low, low + 0.8)) for low in (0.2, 1.1)]
            state.powers += [Power(state.phase * coefficient, exponent) for coefficient, exponent in powers]

    def _solution(self, state: State) -> sp.Expr:
        return state.size * summed([*state.powers, *state.resets], self.clock)
