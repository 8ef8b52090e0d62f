"""All real solutions of a small polynomial system, in exact arithmetic. No scale and no threshold enters.

A linear form u in the unknowns takes a different value at each solution. Its powers, reduced by a Groebner basis, give
one polynomial that u solves, and each unknown as a polynomial in u (the shape lemma). SymPy isolates the real roots.
"""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from ...method.precision import Context, Real, context
from ...package import Array
from .groebner import Polynomial, TooMuchWork, Work, count_solutions, groebner_basis

PRIME = 2**61 - 1
MOST_SOLUTIONS = 100  # complex ones, with their multiplicities
MOST_FORMS = 8
LEAST_BITS = 1300  # with these, what is 0 but for round-off underflows as a double


def real_solutions(equations: Sequence[sp.Expr], nonzero: Sequence[sp.Expr], x: Sequence[sp.Symbol]) -> Array | None:
    """Return the real solutions at which none of `nonzero` vanishes, as points by unknowns.

    Return None if they are not isolated, or are too much work.
    """
    reciprocals = [sp.Dummy() for _ in nonzero]
    ring, work = sp.ring([*reciprocals, *x], sp.QQ, sp.grevlex)[0], Work()
    given = [*equations, *(u * below - 1 for u, below in zip(reciprocals, nonzero, strict=True))]
    try:
        basis = groebner_basis(map(ring, given), work)
        if (count := count_solutions(basis, work)) is None or count > MOST_SOLUTIONS:
            return None
        shape = _shape(basis, ring.gens[len(nonzero) :], work) if count else None
    except TooMuchWork:
        return None
    if shape is None:
        return None if count else np.empty((0, len(x)))
    return np.array([_point(*shape, interval) for interval, _ in shape[0].intervals(fast=True)]).reshape(-1, len(x))


def number_of_solutions(equations: Sequence[sp.Expr], x: Sequence[sp.Symbol]) -> int | None:
    """Count the complex solutions with their multiplicities, modulo a large prime so that no coefficient can grow."""
    ring, work = sp.ring(x, sp.GF(PRIME), sp.grevlex)[0], Work()
    terms = (sp.Poly(equation, *x).terms() for equation in equations)
    polynomials = [ring({powers: c.p * pow(c.q, -1, PRIME) for powers, c in it}) for it in terms]
    try:
        return count_solutions(groebner_basis(polynomials, work), work)
    except TooMuchWork:
        return None


class _Powers:
    """The powers of one polynomial modulo a basis, up to the first that depends on those before it."""

    def __init__(self, u: Polynomial, basis: Sequence[Polynomial], work: Work) -> None:
        self._basis, self._work = basis, work
        self._ring, variable = sp.ring("u", sp.QQ)
        self._rows: list[tuple[Any, Polynomial, Polynomial]] = []  # a pivot, a remainder, and that in powers of u
        power, name = work.remainder(u.ring.one, basis), self._ring.one
        while True:
            rest, combination = self._reduced(power)
            if not rest:
                break
            self._rows.append((rest.LM, rest.monic(), (name - combination).quo_ground(rest.LC)))
            work.spend(len(power) * len(u))
            power, name = work.remainder(power * u, basis), name * variable
        self.minimal = sp.Poly((name - combination).to_dense(), sp.Symbol("u"), domain=sp.QQ)

    def expressing(self, p: Polynomial) -> list[Any]:
        """Return the coefficients, highest first, of p as a polynomial in u. The powers must span all remainders."""
        return list(self._reduced(self._work.remainder(p, self._basis))[1].to_dense())

    def _reduced(self, p: Polynomial) -> tuple[Polynomial, Polynomial]:
        combination = self._ring.zero
        for pivot, row, in_powers in self._rows:
            if factor := p.get(pivot):
                p = self._work.less_multiple(p, row, p.ring.zero_monom, factor)
                combination = self._work.less_multiple(combination, in_powers, (0,), -factor)
        return p, combination


def _shape(basis: list[Polynomial], x: Sequence[Polynomial], work: Work) -> tuple[sp.Poly, list[list[Any]]] | None:
    """Return a polynomial in u with simple roots, and the coefficients of each unknown as a polynomial in u."""
    draw = random.Random(0)
    for attempt in range(MOST_FORMS):
        u = sum(draw.randint(1, 30 * 4**attempt) * unknown for unknown in x) if len(x) > 1 else x[0]
        powers = _Powers(u, basis, work)
        simple = powers.minimal.sqf_part()
        if powers.minimal.degree() == count_solutions(basis, work):
            return simple, list(map(powers.expressing, x))
        if attempt == 0:  # a multiple solution becomes simple, once each unknown solves a polynomial with simple roots
            more = [_at(_Powers(it, basis, work).minimal.sqf_part(), it) for it in basis[0].ring.gens]
            basis = groebner_basis([*basis, *more], work)
    return None


def _at(polynomial: sp.Poly, unknown: Polynomial) -> Polynomial:
    return sum(sp.QQ.from_sympy(c) * unknown**power for (power,), c in polynomial.terms())


def _point(polynomial: sp.Poly, unknowns: list[list[Any]], interval: tuple[sp.Rational, sp.Rational]) -> list[float]:
    """Return the unknowns at the root in the interval. The precision is doubled until that changes no double."""
    bits, last = LEAST_BITS, None
    while True:
        ctx = context(bits)
        u = _root(ctx, _rounded(ctx, polynomial.all_coeffs()), *_rounded(ctx, interval))
        point = [float(ctx.polyval(_rounded(ctx, coefficients), u)) + 0.0 for coefficients in unknowns]
        if point == last:
            return point
        bits, last = 2 * bits, point


def _rounded(ctx: Context, fractions: Sequence[Any]) -> list[Real]:
    return [ctx.fdiv(int(it.numerator), int(it.denominator)) for it in fractions]


def _root(ctx: Context, coefficients: list[Real], low: Real, high: Real) -> Real:
    """Find the one root strictly between two ends, which may be roots too, by Newton's method within a bracket."""
    if low == high:
        return low
    rises = ctx.polyval(coefficients, high - ctx.ldexp(high - low, -ctx.prec // 3)) > 0
    u, last = (low + high) / 2, high - low
    for _ in range(2 * ctx.prec):
        value, slope = ctx.polyval(coefficients, u, derivative=True)
        step = value / slope if slope else high - low
        if abs(step) <= ctx.ldexp(abs(u), -2 * ctx.prec // 3):
            return u - step
        low, high = (low, u) if (value > 0) == rises else (u, high)
        following = u - step if low < u - step < high and 2 * abs(step) < last else (low + high) / 2
        u, last = following, abs(following - u)
    return u
