"""The tables as text for a terminal."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .contents import Contents


def printout(contents: Contents, width: int) -> Iterator[str]:
    """Yield the lines of the Butcher tableau and of any memory integrals, in blocks of columns that fit `width`."""
    arrays = contents.decimals()
    yield contents.title
    yield "c | A above the rule, b below it. A step ends at y = phi(1) + h^alpha/Gamma(alpha + 1) * sum of b_i f(Y_i)."
    yield from _blocks([*arrays["c"], ""], np.vstack([arrays["A"], arrays["b"]]), width, rule=True)
    if contents.mesh:
        N, n, nu = contents.mesh
        yield f"\nMemory integrals for N, n, nu = {N}, {n}, {nu}: a row for each node, a column for each polynomial."
        for family, shape in contents.mesh.shapes.items():
            for index in np.ndindex(shape):
                yield f"\n{family}{list(index)}"
                yield from _blocks(arrays["c"].tolist(), arrays[family][index], width, rule=False)


def _blocks(labels: Sequence[str], matrix: NDArray[Any], width: int, *, rule: bool) -> Iterator[str]:
    """Yield the lines of a matrix with a label on each row. `rule` sets the last row apart."""
    cells = [[entry if entry.startswith("-") else f" {entry}" for entry in row] for row in matrix]
    margin, cell = max(map(len, labels)), max(len(entry) for row in cells for entry in row) + 1
    columns, fit = len(cells[0]), max(1, (width - margin - 3) // cell)
    for start in range(0, columns, fit):
        stop = min(start + fit, columns)
        if rule or columns > fit:
            yield ""
        if columns > fit:
            yield f"Columns {start + 1} to {stop}" if stop > start + 1 else f"Column {stop}"
        for i, (label, row) in enumerate(zip(labels, cells, strict=True)):
            if rule and i == len(cells) - 1:
                yield "-" * (margin + 1) + "+" + "-" * (cell * (stop - start))
            yield (f"{label:{margin}} | " + "".join(entry.ljust(cell) for entry in row[start:stop])).rstrip()
