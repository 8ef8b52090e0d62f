"""The rows under a header: which are data, which may be skipped, and which cast doubt on the header."""

import re

from . import words
from .headers import Columns, Headings
from .limits import Unreadable
from .numerals import is_missing, readings
from .rows import Row, Sheet

STARTS_AS_NUMBER = re.compile(r"[^\w\s]{0,2}\d")


def data_rows(sheet: Sheet, header: Row, first: int, columns: Columns, headings: Headings) -> list[Row]:
    """Return the rows that hold data. `first` is the index of the row after the header."""
    time = columns.of[headings.time]
    rows: list[Row] = []
    opening = [header.cells]  # may come again, as where files were joined
    for row in sheet.rows[first:]:
        _check_quotes(row, sheet.delimiter)
        if row.cells in opening:
            continue
        used = [row.at(column) for column in columns.of.values()]
        numeric = any(STARTS_AS_NUMBER.match(str(cell)) for cell in used)
        if rows and (is_comment(row) or not numeric) and _repeats_header(row, header, columns, headings):
            continue
        if is_comment(row):
            continue
        if not rows and (not numeric or _holds_units(row, columns, time)):
            _check_labels(row, columns, headings)
            opening.append(row.cells)
            continue
        observed = any(not is_missing(row.at(column)) for column in columns.of.values() if column != time)
        if not numeric and not (observed and sheet.delimiter != " "):
            continue  # a rule, or a note
        if sheet.delimiter:
            _check_width(row, header, sheet.delimiter)
        if not is_missing(row.at(time)):
            rows.append(row)
        elif observed:
            raise Unreadable(
                f"{row.place}: these values have no time; fill in column {headings.time}, or remove the row"
            )
    return rows


def is_comment(row: Row) -> bool:
    """Tell whether a row starts with a # that is not a spreadsheet's error value, nor the ### of a narrow column."""
    first = str(row.cells[0])
    is_value = re.fullmatch(r"#N/A|#[A-Z/0]+[!?]|#+", first) and any(map(readings, row.cells[1:]))
    return first.startswith("#") and not is_value


def _holds_units(row: Row, columns: Columns, time: int) -> bool:
    """Tell whether a row holds units. A plain 1 is a unit only beside a unit of time: beside "baseline" it is data."""
    moment = str(row.at(time))
    used = [row.at(column) for column in columns.of.values()]
    numbers = {value for cell in used for value in readings(cell).values()}
    if readings(row.at(time)) or numbers - {1}:
        return False
    is_marked = words.is_time_unit(moment) or moment.startswith(("[", "(")) or moment == "-"
    return (is_marked or not numbers) and all(readings(cell) or words.is_unit(str(cell)) for cell in used)


def _check_labels(row: Row, columns: Columns, headings: Headings) -> None:
    """Refuse a table if a second row of its header shows that a column holds a temperature or a spread."""
    for name, column in columns.of.items():
        label, is_time = str(row.at(column)), name == headings.time
        if name in headings.chosen:
            continue
        if words.is_temperature(label) if is_time else words.is_spread(label) and len(label.split()) < 4:
            raise Unreadable(
                f"{row.place}: {label!r} shows that column {column + 1} holds a "
                f"{'temperature, and not the time' if is_time else f'spread, and not values of {name}'}; "
                f"choose the right column with {'--time ' if is_time else f'--column {name}='}COLUMN"
            )


def _repeats_header(row: Row, header: Row, columns: Columns, headings: Headings) -> bool:
    """Tell whether a row repeats the header, and refuse a header that differs from the first.

    As a comment, the row may have a separator of its own.
    """
    cells = [str(cell) for cell in row.cells if cell != ""]
    if len(cells) == 1:
        cells = re.split(r"\s*[\t;,|]\s*" if re.search("[\t;,|]", cells[0]) else r"\s+(?![(\[])", cells[0].lstrip("# "))
    again = Row(row.place, [*cells]) if len(cells) > len(row.cells) else row
    named = [name for cell in cells for name in headings.names_in(cell)[:1]]
    if len(cells) < 2 or not named or any(map(readings, cells)):
        return False
    if not (2 * len(named) > len(cells) or (headings.time in named and len(cells) <= len(header.cells))):
        return False
    if all(_plain(again, column) == _plain(header, column) for column in columns.of.values()):
        return True
    raise Unreadable(
        f"{row.place}: this is a second header, and it differs from that of {header.place}; "
        "put all rows under one header, with their columns in its order and its units"
    )


def _plain(row: Row, column: int) -> str:
    return "".join(str(row.at(column)).lstrip("# ").split())


def _check_quotes(row: Row, delimiter: str) -> None:
    spanning = (cell for cell in row.cells if delimiter and "\n" in str(cell))
    if any(re.search(rf"\n.*\d\s*{re.escape(delimiter)}", str(cell)) for cell in spanning):
        raise Unreadable(f"{row.place}: a quotation mark opens here and swallows the rows below; close or remove it")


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
    elif count < width and any(header.cells) and any(not heading and cell for heading, cell in under_headings):
        remedy = "put exactly one separator between cells"
    else:
        return
    raise Unreadable(f"{row.place}: {count} cells stand under the {width} headings of {header.place}; {remedy}")
