"""A checked model: the one form that every way of writing a `System` comes down to."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from .assumptions import Assumptions
from .markers import Event

# For each Taylor coefficient of an internal state: the user's (state, derivative) that supplies it, or None for zero.
Sources = tuple[tuple[int, int] | None, ...]
Formulas = tuple[tuple[int, int, sp.Expr], ...]  # a derivative, one of the user's states, and its initial value
Pairs = tuple[tuple[sp.Expr, sp.Expr], ...]
Rule = tuple[Pairs, Pairs]  # the orders and shares of a Gauss rule in the order, and those of a finer one

VERSION = 2  # of a pickled Definition. Those of version 1 do not say so


class Condition(NamedTuple):
    """What a transformation relied on when it chose a form: low < value <= high, for a value in the parameters."""

    name: str  # of the value, for messages
    value: sp.Expr
    low: float
    high: float
    reason: str


@dataclass(frozen=True)
class Definition:
    """D^orders[i] states[i] = rhs[i]. The user's own states come first, and number `len(depths)`."""

    states: tuple[sp.Symbol, ...]
    rhs: tuple[sp.Expr, ...]
    orders: tuple[sp.Expr, ...]
    sources: tuple[Sources, ...]
    depths: tuple[int, ...]  # how many initial values each of the user's states takes
    params: dict[sp.Symbol, float]
    y0: list[list[float]] | None  # derivatives by the user's states
    time: sp.Symbol
    events: dict[str, Event]
    history: dict[sp.Symbol, sp.Expr]
    written_orders: tuple[sp.Expr, ...] = ()  # of multi-term equations; each must stay in its default's (l-1, l]
    written: tuple[tuple[sp.Expr, sp.Expr], ...] = ()  # the two sides of each equation that was reduced, for display
    assumed_of_functions: Assumptions = ()  # of states written as y(t), whose symbols are plain
    needs: tuple[int, ...] = ()  # how many of `depths` the default orders use, if that is fewer
    y0_formulas: Formulas = ()  # in the parameters; `y0` has their values at the defaults
    inputs: tuple[tuple[sp.Symbol, str], ...] = ()  # each with its kind
    observables: tuple[tuple[str, sp.Expr], ...] = ()
    written_observables: tuple[tuple[sp.Expr, sp.Expr], ...] = ()  # before any transformation, for display
    constraints: tuple[tuple[int, str], ...] = ()  # the states whose rhs is 0 instead, and those equations' names
    rules: tuple[Rule, ...] = ()  # of distributed orders
    psi: sp.Expr | None = None  # what `time` stands for, as a function of the user's time. Observables keep the user's
    psi_bases: tuple[sp.Expr, ...] = ()  # of its powers, where undoing it took them to be 0 or more
    may_jump: tuple[int, ...] = ()  # algebraic states whose initial values the user did not mean as guesses
    complex_params: tuple[str, ...] | None = None  # by their whole names, if the states are parts of complex ones
    conditions: tuple[Condition, ...] = ()
    version: int = VERSION

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In version 1 the observables were functions of psi. Now they are functions of the user's time."""
        if state.get("version", 1) > VERSION:
            raise ValueError("this model was stored by a later fhbvm-gen: upgrade to that")
        vars(self).update(state, version=VERSION)
        if "version" not in state and self.psi is not None:
            in_users_time = {self.time: self.psi}
            vars(self)["observables"] = tuple((name, it.xreplace(in_users_time)) for name, it in self.observables)

    @property
    def names(self) -> set[str]:
        symbols = (*self.states, *self.params, *dict(self.inputs), self.time)
        return {symbol.name for symbol in symbols} | set(dict(self.observables))

    @property
    def has_plain_orders(self) -> bool:
        """Whether each state has one Caputo derivative, and no state had to be added."""
        return len(self.states) == len(self.depths)


def default_value(expression: sp.Expr, params: dict[sp.Symbol, float]) -> sp.Expr:
    """The exact value of an order or a delay at the parameters' defaults, each read as its shortest decimal."""
    return expression.xreplace({p: sp.Rational(repr(params[p])) for p in expression.free_symbols})
