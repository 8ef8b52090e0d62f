"""The assumptions of each symbol, such as positive. SymPy simplifies by them, so a solve checks its values."""

from collections.abc import Iterable

import sympy as sp

from ..records import Assumptions

# By whether a negative value, zero and a positive value are ruled out.
SIGNS = {
    (True, True, False): "positive",
    (False, True, True): "negative",
    (True, False, False): "nonnegative",
    (False, False, True): "nonpositive",
    (True, False, True): "zero",
    (False, True, False): "nonzero",
    (True, True, True): "imaginary",
}


def assumptions_of(named: Iterable[sp.Expr]) -> Assumptions:
    """Return the words for what is assumed of each symbol, or function such as y(t), that has assumptions."""
    return tuple(sorted({(item.name, words) for item in named if (words := _words(item))}))


def _words(item: sp.Expr) -> tuple[str, ...]:
    if item.is_Symbol and len(item.assumptions0) == 1:  # a plain one, which only commutes
        return ()
    sign = SIGNS.get((item.is_negative is False, item.is_zero is False, item.is_positive is False))
    whole = item.is_integer
    kinds = {"even": item.is_even, "odd": item.is_odd, "integer": whole, "noninteger": whole is False}
    kind = next((word for word, holds in kinds.items() if holds), None)
    return tuple(word for word in (sign, None if sign == "imaginary" else kind) if word)
