"""Find the formulas of a model that its grid might miss, and check them now or leave them to each solve."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from ...._templates import aliasing, space
from ...algebra.terms import in_fixed_order
from ...lower.formulas import FUNCTIONS
from .notation import IN_TIME, At, Notation, Over
from .problem import Problem
from .sampling import quick_numbers

NEGLIGIBLE = 1e-14
NAMES = FUNCTIONS | {sp.Add: "add", sp.Mul: "multiply", sp.Pow: "power", sp.Abs: "abs", sp.Max: "maximum"}
NAMES |= {sp.Min: "minimum", sp.sign: "sign", sp.floor: "floor", sp.Mod: "mod", sp.Heaviside: "heaviside"}
NAMES |= {sp.Lt: "less", sp.Le: "less_equal", sp.Gt: "greater", sp.Ge: "greater_equal", sp.erf: "erf", sp.erfc: "erfc"}
NAMES |= {sp.And: "logical_and", sp.Or: "logical_or"}


def sampled_formulas(problem: Problem, grid: space.Grid) -> list[dict[str, Any]]:
    """Describe each formula in the coordinates: by its `error`, or else by a `program` in time and the parameters.

    One that NumPy cannot run by itself is measured at the defaults, and at the time 0.
    """
    notation, found = problem.notation, []
    starts = [it for values in problem.start.values() for it in values if isinstance(it, sp.Expr)]
    others = [*(side for it in problem.equations.values() for side in it), *problem.observables.values()]
    for is_start, given in ((True, starts), (False, others)):
        for formula in in_fixed_order({it for node in given for it in _formulas(notation, node)}):
            axes = [n for n, x in enumerate(notation.coordinates) if formula.has(x)]
            names = sorted(it.name for it in formula.free_symbols - notation.domain.keys())
            entry: dict[str, Any] = {"is_start": is_start, "axes": axes, "names": names}
            with suppress(KeyError):
                if names and all(sp.S(notation.params.get(it, 0)).is_real for it in names):
                    entry["program"] = _program(formula)
            if "program" not in entry:
                entry["error"] = _error_at_defaults(notation, formula, [grid.axes[n] for n in axes])
            found += [entry] * (entry.get("error", 1) > NEGLIGIBLE)
    return found


def _formulas(notation: Notation, node: sp.Basic) -> Iterator[sp.Expr]:
    """Yield the parts that hold a coordinate, and no field or input.

    Sums and products with a parameter or the time are taken apart, since an amplitude hides nothing. Nor does a power
    of a coordinate.
    """
    if not node.has(*notation.domain) or node.is_Atom:
        return
    names, coordinates = {it.name for it in node.free_symbols}, {x.name for x in notation.domain}
    is_known = names <= {*coordinates, *notation.params, notation.time.name} and node.free_symbols.isdisjoint(
        notation.partials
    )
    is_whole = names <= coordinates or not (node.is_Add or node.is_Mul)
    if isinstance(node, sp.Expr | sp.Rel) and is_known and is_whole and not node.has(At, Over, *IN_TIME, AppliedUndef):
        if node.has(sp.Function, sp.Add, sp.Rel):
            yield node if isinstance(node, sp.Expr) else sp.Piecewise((1, node), (0, True))
        return
    for argument in node.args:
        yield from _formulas(notation, argument)


def _program(node: Any) -> tuple[Any, ...]:
    if node.is_Symbol:
        return "symbol", node.name
    if node is sp.true or (isinstance(node, sp.Expr) and node.is_number and node.is_real):
        return "number", 1.0 if node is sp.true else float(node)
    if isinstance(node, sp.Piecewise):
        (value, test), *others = node.args
        return "choose", _program(test), _program(value), _program(sp.Piecewise(*others) if others else sp.S.Zero)
    return NAMES[node.func], *map(_program, node.args)


def _error_at_defaults(notation: Notation, formula: sp.Expr, axes: list[Any]) -> float:
    used = [x for x in notation.coordinates if formula.has(x)]
    formula = formula.xreplace({it: sp.S(notation.params.get(it.name, 0)) for it in formula.free_symbols - set(used)})

    def function(*positions: Any) -> Any:
        whole = np.broadcast_arrays(*positions)
        values = quick_numbers(formula, {x: it.ravel() for x, it in zip(used, whole, strict=True)}, complex)
        return np.nan if values is None else values.reshape(whole[0].shape)

    return aliasing.aliasing(axes, function)
