"""Read the sheets of an .xlsx file, at a cost that follows its content and not the place of its furthest cell."""

import io
import warnings
import zlib
from collections.abc import Iterator
from itertools import compress, repeat
from operator import is_not
from typing import Any
from zipfile import BadZipFile, ZipFile

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL

from .limits import MOST_BYTES, MOST_CELLS, MOST_ROWS, Unreadable, check_size
from .rows import INVISIBLE, Cell, Row, Sheet

DAMAGE = (BadZipFile, zlib.error, EOFError, LookupError, OSError, RuntimeError, SyntaxError, TypeError, ValueError)


def worksheets(content: bytes) -> list[Sheet]:
    """The visible ones."""
    try:
        with ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), MOST_BYTES, "bytes when unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return [_sheet(content, sheet) for sheet in _open(content).worksheets if sheet.sheet_state == "visible"]
    except Unreadable:
        raise
    except DAMAGE as error:
        raise Unreadable(f"this is not a readable .xlsx workbook ({error}); save it as .xlsx or .csv") from None


def _open(content: bytes, calculated: bool = False) -> Any:
    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=calculated, keep_links=False)


def _sheet(content: bytes, sheet: Any) -> Sheet:
    values: dict[int, dict[int, Cell]] = {}
    formulas = set()
    for cell in _stored_cells(sheet):
        if (value := _value(cell.value)) != "":
            values.setdefault(cell.row, {})[cell.column] = value
        if cell.data_type == "f":
            formulas.add((cell.row, cell.column))
    for cell in _stored_cells(_open(content, calculated=True)[sheet.title]) if formulas else ():
        # A formula that was never calculated has no value, and must not pass for an empty cell.
        if (cell.row, cell.column) in formulas and not (cell.value is None and cell.data_type == "n"):
            values[cell.row][cell.column] = _value(cell.value)
    check_size(sum(map(max, values.values())), MOST_CELLS, "cells")
    rows = [
        Row(f"sheet {sheet.title!r}, row {number}", [cells.get(column + 1, "") for column in range(max(cells))])
        for number, cells in values.items()
        if any(cell != "" for cell in cells.values())
    ]
    return Sheet(rows, name=sheet.title)


def _stored_cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # or every row would be as wide as the widest
    for row in filter(None, sheet.iter_rows(max_row=MOST_ROWS)):
        yield from compress(row, map(is_not, row, repeat(EMPTY_CELL)))


def _value(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).translate(INVISIBLE).strip()
