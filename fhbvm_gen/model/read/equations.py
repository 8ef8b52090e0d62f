"""`Equations`: what every reader gives, and what the passes work on until the system is explicit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import sympy as sp

from ..._templates import UsageError, readers
from ..algebra.terms import Sides
from ..definition import Definition
from ..markers import Event
from ..records import Pairs, Sources
from .declarations import Declared, Options
from .scope import expression, mapping

MAX_STATES = 200_000


class Solved(NamedTuple):
    """One equation in explicit form: D^order state = rhs."""

    state: sp.Symbol
    order: sp.Expr
    rhs: sp.Expr
    sources: Sources
    may_rise: bool = True  # the order may pass an integer at run time, if y0 has the values for that


@dataclass(frozen=True)
class Equations:
    """A model whose states may not be known yet, so that its expressions have not been checked against their names.

    Attributes:
        declared: The time, the parameters and the inputs.
        options: The keywords, as the user gave them. The events and the observables have been read from there.
        sides: The equations that are still to be solved for their highest derivatives.
        solved: The explicit equations. The user's own states come first.
        added: The states that passes have given equations of their own. They start from 0, and results hide them.
        written: `sides` before any pass.
        real: Expressions that must be real whatever the states are, each with its name for messages.
    """

    declared: Declared
    options: Options
    events: dict[str, Event]
    observables: tuple[tuple[str, sp.Expr], ...]
    sides: tuple[Sides, ...] = ()
    solved: tuple[Solved, ...] = ()
    added: tuple[sp.Symbol, ...] = ()
    written: Pairs = ()
    real: dict[sp.Expr, str] = field(default_factory=dict)

    def with_sides(self, change: Callable[[sp.Expr], sp.Expr]) -> "Equations":
        """Apply a change to both sides of every equation that is not yet solved."""
        return replace(self, sides=tuple(Sides(*map(change, sides)) for sides in self.sides))


Rest = Callable[[Equations], Definition]  # the passes below one, in pipeline.py
Pass = Callable[[Equations, Rest], Definition]


def read_options(
    declared: Declared, options: Options, sides: Iterable[Sides] = (), solved: Iterable[Solved] = ()
) -> Equations:
    """Complete a reader's equations with the keywords that all ways of writing a model share."""
    if options.variable_order not in ("caputo", "integral"):
        raise UsageError(f"variable_order is {options.variable_order!r:.60}: give 'caputo' or 'integral'")
    if options.at_rest not in (None, False, True):
        raise UsageError(f"at_rest is {options.at_rest!r:.60}: give True, False or None")
    observables = mapping(options.observables, "observables", '{"total": x + y}')
    named = [(readers.name_of(key), value) for key, value in observables.items()]
    sides = tuple(sides)
    return Equations(
        declared,
        options,
        events=read_events(options.events),
        observables=tuple((name, expression(value, f"the observable {name!r}")) for name, value in named),
        sides=sides,
        solved=tuple(solved),
        written=tuple((left, right) for left, right in sides),
    )


def read_events(given: Any) -> dict[str, Event]:
    events = mapping(given, "events", '{"spike": Event(v - 1)}')
    return {readers.name_of(key): _event(event, f"the event {key!r}") for key, event in events.items()}


def check_size(m: int) -> None:
    if m > MAX_STATES:
        raise UsageError(f"the system has {m:,} states, and the limit is {MAX_STATES:,}: use a coarser grid")


def _event(event: Any, where: str) -> Event:
    if not isinstance(event, Event):
        raise UsageError(f"{where} is {event!r:.60}: wrap its expression as Event(expression)")
    if event.direction not in (-1, 0, 1):
        raise UsageError(f"{where} has direction {event.direction!r}: give 1 (upward), -1 (downward) or 0 (both)")
    if event.terminal not in (False, True):
        raise UsageError(f"{where} has terminal={event.terminal!r}: give True or False")
    if isinstance(event.expression, sp.Rel):
        raise UsageError(f"{where} is a comparison: give the expression that crosses zero, as in Event(v - 1)")
    given = mapping(event.reset, f"the reset of {where}", "{v: 0}")
    reset = {key: expression(value, f"the reset of {where}") for key, value in given.items()}
    return replace(event, expression=expression(event.expression, where), direction=int(event.direction), reset=reset)
