"""A solution with fields as a table, which has one row for each time and point."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .. import save
from ..complex_values import in_parts
from ..files import replacing_text
from .space import Grid


def solution(sol: save.Saved, grid: Grid, path: str | os.PathLike[str], arrays: Mapping[str, Any]) -> None:
    if Path(path).suffix.lower() != ".csv":
        save.solution(sol, path, arrays)
        return
    with replacing_text(path) as file:
        write_table(sol, grid, file)


def write_table(sol: save.Saved, grid: Grid, file: TextIO) -> None:
    """Write the time, the coordinates and the fields. What does not vary in space is repeated at every point."""
    blocks = {"{}": sol.y} | ({} if sol.error is None else {"error of {}": sol.error})
    blocks |= {f"d{{}}/d{name.replace('{', '{{').replace('}', '}}')}": rows for name, rows in sol.sensitivity.items()}
    named = [(sol._names.time, sol.t[None])]
    named += [(axis.name, x[:, None]) for axis, x in zip(grid.axes, grid.positions(), strict=True)]
    named += [
        (text.format(it), rows[grid.rows_of(it)])
        for text, rows in blocks.items()
        for it in (*grid.fields, *grid.lumped)
    ]
    named += [(name, sol._observed[n : n + 1]) for name, n in sol._names.observables.items()]
    header, columns = in_parts(*zip(*named, strict=True))
    columns = [np.broadcast_to(it, (grid.points, len(sol.t))) for it in columns]

    def rows() -> Iterator[tuple[float, ...]]:
        for n in range(len(sol.t)):
            yield from zip(*(it[:, n].tolist() for it in columns), strict=True)

    save.write_rows(file, header, rows())
