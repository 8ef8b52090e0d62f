"""Read a partial differential equation: check it, put it on its grids, and hand the result to the other readers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy.sparse import block_diag, diags_array, hstack

from ...._templates import space
from ...algebra.terms import JUMPS, together
from ...definition import Definition
from ...records import Condition, Record, Written
from ..declarations import Options
from ..equations import Equations
from ..implicit import read_implicit
from ..mapping import read_mapping
from . import floors
from .domain import read_axes
from .formulas import sampled_formulas
from .inflow import inflow_conditions
from .lines import Lines
from .notation import At
from .problem import Problem, explicit_form, read_problem

FEATURE = "a partial differential equation"


class Discretised(NamedTuple):
    equations: Equations
    record: Record
    written: Written
    conditions: list[Condition]

    def finished(self, model: Definition) -> Definition:
        """Mark what the passes made of the equations. The record comes first, so that its adapter comes last."""
        conditions = (*model.conditions, *self.conditions)
        return replace(model, records=(self.record, *model.records), written=self.written, conditions=conditions)


def read_pde(equations: Any, domain: Any, boundary: Any, points: Any, method: Any, options: Options) -> Discretised:
    problem = read_problem(equations, domain, boundary, options)
    conditions = inflow_conditions(problem)
    notation, partials = problem.notation, problem.notation.local_partials(together(problem.equations.values()))
    orders = [max((it.orders[n] for it in partials), default=0) for n in range(len(notation.coordinates))]
    axes = read_axes(notation.domain, problem.periodic, points, method, orders, len(notation.fields))
    for n, axis in enumerate(axes):
        depths = ([it.depth for it in problem.conditions if (it.axis, it.end) == (n, end)] for end in (0, 1))
        axis["beside"] = [max(it, default=0) for it in depths]
    description = {"method": method, "axes": axes, "fields": notation.fields, "lumped": notation.lumped}
    grids = space.grids_of(description)
    lines = [Lines(problem, grid, grids[0], bool(options.at_rest)) for grid in grids]
    values = [value for it in lines for value in it.ends.values]
    switches = problem.whole.atoms(*JUMPS, sp.Abs, sp.Min, sp.Max)
    mixing = floors.mixing(problem, grids[0], orders)
    description |= _ends(lines) | {
        "hidden": len(values),
        "varies": not all(map(notation.is_constant, values)),
        "may_jump": bool(problem.inputs or problem.events or any(it.has(notation.time) for it in switches)),
        "formulas": sampled_formulas(problem, grids[0]),
        "of_layers": floors.of_later_layers(problem, grids[0], mixing),
        "mixing": mixing,
        "round_off": floors.round_off(problem, grids[0], orders),
    }
    record = Record("fields", {"space": description}, transformation=FEATURE)
    return Discretised(
        _equations(problem, lines, _options(problem, lines, options)), record, _written(problem), conditions
    )


def _equations(problem: Problem, lines: Sequence[Lines], options: Options) -> Equations:
    """Take the quicker reader, if the equations are explicit."""
    if lines[0].ends.kept or (form := explicit_form(problem)) is None:
        return read_implicit([sides for it in lines for sides in it.implicit()], options)
    unknowns, orders, rhs = zip(*(row for it in lines for row in it.explicit(form)), strict=True)
    return read_mapping(dict(zip(unknowns, rhs, strict=True)), orders[0] if len(set(orders)) == 1 else orders, options)


def _options(problem: Problem, lines: Sequence[Lines], options: Options) -> Options:
    """Return the keywords for the unknowns. The boundary values become observables, which the package hides."""
    values = (value for it in lines for value in it.ends.values)
    observables = {name: lines[0].scalar(value) for name, value in problem.observables.items()}
    events = {
        name: replace(
            event,
            expression=lines[0].scalar(event.expression),
            reset={
                key: value for it in lines for key, value in it.at_unknowns(event.reset or {}, is_reset=True).items()
            },
        )
        for name, event in problem.events.items()
    }
    return options._replace(
        time=problem.notation.time,
        y0={name: value for it in lines for name, value in it.start().items()},
        history={key: value for it in lines for key, value in it.at_unknowns(problem.history).items()},
        observables=observables | {f"boundary value {n}": value for n, value in enumerate(values, 1)},
        events=events,
    )


def _ends(lines: Sequence[Lines]) -> dict[str, Any]:
    """Return the entries of the matrix that gives the rows of all grids that are no unknowns, row by row."""
    fixed = [(diags_array(~it.ends.is_unknown * 1.0) @ it.ends.matrix).tocsr() for it in lines]
    on_rows, on_values = (
        block_diag([it[:, : it.shape[0]] for it in fixed]),
        block_diag([it[:, it.shape[0] :] for it in fixed]),
    )
    matrix = hstack([on_rows, on_values], "csr")
    matrix.eliminate_zeros()
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return {"rows": rows.tolist(), "columns": matrix.indices.tolist(), "weights": matrix.data.tolist()}


def _written(problem: Problem) -> Written:
    notation = problem.notation
    sides = [tuple(it) for it in problem.equations.values()]
    for it in problem.conditions:
        x = notation.coordinates[it.axis]
        position = sp.Integer(end) if (end := notation.domain[x][it.end]).is_integer() else sp.Float(end)
        sides.append(tuple(At(side, x, position) for side in it.sides))
    equations = tuple((notation.shown(left), notation.shown(right)) for left, right in sides)
    return Written(equations, tuple((sp.Symbol(name), notation.shown(it)) for name, it in problem.observables.items()))
