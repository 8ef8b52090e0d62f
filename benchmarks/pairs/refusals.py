"""Read the manual's table of refused combinations, and tell whether a refusal stands in it."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

from .cases import Outcome
from .features import FEATURES

PAGE = Path(__file__).resolve().parents[2] / "docs" / "combinations.md"
HEADER = "| Features | Route | The error says | What to do instead |"


@dataclass(frozen=True)
class Refusal:
    features: tuple[str, ...]
    one_state: bool  # on two states, these features work together
    route: str
    words: str

    def __str__(self) -> str:
        return "+".join(self.features)

    def explains(self, outcome: Outcome) -> bool:
        """Tell whether the outcome is this refusal, with an error that names each of its features."""
        case = outcome.case
        groups = (case.on_x, case.on_y) if self.one_state else (case.on_x + case.on_y,)
        return (
            (outcome.verdict, outcome.route) == ("refused", self.route)
            and any(set(self.features) <= set(group) for group in groups)
            and self.words in outcome.text
            and all(any(word in outcome.text for word in FEATURES[name].words) for name in self.features)
        )


@cache
def table() -> list[Refusal]:
    """Return the table's refusals. A row such as "`a` or `b` with `c`" gives one for each choice."""
    rows = PAGE.read_text(encoding="utf-8").split(HEADER)[1].split("\n\n")[0].strip().splitlines()[1:]
    refusals = []
    for row in rows:
        features, route, words, _ = (cell.strip() for cell in row.strip("|").split("|"))
        for names in product(*(re.findall("`(.*?)`", part) for part in features.split(" with "))):
            refusals.append(Refusal(names, "on one state" in features, route.strip("`"), words.strip('"')))
    return refusals


def is_acceptable(outcome: Outcome) -> bool:
    return outcome.verdict == "right" or any(refusal.explains(outcome) for refusal in table())
