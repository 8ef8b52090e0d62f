"""Write the user's expressions in plain symbols: one for each field, and one for each of its derivatives in space."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ...._templates import UsageError
from ...algebra.terms import in_fixed_order
from ...markers import Caputo, FractionalIntegral, Nonsingular, Tempered, ValueAt, delay

TIME_DERIVATIVES = Caputo, Tempered, Nonsingular
IN_TIME = *TIME_DERIVATIVES, FractionalIntegral, delay


class At(sp.Function):  # type: ignore[misc]
    """`At(expression, x, position)`: the value where one coordinate is fixed."""

    is_number = False


class Over(sp.Function):  # type: ignore[misc]
    """`Over(expression, x, low, high)`: the integral along one coordinate."""

    is_number = False


class Partial(NamedTuple):
    """A derivative in space. A state that depends on time alone has no orders."""

    name: str
    orders: tuple[int, ...]


class Notation:
    """The names of one model. `signatures` has the arguments of each field, and of each state of time alone."""

    def __init__(
        self,
        domain: Mapping[sp.Symbol, tuple[float, float]],
        time: sp.Symbol,
        signatures: Mapping[str, tuple[sp.Symbol, ...]],
        params: Mapping[str, Any],
    ) -> None:
        self.params = params  # the defaults, by name
        self.domain, self.coordinates, self.time, self._signatures = domain, tuple(domain), time, signatures
        self.fields = [name for name, arguments in signatures.items() if len(arguments) > 1]
        self.lumped = [name for name in signatures if name not in self.fields]
        self.partials: dict[sp.Symbol, Partial] = {}
        self._symbols: dict[Partial, sp.Symbol] = {}

    def symbol(self, name: str, orders: Sequence[int] | None = None) -> sp.Symbol:
        """Return the symbol of a derivative, or by default of the field itself."""
        partial = Partial(name, tuple(orders or (0,) * (len(self._signatures[name]) - 1)))
        if partial not in self._symbols:
            letters = "".join(x.name * n for x, n in zip(self.coordinates, partial.orders, strict=False))
            self._symbols[partial] = sp.Dummy(f"{name}_{letters}" if letters else name)
            self.partials[self._symbols[partial]] = partial
        return self._symbols[partial]

    def plain(self, node: Any) -> Any:
        """Return an expression in the symbols of `partials`, with `At` and `Over` for values and integrals."""
        if isinstance(node, sp.Symbol | AppliedUndef) and node.name in self._signatures:
            return self._call(node)
        if isinstance(node, sp.Derivative):
            return self._derivative(node)
        if isinstance(node, sp.Subs):
            return self._substituted(node)
        if isinstance(node, sp.Integral):
            value = self.plain(node.function)
            for x, *ends in node.limits:
                if x in self.domain and len(ends) != 2:
                    raise UsageError(f"{node} has no limits: give two numbers")
                is_in_space = x in self.domain
                value = (
                    Over(value, x, *(self._position(x, it) for it in ends))
                    if is_in_space
                    else sp.Integral(value, (x, *ends))
                )
            return value
        if (
            isinstance(node, AppliedUndef)
            and node.args != (self.time,)
            and (node.has(*self.domain) or len(node.args) > 1)
        ):
            raise UsageError(
                f"{node} is no field, since a field is a function of {self.time} and of every coordinate: give any "
                "other function by its formula, or as a Lookup"
            )
        if isinstance(node, sp.DiracDelta):
            raise UsageError(f"a grid cannot hold {node}, as from a point source or a jump in a flux: smooth it")
        arguments = tuple(map(self.plain, node.args))
        return node if arguments == node.args else node.func(*arguments)

    def _call(self, call: sp.Expr) -> sp.Expr:
        value, signature = self.symbol(call.name), self._signatures[call.name]
        if len(call.args or (self.time,)) != len(signature):
            raise UsageError(f"{call} lacks the arguments {signature} of that field: write it in one way everywhere")
        return self._moved(value, dict(zip(signature, call.args, strict=False)))

    def _moved(self, value: sp.Expr, places: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        """Return a value at other arguments: at an earlier time, or at a fixed position."""
        if places.get(self.time, self.time) != self.time:
            value = delay(value, self.plain(self.time - places[self.time]))
        for x in (x for x in self.coordinates if places.get(x, x) != x):
            value = At(value, x, self._position(x, places[x]))
        return value

    def _position(self, x: sp.Symbol, given: sp.Expr) -> sp.Expr:
        low, high = self.domain[x]
        if not (given.is_number and given.is_real and low <= float(given) <= high):
            kernel = ". An integral with a kernel cannot be written" * bool(given.free_symbols)
            raise UsageError(f"a field is taken at {x} = {given}: give a number from {low:g} to {high:g}{kernel}")
        return given

    def _substituted(self, node: sp.Subs) -> sp.Expr:
        """Read a derivative at a fixed place. SymPy may have given the coordinate another name there."""
        calls = [it for it in node.expr.atoms(AppliedUndef) if it.name in self._signatures]
        roles = {
            a: x
            for it in calls
            for a, x in zip(it.args, self._signatures[it.name], strict=False)
            if a in node.variables
        }
        if len(roles) < len(node.variables):
            raise _cannot_differentiate(node.doit())
        value = self.plain(node.expr.xreplace(roles))
        return self._moved(value, dict(zip(map(roles.get, node.variables), node.point, strict=True)))

    def _derivative(self, node: sp.Derivative) -> sp.Expr:
        if not set(node.variables) <= {self.time, *self.domain}:
            raise _cannot_differentiate(node)
        value = self.plain(node.expr)
        for x in (x for x in node.variables if x != self.time):
            value = self._along(value, x)
        return Caputo(value, count) if (count := node.variables.count(self.time)) else value

    def _along(self, node: sp.Expr, x: sp.Symbol) -> sp.Expr:
        """Return the total derivative along a coordinate."""
        if x not in self.coordinates_in(node):
            return sp.S.Zero
        if node in self.partials:
            name, orders = self.partials[node]
            return self.symbol(name, [n + (it == x) for it, n in zip(self.coordinates, orders, strict=True)])
        if node == x:
            return sp.S.One
        if isinstance(node, (*IN_TIME, At, Over, sp.re, sp.im, sp.conjugate)):
            if any(x in self.coordinates_in(it) for it in node.args[1:]):
                raise _cannot_differentiate(self.shown(node))
            return node.func(self._along(node.args[0], x), *node.args[1:])
        if isinstance(node, sp.Piecewise):
            return sp.Piecewise(*((self._along(value, x), test) for value, test in node.args))
        slots = {it: sp.Dummy(real=True) for it in node.args if x in self.coordinates_in(it)}
        generic, back = node.func(*(slots.get(it, it) for it in node.args)), {b: a for a, b in slots.items()}
        slopes = {it: generic.diff(slot) for it, slot in slots.items()}
        if sp.Tuple(*slopes.values()).has(sp.Derivative, sp.DiracDelta):
            raise _cannot_differentiate(self.shown(node))
        return sp.Add(*(slope.xreplace(back) * self._along(it, x) for it, slope in slopes.items()))

    def coordinates_in(self, node: sp.Basic) -> set[sp.Symbol]:
        """Return the coordinates that an expression varies with."""
        if node in self.partials:
            return set(self.coordinates if self.partials[node].orders else ())
        if isinstance(node, At | Over):
            return self.coordinates_in(node.args[0]) - {node.args[1]}
        return {node} if node in self.domain else set().union(*map(self.coordinates_in, node.args))

    def is_constant(self, node: sp.Expr) -> bool:
        """Tell whether an expression holds parameters and coordinates only."""
        return not node.has(AppliedUndef) and {it.name for it in node.free_symbols} <= {
            *self.params,
            *map(str, self.domain),
        }

    def local_partials(self, node: sp.Basic) -> set[Partial]:
        """Return the derivatives of fields that an expression holds at its own point."""
        if node in self.partials:
            return {self.partials[node]} if self.partials[node].orders else set()
        return set() if isinstance(node, At | Over) else set().union(*map(self.local_partials, node.args))

    def shown(self, node: sp.Expr) -> sp.Expr:
        """Return a plain expression as a paper prints it."""

        def at(value: sp.Expr, x: sp.Symbol, position: sp.Expr) -> sp.Expr:
            own = value.free_symbols & self.partials.keys()
            calls = {it: ValueAt(sp.Symbol(it.name), *self._signatures[self.partials[it].name]) for it in own}
            return value.xreplace(calls).xreplace({x: position})

        node = node.replace(
            lambda it: isinstance(it, At | Over),
            lambda it: at(*it.args) if isinstance(it, At) else sp.Integral(it.args[0], it.args[1:]),
        )
        return node.xreplace({it: sp.Symbol(it.name) for it in self.partials})


def _cannot_differentiate(node: sp.Expr) -> UsageError:
    return UsageError(
        f"{node!s:.100} cannot be differentiated in space. Write a derivative in time outside, as in "
        "Caputo(u.diff(x, 2), a). Give a coefficient by a smooth formula, or give the flux a field and an equation"
    )


def signatures_in(
    whole: sp.Tuple, coordinates: Collection[sp.Symbol], time: Any, inputs: Collection[str]
) -> tuple[sp.Symbol, dict[str, tuple[sp.Symbol, ...]]]:
    """Return the time, and the arguments of each field and of each state of time alone, in the order of appearance."""
    calls = [it for side in whole for it in in_fixed_order(side.atoms(AppliedUndef))]
    full = [it for it in calls if set(it.args) > set(coordinates) and len(it.args) == len(coordinates) + 1]
    full = [it for it in full if all(argument.is_Symbol for argument in it.args) and not it.has(sp.Dummy)]
    times = {argument for it in full for argument in it.args if argument not in coordinates}
    if len(times) != 1 or (time is not None and str(time) != str(*times)):
        names = ", ".join(map(str, coordinates))
        raise UsageError(
            f"the equations hold no field in one time and the coordinates of the domain: make each as in "
            f"u = sympy.Function('u')({names}, {time or 't'}), with the same symbols as there"
        )
    (own_time,) = times
    signatures = {it.name: it.args for it in full}
    differentiated = [it.args[0] for it in in_fixed_order(whole.atoms(*TIME_DERIVATIVES, sp.Derivative))]
    lumped = [it for it in calls if it.args == (own_time,)] + [it for it in differentiated if it.is_Symbol]
    return own_time, signatures | {
        it.name: (own_time,) for it in lumped if it.name not in (*inputs, *signatures) and it != own_time
    }
