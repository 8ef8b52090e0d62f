"""The notation that models use beyond SymPy's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp


class Caputo(sp.Function):  # type: ignore[misc]
    """`Caputo(y, order)`: the Caputo derivative of the state y, for `System.from_equations`.

    With `psi`, an increasing function of time, it is taken with respect to that: log(t) gives Caputo-Hadamard's.
    """

    nargs = (2, 3)

    def __new__(cls, *args: Any, psi: Any = None, **options: Any) -> Any:
        return super().__new__(cls, *args, *(() if psi is None else (psi,)), **options)


class Nonsingular(sp.Function):  # type: ignore[misc]
    """A derivative in Caputo's sense with a bounded kernel, and the factor norm/(1 - order) before its integral."""

    def __new__(cls, y: Any, order: Any, norm: Any = 1, **options: Any) -> Any:
        return super().__new__(cls, y, order, norm, **options)


class AtanganaBaleanu(Nonsingular):
    """`AtanganaBaleanu(y, order, norm=1)`: the derivative whose kernel is a Mittag-Leffler function."""


class CaputoFabrizio(Nonsingular):
    """`CaputoFabrizio(y, order, norm=1)`: the derivative whose kernel is an exponential."""


class MittagLeffler(sp.Function):  # type: ignore[misc]
    """`MittagLeffler(z, alpha, beta=1)`: for a real z in time and the parameters, and 0 < alpha <= 2."""

    def __new__(cls, z: Any, alpha: Any, beta: Any = 1, **options: Any) -> Any:
        return super().__new__(cls, z, alpha, beta, **options)

    def _eval_evalf(self, precision: int) -> None:
        """SymPy would look for it in mpmath."""


class delay(sp.Function):  # type: ignore[misc]
    """`delay(x, tau)`: the state x at time t - tau, where tau may hold parameters, inputs and time."""

    nargs = 2


class DelayWithHistoryTime(delay):
    """`DelayWithHistoryTime(x, lag, when)`: a delay whose history is read at `when`, and not at t - lag."""

    nargs = 3


class Known(sp.Function):  # type: ignore[misc]
    """`Known(g, order)`: a derivative of a function of time and the inputs, until its pass replaces it."""


class Slope(sp.Function):  # type: ignore[misc]
    """`Slope(g)`: the first derivative of such a function, between its breakpoints."""


class AtStart(sp.Function):  # type: ignore[misc]
    """`AtStart(g)`: its value as the solve starts."""


class Elapsed(sp.Function):  # type: ignore[misc]
    """`Elapsed(t)`: the time since the start, in the time that derivatives are taken by."""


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
