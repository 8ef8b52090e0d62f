"""Find the terms that could hide a narrow feature between two samples, and write them as programs for the guard.

A polynomial of low degree hides nothing, and neither does a sine: both show their whole size everywhere. Any other
function of time or of a state may, and so may a delayed state. templates/native/enclosure.c runs the programs.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import sympy as sp
from sympy.codegen import cfunctions

from . import nodes
from .sums import Sums, is_sum
from .tables import SEARCH

HIGHEST_PLAIN_POWER = 8

Instruction = tuple[str, float]  # an operation, and the index or the number that it takes
Program = list[Instruction]


class Varies(IntEnum):
    NEVER = 0  # within a step
    IN_TIME = 1
    IN_STATE = 2


class Row(NamedTuple):
    """Terms of one equation that the guard looks at."""

    state: int
    in_state: bool  # the features lie in the states, and not in time alone
    is_coefficient: bool = False  # they are a constraint's derivative by an algebraic state


@dataclass(frozen=True)
class Guard:
    """The guard's programs for one model.

    There is one for each of `rows`, then for each event, then for each switch. One that hides nothing is empty. If
    delays vary, two more follow for each: the delay, and the time that it looks back to. The terms that are `watched`
    for jumps come last.
    """

    rows: list[Row]
    programs: list[Program]
    watched: list[bool]  # for each, whether it holds a state

    @property
    def depth(self) -> int:
        """The size of the stack that the programs need, with the one spare entry that an operation may use."""
        deepest = height = 0
        for program in self.programs:
            height = 0
            for operation, _ in program:
                height += 1 - _OPERANDS.get(operation, 1)
                deepest = max(deepest, height + 1)
        return deepest


def guard_for(
    rhs: Sequence[sp.Expr],
    history: Sequence[sp.Expr],
    crossings: Iterable[sp.Expr],
    coefficients: Iterable[tuple[int, sp.Expr]],
    watched: Sequence[sp.Expr],
    sums: Sums,
) -> Guard:
    """Write the guard's programs for a lowered model.

    `history` is that of each delayed state, and `crossings` are the functions whose zeros are sought. `coefficients`
    are the constraints' derivatives by the algebraic states, each with its equation.
    """
    writer = _Writer(len(rhs), history, sums)
    rows, programs = [], []
    for row, f in enumerate(rhs):
        terms = sp.Add.make_args(f)
        for kind in (Varies.IN_TIME, Varies.IN_STATE):
            if parts := [writer.hiding_part(term) for term in terms if writer.hides(term) == kind]:
                rows.append(Row(row, kind == Varies.IN_STATE))
                programs.append(_folded("ADD", parts))
    for row, slope in coefficients:  # one that jumps at a kink would refuse every step across that
        if writer.hides(slope) and not any(writer.varies(it) == Varies.IN_STATE for it in slope.atoms(*nodes.JUMPS)):
            rows.append(Row(row, writer.hides(slope) == Varies.IN_STATE, is_coefficient=True))
            programs.append(writer.hiding_part(slope))
    programs += [writer.write(g) if writer.hides(g) else [] for g in crossings]
    in_state = [writer.varies(term) == Varies.IN_STATE for term in watched]
    return Guard(rows, programs + list(map(writer.write, watched)), in_state)


class _Writer:
    def __init__(self, m: int, history: Sequence[sp.Expr], sums: Sums) -> None:
        self._m, self._history, self._sums = m, history, sums
        self.varies = cache(self._varies)
        self.hides = cache(self._hides)
        self.write = cache(self._write)

    def _varies(self, node: sp.Expr) -> Varies:
        if node.is_Symbol and nodes.array_of(node) == nodes.STATE:
            return Varies.IN_STATE
        return Varies.IN_TIME if node == nodes.TIME else max(map(self.varies, node.args), default=Varies.NEVER)

    def _hides(self, node: sp.Expr) -> Varies:
        """Tell whether an expression may have narrow features in the states, in time alone, or not at all."""
        if node.is_Symbol:
            is_state = nodes.array_of(node) == nodes.STATE
            is_delayed = is_state and max(self._sums.columns(nodes.index_of(node))) >= self._m
            return Varies.IN_STATE if is_delayed else Varies.NEVER
        is_plain_power = node.is_Pow and node.exp.is_Number and float(node.exp) in range(HIGHEST_PLAIN_POWER + 1)
        is_one_piece = isinstance(node, nodes.Lookup | nodes.LookupSlope) and node.args[2] != SEARCH
        if is_plain_power or is_one_piece or isinstance(node, _PLAIN):
            return max(map(self.hides, node.args))
        return self.varies(node)

    def hiding_part(self, node: sp.Expr) -> Program:
        """Return a term's program without the summands that hide nothing: in a stiff model they drown the rest."""
        hiding = [argument for argument in node.args if self.hides(argument)]
        if node.is_Add:
            return _folded("ADD", map(self.hiding_part, hiding))
        if node.is_Mul and len(hiding) == 1:
            return _folded("MULTIPLY", (self.hiding_part(x) if x is hiding[0] else self.write(x) for x in node.args))
        return self.write(node)

    def _write(self, node: sp.Expr) -> Program:
        if node.is_Symbol:
            return self._symbol(node)
        if node.is_number and not node.has(nodes.Node):
            value = node.evalf(30)
            return _number(float(value) if value.is_Number else math.nan)
        if node.is_Add:
            return self._sum(node)
        arguments = list(map(self.write, node.args))
        if node.is_Mul:
            return _folded("MULTIPLY", arguments)
        if node.is_Pow:
            base, exponent = arguments
            if self.varies(node.exp):
                return _call("EXP", _call("MULTIPLY", _call("LOG", base), exponent))
            return _call("POWER", base, exponent)
        if node.func in _REWRITES:
            return _REWRITES[node.func](*arguments)
        return _call(nodes.SMOOTH.get(node.func, node.func.__name__).upper(), *arguments)

    def _symbol(self, symbol: sp.Symbol) -> Program:
        if symbol in (nodes.TIME, nodes.UNDEFINED):
            return [("TIME", 0)] if symbol == nodes.TIME else _number(math.nan)
        if is_sum(symbol):
            return self.write(self._sums.written_out(symbol))
        array, index = nodes.array_of(symbol), nodes.index_of(symbol)
        if array == nodes.STATE and index >= self._m:
            return [*self.write(self._history[index - self._m]), ("DELAYED", index)]
        return [({nodes.STATE: "STATE", nodes.CONSTANT: "CONSTANT", nodes.MODE: "MODE"}[array], index)]

    def _sum(self, node: sp.Add) -> Program:
        """Return the program of a sum. As in the printed code, t - 1 keeps its digits just after a breakpoint at 1."""
        fixed = [self.write(term) for term in node.args if not self.varies(term)]
        moving = [term for term in node.args if self.varies(term)]
        for line in moving if fixed else ():
            if nodes.TIME in sp.Mul.make_args(line) and not self.varies(line / nodes.TIME):
                fixed = [_call("LINE", self.write(line / nodes.TIME), _folded("ADD", fixed))]
                moving.remove(line)
                break
        return _folded("ADD", [*fixed, *map(self.write, moving)])


def _number(value: float) -> Program:
    return [("NUMBER", value)]


def _call(operation: str, *operands: Program) -> Program:
    return [*(instruction for operand in operands for instruction in operand), (operation, 0)]


def _folded(operation: str, operands: Iterable[Program]) -> Program:
    first, *others = operands
    return [*first, *(instruction for operand in others for instruction in (*operand, (operation, 0)))]


def _scaled(factor: float, x: Program) -> Program:
    return _call("MULTIPLY", x, _number(factor))


def _shifted(term: float, x: Program) -> Program:
    return _call("ADD", x, _number(term))


def _minus(a: Program, b: Program) -> Program:
    return _call("ADD", a, _scaled(-1, b))


def _power(x: Program, exponent: float) -> Program:
    return _call("POWER", x, _number(exponent))


def _over(a: Program, b: Program) -> Program:
    return _call("MULTIPLY", a, _power(b, -1))


_PLAIN = (sp.Add, sp.Mul, sp.sin, sp.cos, nodes.Gate, nodes.Select, nodes.Equal)
_OPERANDS = {
    **dict.fromkeys(("NUMBER", "CONSTANT", "MODE", "STATE", "TIME"), 0),
    **dict.fromkeys(("LINE", "ADD", "MULTIPLY", "POWER", "ANGLE", "LARGER", "STEP", "EQUAL"), 2),
    **dict.fromkeys(("BESSELJ", "BESSELY", "BESSELI", "BESSELK", "LOWERGAMMA", "UPPERGAMMA"), 2),
    **dict.fromkeys(("SELECT", "MITTAGLEFFLER", "LOOKUP"), 3),
}
# The functions that have no operation of their own name.
_REWRITES: dict[type, Callable[..., Program]] = {
    nodes.Gate: lambda a, b: _call("MULTIPLY", a, b),
    nodes.Less: lambda a, b: _call("STEP", _minus(b, a), _number(0)),
    nodes.AtMost: lambda a, b: _call("STEP", _minus(b, a), _number(1)),
    nodes.Signum: lambda x: _shifted(-1, _scaled(2, _call("STEP", x, _number(0.5)))),
    nodes.Smaller: lambda a, b: _scaled(-1, _call("LARGER", _scaled(-1, a), _scaled(-1, b))),
    nodes.Modulo: lambda x, n: _minus(x, _call("MULTIPLY", n, _call("FLOOR", _over(x, n)))),
    nodes.Lookup: lambda x, table, _: _call("LOOKUP", x, table, _number(0)),
    nodes.LookupSlope: lambda x, table, _, n: _call("LOOKUP", x, table, n),
    sp.Abs: lambda x: _call("MAGNITUDE", x),
    sp.tan: lambda x: _over(_call("SIN", x), _call("COS", x)),
    sp.cot: lambda x: _over(_call("COS", x), _call("SIN", x)),
    sp.acos: lambda x: _minus(_number(math.pi / 2), _call("ASIN", x)),
    sp.atan2: lambda y, x: _call("ANGLE", y, x),
    cfunctions.expm1: lambda x: _shifted(-1, _call("EXP", x)),
    cfunctions.log1p: lambda x: _call("LOG", _shifted(1, x)),
    cfunctions.exp2: lambda x: _call("EXP", _scaled(math.log(2), x)),
    cfunctions.log2: lambda x: _scaled(1 / math.log(2), _call("LOG", x)),
    cfunctions.log10: lambda x: _scaled(1 / math.log(10), _call("LOG", x)),
    cfunctions.hypot: lambda x, y: _power(_call("ADD", _power(x, 2), _power(y, 2)), 0.5),
}
