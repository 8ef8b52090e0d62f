"""Read numbers written with a decimal point or a decimal comma, and refuse those that could be either."""

import math
import re
from collections.abc import Mapping, Sequence

from .limits import Unreadable
from .rows import Cell

MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", "--", ".", "?"})
TYPOGRAPHY = str.maketrans("\u2212\u2013\u2014\u00a0\u202f\u2009\u2019", "---   '")
TYPOGRAPHY |= {0xFEE0 + ord(plain): ord(plain) for plain in "0123456789+-.,eE"}  # the full-width forms


def _pattern(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{separators}])\d{{3}}(?:(?P=separator)\d{{3}})*(?:[{mark}]\d*)?"
    return re.compile(rf"[+-]?(?:{grouped}|(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?)")


PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}


def is_missing(cell: Cell) -> bool:
    """Tell whether the cell is empty, or one of the usual marks for a value that was not measured."""
    return isinstance(cell, str) and cell.translate(TYPOGRAPHY).casefold() in MISSING


def readings(cell: Cell) -> dict[str, float]:
    """Return the cell's value under each decimal mark that makes it a finite number."""
    if isinstance(cell, float):
        return dict.fromkeys(PATTERNS, cell)
    text = cell.translate(TYPOGRAPHY)
    values = {}
    for mark, pattern in PATTERNS.items():
        if match := pattern.fullmatch(text):
            digits = text.replace(match["separator"] or " ", "").replace(mark, ".")
            values[mark] = float(digits.lower().replace("d", "e"))
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def read_columns(
    columns: Mapping[str, Sequence[Cell]], places: Sequence[str], delimiter: str
) -> dict[str, list[float]]:
    """Return the numbers of each column, NaN where missing.

    A cell such as 1,234 takes the decimal mark that the rest of its column shows, or else the rest of the table.
    """
    options = {name: [readings(cell) for cell in cells] for name, cells in columns.items()}
    shown = {
        name: {mark for values in column if len(values) == 1 for mark in values} for name, column in options.items()
    }
    anywhere = {mark for marks in shown.values() for mark in marks}
    numbers: dict[str, list[float]] = {}
    for name, cells in columns.items():
        marks = shown[name] or anywhere or _customary_marks(cells, delimiter)
        numbers[name] = []
        for cell, values, place in zip(cells, options[name], places, strict=True):
            if len(set(values.values())) > 1:
                if len(marks) != 1:
                    low, high = sorted(values.values(), key=abs)
                    raise Unreadable(
                        f"{place}: {cell!r} in column {name} could be {low:g} or {high:g}; write the table with one "
                        "decimal mark and no thousands separators, and a fourth decimal if that was a decimal mark"
                    )
                values = {mark: values[mark] for mark in marks}
            if not values and not is_missing(cell):
                raise Unreadable(f"{place}: {cell!r} in column {name} is not a finite number; {_remedy(str(cell))}")
            numbers[name].append(next(iter(values.values()), math.nan))
    return numbers


def _customary_marks(cells: Sequence[Cell], delimiter: str) -> set[str]:
    """Guess the decimal mark when no number shows it: the one that goes with the delimiter, if the column agrees."""
    mark = "," if delimiter == ";" else "."
    texts = [cell for cell in cells if isinstance(cell, str) and not is_missing(cell)]
    if any(("." if mark == "," else ",") in text for text in texts):
        return set()
    # 987 beside 1.234 looks like counts with a thousands separator, though that is no custom in a comma-separated file.
    like_counts = delimiter != "," and any(re.fullmatch(r"[+-]?[1-9]\d\d?\d?", text) for text in texts)
    return set() if like_counts else {mark}


def _remedy(text: str) -> str:
    if text.startswith("="):
        return "open the workbook in a spreadsheet and save it, so that its formulas have values"
    if re.search(r"\d:\d|\d[-/.]\d+[-/.]\d", text):
        return "give clock times as the time elapsed, in the model's unit, or every time with its date"
    return "write a plain number, leave the cell empty if the value is missing, or remove the row"
