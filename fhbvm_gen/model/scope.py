"""The symbols of one model, by name, and the check that an expression uses no others."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from .._templates import value_readers
from .markers import delay


def expression(value: Any, where: str) -> sp.Expr:
    """A SymPy expression from one, or from a Python or NumPy number."""
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        return value
    if isinstance(value, str):
        raise TypeError(f"{where} is the string {value!r}: give a SymPy expression, for instance from sympy.sympify")
    if getattr(value, "shape", None) == ():
        value = value.item()
    try:
        result = sp.sympify(value, strict=True)
    except sp.SympifyError:
        result = None
    if not isinstance(result, sp.Expr) or result.is_Matrix:
        raise TypeError(f"{where} is {value!r:.60}: give a scalar SymPy expression or a number")
    return result


def mapping(value: Any, what: str, example: str) -> Mapping[Any, Any]:
    """An optional mapping argument."""
    if value is not None and not isinstance(value, Mapping):
        raise TypeError(f"{what} must be a mapping such as {example}, not a {type(value).__name__}")
    return value or {}


class Scope:
    """One symbol for each name, and the role that each was declared in."""

    def __init__(self, expressions: Iterable[sp.Basic]) -> None:
        self._symbols: dict[str, sp.Symbol] = {}
        self._roles: dict[sp.Symbol, str] = {}
        self.aliases: dict[sp.Basic, sp.Symbol] = {}  # y(t) and its derivatives, to the states that they stand for
        for item in expressions:
            for symbol in sorted(item.free_symbols, key=lambda s: getattr(s, "name", "")):
                if not symbol.is_Symbol:
                    raise ValueError(f"{symbol} is not a plain symbol: make states with sympy.symbols, as in 'u:100'")
                self._remember(symbol)

    def declare(self, key: Any, role: str) -> sp.Symbol:
        """Give a symbol, a name or a function y(t) its one role: "state", "parameter" or "time"."""
        symbol = self._find(key)
        if symbol in self._roles:
            earlier = self._roles[symbol]
            remedy = "rename it, or pass another symbol as time=" if "time" in (role, earlier) else "declare it once"
            raise ValueError(f"{symbol.name!r} is declared as {earlier} and again as {role}: {remedy}")
        if isinstance(key, AppliedUndef | sp.Derivative):
            self.aliases[key] = symbol
        self._roles[symbol] = role
        return symbol

    def member(self, key: Any, role: str, where: str) -> sp.Symbol:
        """The declared symbol that `key` names."""
        symbol = self._find(key)
        if self._roles.get(symbol) != role:
            known = value_readers().listing(s.name for s, r in self._roles.items() if r == role)
            raise ValueError(f"{where} names {symbol.name!r}, which is not a {role}: choose from {known}")
        return symbol

    def checked(self, value: Any, where: str, roles: tuple[str, ...] = ("state", "parameter", "time")) -> sp.Expr:
        """`value` as an expression in symbols of the given roles alone."""
        result = expression(value, where)
        if self.aliases:
            result = self._without_functions(result)
        for symbol in sorted(result.free_symbols, key=lambda s: s.name):
            self._remember(symbol)
            if symbol not in self._roles:
                raise ValueError(
                    f"{where} uses the undeclared symbol {symbol.name!r}: "
                    "give it a value in params, give it an equation, or pass it as time="
                )
            if self._roles[symbol] not in roles:
                allowed = " and ".join("parameters" if role == "parameter" else role for role in roles)
                raise ValueError(
                    f"{where} depends on the {self._roles[symbol]} {symbol.name!r}: it may depend on {allowed} only"
                )
        return result

    def _without_functions(self, value: sp.Expr) -> sp.Expr:
        """y(t) becomes the state y, and y(t - tau) its delay."""
        swaps: dict[sp.Basic, sp.Basic] = dict(self.aliases)
        heads = {key.func: key for key in self.aliases if isinstance(key, AppliedUndef)}
        for call in value.atoms(AppliedUndef):
            if call not in swaps and call.func in heads:
                state = heads[call.func]
                swaps[call] = delay(self.aliases[state], state.args[0] - call.args[0])
        return value.xreplace(swaps)

    def _find(self, key: Any) -> sp.Symbol:
        if isinstance(key, sp.Symbol):
            return self._remember(key)
        name = value_readers().name_of(key)
        return self._symbols.setdefault(name, sp.Symbol(name))

    def _remember(self, symbol: sp.Symbol) -> sp.Symbol:
        if self._symbols.setdefault(symbol.name, symbol) != symbol:
            raise ValueError(
                f"two different symbols are named {symbol.name!r}, perhaps with different assumptions: "
                "make the symbol once and use it everywhere, or rename one"
            )
        return symbol
