"""The layout of the engine's array of modes. All of its entries change at breakpoints only.

the inputs' pieces, last input first | the switches, from index 0 | t0 | the first two parts as they were at t0
"""

from collections.abc import Sequence

import sympy as sp

from ..._templates import samples
from .nodes import MODE, TIME, array_of, entry, index_of

FIRST = "first"  # stands for the last two parts, until the number of switches is known
START = entry(FIRST, "time")


def input_value(number: int, kind: str) -> sp.Expr:
    """Return the polynomial of an input's present piece."""
    knot, *coefficients = (entry(MODE, j - (number + 1) * samples.PIECE) for j in range(2 + samples.degree(kind)))
    value = coefficients.pop()
    while coefficients:
        value = coefficients.pop() + (TIME - knot) * value
    return value


def at_start(value: sp.Expr) -> sp.Expr:
    modes = {x: entry(FIRST, index_of(x)) for x in value.free_symbols if array_of(x) == MODE}
    return value.xreplace({TIME: START, **modes})


def places_of_first(inputs: int, switches: Sequence[object]) -> dict[sp.Symbol, sp.Symbol]:
    pieces, count = inputs * samples.PIECE, len(switches)
    kept = {entry(FIRST, i): entry(MODE, count + 1 + pieces + i) for i in range(-pieces, count)}
    return {START: entry(MODE, count), **kept}
