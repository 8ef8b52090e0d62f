"""The notation that models use beyond SymPy's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp


class Caputo(sp.Function):  # type: ignore[misc]
    """`Caputo(y, order)`: the Caputo derivative of the state y, for `System.from_equations`."""

    nargs = 2


class delay(sp.Function):  # type: ignore[misc]
    """`delay(x, tau)`: the state x at time t - tau, where tau is a number or a parameter."""

    nargs = 2


class Known(sp.Function):  # type: ignore[misc]
    """`Known(g, order)`: a derivative of a function of time and the inputs, until known.py replaces it."""


class Slope(sp.Function):  # type: ignore[misc]
    """`Slope(g)`: the first derivative of such a function, between its breakpoints."""


class AtStart(sp.Function):  # type: ignore[misc]
    """`AtStart(g)`: its value as the solve starts."""


@dataclass(frozen=True)
class Event:
    """A moment at which `expression` crosses zero.

    `direction` is 1 for upward crossings only, -1 for downward ones and 0 for both. A `terminal` event ends the
    solve. `reset` maps states to their new values, as expressions in the values just before the event.
    """

    expression: Any
    direction: int = 0
    terminal: bool = False
    reset: Mapping[Any, Any] | None = None
