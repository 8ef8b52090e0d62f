"""The pattern of the LU factors of 1 - h^a J, with diagonal pivots in an order that keeps the factors sparse."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field

FULL_STATES = 4  # up to this m the factors are full and in the states' own order, as native/lanewise.h assumes


@dataclass(frozen=True)
class Factors:
    """Rows in the order of elimination, each with its entries in that order too. See `Pattern` in native/engine.h."""

    lower: list[int] = field(default_factory=list)
    upper: list[int] = field(default_factory=list)
    column: list[int] = field(default_factory=list)
    rank: list[int] = field(default_factory=list)
    entry: list[int] = field(default_factory=list)  # the Jacobian's entry at each place, or -1


def factors_of(m: int, places: Sequence[tuple[int, int]], most_products: float) -> Factors | None:
    """Eliminate by Markowitz's rule. Return None if one factorisation would take more products than allowed."""
    rows: list[set[int]] = [set(range(m)) if m <= FULL_STATES else {i} for i in range(m)]
    for i, j in places:
        rows[i].add(j)
    if (order := _eliminate(rows, most_products)) is None:
        return None
    rank = sorted(range(m), key=order.__getitem__)
    factors, entries = Factors(rank=rank), {place: n for n, place in enumerate(places)}
    halves = [(i, is_upper) for i in order for is_upper in (False, True)]
    if m > FULL_STATES:  # all of L comes first, so that each substitution reads one run of RAM
        halves.sort(key=lambda half: half[1])
    for i, is_upper in halves:
        columns = sorted((j for j in rows[i] if (rank[j] >= rank[i]) == is_upper), key=rank.__getitem__)
        (factors.upper if is_upper else factors.lower).extend([len(factors.column), len(factors.column) + len(columns)])
        factors.column.extend(columns)
        factors.entry.extend(entries.get((i, j), -1) for j in columns)
    return factors


def _eliminate(rows: list[set[int]], most_products: float) -> list[int] | None:
    """Return the order of the pivots, and add the fill to `rows`.

    Of equal pivots, the one whose cost has stood longest goes first. A chain is then eliminated from both ends in turn,
    so that the CPU can work on two rows at once.
    """
    right = [row - {i} for i, row in enumerate(rows)]
    below: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(right):
        for j in row:
            below[j].add(i)
    latest = [(len(right[i]) * len(below[i]), 0, i) for i in range(len(rows))]
    waiting, order = sorted(latest), list[int]()
    while waiting:
        cost, _, k = candidate = heapq.heappop(waiting)
        if candidate is not latest[k]:
            continue
        if (most_products := most_products - cost) < 0:
            return None
        order.append(k)
        for i in below[k]:
            rows[i] |= right[k]
            right[i] |= right[k]
            right[i] -= {i, k}
        for j in right[k]:
            below[j] |= below[k]
            below[j] -= {j, k}
        for i in below[k] | right[k]:
            latest[i] = len(right[i]) * len(below[i]), len(order), i
            heapq.heappush(waiting, latest[i])
    return order
