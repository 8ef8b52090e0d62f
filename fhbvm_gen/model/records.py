"""The parts of a `Definition`. Stored pickles name these classes, so they stay in this module."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp

# For each Taylor coefficient of an internal state: the user's (state, derivative) that supplies it, or None for zero.
Sources = tuple[tuple[int, int] | None, ...]
Formulas = tuple[tuple[int, int, sp.Expr], ...]  # a derivative, one of the user's states, and its initial value
Pairs = tuple[tuple[sp.Expr, sp.Expr], ...]
Assumptions = tuple[tuple[str, tuple[str, ...]], ...]  # names, with words of templates/package/_api/assumptions.py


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


class Condition(NamedTuple):
    """What a pass relied on when it chose a form by the parameters' defaults: low < value <= high.

    A package checks its conditions in every solve, and so in ensembles and fits too.
    """

    name: str  # of the value, for messages
    value: sp.Expr
    low: float
    high: float
    reason: str


class Written(NamedTuple):
    """The model before any pass, for display: the two sides of each equation and of each observable."""

    equations: Pairs = ()  # none, if the states and their right-hand sides are still the user's
    observables: Pairs = ()


@dataclass(frozen=True)
class Record:
    """What one pass tells the package.

    Attributes:
        adapter: The module of templates/package/_adapters that reads the record.
        data: Entries for model.json.
        formulas: More such entries: functions of time and the parameters, which the adapter evaluates with NumPy.
        constants: Terms in the parameters, which the compiled code evaluates for the adapter.
        transformation: A name for messages, if the adapter converts time or values. The studies of dynamics, which
            work in the engine's own, then refuse the model.
    """

    adapter: str
    data: Mapping[str, Any] = field(default_factory=dict)
    formulas: Mapping[str, sp.Expr | sp.Tuple] = field(default_factory=dict)
    constants: tuple[sp.Expr, ...] = ()
    transformation: str | None = None
