"""Match the headings of a table to the names of a model's time and states."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from . import words
from .choices import Choice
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
    by: int | None  # the one that splits the rows into groups


class Headings:
    """Finds the columns of one model. Names that differ only by case are told apart by it."""

    def __init__(
        self, states: Sequence[str], time: str, chosen: Mapping[str, Choice] | None = None, by: Choice | None = None
    ) -> None:
        """Prepare to look for the time and for all the names in `states`, except those whose column is `chosen`."""
        self.states, self.time, self.chosen, self._by = tuple(states), time, dict(chosen or {}), by
        self._names = {time, *states}
        self._loose: dict[str, list[str]] = {}
        for name in (time, *states):
            self._loose.setdefault(_fold(name), []).append(name)

    @property
    def example(self) -> str:
        """A name for a message to suggest."""
        return next((name for name in self.states if name not in self.chosen), self.states[0])

    @property
    def needs_no_header(self) -> bool:
        """Whether the time and a state are chosen by number, and nothing by its heading."""
        numbered = all(choice.number is not None for choice in (*self.chosen.values(), self._by) if choice)
        return numbered and self.time in self.chosen and not self.chosen.keys().isdisjoint(self.states)

    def is_header(self, row: Row) -> bool:
        """Tell whether the row names the time and a state, or at least has a heading that could be each."""
        matches = [names for cell in row.cells if (names := self.names_in(cell))]
        for name, choice in self.chosen.items():
            if choice.candidates(row, self.spellings) if choice.number is None else self._may_head(row, choice):
                matches.append([name])
            else:
                return False
        named = {name for names in matches for name in names}
        return len(matches) > 1 and len(row.cells) > 1 and self.time in named and not named.isdisjoint(self.states)

    def _may_head(self, row: Row, choice: Choice) -> bool:
        return 1 <= (choice.number or 0) <= len(row.cells) or bool(choice.candidates(row, self.spellings))

    def count(self, row: Row) -> int:
        """Count the cells of a row that name the time or a state, or are a heading that was chosen."""
        worded = [choice for choice in self.chosen.values() if choice.number is None]
        chosen = sum(bool(choice.candidates(row, self.spellings)) for choice in worded)
        return chosen + sum(bool(self.names_in(cell)) for cell in row.cells)

    def spellings(self, heading: str) -> list[str]:
        """Return four forms of a heading: as it is, without marks, without case, and without its unit."""
        plain = _unmarked(heading)
        return [heading, plain, _fold(plain), _fold(self._without_unit(plain[:LONGEST]))]

    def names_in(self, cell: Cell) -> list[str]:
        return self._match(str(cell)).names

    def columns(self, header: Row) -> Columns:
        claims: dict[str, list[tuple[int, int]]] = {}
        spreads = []
        columns = {name: choice.column(header, self.spellings) for name, choice in self.chosen.items()}
        by = self._by.column(header, self.spellings) if self._by else None
        taken = {by, *columns.values()}
        among_extremes = any("max" in str(cell).casefold() for cell in header.cells)
        for column, cell in enumerate(header.cells):
            quality, names, label = self._match(str(cell))
            names = [name for name in names if name not in self.chosen and column not in taken]
            if names and words.is_spread(label, among_extremes and names != [self.time]):
                spreads.append(column)
            elif len(names) > 1:
                raise Unreadable(f"{header.place}: {cell!r} could be {' or '.join(names)}; choose with --column")
            elif names:
                claims.setdefault(names[0], []).append((quality, column))
        beaten = []
        for name, claim in claims.items():
            (quality, column), *others = sorted(claim)
            # Under "time, t", the second may well be the state T in lower case.
            twin_missing = any(twin not in claims and twin not in self.chosen for twin in self._loose[_fold(name)])
            if others and (others[0][0] == quality or twin_missing):
                first, second = sorted((column, others[0][1]))
                raise Unreadable(
                    f"{header.place}: columns {first + 1} ({header.cells[first]!r}) and {second + 1} "
                    f"({header.cells[second]!r}) could both be {name}; "
                    f"choose one with {'--time ' if name == self.time else f'--column {name}='}COLUMN, "
                    "and give repeated measurements as further rows"
                )
            columns[name] = column
            beaten += [other for _, other in others]
        return Columns(columns, beaten, spreads, min(claims.get(self.time, [(EXACT, 0)]))[0] == LOOSE, by)

    def _match(self, heading: str) -> Match:
        if heading in self._names:
            return Match(EXACT, [heading])
        heading = _unmarked(heading)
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


def _unmarked(heading: str) -> str:
    """Remove quotes, the # that numpy.savetxt writes, and the apostrophe that marks text in a spreadsheet."""
    heading = re.sub(r"^(?:'(?=[=+\-@])|#\s*)", "", heading)
    return re.sub(r"^(['\"])(.+)\1$", r"\2", heading)


def _fold(name: str) -> str:
    return re.sub(r"(?<=.)[\s_-]+(?=.)", "", unicodedata.normalize("NFKC", name).casefold())
