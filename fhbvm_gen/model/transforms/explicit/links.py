"""Which derivative follows which, in the chain of a state with several.

Each member D^b y is linked to the next higher one. Where parameters decide which that is, the link is a sum over the
candidates, each times a share of 0 or 1. Of two equal orders, an integer counts as the higher, and their link has the
order 0.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import sympy as sp

from ...._templates import samples
from ...algebra.defaults import depth_of
from ...algebra.terms import JUMPS
from ...markers import Known, KnownInLinearModel
from ...read.declarations import Declared
from ...records import ROUNDED_ZERO, Condition
from ..editing import between_integers

MOST_PASSING = 6  # lower orders with parameters. More are the nodes of a distributed order, which keep their sequence.
NOT_POSITIVE = "a derivative needs a positive order", "for the order 0, write the state itself and build again"

Chain = Sequence[sp.Expr]  # the orders of a state's derivatives, from 0 to the highest, as they rise at the defaults


def may_pass(chain: Chain, known: Mapping[Known, bool]) -> bool:
    """Tell whether the lower orders may pass one another at run time.

    They may not beside the derivative of a known function that the chain must absorb, link by link. `known` says of
    each such derivative whether it is surely bounded.
    """
    if len(chain) <= 2 or sum(bool(order.free_symbols) for order in chain[1:-1]) > MOST_PASSING:
        return False
    return all(is_bounded and term.args[1] != chain[-1] - chain[-2] for term, is_bounded in known.items())


def known_derivatives(whole: sp.Tuple, declared: Declared) -> dict[Known, bool]:
    """Say of each derivative of a known function whether it is surely bounded. From rest, none is."""

    def smoothness(g: sp.Expr) -> float:
        degrees = [samples.smoothness(kind) for symbol, kind in declared.inputs.items() if g.has(symbol)]
        return min([*degrees, 0 if g.has(*JUMPS) else 1 if g.has(sp.Abs, sp.Min, sp.Max) else math.inf])

    terms = (it for it in whole.atoms(Known) if not isinstance(it, KnownInLinearModel))
    return {it: it.args[2] != 0 and depth_of(it.args[1], declared.params) <= smoothness(it.args[0]) for it in terms}


def links_of(chain: Chain, passing: bool) -> dict[sp.Expr, dict[sp.Expr, sp.Expr]]:
    """Map each order but the highest to the orders that may follow it, with the share of each."""
    if not passing or not any(order.free_symbols for order in chain[1:-1]):
        return {low: {high: sp.S.One} for low, high in pairwise(chain)}
    below = {(low, high): _is_below(chain, low, high) for low in chain for high in chain}
    links = {}
    for low in chain[:-1]:
        shares = (below[low, high] * sp.Mul(*(1 - below[low, it] * below[it, high] for it in chain)) for high in chain)
        links[low] = {high: share for high, share in zip(chain, shares, strict=True) if share != 0}
    return links


def _is_below(chain: Chain, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Return 1 where the first order comes before the second, and 0 elsewhere."""
    places = chain.index(low), chain.index(high)
    if (high - low).is_number or {0, len(chain) - 1} & set(places):
        return sp.Integer(places[0] < places[1])
    wins_tie = (bool(low.is_Integer), places[0]) < (bool(high.is_Integer), places[1])
    return sp.Piecewise((1, low <= high if wins_tie else low < high), (0, True))


def conditions_of(chain: Chain, passing: bool, params: Mapping[sp.Symbol, float]) -> list[Condition]:
    """Return the conditions under which the chain holds. D^q y + D^0.5 y needs y'(0) once q passes 1."""
    top, depth = chain[-1], depth_of(chain[-1], params)
    if not passing:
        return [between_integers(order, params) for order in chain if order.free_symbols]
    reason, conditions = f"the derivative of order {top} must stay the highest", [between_integers(top, params)]
    for order in chain[1:-1]:
        conditions.append(Condition(f"the order {order}", order, 0, math.inf, *NOT_POSITIVE))
        conditions.append(Condition(f"the order {order}", order, 0, depth, reason))
        conditions.append(
            Condition(f"the gap {top - order} between two orders", top - order, ROUNDED_ZERO, depth, reason)
        )
    return [it for it in conditions if it.value.free_symbols]
