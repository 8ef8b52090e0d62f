"""Cells, rows and sheets: the content of a data file, whatever its format."""

from dataclasses import dataclass

INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))

Cell = str | float


@dataclass(frozen=True, slots=True)
class Row:
    """Trimmed cells, and their place for messages, such as "line 3"."""

    place: str
    cells: list[Cell]
    is_hidden: bool = False  # in a workbook, by hand or by a filter

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty: of a worksheet, which has a `name`, or of a text split at `delimiter`."""

    rows: list[Row]
    name: str = ""
    delimiter: str = ""


def text_of(cell: Cell) -> str:
    """Return a cell's text as a spreadsheet shows it."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
