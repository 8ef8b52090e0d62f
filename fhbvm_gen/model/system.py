"""`System`: what a model file defines."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn

from .._templates import UsageError
from .definition import Definition
from .display import equations as display
from .garbage import no_collections
from .markers import Event
from .pipeline import transformed
from .read.declarations import Options
from .read.implicit import read_implicit
from .read.mapping import read_mapping
from .read.transfer import read_transfer

OF_A_PACKAGE = ("solve", "solve_many", "rhs", "jacobian", "fhbvm", "fhbvm2", "states", "params")


class System:
    """A system of Caputo equations, D^alpha y = f(t, y).

    Args:
        equations: Each state to its right-hand side. The mapping's order is the state order.
        alpha: One positive order, or one per state as a list or mapping; each a number or a parameter. An
            expression in time, inputs and parameters is a variable order, which must stay in (0, 1].
        params: Each parameter to its default value. Parameters change at run time with no rebuild.
        y0: Default initial values: m numbers, an l-by-m array whose row j holds the j-th derivatives, or a mapping
            from each state to a value or to [y, y', ...]. Each may be a formula in the parameters. An order that is a
            parameter may rise to the number of values that its states are given here.
        time: The time symbol; by default the symbol named t.
        name: The generated package's name; by default the model file's.
        events: Each name to an `Event`.
        history: Each delayed state to its values before the start, in time; by default its initial value.
        inputs: Each measured function of time to "hold", "hold-back", "linear" or "cubic"; a list means "linear".
            Its samples are given to each solve.
        observables: Each name to an expression in states, parameters, inputs and time, which results have by name.
            It may hold `Caputo` derivatives of the states, and `FractionalIntegral` terms.
        variable_order: What a variable order a(t) means. "caputo" is Caputo's derivative with the present order.
            "integral" is y = y0 + I^a(t) f, which has another solution.
        at_rest: With True, all that is no state is 0 before the start, so a derivative sees its jump there. `y0` then
            holds the values just before the start, and is 0 where it is not given. With False, a derivative does not
            see the value at the start, as Caputo defines it. None is as False, with a warning where the two differ.

    Raises:
        ValueError: The model is not acceptable, as with an undeclared symbol. The message names the cause.

    Example:
        >>> import sympy as sp
        >>> from fhbvm_gen import System
        >>> y, k = sp.symbols("y k")
        >>> System({y: -k * y}, alpha=0.5, params={k: 1}, y0=[1])
        System:
          D^(0.5) y = -k*y
          k = 1.0
    """

    def __init__(
        self,
        equations: Mapping[Any, Any],
        alpha: Any,
        *,
        params: Mapping[Any, Any] | None = None,
        y0: Any = None,
        time: Any = None,
        name: str | None = None,
        events: Mapping[str, Event] | None = None,
        history: Mapping[Any, Any] | None = None,
        inputs: Any = None,
        observables: Mapping[Any, Any] | None = None,
        variable_order: str = "caputo",
        at_rest: bool | None = None,
    ) -> None:
        self._name = _checked_name(name)
        options = Options(params, y0, time, events, history, inputs, observables, None, variable_order, at_rest)
        with refusing_deep_nesting():
            self._definition = transformed(read_mapping(equations, alpha, options))

    @classmethod
    def from_equations(
        cls,
        equations: Any,
        *,
        params: Mapping[Any, Any] | None = None,
        y0: Any = None,
        time: Any = None,
        name: str | None = None,
        events: Mapping[str, Event] | None = None,
        history: Mapping[Any, Any] | None = None,
        inputs: Any = None,
        observables: Mapping[Any, Any] | None = None,
        order_nodes: int | None = None,
        variable_order: str = "caputo",
        at_rest: bool | None = None,
    ) -> "System":
        """Make a system from equations as a paper prints them.

        Args:
            equations: One SymPy `Eq` in `Caputo` terms, or a list of them. They must be linear in their highest
                derivatives. An equation without those is a constraint. Constant coefficients may be singular.
            order_nodes: The size of the Gauss rule for a distributed order.
            params, y0, time, name, events, history, inputs, observables, variable_order, at_rest: As in `System`.

        Returns:
            The `System`. Its states are in the order of the equations, with any algebraic ones last.

        Raises:
            ValueError: The equations cannot be solved for their highest derivatives, or are not acceptable.

        Example:
            The solution of y' + D^(1/2) y = 1 + 2 sqrt(t/pi) from y(0) = 0 is y = t:

            >>> import sympy as sp
            >>> from fhbvm_gen import Caputo, System, build
            >>> y, t = sp.symbols("y t")
            >>> equation = sp.Eq(Caputo(y, 1) + Caputo(y, 0.5), 1 + 2 * sp.sqrt(t / sp.pi))
            >>> build(System.from_equations(equation, y0=[0])).solve(3)(3).round(6).tolist()
            [3.0]
        """
        system = cls.__new__(cls)
        system._name = _checked_name(name)
        options = Options(params, y0, time, events, history, inputs, observables, order_nodes, variable_order, at_rest)
        with refusing_deep_nesting():
            system._definition = transformed(read_implicit(equations, options))
        return system

    @classmethod
    def from_function(
        cls,
        function: Callable[..., Any],
        alpha: Any,
        y0: Any = None,
        *,
        params: Mapping[Any, Any] | None = None,
        states: Any = None,
        name: str | None = None,
    ) -> "System":
        """Make a system from a Python function, written with NumPy as for SciPy's `solve_ivp`.

        The function is called with stand-ins for `t`, for the array `y` and for each parameter, and what it computes
        becomes the equations. These are then compared with the function itself at some points.

        Args:
            function: `function(t, y, **params)`, which returns the right-hand side of each state.
            alpha: As in `System`. An order may be a parameter's name, which is passed only if the function takes it.
            states: The names of the entries of `y`; by default y0, y1 and so on.
            y0, params, name: As in `System`.

        Returns:
            The `System`.

        Raises:
            ValueError: The function cannot be traced, as when an `if` tests a state. The message names the line.

        Example:
            >>> import numpy as np
            >>> from fhbvm_gen import System
            >>> def f(t, y, k):
            ...     return -k * np.sin(y)
            >>> System.from_function(f, 0.5, [1], params={"k": 2}, states=["x"])
            System:
              D^(0.5) x = -k*sin(x)
              k = 2.0
        """
        from .read.function.reading import read_function

        name = _checked_name(name)
        with refusing_deep_nesting():
            return cls._of(transformed(read_function(function, alpha, y0, params, states)), name)

    @classmethod
    def from_transfer_function(
        cls,
        function: Any,
        s: Any,
        *,
        params: Mapping[Any, Any] | None = None,
        input: Any = "u",
        output: Any = "y",
        kind: str = "hold",
        name: str | None = None,
    ) -> "System":
        """Make a system from a transfer function, such as an impedance or a complex modulus.

        The system is at rest. It has one input and one observable, so `sol[output]` is its response in time.

        Args:
            function: Any ratio of sums of powers of s, nested or not, times an optional exp(-L*s). An exponent is a
                number, or is linear in the parameters.
            s: The symbol of the Laplace transform.
            input, output: Their names.
            kind: That of the input's samples: "hold", "hold-back", "linear" or "cubic".
            params, name: As in `System`.

        Returns:
            The `System`.

        Raises:
            ValueError: The function has another form, or holds an undeclared symbol.

        Example:
            The response of 1/(1 + s^(1/2)) to a unit step is 1 - exp(t) erfc(sqrt(t)):

            >>> import sympy as sp
            >>> from fhbvm_gen import System, build
            >>> s = sp.Symbol("s")
            >>> lag = System.from_transfer_function(1 / (1 + s**0.5), s)
            >>> build(lag).solve(1, inputs={"u": 1}, t_eval=[1])["y"].round(6).tolist()
            [0.572416]
        """
        name = _checked_name(name)
        with refusing_deep_nesting():
            equations, transfer = read_transfer(function, s, params, (input, output), kind)
            return cls._of(replace(transformed(equations), transfer=transfer), name)

    @classmethod
    def from_pde(
        cls,
        equations: Any,
        *,
        domain: Mapping[Any, Any],
        boundary: Mapping[Any, Any] | None = None,
        y0: Any = None,
        params: Mapping[Any, Any] | None = None,
        points: Any = None,
        method: str = "spectral",
        time: Any = None,
        name: str | None = None,
        events: Mapping[str, Event] | None = None,
        history: Mapping[Any, Any] | None = None,
        inputs: Any = None,
        observables: Mapping[Any, Any] | None = None,
        order_nodes: int | None = None,
        variable_order: str = "caputo",
        at_rest: bool | None = None,
    ) -> "System":
        """Make a system from partial differential equations, with any derivative in time that `from_equations` takes.

        Args:
            equations: One SymPy `Eq`, or a list with one for each field. A field is a function such as u(x, t).
            domain: Each of one to three coordinates to its two ends.
            boundary: Each coordinate to "periodic", or to the conditions at its low and its high end. An end has one
                `Eq`, a list of them, or None. Conditions may be nonlinear, and may hold time, inputs and parameters.
            y0: Each field to a formula in the coordinates, or to an array on the grid; above order 1, to [u, du/dt].
            points: The number of points along each coordinate, ends included; or one number for all.
            method: "spectral", for Chebyshev points, or Fourier's where periodic; or "differences", of second order.
            observables: Each name to an expression that holds fields in an `Integral`, or at fixed places.
            params, time, name, events, history, inputs, order_nodes, variable_order, at_rest: As in `from_equations`.

        Returns:
            The `System`. Its solutions have `field`, `grid` and `space_error`.

        Raises:
            ValueError: The model is not acceptable, as with a wrong number of boundary conditions.

        Example:
            The solution of D^(1/2) u = u_xx from sin(x) is exp(t) erfc(sqrt(t)) sin(x):

            >>> import sympy as sp
            >>> from fhbvm_gen import Caputo, System, build
            >>> x, t = sp.symbols("x t")
            >>> u = sp.Function("u")(x, t)
            >>> ends = {x: (sp.Eq(u, 0), sp.Eq(u.diff(x), 0))}
            >>> heat = sp.Eq(Caputo(u, 0.5), u.diff(x, 2))
            >>> system = System.from_pde(heat, domain={x: (0, sp.pi / 2)}, boundary=ends, y0={u: sp.sin(x)})
            >>> build(system).solve(1).field("u", t=1, x=[0, sp.pi / 2]).round(6).tolist()
            [0.0, 0.427584]
        """
        from .read.pde.reading import read_pde

        name = _checked_name(name)
        options = Options(params, y0, time, events, history, inputs, observables, order_nodes, variable_order, at_rest)
        with refusing_deep_nesting(), no_collections():
            found = read_pde(equations, domain, boundary, points, method, options)
            return cls._of(found.finished(transformed(found.equations)), name)

    @classmethod
    def _of(cls, definition: Definition, name: str | None) -> "System":
        system = cls.__new__(cls)
        system._definition, system._name = definition, name
        return system

    if not TYPE_CHECKING:  # which would let every misspelling pass

        def __getattr__(self, name: str) -> NoReturn:
            if name in OF_A_PACKAGE:
                raise AttributeError(f"a System only describes a model: call `build` first, as in build(system).{name}")
            raise AttributeError(f"'System' object has no attribute {name!r}")

    def __repr__(self) -> str:
        return "\n  ".join([f"System {self._name}:" if self._name else "System:", *display.lines(self._definition)])

    def _repr_latex_(self) -> str:
        return display.latex(self._definition)


@contextmanager
def refusing_deep_nesting() -> Iterator[None]:
    """Turn a RecursionError into a refusal: SymPy can walk only a few hundred levels of an expression."""
    try:
        yield
    except RecursionError:
        raise UsageError("the equations are nested too deeply: expand them into sums, or add states") from None


def _checked_name(name: Any) -> str | None:
    if name is not None and not isinstance(name, str):
        raise UsageError(f"name must be a string, not {name!r}")
    return name
