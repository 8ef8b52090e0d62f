"""The parts of a `Definition`. Stored pickles name these classes, so they stay in this module."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import sympy as sp

# For each Taylor coefficient of an internal state: the user's (state, derivative) that supplies it, or None for zero.
Sources = tuple[tuple[int, int] | None, ...]
Formulas = tuple[tuple[int, int, sp.Expr], ...]  # a derivative, one of the user's states, and its initial value
Pairs = tuple[tuple[sp.Expr, sp.Expr], ...]
Assumptions = tuple[tuple[str, tuple[str, ...]], ...]  # names, with words of templates/package/_api/assumptions.py

ROUNDED_ZERO = -1e-15  # the open end of an interval that holds 0, even as a rounded difference of two equal orders
LOWEST_READING = -2  # of the orders that are read off the memory. Lower ones would magnify round-off too much.


class Initial(NamedTuple):
    """The initial values of the user's states."""

    depths: tuple[int, ...]  # how many values each state takes
    needs: tuple[int, ...]  # how many of those its default order uses
    values: list[list[float]] | None  # derivatives by states, at the parameters' defaults
    formulas: Formulas = ()  # for those that follow the parameters


class Constraint(NamedTuple):
    """Marks an algebraic state. Its right-hand side is a residual, which must be 0."""

    state: int
    label: str  # names the equation in messages
    jumps_at_start: bool = False  # y0 is then the value just before the start; otherwise it is a guess


class Kind(IntEnum):
    """How a state y follows from its right-hand side f and its order a."""

    PLAIN = 0  # D^a y = f
    READING = 1  # y = I^a f, where a may be negative. Only observables read such a state.
    VARIABLE_CAPUTO = 2  # Caputo's derivative of a variable order is f. Then a is only the order of the memory.
    VARIABLE_INTEGRAL = 3  # y = y0 + the integral of f of a variable order
    TEMPERED = 4  # D^a (exp(r s) y) = exp(r s) f


class Kernel(NamedTuple):
    """Marks a state whose equation is not plain."""

    kind: Kind = Kind.PLAIN
    value: sp.Expr = sp.S.Zero  # the variable order, or the tempering r
    checked: sp.Expr = sp.S.Zero  # the same, but undefined wherever it is outside its range


class Condition(NamedTuple):
    """What a pass relied on when it chose a form by the parameters' defaults: low < value <= high.

    A package checks its conditions in every solve, and so in ensembles and fits too.
    """

    name: str  # of the value, for messages
    value: sp.Expr
    low: float
    high: float
    reason: str
    remedy: str = "keep it inside, or give the System a default in the interval that you need and build again"


class Signal(NamedTuple):
    """A function of time and the inputs that should be 0 at the start, since a derivative of it misses a jump there."""

    name: str
    size: sp.Expr  # its absolute value, in the user's time


class Written(NamedTuple):
    """The model before any pass, for display: the two sides of each equation and of each observable."""

    equations: Pairs = ()  # none, if the states and their right-hand sides are still the user's
    observables: Pairs = ()


class Transfer(NamedTuple):
    """The transfer function that a model was made from, which gives its spectrum at any parameters."""

    variable: sp.Symbol
    function: sp.Expr


@dataclass(frozen=True)
class Record:
    """What one pass tells the package.

    Attributes:
        adapter: The module of templates/package/_adapters that reads the record.
        data: Entries for model.json.
        formulas: More such entries: functions of time and the parameters, which the adapter evaluates with NumPy.
        constants: Terms in the parameters, which the compiled code evaluates for the adapter.
        transformation: A name for messages, if the engine's time or states are not simply the user's. The studies that
            linearise the model then refuse it.
    """

    adapter: str
    data: Mapping[str, Any] = field(default_factory=dict)
    formulas: Mapping[str, sp.Expr | sp.Tuple] = field(default_factory=dict)
    constants: tuple[sp.Expr, ...] = ()
    transformation: str | None = None
