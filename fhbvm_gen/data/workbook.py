"""Read the sheets of an .xlsx file, at a cost that follows its content and not the place of its furthest cell."""

import io
import warnings
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import compress, repeat
from operator import is_not
from typing import Any
from zipfile import BadZipFile, ZipFile

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.utils.cell import range_boundaries
from openpyxl.xml.functions import iterparse

from .limits import MOST_BYTES, MOST_CELLS, MOST_ROWS, Unreadable, check_size
from .numerals import readings
from .rows import INVISIBLE, Cell, Row, Sheet

DAMAGE = (BadZipFile, zlib.error, EOFError, LookupError, OSError, RuntimeError, SyntaxError, TypeError, ValueError)

Bounds = tuple[int, int, int, int]  # the first column and row, and the last


def worksheets(content: bytes) -> list[Sheet]:
    """Return the visible sheets of a workbook."""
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
    merged, hidden = _layout(sheet)
    _fill_merged(values, merged)
    check_size(sum(map(max, values.values())), MOST_CELLS, "cells")
    rows = [
        Row(f"sheet {sheet.title!r}, row {number}", [cells.get(n + 1, "") for n in range(max(cells))], number in hidden)
        for number, cells in values.items()
        if any(cell != "" for cell in cells.values())
    ]
    return Sheet(rows, name=sheet.title)


def _layout(sheet: Any) -> tuple[list[Bounds], set[int]]:
    """Return the merged ranges and the hidden rows, which openpyxl does not give for a sheet read row by row."""
    merged, hidden, number = [], set(), 0
    with sheet._get_source() as source:
        for _, element in iterparse(source):
            tag = element.tag.rpartition("}")[2]
            if tag == "row":
                number = int(float(element.get("r", number + 1)))
                if element.get("hidden") in ("1", "true") or float(element.get("ht", 1)) == 0:
                    hidden.add(number)
                element.clear()
            elif tag == "mergeCell":
                left, top, right, bottom = range_boundaries(element.get("ref"))
                merged.append((left or 1, top or 1, right or left or 1, bottom or MOST_ROWS))
    return merged, hidden


def _fill_merged(values: dict[int, dict[int, Cell]], merged: list[Bounds]) -> None:
    """Give each merged cell the value that it shows, in the rows that hold anything else.

    Text goes only down its first column, into rows with numbers: elsewhere it is a title or a heading, and no value.
    """
    numbers, work = sorted(values), 0
    for left, top, right, bottom in merged:
        value = values.get(top, {}).get(left, "")
        rows = numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        columns = range(left, (left if isinstance(value, str) else right) + 1)
        check_size(work := work + len(rows) * len(columns), MOST_CELLS, "cells")
        for cells in (values[number] for number in rows if value != ""):
            others = [cell for column, cell in cells.items() if not left <= column <= right and cell != ""]
            if any(map(readings, others)) if isinstance(value, str) else others:
                cells.update(dict.fromkeys(columns, value))


def _stored_cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # or every row would be as wide as the widest
    for row in filter(None, sheet.iter_rows(max_row=MOST_ROWS)):
        yield from compress(row, map(is_not, row, repeat(EMPTY_CELL)))


def _value(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).translate(INVISIBLE).strip()
