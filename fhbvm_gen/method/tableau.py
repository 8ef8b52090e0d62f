"""The arrays of FHBVM(k,s), each entry checked to a relative accuracy by computing it at two precisions."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from operator import mul
from typing import NamedTuple

from .._templates import RunError, progress
from . import jacobi
from .precision import Context, Real, Rows, context

_GUARD_BITS = 32
_MAX_PASSES = 10
PROGRESS_DELAY = 1  # seconds

Counted = Callable[[Sequence[Real]], Iterable[Real]]  # passes items on, and may show how many have passed


class Tableau(NamedTuple):
    """The arrays of a method, each as a list of rows. c and b have one column."""

    c: Rows
    b: Rows
    A: Rows
    P: Rows
    I: Rows


def checked_tableau(alpha: Fraction, k: int, s: int, bits: int) -> Tableau:
    """Return the arrays, with `bits` correct bits in every entry however small, and exact zeros where they vanish."""
    # The last node is within about alpha/k^2 of 1, and c^alpha magnifies an error by alpha.
    scale = abs(alpha.numerator.bit_length() - alpha.denominator.bit_length())
    working = bits + _GUARD_BITS + scale + 2 * k.bit_length()
    # An entry that cancels to rounding noise is zero, or else the order is near one at which it is. How near an order
    # can be is bounded by its length as a fraction, so noise that persists at this precision marks a true zero.
    conclusive = 2 * working + 2 * (alpha.numerator * alpha.denominator).bit_length()

    coarse = _tableau(context(working), alpha, k, s, None, "computing")
    gain = _GUARD_BITS
    for _ in range(_MAX_PASSES):
        ctx = context(working + gain)
        fine = _tableau(ctx, alpha, k, s, [row[0] for row in coarse.c], "checking")
        doubtful = [
            (row, j, ctx.mpf(old))
            for new_rows, old_rows in zip(fine, coarse, strict=True)
            for row, old_row in zip(new_rows, old_rows, strict=True)
            for j, old in enumerate(old_row)
            if not row[j] or ctx.mag(row[j] - old) > ctx.mag(row[j]) - bits
        ]
        if not doubtful:
            return fine
        if ctx.prec >= conclusive and all(_is_noise(ctx, row, j, old, gain) for row, j, old in doubtful):
            for row, j, _old in doubtful:
                row[j] = ctx.zero
            return fine
        coarse, working, gain = fine, ctx.prec, ctx.prec
    raise RunError(f"the tables of FHBVM({k},{s}) at order {alpha} did not settle: try a smaller k or order")


def quadrature(
    ctx: Context, alpha: Fraction, k: int, guesses: Sequence[Real] | None, counted: Counted = iter
) -> tuple[Rows, Rows, Rows]:
    """Return the Gauss-Jacobi nodes and weights, as columns, and the k-by-k values of the basis at the nodes."""
    nodes = jacobi.nodes(ctx, alpha, k, counted(guesses or jacobi.rough_nodes(alpha, k)))
    values = jacobi.basis(ctx, alpha, k, counted(nodes))
    return [[c] for c in nodes], [[1 / ctx.fdot(row, row)] for row in values], values


def _tableau(ctx: Context, alpha: Fraction, k: int, s: int, guesses: Sequence[Real] | None, doing: str) -> Tableau:
    with progress.Bar(4, f"{doing} FHBVM({k},{s})", delay=PROGRESS_DELAY) as bar:
        c, b, values = quadrature(ctx, alpha, k, guesses, partial(bar.over, weight=0.5))
        P = [row[:s] for row in values]
        I = jacobi.integrated_basis(ctx, alpha, s, bar.over([row[0] for row in c], 0.25))
        product = times_transpose(ctx, bar.over(I, 2.75), P)
    A = [[entry * weight for entry, (weight,) in zip(row, b, strict=True)] for row in product]
    return Tableau(c, b, A, P, I)


def times_transpose(ctx: Context, left: Iterable[Sequence[Real]], right: Rows) -> Rows:
    """Return left right^T. Each row is scaled to integers, whose sums are exact and far quicker than mpmath's."""
    columns = [_integers(ctx, row) for row in right]
    return [
        [ctx.mpf((sum(map(mul, row, column)), shift + other)) for column, other in columns]
        for row, shift in (_integers(ctx, row) for row in left)
    ]


def _integers(ctx: Context, row: Sequence[Real]) -> tuple[list[int], int]:
    """Return integers and a shift, such that the row is exactly those integers times 2^shift."""
    shift = min((ctx.mag(entry) for entry in row if entry), default=0) - ctx.prec
    return [int(ctx.ldexp(entry, -shift)) for entry in row], shift


def _is_noise(ctx: Context, row: Sequence[Real], j: int, old: Real, gain: int) -> bool:
    """Tell whether row[j] is zero, or shrank with the rounding error when the precision rose by `gain` bits."""
    earlier = ctx.mag(old) if old else max(map(ctx.mag, row)) - (ctx.prec - gain)
    return bool(ctx.mag(row[j]) < earlier - gain // 2)
