"""Check that the column taken for the time is the time, and that it applies to every column that is read."""

from collections.abc import Sequence
from itertools import pairwise

from . import words
from .headers import Columns, Headings
from .limits import Unreadable
from .numerals import readings
from .rows import Row


def check_time(headings: Headings, columns: Columns, header: Row, rows: Sequence[Row]) -> None:
    """Refuse a table in which another column could be the time."""
    own = columns.of[headings.time]
    read = [column for column in columns.of.values() if column != own]
    times = _numbers(rows, own)
    for column, heading in enumerate(map(str, header.cells)):
        if column in (own, *read, *columns.spreads, columns.by) or not heading:
            continue
        says_time = words.says_time(heading)
        if not (says_time or columns.time_is_guessed):
            continue
        values = _numbers(rows, column)
        if values == times or len({row.at(column) for row in rows}) == 1 < len(rows):
            continue
        both = f"{header.place}: columns {own + 1} ({header.cells[own]!r}) and {column + 1} ({heading!r})"
        if columns.time_is_guessed and (says_time or _runs_like_a_clock(values, times, column < own)):
            raise Unreadable(f"{both} could both be the time; choose one with --time COLUMN")
        if says_time and values and (_is_labelled(heading, headings) or _heads_a_block(column, own, read)):
            raise Unreadable(
                f"{both} both look like times, and each may belong to other columns; "
                "put all times in one column, and leave a cell empty where its state was not measured; "
                "or if one serves all, choose it with --time COLUMN"
            )


def _numbers(rows: Sequence[Row], column: int) -> list[float]:
    return [min(values.values()) for row in rows if (values := readings(row.at(column)))]


def _runs_like_a_clock(values: list[float], times: list[float], stands_first: bool) -> bool:
    """Tell whether a column could be the time from its values alone, whatever language its heading is in.

    A column of row numbers does not count, as long as the chosen times are plausible.
    """
    if len(values) < len(times) or len(values) < 2 or not all(a < b for a, b in pairwise(values)):
        return False
    counts_rows = values[0] in (0, 1) and all(b - a == 1 for a, b in pairwise(values))
    return times != sorted(times) or times[0] == times[-1] or (stands_first and not (counts_rows and times[0] < 10))


def _is_labelled(heading: str, headings: Headings) -> bool:
    """Tell whether a heading holds a state's name, or a number as copies of a heading do."""
    parts = words.words_of(heading)
    if any(part.isdigit() for part in parts):
        return True
    rest = [part for part in parts if not words.is_time_unit(part)]
    return any(set(headings.names_in(part)) - {headings.time} for part in (*rest, "_".join(rest)))


def _heads_a_block(column: int, own: int, read: list[int]) -> bool:
    """Tell whether the columns seem to come in groups, each with its own time.

    Two times side by side are taken for one time in two units.
    """
    cuts_one_off = any(min(own, other) < column < max(own, other) for other in read)
    return abs(column - own) > 1 and (cuts_one_off or min(read) < own < max(read))
