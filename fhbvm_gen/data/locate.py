"""Find the table in a file: the sheet or the separator, and the header."""

from collections.abc import Iterable

from . import dates
from .body import is_comment
from .choices import listed
from .headers import Headings
from .limits import Unreadable
from .numerals import is_missing, readings
from .rows import Row, Sheet

OPENING = 20  # rows among which a message looks for what was meant as the header


def find_table(sheets: Iterable[Sheet], headings: Headings) -> tuple[Sheet, Row, int]:
    """Return the sheet that holds the table, its header, and the index of the row after that."""
    tables: list[tuple[Sheet, Row, int]] = []
    without_numbers: list[tuple[Sheet, Row, int]] = []
    openings: list[Row] = []
    for sheet in sheets:
        openings += sheet.rows[:OPENING]
        header, first, has_numbers = (_by_numbers if headings.needs_no_header else _by_headings)(sheet, headings)
        if header is not None:
            (tables if has_numbers else without_numbers).append((sheet, header, first))
        if tables and sheet.delimiter:
            break
    if len(tables) > 1:
        names = " and ".join(repr(sheet.name) for sheet, *_ in tables)
        raise Unreadable(f"sheets {names} each hold a table; hide the others, or save the one to fit by itself")
    if tables or without_numbers:
        return (tables or without_numbers)[0]
    if not openings:
        raise Unreadable("the file is empty")
    raise Unreadable(_absence(max(openings, key=lambda row: _likeness(row, headings)), headings))


def _by_headings(sheet: Sheet, headings: Headings) -> tuple[Row | None, int, bool]:
    header, first = None, 0
    for index, row in enumerate(sheet.rows):
        if header is not None and _has_numbers(row) and not headings.is_header(row):
            return header, first, True
        # A title can read like a header, so the last before the numbers counts; but a comment yields to any other.
        outranked = header is not None and is_comment(row) and not is_comment(header)
        if not outranked and headings.is_header(row):
            header, first = row, index + 1
    return header, first, False


def _by_numbers(sheet: Sheet, headings: Headings) -> tuple[Row | None, int, bool]:
    """Find a table whose columns are chosen by number. It starts at the first row that holds a time.

    Its header is the best of the rows above that are wide enough, if there is any.
    """
    numbers = [choice.number or 0 for choice in headings.chosen.values()]
    time = (headings.chosen[headings.time].number or 0) - 1
    for index, row in enumerate(sheet.rows):
        if len(row.cells) > max(time, 1) and not is_comment(row) and _is_time(row, time):
            width = max(len(row.cells) for row in sheet.rows[index : index + OPENING])
            if min(numbers) < 1 or width < max(numbers):
                break
            above = [n for n in range(index) if _could_head(sheet.rows[n], time, max(numbers), width)]
            if not above:
                return Row(row.place, [""] * width), index, True
            best = max(above, key=lambda n: (headings.count(sheet.rows[n]), not is_comment(sheet.rows[n]), -n))
            return sheet.rows[best], best + 1, True
    return None, 0, False


def _could_head(row: Row, time: int, needed: int, width: int) -> bool:
    is_filled = sum(cell != "" for cell in row.cells) > width // 2
    return is_filled and needed <= len(row.cells) <= width + 1 and not is_missing(row.at(time))


def _is_time(row: Row, column: int) -> bool:
    return bool(readings(row.at(column)) or dates.readings(row.at(column)))


def _has_numbers(row: Row) -> bool:
    return any(map(readings, row.cells)) and not is_comment(row)


def _likeness(row: Row, headings: Headings) -> tuple[int, bool, int]:
    return headings.count(row), not is_comment(row), sum(cell != "" for cell in row.cells)


def _absence(closest: Row, headings: Headings) -> str:
    """Return a message that says what the likeliest header lacks."""
    if _has_numbers(closest) and not headings.count(closest) and not headings.needs_no_header:
        return (
            f"no header names the columns, as {closest.place} shows: {listed(closest)}; "
            f"give each by its number, as in --time 1 --column {headings.example}=2"
        )
    for choice in headings.chosen.values():
        choice.column(closest, headings.spellings)
    named = {name for cell in closest.cells for name in headings.names_in(cell)} | set(headings.chosen)
    remedies = ["--time COLUMN"] * (headings.time not in named)
    remedies += [f"--column {headings.example}=COLUMN"] * named.isdisjoint(headings.states)
    return (
        f"no header names both the time ({headings.time} or 'time') and one of {', '.join(headings.states[:12])}; "
        f"the closest is {closest.place}: {listed(closest)}; "
        f"choose with {' and '.join(remedies) or '--time and --column'}"
    )
