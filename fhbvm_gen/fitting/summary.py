"""A fit as a table, for a terminal and for a notebook."""

import html
import math
from typing import NamedTuple

HEADINGS = ("", "value", "standard error", "95% interval")


class Summary(NamedTuple):
    rows: list[tuple[str, float, float, float, float]]  # name, value, error, low, high
    observations: int
    measures: dict[str, float]
    converged: bool

    def text(self) -> str:
        cells = [HEADINGS, *self._cells()]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells]
        return "\n".join([*lines, self._footer()])

    def html(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            name, *rest = (html.escape(cell).replace("$", "<span>$</span>") for cell in cells)  # or MathJax takes them
            return f"<tr><th>{name}</th>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in rest) + "</tr>"

        body = "".join(row(cells, "td") for cells in self._cells())
        return f"<table><thead>{row(HEADINGS, 'th')}</thead><tbody>{body}</tbody></table><p>{self._footer()}</p>"

    def _cells(self) -> list[tuple[str, ...]]:
        cells: list[tuple[str, ...]] = []
        for name, value, error, low, high in self.rows:
            digits = _digits(value, error)
            cells.append((name, f"{value:.{digits}g}", f"{error:.2g}", f"{low:.{digits}g} to {high:.{digits}g}"))
        return cells

    def _footer(self) -> str:
        measures = ", ".join(f"{name} {value:.6g}" for name, value in self.measures.items())
        return f"{self.observations} observations; {measures}" + "; NOT CONVERGED" * (not self.converged)


def _digits(value: float, error: float) -> int:
    """Return the number of significant digits of a value that reaches the second digit of its error."""
    if not (value and 0 < error < math.inf):
        return 6
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2, 3), 12)
