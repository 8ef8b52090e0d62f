"""The method of lines: on one grid, each unknown gets an equation in time, a start and a history."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import sympy as sp

from ...._templates import UsageError, space
from ...algebra.terms import Sides
from .ends import places_at_end, solved_ends
from .problem import Problem, top_order
from .sampling import Places, Sampler


class Lines:
    """The unknowns of one grid. Arrays in y0 are on the `first` grid, which is the user's."""

    def __init__(self, problem: Problem, grid: space.Grid, first: space.Grid, at_rest: bool) -> None:
        self._problem, self.grid, self._first = problem, grid, first
        self.ends = ends = solved_ends(problem.notation, grid, problem.conditions, may_vary=not problem.events)
        unknowns = [sp.Symbol(name) if kept else None for name, kept in zip(grid.names, ends.is_unknown, strict=True)]
        # The number of initial values of each unknown that has a boundary condition as its equation.
        self._depths = {
            grid.rows_of(it.field).start + point: math.ceil(top_order(problem.notation, sp.Tuple(*it.sides), it.field))
            for it, points in ends.kept
            for point in points.tolist()
        }
        algebraic = frozenset(row for row, depth in self._depths.items() if not depth)
        self.sampler = Sampler(problem.notation, grid, ends.matrix, [*unknowns, *ends.values], algebraic, at_rest)

    def _of(self, name: str, chosen: Any) -> tuple[list[sp.Symbol], Any, Places]:
        """Return the unknowns of a field among the chosen rows, with their rows and their places."""
        points = np.flatnonzero(chosen[self.grid.rows_of(name)])
        rows = points + self.grid.rows_of(name).start
        return [self.sampler.terms[row] for row in rows.tolist()], rows, self.sampler.places(points)

    def explicit(self, form: Mapping[str, tuple[sp.Expr, sp.Expr]]) -> Iterator[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
        """Yield each unknown with its order and its right-hand side."""
        for name, (order, rhs) in form.items():
            unknowns, _, places = self._of(name, self.ends.is_inner)
            yield from zip(unknowns, self.sampler.each(order, places), self.sampler.each(rhs, places), strict=True)

    def implicit(self) -> Iterator[Sides]:
        placed = [(sides, self._of(name, self.ends.is_inner)[2]) for name, sides in self._problem.equations.items()]
        placed += [(it.sides, places_at_end(self.sampler, it, points)) for it, points in self.ends.kept]
        for sides, places in placed:
            yield from map(Sides, *(self.sampler.each(side, places) for side in sides))

    def at_unknowns(self, formulas: Mapping[str, sp.Expr], is_reset: bool = False) -> dict[sp.Symbol, sp.Expr]:
        """Return a formula for each field at its unknowns. A reset leaves those that a boundary condition fixes."""
        found: dict[sp.Symbol, sp.Expr] = {}
        for name, formula in formulas.items():
            unknowns, rows, places = self._of(name, self.ends.is_unknown)
            triples = zip(unknowns, rows.tolist(), self.sampler.each(formula, places), strict=True)
            found |= {it: value for it, row, value in triples if not is_reset or self._depths.get(row, 1)}
        return found

    def start(self) -> dict[str, list[Any]]:
        found = {}
        for name, given in self._problem.start.items():
            unknowns, rows, places = self._of(name, self.ends.is_unknown)
            values = zip(*(self._start_of(name, it, rows, places) for it in given), strict=True)
            for unknown, row, own in zip(unknowns, rows.tolist(), values, strict=True):
                found[unknown.name] = list(own[: max(self._depths.get(row, len(own)), 1)])
        return found

    def _start_of(self, name: str, given: Any, rows: Any, places: Places) -> list[Any]:
        if isinstance(given, sp.Expr):
            value = self.sampler.value(given, places)
            return list(value.tolist()) if isinstance(value, np.ndarray) else self.sampler.each(given, places)
        values = np.asarray(given)
        if name in self.grid.lumped or values.shape != self._first.shape or values.dtype.kind not in "biufc":
            shape = () if name in self.grid.lumped else self._first.shape
            raise UsageError(f"y0 of {name} has shape {values.shape}: give a formula, or numbers of the shape {shape}")
        values = self._first.resampled(values[..., None], [axis.points for axis in self.grid.axes])
        return list(values.ravel()[rows - self.grid.rows_of(name).start].tolist())

    def scalar(self, value: sp.Expr) -> sp.Expr:
        """Return an expression that depends on no coordinate."""
        return self.sampler.each(value, self.sampler.places([0]))[0]
