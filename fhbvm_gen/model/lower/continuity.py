"""Find the jumps of a right-hand side. Forward sensitivities are wrong, silently, if they cross one that moves."""

from collections.abc import Sequence
from enum import Flag
from functools import lru_cache

import sympy as sp
from sympy.codegen import cfunctions

from . import nodes, special
from .lowering import Switch
from .nodes import CONSTANT, MODE, STATE, TIME

MOST_CHECKS = 200  # past this many, a possible jump counts as a jump
# The functions that are analytic for every real argument, and the others that are continuous in all their domain.
ANALYTIC = (
    *(sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.atan, sp.asinh, sp.erf, sp.erfc),
    *(cfunctions.expm1, cfunctions.exp2),
    *(special.Sinc, special.SincSlope, special.BesselJ, special.BesselI, special.MittagLeffler),
)
CONTINUOUS = (
    *(nodes.Magnitude, nodes.Larger, nodes.Smaller, nodes.Lookup),
    *(cfunctions.Cbrt, cfunctions.hypot, sp.asin, sp.acos, sp.acosh, special.LowerGamma),
)


class Rough(Flag):
    """What keeps an expression from being analytic. With a corner and a pole together, it may jump."""

    NEVER = 0
    CORNER = 1
    POLE = 2
    JUMP = CORNER | POLE


def may_jump(term: sp.Expr) -> bool:
    """Tell whether a lowered term may have a finite jump, other than those that it writes out.

    A quotient of analytic functions has poles, which no solution passes, and removable points. A corner at a pole may
    be a jump, as in x/Abs(x), and so may any function of a pole, as in atan(1/x). Step functions and conditions are
    left to the checks below.
    """
    return _roughness(term) == Rough.JUMP


@lru_cache(4096)
def _roughness(node: sp.Expr) -> Rough:
    if node.is_Atom or not nodes.arrays_in(node) & {STATE, nodes.array_of(TIME)}:
        return Rough.NEVER
    inner = Rough.NEVER
    for argument in node.args:
        inner |= _roughness(argument)
    if node.is_Add or node.is_Mul:
        return inner
    if node.is_Pow and node.exp.is_Number and float(node.exp).is_integer():
        return inner | Rough.POLE if node.exp < 0 else inner
    if isinstance(node, nodes.Select | nodes.Gate):
        return inner if STATE not in nodes.arrays_in(node.args[0]) else inner | Rough.CORNER
    if Rough.POLE in inner:
        return Rough.JUMP
    if isinstance(node, ANALYTIC) or (node.is_Pow and node.base.is_positive):
        return inner
    is_root = node.is_Pow and node.exp.is_Number and node.exp > 0
    return Rough.CORNER if is_root or isinstance(node, (*CONTINUOUS, *nodes.JUMPS, nodes.Equal)) else Rough.JUMP


def jumps_in_state(rhs: Sequence[sp.Expr]) -> bool:
    """Tell whether f may be discontinuous in the states."""
    suspects = [(f, node) for f in rhs for node in f.atoms(*nodes.JUMPS) if STATE in nodes.arrays_in(node)]
    return len(suspects) > MOST_CHECKS or not all(_continuous_at(f, node) for f, node in suspects)


def jumps_in_time(g: sp.Expr, switches: Sequence[Switch]) -> bool:
    """Tell whether a function of time may be discontinuous at one of its switches."""
    return not all(_continuous_across(g, nodes.entry(MODE, n), switch) for n, switch in enumerate(switches))


def has_branch_cut(rhs: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> bool:
    """Tell whether f holds the angle atan2(y, x) of the states, which jumps where y passes zero at a negative x."""
    angles = [angle.args for f in rhs for angle in f.atoms(sp.atan2)]
    return any(not x.is_nonnegative and not y.free_symbols.isdisjoint(states) for y, x in angles)


def parameters_moving_jumps(rhs: Sequence[sp.Expr], switches: Sequence[Switch]) -> set[int]:
    """Return the parameters that set the time of a discontinuity of f."""
    moving: list[set[int]] = []
    result: set[int] = set()
    for number, switch in enumerate(switches):
        symbols = switch.argument.free_symbols
        moving.append({nodes.index_of(x) for x in symbols if nodes.array_of(x) == CONSTANT})
        if not moving[number] <= result:
            mode = nodes.entry(MODE, number)
            users = [f for f in rhs if f.has(mode)] + [s.argument for s in switches if s.argument.has(mode)]
            if not all(_continuous_across(f, mode, switch) for f in users):
                result |= moving[number]
    return result


def _continuous_at(f: sp.Expr, node: nodes.Node) -> bool:
    if isinstance(node, nodes.Floor | nodes.Modulo | nodes.LookupSlope):
        return False
    surface = node.args[1] - node.args[0] if isinstance(node, nodes.Less | nodes.AtMost) else node.args[0]
    return _vanishes(f.xreplace({node: sp.S.One}) - f.xreplace({node: sp.S.Zero}), surface, STATE)


def _continuous_across(f: sp.Expr, mode: sp.Symbol, switch: Switch) -> bool:
    if switch.counts:  # a table is continuous from one piece to the next
        return not f.xreplace({it: it.args[0] for it in f.atoms(nodes.Lookup) if it.args[2] == mode}).has(mode)
    return _vanishes(_on_side(f, mode, 1) - _on_side(f, mode, -1), switch.argument, nodes.array_of(TIME))


def _on_side(f: sp.Expr, mode: sp.Symbol, side: int) -> sp.Expr:
    """Return f with one mode fixed, and the comparisons that this settles worked out."""

    def settle(node: nodes.Node) -> sp.Expr:
        if isinstance(node, nodes.Signum):
            return sp.sign(node.args[0])
        return sp.Heaviside(*node.args) if isinstance(node, nodes.Step) else sp.Integer(bool(node.args[1] > 0))

    comparisons = f.atoms(nodes.Less, nodes.AtMost, nodes.Step, nodes.Signum)
    settled = [node for node in comparisons if node.free_symbols == {mode}]
    value = {mode: sp.Integer(side)}
    return f.xreplace({node: settle(node.xreplace(value)) for node in settled} | value)


def _vanishes(jump: sp.Expr, surface: sp.Expr, array: str) -> bool:
    """Tell whether `jump` is provably zero where `surface` is, by solving that for a variable that it is linear in."""
    for x in sorted(surface.free_symbols, key=str):
        offset, part = surface.as_independent(x, as_Add=True)
        slope = part / x
        if nodes.array_of(x) == array and not slope.has(x):
            return bool(sp.expand(jump.xreplace({x: -offset / slope})).is_zero)
    return False
