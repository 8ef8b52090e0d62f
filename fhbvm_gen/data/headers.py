"""Match the headings of a table to the names of a model's time and states."""

import re
import unicodedata
from collections.abc import Sequence

from .sheets import Row

TIME_WORDS = ("t", "time")
UNIT = re.compile(r"(.+?)\s*(?:\(.*\)|\[.*\]|(?:/|,| in )\s*(.+))", re.DOTALL)
# How a heading can match a name, best first. The word "time" beats T for t, since T is often a temperature.
EXACT, WITH_UNIT, TIME_WORD, LOOSE = range(4)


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
        matches = [names for cell in row.cells if (names := self._match(str(cell))[1])]
        named = {name for names in matches for name in names}
        return len(matches) > 1 and self.time in named and len(named) > 1

    def count(self, row: Row) -> int:
        """How many cells of the row name the time or a state."""
        return sum(bool(self._match(str(cell))[1]) for cell in row.cells)

    def columns(self, header: Row) -> tuple[dict[str, int], list[int]]:
        """The column of each name that has one, and the columns that lost a name to a closer match."""
        claims: dict[str, list[tuple[int, int]]] = {}
        for column, cell in enumerate(header.cells):
            quality, names = self._match(str(cell))
            if len(names) > 1:
                raise ValueError(f"{header.place}: {cell!r} could be {' or '.join(names)}; spell it as the model does")
            if names:
                claims.setdefault(names[0], []).append((quality, column))
        columns, beaten = {}, []
        for name, claim in claims.items():
            (quality, column), *others = sorted(claim)
            # Under "time, t", the second may well be the state T in lower case.
            twin_missing = any(twin not in claims for twin in self._loose[_fold(name)])
            if others and (others[0][0] == quality or twin_missing):
                first, second = sorted((column, others[0][1]))
                raise ValueError(
                    f"{header.place}: columns {first + 1} ({header.cells[first]!r}) and {second + 1} "
                    f"({header.cells[second]!r}) could both be {name}; "
                    "rename one, and give repeated measurements as further rows"
                )
            columns[name] = column
            beaten += [other for _, other in others]
        return columns, beaten

    def _match(self, heading: str) -> tuple[int, list[str]]:
        if heading in self._names:
            return EXACT, [heading]
        # An apostrophe keeps a spreadsheet from taking a name for a formula; numpy.savetxt starts a header with #.
        heading = re.sub(r"^(?:'(?=[=+\-@])|#\s*)", "", heading)
        heading = re.sub(r"^(['\"])(.+)\1$", r"\2", heading)
        if heading in self._names:
            return EXACT, [heading]
        bare = self._without_unit(heading)
        if _fold(heading) in self._loose:
            return LOOSE, self._loose[_fold(heading)]
        if bare in self._names:
            return WITH_UNIT, [bare]
        if _fold(bare) in self._loose:
            return LOOSE, self._loose[_fold(bare)]
        if _fold(bare) in TIME_WORDS:
            return TIME_WORD if len(bare) > 1 else LOOSE, [self.time]
        return LOOSE, []

    def _without_unit(self, heading: str) -> str:
        match = UNIT.fullmatch(heading)
        if match is None:
            return heading
        is_ratio = match[2] in self._names and _fold(match[1]) not in (*TIME_WORDS, _fold(self.time))
        return heading if is_ratio else match[1]


def _fold(name: str) -> str:
    return re.sub(r"(?<=.)[\s_-]+(?=.)", "", unicodedata.normalize("NFKC", name).casefold())
