"""The symbols of one model, by name, and the check that an expression uses no others."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError, readers
from ..algebra.terms import values_in
from ..markers import Caputo

ROLES = ("state", "parameter", "time", "input")


def expression(value: Any, where: str) -> sp.Expr:
    """Return a value as a scalar SymPy expression. It may be one already, or a Python or NumPy number."""
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        return value
    if isinstance(value, str):
        raise UsageError(f"{where} is the string {value!r}: give a SymPy expression, for instance from sympy.sympify")
    if getattr(value, "shape", None) == ():
        value = value.item()
    try:
        result = sp.sympify(value, strict=True)
    except sp.SympifyError:
        result = None
    if not isinstance(result, sp.Expr) or result.is_Matrix:
        raise UsageError(f"{where} is {value!r:.60}: give a scalar SymPy expression or a number")
    return result


def _name(symbol: sp.Basic) -> str:
    return str(getattr(symbol, "name", ""))


def mapping(value: Any, what: str, example: str) -> Mapping[Any, Any]:
    """Check an optional argument that must be a mapping, and return it, or an empty one for None."""
    if value is not None and not isinstance(value, Mapping):
        raise UsageError(f"{what} must be a mapping such as {example}, not a {type(value).__name__}")
    return value or {}


class Scope:
    """One symbol for each name, and the role that each was declared in."""

    def __init__(self, expressions: Iterable[sp.Basic]) -> None:
        self._symbols: dict[str, sp.Symbol] = {}
        self._roles: dict[sp.Symbol, str] = {}
        self.aliases: dict[sp.Basic, sp.Symbol] = {}  # y(t) and its derivatives, to the states that they stand for
        self._functions: dict[str, sp.Symbol] = {}  # the states that were declared as y(t), by name
        self._inside: dict[sp.Basic, frozenset[sp.Symbol]] = {}
        self._members: dict[str, set[sp.Symbol]] = {role: set() for role in ROLES}
        for symbol in sorted(frozenset().union(*map(self.symbols_in, expressions)), key=_name):
            self._remember(symbol)

    def symbols_in(self, item: sp.Basic) -> frozenset[sp.Symbol]:
        """Return the free symbols. A sum that many equations share is searched once."""
        if item not in self._inside:
            if item.is_Add or item.is_Mul or item.is_Pow or item.is_Function:
                self._inside[item] = frozenset().union(*map(self.symbols_in, item.args))
            else:
                self._inside[item] = frozenset(item.free_symbols)
        return self._inside[item]

    def count_states(self, item: sp.Basic) -> int:
        return len(self.symbols_in(item) & self._members["state"])

    def declare(self, key: Any, role: str) -> sp.Symbol:
        """Give a symbol, a name or a function y(t) its one role: one of ROLES."""
        symbol = self._find(key)
        if symbol in self._roles:
            earlier = self._roles[symbol]
            remedy = "rename it, or pass another symbol as time=" if "time" in (role, earlier) else "declare it once"
            raise UsageError(f"{symbol.name!r} is declared as {earlier} and again as {role}: {remedy}")
        if isinstance(key, AppliedUndef):
            if len(key.args) != 1 or self._roles.get(key.args[0]) != "time":
                raise UsageError(f"the {role} {key} is not a function of the time alone: name the time with time=")
            if role == "state":
                self._functions[symbol.name] = symbol
        if isinstance(key, AppliedUndef | sp.Derivative):
            self.aliases[key] = symbol
        self._roles[symbol] = role
        self._members[role].add(symbol)
        return symbol

    def fresh(self, name: str) -> sp.Symbol:
        """Return a new symbol with this name, followed by underscores if the model has it already."""
        while name in self._symbols:
            name += "_"
        return self._remember(sp.Symbol(name))

    def role_of(self, name: str) -> str | None:
        return self._roles.get(self._symbols.get(name))

    def member(self, key: Any, role: str, where: str) -> sp.Symbol:
        """Return the declared symbol that `key` names."""
        symbol = self._find(key)
        if self._roles.get(symbol) != role:
            known = readers.listing(s.name for s, r in self._roles.items() if r == role)
            raise UsageError(f"{where} names {symbol.name!r}, which is not a {role}: choose from {known}")
        return symbol

    def checked(self, value: Any, where: str, roles: tuple[str, ...] = ROLES) -> sp.Expr:
        """Return `value` as an expression, after checking that it holds only symbols of the given roles."""
        result = expression(value, where)
        if self.aliases:
            result = result.xreplace(self.aliases)
        if self._functions:
            (time,) = self._members["time"]
            result = result.xreplace(values_in(result, time, self._functions))
        strangers = self.symbols_in(result)
        for role in roles:
            strangers -= self._members[role]
        for symbol in sorted(strangers, key=_name):
            self._remember(symbol)
            if symbol not in self._roles:
                raise UsageError(
                    f"{where} uses the undeclared symbol {symbol.name!r}: "
                    "give it a value in params, give it an equation, list it in inputs, or pass it as time="
                )
            if self._roles[symbol] not in roles:
                *others, last = (role if role == "time" else f"{role}s" for role in roles)
                allowed = f"{', '.join(others)} and {last}" if others else last
                raise UsageError(
                    f"{where} depends on the {self._roles[symbol]} {symbol.name!r}: it may depend on {allowed} only"
                )
        return result

    def _find(self, key: Any) -> sp.Symbol:
        if isinstance(key, sp.Symbol):
            return self._remember(key)
        if isinstance(key, Caputo):
            raise UsageError(f"{key} is not a state: give the state and its order apart, or use System.from_equations")
        name = readers.name_of(key)
        return self._symbols.setdefault(name, sp.Symbol(name))

    def _remember(self, symbol: sp.Symbol) -> sp.Symbol:
        if not isinstance(symbol, sp.Symbol):
            raise UsageError(f"{symbol} is not a plain symbol: make states with sympy.symbols, as in 'u:100'")
        if self._symbols.setdefault(symbol.name, symbol) != symbol:
            raise UsageError(
                f"two different symbols are named {symbol.name!r}, perhaps with different assumptions: "
                "make the symbol once and use it everywhere, or rename one"
            )
        return symbol
