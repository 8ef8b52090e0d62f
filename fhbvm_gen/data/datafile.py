"""Read a table of measurements, as a spreadsheet or an instrument saved it."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .body import data_rows, is_comment
from .clocks import check_time
from .headers import Columns, Headings
from .limits import Unreadable
from .numerals import read_columns, readings
from .rows import Row, Sheet
from .sheets import sheets_of

Array = NDArray[np.float64]


class Table(NamedTuple):
    t: Array  # in the file's order
    values: dict[str, Array]  # of each state that has any, NaN where missing
    headings: dict[str, str]  # that fed the time and each of those


def read_data(path: str | os.PathLike[str], states: Sequence[str], time: str) -> Table:
    """A file that could be read in two ways raises a ValueError that names the line and the cause."""
    headings = Headings(states, time)
    try:
        sheet, start = _find_table(sheets_of(path), headings)
        header = sheet.rows[start]
        columns = headings.columns(header)
        _check_spreads(columns, header, time)
        rows = data_rows(sheet, start, columns, headings)
        cells = {name: [row.at(column) for row in rows] for name, column in columns.of.items()}
        numbers = read_columns(cells, [row.place for row in rows], sheet.delimiter)
        data = {name: np.array(numbers[name]) for name in states if name in numbers}
        data = {name: values for name, values in data.items() if not np.isnan(values).all()}
        if not data:
            raise Unreadable(f"{header.place}: there are no observations under this header")
        check_time(headings, columns, header, rows)
    except Unreadable as error:
        raise Unreadable(f"{os.fspath(path)}: {error}") from None
    if news := _ignored(columns, header, rows, states):
        warnings.warn(f"{os.fspath(path)}: {news}", stacklevel=2)
    fed = {name: str(header.cells[columns.of[name]]).lstrip("# ") for name in (time, *data)}
    return Table(np.array(numbers[time]), data, fed)


def _check_spreads(columns: Columns, header: Row, time: str) -> None:
    if time not in columns.of or len(columns.of) == 1:
        spreads = " and ".join(repr(header.cells[column]) for column in columns.spreads)
        raise Unreadable(
            f"{header.place}: {spreads} is a spread, such as a deviation, and no column is left that clearly holds "
            f"{'a state' if time in columns.of else 'the time'}; head the column of values with the name alone"
        )


def _ignored(columns: Columns, header: Row, rows: list[Row], states: Sequence[str]) -> str:
    """An extra column is no news, unless it may be a state under another name."""
    absent = [name for name in states if name not in columns.of]
    unused = sorted({*range(max(len(row.cells) for row in (header, *rows)))} - {*columns.of.values()})
    doubtful = [c for c in unused if c in columns.beaten or (absent and any(readings(row.at(c)) for row in rows))]
    ignored = ", ".join(f"{column + 1} ({header.at(column)!r})" for column in doubtful)
    note = f"; no column is named {' or '.join(absent)}" if absent else ""
    return f"ignored column{'s' * (len(doubtful) > 1)} {ignored}{note}" if doubtful else ""


def _find_table(sheets: Iterable[Sheet], headings: Headings) -> tuple[Sheet, int]:
    """The sheet that holds the table, and the index of its header."""
    tables: list[tuple[Sheet, int]] = []
    without_numbers: list[tuple[Sheet, int]] = []
    openings: list[Row] = []
    for sheet in sheets:
        start = None
        openings += sheet.rows[:20]
        for index, row in enumerate(sheet.rows):
            if start is not None and any(map(readings, row.cells)) and not is_comment(row):
                tables.append((sheet, start))
                break
            # A title can read like a header, so the last before the numbers counts; but a comment yields to any other.
            outranked = start is not None and is_comment(row) and not is_comment(sheet.rows[start])
            if not outranked and headings.is_header(row):
                start = index
        if start is not None:
            without_numbers.append((sheet, start))
        if tables and sheet.delimiter:
            break
    if len(tables) > 1:
        names = " and ".join(repr(sheet.name) for sheet, _ in tables)
        raise Unreadable(f"sheets {names} each hold a table; hide the others, or save the one to fit by itself")
    if tables or without_numbers:
        return (tables or without_numbers)[0]
    if not openings:
        raise Unreadable("the file is empty")
    closest = max(openings, key=headings.count)
    raise Unreadable(
        f"no header names both the time ({headings.time} or 'time') and a state ({', '.join(headings.states)}); "
        f"the closest is {closest.place}: {' | '.join(map(str, closest.cells))[:200]!r}"
    )
