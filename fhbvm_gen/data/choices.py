"""The columns that the user chose, by heading or by number."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from .limits import Unreadable
from .rows import Row, text_of


@dataclass(frozen=True)
class Choice:
    """A heading, or a number counted from 1. Where one could be the other, #2 is the number and "2" the heading."""

    text: str
    flag: str

    @property
    def number(self) -> int | None:
        return int(self.text.lstrip("#")) if re.fullmatch(r"#?[0-9]+", self.text) else None

    def candidates(self, header: Row, spellings: Callable[[str], list[str]]) -> list[int]:
        """Return the columns whose headings fit best. `spellings` gives a heading's forms, the strictest first."""
        wanted = spellings(self.text)
        found = [spellings(text_of(cell)) for cell in header.cells]
        for level, own in enumerate(wanted):
            own = own if level < len(wanted) - 1 else wanted[-2]  # a unit that the user typed must be there
            if columns := [n for n, heading in enumerate(found) if heading[level] == own != ""]:
                return columns
        return []

    def column(self, header: Row, spellings: Callable[[str], list[str]]) -> int:
        headed = [] if self.text.startswith("#") and self.number else self.candidates(header, spellings)
        if self.number is not None and 1 <= self.number <= len(header.cells):
            if headed not in ([], [self.number - 1]):
                raise Unreadable(
                    f"{header.place}: {self.text} in {self.flag} could be a number, or the heading of column "
                    f"{headed[0] + 1}; write '#{self.number}' or '#{headed[0] + 1}', which are numbers"
                )
            return self.number - 1
        if len(headed) > 1:
            numbers = " and ".join(str(column + 1) for column in headed)
            raise Unreadable(f"{header.place}: {self.text!r} in {self.flag} fits columns {numbers}; give its number")
        if not headed:
            raise Unreadable(
                f"{header.place}: there is no column {self.text!r}; give {self.flag} one of the headings "
                f"{listed(header)}, or a number from 1 to {len(header.cells)}"
            )
        return headed[0]


def listed(row: Row) -> str:
    return repr(" | ".join(map(text_of, row.cells))[:200])
