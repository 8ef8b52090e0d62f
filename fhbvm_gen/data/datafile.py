"""Read a table of measurements, as a spreadsheet or an instrument saved it."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .headers import Headings
from .numerals import is_missing, read_columns, readings
from .sheets import Cell, Row, Sheet, sheets_of

Array = NDArray[np.float64]

STARTS_AS_NUMBER = re.compile(r"[^\w\s]{0,2}\d")


def read_data(path: str | os.PathLike[str], states: Sequence[str], time: str) -> tuple[Array, dict[str, Array]]:
    """The times in the file's order, and the observations of each state that has any, NaN where missing.

    A file that could be read in two ways raises a ValueError that names the line and the cause.
    """
    content = Path(path).read_bytes()
    headings = Headings(states, time)
    try:
        sheet, start = _find_table(sheets_of(content), headings)
        header = sheet.rows[start]
        columns, beaten = headings.columns(header)
        rows = _data_rows(sheet, start, columns, time)
        cells = {name: [_at(row, column) for row in rows] for name, column in columns.items()}
        numbers = read_columns(cells, [row.place for row in rows], sheet.delimiter)
        data = {name: np.array(numbers[name]) for name in states if name in numbers}
        data = {name: values for name, values in data.items() if not np.isnan(values).all()}
        if not data:
            raise ValueError(f"{header.place}: there are no observations under this header")
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None

    # An extra column is no news, unless it may be a state under another name.
    absent = [name for name in states if name not in columns]
    unused = [column for column in range(len(header.cells)) if column not in columns.values()]
    doubtful = [c for c in unused if c in beaten or (absent and any(readings(_at(row, c)) for row in rows))]
    if doubtful:
        ignored = ", ".join(f"{column + 1} ({header.cells[column]!r})" for column in doubtful)
        note = f"; no column is named {' or '.join(absent)}" if absent else ""
        warnings.warn(f"{os.fspath(path)}: ignored column{'s' * (len(doubtful) > 1)} {ignored}{note}", stacklevel=2)
    return np.array(numbers[time]), data


def _find_table(sheets: Iterable[Sheet], headings: Headings) -> tuple[Sheet, int]:
    """The sheet that holds the table, and the index of its header."""
    tables: list[tuple[Sheet, int]] = []
    without_numbers: list[tuple[Sheet, int]] = []
    openings: list[Row] = []
    for sheet in sheets:
        start = None
        openings += sheet.rows[:20]
        for index, row in enumerate(sheet.rows):
            if start is not None and any(map(readings, row.cells)) and not _is_comment(row):
                tables.append((sheet, start))
                break
            # A title can read like a header, so the last before the numbers counts; but a comment yields to any other.
            outranked = start is not None and _is_comment(row) and not _is_comment(sheet.rows[start])
            if not outranked and headings.is_header(row):
                start = index
        if start is not None:
            without_numbers.append((sheet, start))
        if tables and sheet.delimiter:
            break
    if len(tables) > 1:
        names = " and ".join(repr(sheet.name) for sheet, _ in tables)
        raise ValueError(f"sheets {names} each hold a table; hide the others, or save the one to fit by itself")
    if tables or without_numbers:
        return (tables or without_numbers)[0]
    if not openings:
        raise ValueError("the file is empty")
    closest = max(openings, key=headings.count)
    raise ValueError(
        f"no header names both the time ({headings.time} or 'time') and a state ({', '.join(headings.states)}); "
        f"the closest is {closest.place}: {' | '.join(map(str, closest.cells))[:200]!r}"
    )


def _data_rows(sheet: Sheet, start: int, columns: Mapping[str, int], time: str) -> list[Row]:
    header = sheet.rows[start]
    rows: list[Row] = []
    for row in sheet.rows[start + 1 :]:
        if sheet.delimiter and any(re.search(rf"\n.*\d\s*{re.escape(sheet.delimiter)}", str(c)) for c in row.cells):
            raise ValueError(
                f"{row.place}: a quotation mark opens here and swallows the rows below; close or remove it"
            )
        if _is_comment(row) or row.cells == header.cells:
            continue
        used = [_at(row, column) for column in columns.values()]
        moment = _at(row, columns[time])
        observed = any(not is_missing(_at(row, column)) for name, column in columns.items() if name != time)
        numeric = any(STARTS_AS_NUMBER.match(str(cell)) for cell in used)
        if not numeric and not (rows and observed and sheet.delimiter != " "):
            continue  # units under the header, a rule, or a note
        _check_width(row, header, sheet.delimiter)
        if not is_missing(moment):
            rows.append(row)
        elif observed:
            raise ValueError(f"{row.place}: these values have no time; fill in column {time}, or remove the row")
    return rows


def _check_width(row: Row, header: Row, delimiter: str) -> None:
    """Refuse a row whose cells may have slipped out from under their headings."""
    width, count = len(header.cells), len(row.cells)
    under_headings = list(zip(header.cells, row.cells, strict=False))[1:]  # a column of row numbers has no heading
    if delimiter == " " and count != width:
        remedy = "between spaces an empty cell cannot be seen, so write NA for it, and no spaces within a cell"
    elif any(cell != "" for cell in row.cells[width:]):
        remedy = "give every column a heading"
        if delimiter == ",":
            remedy += "; with decimal commas, put semicolons between the cells"
    elif count < width and any(not heading and cell for heading, cell in under_headings):
        remedy = "put exactly one separator between cells"
    else:
        return
    raise ValueError(f"{row.place}: {count} cells stand under the {width} headings of {header.place}; {remedy}")


def _is_comment(row: Row) -> bool:
    """A row that starts with #, unless that begins a spreadsheet's error value or the ### of a narrow column."""
    first = str(row.cells[0])
    is_value = re.fullmatch(r"#N/A|#[A-Z/0]+[!?]|#+", first) and any(map(readings, row.cells[1:]))
    return first.startswith("#") and not is_value


def _at(row: Row, column: int) -> Cell:
    return row.cells[column] if column < len(row.cells) else ""
