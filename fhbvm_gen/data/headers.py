"""Match the headings of a table to the names of a model's time and states."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from . import words
from .limits import Unreadable
from .rows import Cell, Row

TIME_WORDS = ("t", "time")
UNIT = re.compile(r"(.+?)\s*(?:\(.*\)|\[.*\]|(?:/|,| in )\s*(.+))", re.DOTALL)
LONGEST = 300  # characters of a heading that is more than a name
# How a heading can match a name, best first. The word "time" beats T for t, since T is often a temperature.
EXACT, WITH_UNIT, TIME_WORD, LOOSE = range(4)


class Match(NamedTuple):
    quality: int
    names: list[str]
    label: str = ""  # what follows the name, as a unit does


class Columns(NamedTuple):
    of: dict[str, int]  # each name that has one
    beaten: list[int]  # those that lost a name to a closer match
    spreads: list[int]  # those that give a state's deviation, error or bounds
    time_is_guessed: bool


class Headings:
    """Finds the columns of one model. Names that differ only by case are told apart by it."""

    def __init__(self, states: Sequence[str], time: str) -> None:
        self.states, self.time = tuple(states), time
        self._names = {time, *states}
        self._loose: dict[str, list[str]] = {}
        for name in (time, *states):
            self._loose.setdefault(_fold(name), []).append(name)

    def is_header(self, row: Row) -> bool:
        """Whether the row names the time and a state, or at least has a heading that could be each."""
        matches = [names for cell in row.cells if (names := self.names_in(cell))]
        named = {name for names in matches for name in names}
        return len(matches) > 1 and self.time in named and len(named) > 1

    def count(self, row: Row) -> int:
        """How many cells of the row name the time or a state."""
        return sum(bool(self.names_in(cell)) for cell in row.cells)

    def names_in(self, cell: Cell) -> list[str]:
        return self._match(str(cell)).names

    def columns(self, header: Row) -> Columns:
        claims: dict[str, list[tuple[int, int]]] = {}
        spreads = []
        among_extremes = any("max" in str(cell).casefold() for cell in header.cells)
        for column, cell in enumerate(header.cells):
            quality, names, label = self._match(str(cell))
            if names and words.is_spread(label, among_extremes and names != [self.time]):
                spreads.append(column)
            elif len(names) > 1:
                raise Unreadable(f"{header.place}: {cell!r} could be {' or '.join(names)}; spell it as the model does")
            elif names:
                claims.setdefault(names[0], []).append((quality, column))
        columns, beaten = {}, []
        for name, claim in claims.items():
            (quality, column), *others = sorted(claim)
            # Under "time, t", the second may well be the state T in lower case.
            twin_missing = any(twin not in claims for twin in self._loose[_fold(name)])
            if others and (others[0][0] == quality or twin_missing):
                first, second = sorted((column, others[0][1]))
                raise Unreadable(
                    f"{header.place}: columns {first + 1} ({header.cells[first]!r}) and {second + 1} "
                    f"({header.cells[second]!r}) could both be {name}; "
                    "rename one, and give repeated measurements as further rows"
                )
            columns[name] = column
            beaten += [other for _, other in others]
        return Columns(columns, beaten, spreads, min(claims.get(self.time, [(EXACT, 0)]))[0] == LOOSE)

    def _match(self, heading: str) -> Match:
        if heading in self._names:
            return Match(EXACT, [heading])
        # An apostrophe keeps a spreadsheet from taking a name for a formula; numpy.savetxt starts a header with #.
        heading = re.sub(r"^(?:'(?=[=+\-@])|#\s*)", "", heading)
        heading = re.sub(r"^(['\"])(.+)\1$", r"\2", heading)
        if heading in self._names:
            return Match(EXACT, [heading])
        if _fold(heading) in self._loose:
            return Match(LOOSE, self._loose[_fold(heading)])
        for text in (heading, words.without_centre(heading)) if len(heading) <= LONGEST else ():
            if (match := self._match_bare(text)).names:
                return match
        return Match(LOOSE, [])

    def _match_bare(self, heading: str) -> Match:
        bare = self._without_unit(heading)
        label = heading[len(bare) :]
        if bare in self._names:
            quality, names = WITH_UNIT, [bare]
        elif _fold(bare) in self._loose:
            quality, names = LOOSE, self._loose[_fold(bare)]
        elif _fold(bare) in TIME_WORDS:
            quality, names = TIME_WORD if len(bare) > 1 else LOOSE, [self.time]
        else:
            quality, names = LOOSE, []
        if words.is_temperature(label.removeprefix(" in ").lstrip(" /,")):
            names = [name for name in names if name != self.time]
        return Match(quality, names, label)

    def _without_unit(self, heading: str) -> str:
        match = UNIT.fullmatch(heading)
        if match is None:
            return heading
        is_ratio = match[2] in self._names and _fold(match[1]) not in (*TIME_WORDS, _fold(self.time))
        return heading if is_ratio else match[1]


def _fold(name: str) -> str:
    return re.sub(r"(?<=.)[\s_-]+(?=.)", "", unicodedata.normalize("NFKC", name).casefold())
