"""The notation that models use beyond SymPy's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .._templates import UsageError


class Caputo(sp.Function):  # type: ignore[misc]
    """The Caputo derivative `Caputo(y, order, psi=None, tempering=None)`, for the equations of `System.from_equations`.

    Args:
        y: A state, a function of time and the inputs, or a sum of those with constant factors.
        order: A positive number, or a linear expression in the parameters. Any other expression in time, inputs and
            parameters is a variable order, which must stay in (0, 1].
        psi: An increasing function of time to take the derivative by. log(t) gives that of Caputo and Hadamard.
        tempering: A rate r >= 0, for the derivative exp(-r s) D^order (exp(r s) y), with s = t - t0.

    Example:
        The solution of D^(1/2) y = -y from y(0) = 1 is exp(t) erfc(sqrt(t)):

        >>> import sympy as sp
        >>> from fhbvm_gen import Caputo, System, build
        >>> y, k = sp.symbols("y k")
        >>> system = System.from_equations(sp.Eq(Caputo(y, 0.5), -k * y), params={k: 1}, y0=[1])
        >>> build(system).solve(1)(1).round(6).tolist()
        [0.427584]
    """

    nargs, is_number = (2, 3), False

    def _eval_evalf(self, precision: int) -> None:
        """Leave the derivative of a constant unevaluated."""

    def __new__(cls, *args: Any, psi: Any = None, tempering: Any = None, **options: Any) -> Any:
        if tempering is None or tempering == 0:
            return super().__new__(cls, *args, *(() if psi is None else (psi,)), **options)
        if psi is not None or len(args) > 2:
            raise UsageError("tempering cannot be combined with psi: leave one of them out")
        return Tempered(*args, tempering, **options)


class Tempered(sp.Function):  # type: ignore[misc]
    """`Tempered(y, order, rate)`: what `Caputo` gives if it has a tempering."""

    nargs, is_number = 3, False


class FractionalIntegral(sp.Function):  # type: ignore[misc]
    """The integral of Riemann and Liouville from t0, `FractionalIntegral(expression, order)`.

    It may stand in equations, events and observables.

    Args:
        expression: Any expression in states, inputs, parameters and time.
        order: A positive number, or an expression as for `Caputo`.

    Example:
        The solution of y' = I^(1/2) 1 from y(0) = 0 is t^(3/2)/Gamma(5/2):

        >>> import sympy as sp
        >>> from fhbvm_gen import FractionalIntegral, System, build
        >>> y = sp.Symbol("y")
        >>> build(System({y: FractionalIntegral(1, 0.5)}, alpha=1, y0=[0])).solve(1)(1).round(6).tolist()
        [0.752253]
    """

    nargs, is_number = 2, False

    def _eval_evalf(self, precision: int) -> None:
        """Leave the integral of a constant unevaluated."""


class Nonsingular(sp.Function):  # type: ignore[misc]
    """A derivative in Caputo's sense with a bounded kernel, and the factor norm/(1 - order) before its integral."""

    def __new__(cls, y: Any, order: Any, norm: Any = 1, **options: Any) -> Any:
        return super().__new__(cls, y, order, norm, **options)


class AtanganaBaleanu(Nonsingular):
    """The derivative `AtanganaBaleanu(y, order, norm=1)`, whose kernel is a Mittag-Leffler function.

    It is for `System.from_equations`. Unless the right-hand side is 0 at the start, y jumps there, with a warning.

    Args:
        y: A state, which has no other derivative and no reset.
        order: A number or a parameter, in (0, 1].
        norm: The normalisation B, in the factor B/(1 - order) before the integral.

    Example:
        With the right-hand side t and the order a, the solution is (1 - a) t + a t^(1 + a)/Gamma(2 + a):

        >>> import sympy as sp
        >>> from fhbvm_gen import AtanganaBaleanu, System, build
        >>> y, t = sp.symbols("y t")
        >>> system = System.from_equations(sp.Eq(AtanganaBaleanu(y, 0.5), t), y0=[0])
        >>> build(system).solve(1)(1).round(6).tolist()
        [0.876126]
    """


class CaputoFabrizio(Nonsingular):
    """The derivative `CaputoFabrizio(y, order, norm=1)`, whose kernel is an exponential.

    It is for `System.from_equations`. Unless the right-hand side is 0 at the start, y jumps there, with a warning.

    Args:
        y: A state, which has no other derivative and no reset.
        order: A number or a parameter, in (0, 1].
        norm: The normalisation B, in the factor B/(1 - order) before the integral.

    Example:
        With the right-hand side t and the order a, the solution is (1 - a) t + a t^2/2:

        >>> import sympy as sp
        >>> from fhbvm_gen import CaputoFabrizio, System, build
        >>> y, t = sp.symbols("y t")
        >>> system = System.from_equations(sp.Eq(CaputoFabrizio(y, 0.5), t), y0=[0])
        >>> build(system).solve(1)(1).round(6).tolist()
        [0.75]
    """


class MittagLeffler(sp.Function):  # type: ignore[misc]
    """The Mittag-Leffler function `MittagLeffler(z, alpha, beta=1)`, the sum of z^j/Gamma(alpha j + beta).

    Args:
        z: A real expression in time and the parameters. It may hold no state.
        alpha: A number or a parameter, with 0 < alpha <= 2.
        beta: A number or a parameter.

    Example:
        With alpha = 1 it is exp(z), so here y(1) = e - 1:

        >>> import sympy as sp
        >>> from fhbvm_gen import MittagLeffler, System, build
        >>> y, t = sp.symbols("y t")
        >>> build(System({y: MittagLeffler(t, 1)}, alpha=1, y0=[0])).solve(1)(1).round(6).tolist()
        [1.718282]
    """

    def __new__(cls, z: Any, alpha: Any, beta: Any = 1, **options: Any) -> Any:
        return super().__new__(cls, z, alpha, beta, **options)

    def _eval_evalf(self, precision: int) -> None:
        """Leave the function unevaluated. SymPy would otherwise look for it in mpmath."""


class delay(sp.Function):  # type: ignore[misc]
    """The delayed value `delay(x, tau)`: the state or the input x at the time t - tau.

    Before the start, a state is the `history` of the `System`, which by default is the initial value. An input is then
    0 if the `System` is `at_rest`. Otherwise it has its first value before its samples begin.

    Args:
        x: A state, in a right-hand side; or an input.
        tau: The delay, 0 or more. That of a state may hold parameters, inputs and time. That of an input, which is a
            dead time, may hold parameters only.

    Example:
        The solution of y' = -y(t - 1) is 1 - t up to t = 1, and then 1 - t + (t - 1)^2/2:

        >>> import sympy as sp
        >>> from fhbvm_gen import System, build, delay
        >>> y = sp.Symbol("y")
        >>> build(System({y: -delay(y, 1)}, alpha=1, y0=[1])).solve(2)(2).round(6).tolist()
        [-0.5]
    """

    nargs = 2


class DelayWithHistoryTime(delay):
    """`DelayWithHistoryTime(x, lag, when)`: a delay whose history is read at `when`, and not at t - lag."""

    nargs = 3


class Known(sp.Function):  # type: ignore[misc]
    """`Known(g, order, degree)`: a derivative of a function of time and the inputs, until its pass replaces it.

    It is that of Riemann and Liouville, on g less its Taylor terms at t0 below the degree. Caputo's derivative has its
    order as the degree. At rest the degree is 0.
    """

    is_number = False


class KnownInLinearModel(Known):
    """A `Known` term that will be solved for by itself, so that it holds the orders of no state in their sequence."""


class Filtered(sp.Function):  # type: ignore[misc]
    """`Filtered(u, numerator, denominator)`: the response from rest to an input, under a ratio of sums of powers of s.

    Each sum is a tuple of pairs, of an exponent and its coefficient.
    """

    is_number = False


class Slope(sp.Function):  # type: ignore[misc]
    """`Slope(g)`: the first derivative of a function of time and the inputs, between its breakpoints."""

    is_number = False


class AtStart(sp.Function):  # type: ignore[misc]
    """`AtStart(g)`: the value of a function of time and the inputs as the solve starts."""

    is_number = False


class Elapsed(sp.Function):  # type: ignore[misc]
    """`Elapsed(t)`: the time since the start, in the time that derivatives are taken by."""


class ValueAt(sp.Function):  # type: ignore[misc]
    """`ValueAt(u, 0, t)`: for display, a field at a fixed place. SymPy 1.13 could not pickle a function u(0, t)."""

    is_number = False

    def _sympystr(self, printer: Any) -> str:
        return f"{printer._print(self.args[0])}({', '.join(map(printer._print, self.args[1:]))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{printer._print(self.args[0])}\left({', '.join(map(printer._print, self.args[1:]))}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


@dataclass(frozen=True)
class Event:
    """A moment at which an expression crosses zero, for the `events` of a `System`.

    Attributes:
        expression: A function of the states, the parameters, the inputs and time.
        direction: 1 for upward crossings only, -1 for downward ones and 0 for both.
        terminal: Whether the event ends the solve.
        reset: States to their new values, as expressions in the values just before the event.

    Example:
        The solution of y' = -y falls to a half at t = ln 2:

        >>> import sympy as sp
        >>> from fhbvm_gen import Event, System, build
        >>> y = sp.Symbol("y")
        >>> system = System({y: -y}, alpha=1, y0=[1], events={"half": Event(y - 0.5, terminal=True)})
        >>> build(system).solve(10).t_events["half"].round(6).tolist()
        [0.693147]
    """

    expression: Any
    direction: int = 0
    terminal: bool = False
    reset: Mapping[Any, Any] | None = None
