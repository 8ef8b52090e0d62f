"""Read a table of measurements, as a spreadsheet or an instrument saved it."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import dates
from .body import data_rows
from .choices import Choice
from .clocks import check_time
from .headers import Columns, Headings
from .limits import Unreadable
from .locate import find_table
from .numerals import is_missing, read_columns, readings
from .rows import Row, text_of
from .sheets import sheets_of

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Table:
    path: str
    t: Array  # in the file's order; for dates, days from the origin
    values: dict[str, Array]  # of each name that has any, NaN where missing
    headings: dict[str, str]  # the heading of the column of the time, and of each name in `values`
    groups: list[str]  # each row's, as the file spells it; empty unless a column was chosen for them
    calendar: dates.Calendar | None
    unused: dict[int, str]  # the other columns that hold numbers, with their headings
    _rows: list[Row]
    _delimiter: str

    def cells(self, column: int) -> list[str]:
        return [text_of(row.at(column)) for row in self._rows]

    def numbers(self, column: int) -> Array:
        """Return the numbers of a column that is `unused`."""
        name, places = self.unused[column], [row.place for row in self._rows]
        with _naming(self.path):
            return np.array(read_columns({name: [row.at(column) for row in self._rows]}, places, self._delimiter)[name])


def read_data(
    path: str | os.PathLike[str],
    names: Sequence[str],
    time: str,
    chosen: Mapping[str, Choice] | None = None,
    by: Choice | None = None,
    origin: str | None = None,
    derived: Sequence[str] = (),
) -> Table:
    """Read the columns of the time and the given names from a text file or a workbook.

    Args:
        names, time: What to look for among the headings.
        chosen: Columns for any of those, or for further names.
        by: The column that splits the rows into groups.
        origin: The date of time 0, if the times are dates.
        derived: Those of `names` whose absence needs no warning once another of them is there.

    Raises:
        ValueError: The file could be read in two ways. The message names the line and the cause.
    """
    headings = Headings(names, time, chosen or {}, by)
    with _naming(os.fspath(path)):
        sheet, header, first = find_table(sheets_of(path), headings)
        columns = headings.columns(header)
        _check_names(columns, header, headings)
        rows = data_rows(sheet, header, first, columns, headings)
        cells = {name: [row.at(column) for row in rows] for name, column in columns.of.items()}
        places = [row.place for row in rows]
        calendar = _calendar(cells[time], places, origin)
        numbers = read_columns({n: c for n, c in cells.items() if n != time or not calendar}, places, sheet.delimiter)
        t = np.array(calendar.days if calendar else numbers.pop(time))
        data = {name: np.array(numbers[name]) for name in (*names, *headings.chosen) if name in numbers}
        data = {name: values for name, values in data.items() if not np.isnan(values).all()}
        if not data:
            raise Unreadable(f"{header.place}: there are no observations under this header")
        if time not in headings.chosen:
            check_time(headings, columns, header, rows)
        groups = [] if columns.by is None else [_group(row, columns.by) for row in rows]
    others = {*range(max(len(row.cells) for row in (header, *rows)))} - {*columns.of.values(), columns.by}
    unused = {c: _heading(header, c) for c in sorted(others) if any(readings(row.at(c)) for row in rows)}
    absent = [
        name for name in names if name not in columns.of and (name not in derived or data.keys().isdisjoint(derived))
    ]
    if news := _ignored(header, [c for c in sorted(others) if c in columns.beaten or (absent and c in unused)], absent):
        warnings.warn(f"{os.fspath(path)}: {news}", stacklevel=2)
    if hidden := [row.place for row in rows if row.is_hidden]:
        warnings.warn(
            f"{os.fspath(path)}: {len(hidden)} hidden row{'s were' if len(hidden) > 1 else ' was'} read with the "
            f"others, first {hidden[0]}; to leave rows out, delete them, or copy the visible ones to a new sheet",
            stacklevel=2,
        )
    fed = {name: _heading(header, columns.of[name]) for name in (time, *data)}
    return Table(os.fspath(path), t, data, fed, groups, calendar, unused, rows, sheet.delimiter)


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise Unreadable(f"{path}: {error}") from None


def _heading(header: Row, column: int) -> str:
    """Return a column's heading, or its number if it has none."""
    return text_of(header.at(column)).lstrip("# ") or str(column + 1)


def _check_names(columns: Columns, header: Row, headings: Headings) -> None:
    if headings.time not in columns.of:
        raise Unreadable(f"{header.place}: no column is left for the time; choose one with --time COLUMN")
    if columns.of.keys().isdisjoint(headings.states):
        spreads = " and ".join(repr(header.cells[column]) for column in columns.spreads)
        cause = f"{spreads} is a spread, such as a deviation, and " if spreads else ""
        raise Unreadable(
            f"{header.place}: {cause}no column clearly holds one of {', '.join(headings.states[:12])}; "
            f"choose one with --column {headings.example}=COLUMN"
        )


def _calendar(cells: list[str | float], places: list[str], origin: str | None) -> dates.Calendar | None:
    """Return the calendar of the times if they are dates, or None. A plain number, such as a year, is never a date."""
    if not cells or readings(cells[0]) or not dates.readings(cells[0]):
        if origin is not None and cells:
            raise Unreadable(f"{places[0]}: --t0 is {origin!r}, but the time {cells[0]!r} is no date; give a number")
        return None
    if origin is None:
        raise Unreadable(
            f"{places[0]}: the times are dates, such as {cells[0]!r}; give the date at which the initial values hold, "
            "as in --t0 2020-01-22, and the time is the days elapsed since"
        )
    return dates.Calendar(cells, places, origin)


def _group(row: Row, column: int) -> str:
    if row.at(column) == "" or (is_missing(row.at(column)) and text_of(row.at(column)).casefold() != "none"):
        raise Unreadable(f"{row.place}: this row has no value in column {column + 1}, which --by names; fill it in")
    return text_of(row.at(column))


def _ignored(header: Row, doubtful: list[int], absent: list[str]) -> str:
    """Return the warning about ignored columns that may hold a state under another name, or an empty text."""
    ignored = ", ".join(f"{column + 1} ({header.at(column)!r})" for column in doubtful)
    note = f"; no column is named {' or '.join(absent[:12])}, and --column NAME=COLUMN chooses one" if absent else ""
    return f"ignored column{'s' * (len(doubtful) > 1)} {ignored}{note}" if doubtful else ""
