"""`System`: what a model file defines."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

from .._templates import UsageError
from .definition import Definition
from .display import equations as display
from .markers import Event
from .pipeline import transformed
from .read.declarations import Options
from .read.implicit import read_implicit
from .read.mapping import read_mapping

OF_A_PACKAGE = ("solve", "solve_many", "rhs", "jacobian", "fhbvm", "fhbvm2", "states", "params")


class System:
    """A system of Caputo equations, D^alpha y = f(t, y).

    Args:
        equations: Each state to its right-hand side. The mapping's order is the state order.
        alpha: One positive order, or one per state as a list or mapping; each a number or a parameter.
        params: Each parameter to its default value. Parameters change at run time with no rebuild.
        y0: Default initial values: m numbers, an l-by-m array whose row j holds the j-th derivatives, or a mapping
            from each state to a value or to [y, y', ...]. Each may be a formula in the parameters. An order that is a
            parameter may rise to the number of values that its states are given here.
        time: The time symbol; by default the symbol named t.
        name: The generated package's name; by default the model file's.
        events: Each name to an `Event`.
        history: Each delayed state to its values before the start, in time; by default its initial value.
        inputs: Each measured function of time to "hold", "linear" or "cubic"; a list means "linear". Its samples are
            given to each solve.
        observables: Each name to an expression in states, parameters, inputs and time, which results have by name.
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
    ) -> None:
        self._name = _checked_name(name)
        options = Options(params, y0, time, events, history, inputs, observables)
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
    ) -> "System":
        """A system from `Eq`s in `Caputo` terms, linear in their highest derivatives, as a paper prints them.

        An equation without those is a constraint. `order_nodes` is the size of a distributed order's Gauss rule.
        """
        system = cls.__new__(cls)
        system._name = _checked_name(name)
        options = Options(params, y0, time, events, history, inputs, observables, order_nodes)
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
        """A system from `function(t, y, **params)`, written with NumPy as for SciPy's `solve_ivp`.

        It is called with stand-ins for `t`, for the array `y` and for each parameter, and what it computes becomes the
        equations. These are then compared with the function itself at some points. `states` names the entries of `y`,
        by default y0, y1 and so on. An order may be a parameter's name, which is passed only if the function takes it.
        """
        from .read.function.reading import read_function

        name = _checked_name(name)
        with refusing_deep_nesting():
            return cls._of(transformed(read_function(function, alpha, y0, params, states)), name)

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
    """SymPy walks expressions by recursion, which Python limits to a few hundred levels of them."""
    try:
        yield
    except RecursionError:
        raise UsageError("the equations are nested too deeply: expand them into sums, or add states") from None


def _checked_name(name: Any) -> str | None:
    if name is not None and not isinstance(name, str):
        raise UsageError(f"name must be a string, not {name!r}")
    return name
