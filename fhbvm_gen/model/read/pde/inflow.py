"""With an odd derivative in space, one end has one more condition. At the wrong end the problem is ill posed."""

import math

import sympy as sp

from ...._templates import UsageError
from ...records import Condition
from .notation import TIME_DERIVATIVES
from .problem import Problem

JUST_BELOW_ZERO = -1e-300


def inflow_conditions(problem: Problem) -> list[Condition]:
    """Refuse the wrong end at the defaults, and return what keeps the parameters from turning the flow round.

    Only a flow that no field and no time changes can be known beforehand.
    """
    notation, found = problem.notation, []
    for name in notation.fields:
        for n, x in enumerate(notation.coordinates):
            ends = [it.end for it in problem.conditions if (it.field, it.axis) == (name, n)]
            if len(ends) % 2 == 0 or (speed := _speed(problem, name, n, len(ends))) is None:
                continue
            end = int(2 * sum(ends) > len(ends))
            inward = (-speed if end else speed).xreplace({x: sp.Float(position := notation.domain[x][end])})
            if not {it.name for it in inward.free_symbols} <= notation.params.keys():
                continue
            defaults = {it: sp.S(notation.params[it.name]) for it in inward.free_symbols}
            reason = f"{name} flows out at {x} = {position:g}, where it has one condition more than at the other end"
            if inward.xreplace(defaults).is_negative:
                raise UsageError(f"{reason}: move that condition to where the flow enters")
            if defaults and not sp.Tuple(inward, *defaults.values()).has(sp.I):
                remedy = "keep its sign, or move that condition and build again"
                found.append(
                    Condition(f"the inward speed {inward}", inward, JUST_BELOW_ZERO, math.inf, f"then {reason}", remedy)
                )
    return found


def _speed(problem: Problem, name: str, axis: int, order: int) -> sp.Expr | None:
    """Return the velocity of short waves along an axis, up to a positive factor, if this field alone decides it."""
    notation, residual = problem.notation, problem.equations[name].left - problem.equations[name].right
    highest = [it for it in notation.local_partials(residual) if it.orders[axis] >= order]
    in_time = {it: sp.Dummy() for it in residual.atoms(*TIME_DERIVATIVES)}
    if [it.name for it in highest] != [name] or any(it.args[0] != notation.symbol(name) for it in in_time):
        return None
    plain = residual.xreplace(in_time)
    inertia = sp.Add(*(plain.diff(it) for it in in_time.values()))
    return None if inertia == 0 else (-1) ** (order // 2) * plain.diff(notation.symbol(*highest[0])) / inertia
