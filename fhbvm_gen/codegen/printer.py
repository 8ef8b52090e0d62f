"""Print a derived model's expressions and parts as C."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from ..model.lower import nodes
from ..model.lower.blocks import Block, Part
from ..model.lower.guard import Program
from ..model.lower.sums import is_sum

MOST_BRANCHES = 250  # in a part that is to be optimised
EXACT_INTEGERS = 2**53
_OVER_LANES = {nodes.STATE, nodes.TIME_TERM, "d" + nodes.TIME_TERM}


@dataclass(frozen=True)
class PrintedPart:
    repeats: int
    tables: list[tuple[str, str, str]]  # C type, name, values
    statements: list[str]
    optimised: bool
    before: list[str]  # these two stand outside the loop over the lanes
    after: list[str]


@dataclass(frozen=True)
class PrintedBlock:
    size: int
    over_lanes: bool
    accumulates: bool  # if not, each row is assigned exactly once and needs no clearing
    parts: list[PrintedPart]


def print_block(block: Block, over_lanes: bool) -> PrintedBlock:
    rows = [row for part in block.parts for rows, _ in part.outputs for row in rows]
    accumulates = sorted(rows) != list(range(block.size)) or any(part.spreads for part in block.parts)
    parts = [_part(part, over_lanes, accumulates) for part in block.parts]
    return PrintedBlock(block.size, over_lanes, accumulates, parts)


def print_programs(programs: Iterable[Program]) -> tuple[str, str]:
    """Return the bodies of two arrays: the guard's instructions, which may be none, and the numbers that they use."""
    numbers: dict[float, int] = {}
    lines = [
        ", ".join(
            f"{{OP_{name}, {numbers.setdefault(value, len(numbers)) if name == 'NUMBER' else value}}}"
            for name, value in program[first : first + 6]
        )
        for program in programs
        for first in range(0, len(program), 6)
    ]
    return ",\n        ".join(lines), initializer(map(float, numbers), 4)


def literal(value: float) -> str:
    """Return a C literal for exactly this double."""
    return repr(float(value)).replace("inf", "INFINITY").replace("nan", "NAN")


def initializer(values: Iterable[float], per_line: int = 16) -> str:
    """Return the body of a C array. C has no empty arrays, so an empty one gets a zero."""
    words = [str(value) if isinstance(value, int) else literal(value) for value in values] or ["0"]
    return ",\n    ".join(", ".join(words[i : i + per_line]) for i in range(0, len(words), per_line))


def _part(part: Part, over_lanes: bool, accumulates: bool) -> PrintedPart:
    temporaries, values = part.shared()
    used = set().union(*(value.free_symbols for _, value in part.outputs))
    text = Printer(part.tables)
    sums = sorted(filter(text.is_sum, used), key=str)
    used |= {spread.sum for spread in part.spreads.values()}
    tables = [
        ("double" if nodes.array_of(x) == nodes.NUMBER else "int", x.name, initializer(column))
        for x, column in part.tables.items()
        if x in used
    ]
    statements = [f"const double {name} = {text(value)};" for name, value in temporaries]
    before = [f"double {text.local(x)}[LANES]; weighted_sum({text.index(x)}, y, {text.local(x)});" for x in sums]
    after = []
    for number, ((rows, _), value) in enumerate(zip(part.outputs, values, strict=True)):
        if spread := part.spreads.get(number):
            tables += [
                ("int", f"row{number}", initializer(rows)),
                ("int", f"entries{number}", initializer(spread.entries)),
            ]
            entries = f"entries{number} + row{number}[{'n' if part.repeats > 1 else 0}]"
            before.append(f"double slope{number}[LANES];")
            statements.append(f"slope{number}[lane] = {text(value)};")
            after.append(f"spread_slope({text.index(spread.sum)}, slope{number}, {entries}, out);")
            continue
        row = str(rows[0])
        if part.repeats > 1:
            tables.append(("int", f"row{number}", initializer(rows)))
            row = f"row{number}[n]"
        target = f"AT(out, {row})" if over_lanes else f"out[{row}]"
        statements.append(f"{target} {'+=' if accumulates else '='} {text(value)};")
    branches = max(_branches(value) for _, value in part.outputs)
    return PrintedPart(part.repeats, tables, statements, branches <= MOST_BRANCHES, before, after)


def _branches(value: sp.Expr) -> int:
    return len(value.atoms(nodes.Select, *nodes.KINKS))


class Printer:
    """Prints an expression as C. Every number is a double, so that integer division and overflow cannot arise."""

    def __init__(self, tables: Mapping[sp.Symbol, list[float]]) -> None:
        self._tables = tables

    def __call__(self, node: sp.Expr) -> str:
        if node.is_Symbol:
            return self._symbol(node)
        if node.is_Atom or (node.is_number and not node.has(nodes.Node)):
            return _number(node)
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul or (node.is_Pow and node.exp.is_Number and node.exp < 0):
            return self._product(node)
        if node.is_Pow:
            return self._power(*node.args)
        if node.func in _REWRITTEN_BY_SYMPY:
            return self._factor(_REWRITTEN_BY_SYMPY[node.func](*node.args))
        name = f"f_{node.func.__name__.lower()}" if isinstance(node, nodes.Node) else nodes.SMOOTH[node.func]
        return f"{name}({', '.join(map(self, node.args))})"

    def index(self, symbol: sp.Symbol) -> str:
        return f"{symbol.name}[n]" if symbol in self._tables else str(nodes.index_of(symbol))

    def is_sum(self, symbol: sp.Symbol) -> bool:
        if symbol in self._tables:
            return nodes.array_of(symbol) == nodes.STATE and self._tables[symbol][0] < 0
        return is_sum(symbol)

    def local(self, symbol: sp.Symbol) -> str:
        """Return the name of the array that holds a sum's lanes."""
        return "sum_" + str(symbol.name).partition("_")[2].lstrip("-")

    def _symbol(self, symbol: sp.Symbol) -> str:
        array = nodes.array_of(symbol)
        if symbol in (nodes.TIME, nodes.UNDEFINED):
            return "(anchor + OFFSET)" if symbol == nodes.TIME else "NAN"
        if array == "shared":
            return str(symbol.name)
        if self.is_sum(symbol):
            return f"{self.local(symbol)}[lane]"
        index = self.index(symbol)
        if array == nodes.NUMBER:
            return index
        return f"AT({array}, {index})" if array in _OVER_LANES else f"{array}[{index}]"

    def _sum(self, node: sp.Add) -> str:
        for term in node.args:
            if nodes.TIME in sp.Mul.make_args(term):  # t - 1 keeps its digits just after a breakpoint at 1
                rest = node.func(*(other for other in node.args if other is not term))
                return f"f_line({self(term / nodes.TIME)}, anchor, OFFSET, {self(rest)})"
        first, *others = map(self, node.args)
        return first + "".join(f" - {text[1:]}" if text.startswith("-") else f" + {text}" for text in others)

    def _product(self, node: sp.Expr) -> str:
        coefficient, rest = node.as_coeff_Mul()
        above, below = [], []
        size = abs(coefficient)
        if size.is_Rational and max(size.p, size.q) < EXACT_INTEGERS:  # x/49 is 1 at 49, and x*(1/49) is not
            above += [literal(size.p)] * (size.p != 1)
            below += [literal(size.q)] * (size.q != 1)
        else:
            above.append(_number(size))
        for factor in sp.Mul.make_args(rest):
            if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
                below.append(self._power(factor.base, -factor.exp))
            else:
                above.append(self._factor(factor))
        return "-" * bool(coefficient < 0) + "/".join(["*".join(above) or "1.0", *below])

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if nodes.is_unrolled(exponent):
            whole, half = divmod(int(2 * float(exponent)), 2)
            factors = [self._factor(base) if whole == 1 else f"f_power({self(base)}, {whole})"] * (whole > 0)
            factors += [f"sqrt({self(base)})"] * half
            return f"({'*'.join(factors)})" if len(factors) > 1 else "".join(factors) or "1.0"
        return f"pow({self(base)}, {self(exponent)})"

    def _factor(self, node: sp.Expr) -> str:
        text = self(node)
        return text if (node.is_Symbol or node.is_Function) and not text.startswith("-") else f"({text})"


def _number(node: sp.Expr) -> str:
    value = node if node.is_Number else node.evalf(30)
    return literal(float(value) if value.is_Number else math.nan)


# SymPy may turn tan(x + pi/2) into -cot(x) whenever it rebuilds an expression.
_REWRITTEN_BY_SYMPY = {sp.cot: lambda x: sp.cos(x) / sp.sin(x), sp.Abs: nodes.Magnitude}
