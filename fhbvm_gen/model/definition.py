"""A checked model with plain Caputo derivatives: the one form that every way of writing a `System` comes down to."""

from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from .._templates import samples
from .markers import Event
from .migration import VERSION, upgraded
from .records import (
    Assumptions,
    Condition,
    Constraint,
    Initial,
    Kernel,
    Kind,
    Record,
    Signal,
    Sources,
    Transfer,
    Written,
)

VARIABLE_KINDS = Kind.VARIABLE_CAPUTO, Kind.VARIABLE_INTEGRAL


@dataclass(frozen=True)
class Definition:
    """D^orders[i] states[i] = rhs[i]. The user's own states come first, and those that passes added follow."""

    states: tuple[sp.Symbol, ...]
    rhs: tuple[sp.Expr, ...]
    orders: tuple[sp.Expr, ...]
    sources: tuple[Sources, ...]
    initial: Initial
    time: sp.Symbol
    params: dict[sp.Symbol, float]
    inputs: tuple[tuple[sp.Symbol, str], ...] = ()  # each with its kind
    events: dict[str, Event] = field(default_factory=dict)
    history: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # histories and observables are in the user's time
    observables: tuple[tuple[str, sp.Expr], ...] = ()
    constraints: tuple[Constraint, ...] = ()
    kernels: dict[sp.Symbol, Kernel] = field(default_factory=dict)  # of the states whose equations are not plain
    conditions: tuple[Condition, ...] = ()
    assumptions: Assumptions = ()  # of the states that were written as y(t), whose symbols are plain
    records: tuple[Record, ...] = ()  # in the order in which the passes finished
    written: Written = field(default_factory=Written)
    at_rest: bool = False  # the inputs are 0 before the start
    signals: tuple[Signal, ...] = ()
    transfer: Transfer | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "version": VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded(state))

    @property
    def own_states(self) -> tuple[sp.Symbol, ...]:
        """The states that results show."""
        return self.states[: len(self.initial.depths)]

    @property
    def own_inputs(self) -> tuple[tuple[sp.Symbol, str], ...]:
        """The inputs that the user gives samples of. The others are delayed copies of these."""
        return tuple(it for it in self.inputs if it[1] in samples.DEGREES)

    @property
    def algebraic(self) -> list[int]:
        """The places of the algebraic states."""
        return [constraint.state for constraint in self.constraints]

    @property
    def names(self) -> set[str]:
        symbols = (*self.states, *self.params, *dict(self.inputs), self.time)
        return {symbol.name for symbol in symbols} | set(dict(self.observables))

    @property
    def space(self) -> dict[str, Any] | None:
        """The description of the grid, if the model is a partial differential equation."""
        return next((it.data["space"] for it in self.records if it.adapter == "fields"), None)

    @property
    def has_plain_orders(self) -> bool:
        """Whether each state has one plain Caputo derivative, and no state had to be added."""
        return len(self.states) == len(self.initial.depths) and not self.kernels

    @property
    def unusual_feature(self) -> str | None:
        """The name of a feature for which f and its Jacobian do not tell the model's rest points and stability."""
        names = {Kind.TEMPERED: "tempering"} | dict.fromkeys(VARIABLE_KINDS, "a variable order")
        of_kernels = (names[kernel.kind] for kernel in self.kernels.values() if kernel.kind in names)
        return next(filter(None, (*(record.transformation for record in self.records), *of_kernels)), None)
