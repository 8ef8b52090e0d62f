"""Groebner bases within a limit on the work, which SymPy's own `groebner` does not offer.

This is Buchberger's algorithm with his two criteria (Cox, Little and O'Shea, Ideals, Varieties, and Algorithms,
chapter 2). The work is counted and not timed, so that results repeat.
"""

import heapq
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

Polynomial: TypeAlias = Any  # an element of a ring from sympy.ring
Monomial = tuple[int, ...]

MOST_WORK = 600_000  # operations on a term with small coefficients and few unknowns: about two seconds
SMALL_BITS, FEW_UNKNOWNS = 600, 12


class TooMuchWork(Exception):
    """The error that ends a computation once its work passes MOST_WORK."""


class Work:
    """Arithmetic that counts its cost."""

    def __init__(self) -> None:
        self._left = float(MOST_WORK)

    def spend(self, amount: float) -> None:
        self._left -= amount
        if self._left < 0:
            raise TooMuchWork

    def less_multiple(self, p: Polynomial, q: Polynomial, monomial: Monomial, factor: Any) -> Polynomial:
        """Return p - factor monomial q."""
        bits = sum(int(getattr(factor, part, 0)).bit_length() for part in ("numerator", "denominator"))
        each = 1 + len(monomial) / FEW_UNKNOWNS
        self.spend(len(q) * (each + (bits / SMALL_BITS) ** 2) + len(p) * each / 4)
        return p - q.mul_term((monomial, factor))

    def remainder(self, p: Polynomial, basis: Sequence[Polynomial]) -> Polynomial:
        """Return the remainder of p on division by the monic polynomials of `basis`."""
        ring, rest, leaders = p.ring, p.ring.zero, [q.LM for q in basis]
        self.spend(sum(map(len, basis)) / 4)
        while p:
            monomial, factor = p.LT
            self.spend(len(basis) / 16)
            for q, leader in zip(basis, leaders, strict=True):
                if (quotient := ring.monomial_div(monomial, leader)) is not None:
                    p = self.less_multiple(p, q, quotient, factor)
                    break
            else:
                rest[monomial], p = factor, self.less_multiple(p, ring.one, monomial, factor)
        return rest


def groebner_basis(polynomials: Iterable[Polynomial], work: Work) -> list[Polynomial]:
    """Return a Groebner basis of monic polynomials, in which no leading monomial divides another."""
    basis: list[Polynomial] = []
    leaders: list[Monomial] = []
    queue: list[tuple[Any, Monomial, int, int]] = []
    waiting: set[tuple[int, int]] = set()

    def add(p: Polynomial) -> None:
        if p := work.remainder(p, basis):
            leader, ring = p.LM, p.ring
            work.spend(len(basis))
            for i, other in enumerate(leaders):
                if (common := ring.monomial_lcm(leader, other)) != ring.monomial_mul(leader, other):
                    heapq.heappush(queue, (ring.order(common), common, i, len(basis)))
                    waiting.add((i, len(basis)))
            basis.append(p.monic())
            leaders.append(leader)

    for p in sorted(filter(None, polynomials), key=lambda p: p.ring.order(p.LM)):
        add(p)
    while queue:
        _, common, i, j = heapq.heappop(queue)
        ring = basis[i].ring
        work.spend(len(basis) / 8)
        between = (k for k, leader in enumerate(leaders) if k not in (i, j) and ring.monomial_div(common, leader))
        if not any(waiting.isdisjoint({(i, k), (k, i), (j, k), (k, j)}) for k in between):
            first = basis[i].mul_monom(ring.monomial_div(common, leaders[i]))
            add(work.less_multiple(first, basis[j], ring.monomial_div(common, leaders[j]), ring.domain.one))
        waiting.remove((i, j))
    return [p for n, p in enumerate(basis) if not any(p.ring.monomial_div(leaders[n], it) for it in leaders[n + 1 :])]


def count_solutions(basis: Sequence[Polynomial], work: Work) -> int | None:
    """Return the number of complex solutions, each with its multiplicity; or None if they are not isolated.

    It is the number of monomials that no leading one divides.
    """
    leaders = [p.LM for p in basis]
    if not basis or any(not any(leader) for leader in leaders):
        return 0 if basis else None
    ring = basis[0].ring
    if not all(any(leader[i] == sum(leader) for leader in leaders) for i in range(ring.ngens)):
        return None
    count, layer = 0, {ring.zero_monom}
    while layer:
        count += len(layer)
        work.spend(len(layer) * ring.ngens * len(leaders) / 16)
        following = {ring.monomial_mul(monomial, x.LM) for monomial in layer for x in ring.gens}
        layer = {it for it in following if not any(ring.monomial_div(it, leader) for leader in leaders)}
    return count
