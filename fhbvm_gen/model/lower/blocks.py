"""Split a vector function into parts of bounded size, and differentiate those.

Terms of one shape, such as the thousands in a discretised Laplacian, become one part that repeats over tables of
indices and coefficients. So they are differentiated, printed and compiled once. The other terms go into chunks.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import sympy as sp

from . import nodes
from .gradient import Gradient, times
from .sums import Sums, is_sum

CHUNK_LEAVES = 200  # a function with no more symbols and numbers than this is a single part
FEWEST_REPEATS = 6  # for a loop; two are enough if they would fill a chunk
SUM_LEAVES = 20  # what a weighted sum costs the compiler
LONG_SUM = 16  # a product with a longer sum is multiplied out, so that the terms can repeat


class Spread(NamedTuple):
    """Marks a slope by a weighted sum, which belongs to the Jacobian's entries for all the states in that sum."""

    sum: sp.Symbol
    entries: list[int]  # of all repetitions. The output's rows say where those of each one begin.


@dataclass(frozen=True)
class Part:
    """Adds each expression to a row of the result, once for each repetition.

    `outputs` pairs each expression with its row in each repetition. `tables` gives, for each symbol that varies
    between repetitions, its index in its array, or its value if it is a number.
    """

    outputs: list[tuple[list[int], sp.Expr]]
    tables: dict[sp.Symbol, list[float]] = field(default_factory=dict)
    spreads: dict[int, Spread] = field(default_factory=dict)  # by the number of the output

    @property
    def repeats(self) -> int:
        return len(self.outputs[0][0])

    def shared(self) -> tuple[list[tuple[sp.Symbol, sp.Expr]], list[sp.Expr]]:
        """Return the common subexpressions, and the outputs in terms of them."""
        names = sp.numbered_symbols("shared_")
        temporaries, outputs = sp.cse([value for _, value in self.outputs], symbols=names, order="none")
        return temporaries, outputs


@dataclass(frozen=True)
class Block:
    """A vector function of `size` rows: the sum of its parts."""

    size: int
    parts: list[Part]


def split(rows: Sequence[sp.Expr]) -> Block:
    """Return the block that computes `rows`."""
    terms = [(row, term, *_shape(term)) for row, value in enumerate(rows) for term in summands(value)]
    if sum(_size(leaves) for *_, leaves in terms) <= CHUNK_LEAVES:
        return Block(len(rows), [Part([([row], value) for row, value in enumerate(rows)])] if rows else [])
    shapes: dict[Hashable, list[tuple[int, sp.Expr, list[sp.Expr]]]] = defaultdict(list)
    for row, term, shape, leaves in terms:
        shapes[shape].append((row, term, leaves))
    parts, rest = [], []
    for shape, members in shapes.items():
        if len(members) >= FEWEST_REPEATS or (len(members) > 1 and len(members) * len(members[0][2]) > CHUNK_LEAVES):
            parts.append(_loop(shape, [row for row, _, _ in members], [leaves for _, _, leaves in members]))
        else:
            rest += members
    chunks: dict[int, dict[int, list[sp.Expr]]] = defaultdict(lambda: defaultdict(list))
    size = 0
    for row, term, leaves in sorted(rest, key=lambda member: member[0]):
        chunks[size // CHUNK_LEAVES][row].append(term)
        size += _size(leaves)
    parts += [Part([([row], sp.Add(*own)) for row, own in sums.items()]) for sums in chunks.values()]
    return Block(len(rows), parts)


def _size(leaves: list[sp.Expr]) -> int:
    return sum(SUM_LEAVES if leaf.is_Symbol and is_sum(leaf) else 1 for leaf in leaves) or 1


def jacobian(block: Block, sums: Sums) -> tuple[Block, list[tuple[int, int]]]:
    """Return the derivatives by the states that are not identically zero, and their (row, column) in row order."""
    found = [list(_slopes(part, sums)) for part in block.parts]
    pattern = sorted({place for slopes in found for slope in slopes for place in slope.places})
    number, parts = {place: n for n, place in enumerate(pattern)}, []
    for slopes, given in zip(found, block.parts, strict=True):
        part = Part([], given.tables)
        for slope in slopes:
            entries = [number[place] for place in slope.places]
            if slope.starts:
                part.spreads[len(part.outputs)] = Spread(slope.by, entries)
            part.outputs.append((slope.starts or entries, slope.value))
        parts += [part] * bool(slopes)
    return Block(len(pattern), parts), pattern


class _Slope(NamedTuple):
    value: sp.Expr
    by: sp.Symbol
    places: list[tuple[int, int]]  # in the Jacobian
    starts: list[int]  # for a sum: where the places of each repetition begin


def _slopes(part: Part, sums: Sums) -> Iterator[_Slope]:
    gradient = Gradient({nodes.STATE})
    for rows, value in part.outputs:
        for x, derivative in gradient(value).items():
            indices = list(map(int, part.tables.get(x) or [nodes.index_of(x)] * len(rows)))
            columns = list(map(sums.columns, indices))
            places = [(row, column) for row, own in zip(rows, columns, strict=True) for column in own]
            starts = list(accumulate(map(len, columns[:-1]), initial=0)) if indices[0] < 0 else []
            yield _Slope(derivative, x, places, starts)


def tangent(block: Block) -> Block:
    """Return the derivative along a direction in the parameters, given those of the constants and the time terms."""
    parts = []
    for part in block.parts:
        gradient = Gradient({nodes.CONSTANT, nodes.TIME_TERM})
        outputs = [
            (rows, sp.Add(*(times(nodes.tangent_of(x), d) for x, d in partials.items())))
            for rows, value in part.outputs
            if (partials := gradient(value))
        ]
        if outputs:
            parts.append(Part(outputs, part.tables | {nodes.tangent_of(x): v for x, v in part.tables.items()}))
    return Block(block.size, parts)


def summands(value: sp.Expr) -> Iterator[sp.Expr]:
    """Yield the terms of a sum. A product with one long sum is multiplied out."""
    for term in sp.Add.make_args(value):
        sums = [factor for factor in sp.Mul.make_args(term) if factor.is_Add and len(factor.args) > LONG_SUM]
        if len(sums) == 1:
            others = sp.Mul(*(factor for factor in term.args if factor is not sums[0]))
            yield from (others * part for part in summands(sums[0]))
        else:
            yield term


def _shape(node: sp.Expr) -> tuple[Hashable, list[sp.Expr]]:
    """Return the tree with its leaves cut off, and those leaves in order. Small exponents stay in the tree."""
    if node.is_Number:
        return nodes.NUMBER, [node]
    if node.is_Symbol:
        if node in (nodes.TIME, nodes.UNDEFINED):
            return node, []
        return "sum" if is_sum(node) else nodes.array_of(node), [node]
    if node.is_Pow and nodes.is_unrolled(node.exp):
        shape, leaves = _shape(node.base)
        return (sp.Pow, shape, node.exp), leaves
    parts = _padded_sum(node) if node.is_Add and len(node.args) > LONG_SUM else list(map(_shape, node.args))
    if node.is_Add or node.is_Mul:
        parts.sort(key=lambda part: _rank(part[0]))
    return (node.func, *(shape for shape, _ in parts)), [leaf for _, leaves in parts for leaf in leaves]


def _padded_sum(node: sp.Add) -> list[tuple[Hashable, list[sp.Expr]]]:
    """Return the shapes of a sum's terms, padded with zeros, so that sums of similar lengths share a shape."""
    groups = defaultdict(list)
    for term in node.args:
        coefficient, rest = term.as_coeff_Mul()
        shape, leaves = _shape(rest)
        groups[sp.Mul, nodes.NUMBER, shape].append([coefficient, *leaves])
    for group in groups.values():
        group.sort(key=lambda leaves: [leaf.name for leaf in leaves if leaf.is_Symbol])
        spare = -len(group) % 2 ** max(len(group).bit_length() - 3, 0)  # less than a quarter
        group += [[sp.S.Zero, *group[0][1:]]] * spare
    return [(shape, leaves) for shape, group in groups.items() for leaves in group]


@lru_cache(4096)
def _rank(shape: Hashable) -> str:
    """Return a sort key that is the same in every process."""
    if isinstance(shape, tuple):
        return f"{shape[0].__name__}({','.join(map(_rank, shape[1:]))})"
    return shape if isinstance(shape, str) else str(shape)


def _loop(shape: Hashable, rows: list[int], leaves: list[list[sp.Expr]]) -> Part:
    """Make one part for all the terms of a shape. Leaves that agree in every term share a symbol."""
    slots: dict[tuple[sp.Expr, ...], sp.Expr] = {}
    tables: dict[sp.Symbol, list[float]] = {}
    columns = list(zip(*leaves, strict=True))
    for column in dict.fromkeys(columns):
        first = column[0]
        if all(leaf == first for leaf in column):
            slots[column] = first
        else:
            slot = nodes.entry(nodes.NUMBER if first.is_Number else nodes.array_of(first), f"slot{len(tables)}")
            slots[column] = slot
            tables[slot] = [float(leaf) if first.is_Number else nodes.index_of(leaf) for leaf in column]
    return Part([(rows, _grow(shape, (slots[column] for column in columns)))], tables)


def _grow(shape: Hashable, leaves: Iterator[sp.Expr]) -> sp.Expr:
    if isinstance(shape, tuple):
        return shape[0](*(_grow(part, leaves) for part in shape[1:]))
    return next(leaves) if isinstance(shape, str) else shape
