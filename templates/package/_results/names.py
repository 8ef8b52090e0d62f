"""The names of a result's time and rows."""

from typing import Any, NamedTuple

from .shipping import rebuilt_by

MOST_LISTED = 6


class Names(NamedTuple):
    time: str
    rows: dict[str, int]

    def row(self, state: Any) -> int:
        """Of a name or a symbol."""
        name = getattr(state, "name", state)
        if name not in self.rows:
            raise KeyError(f"unknown state {state!r}: choose from {self.listing()}")
        return self.rows[name]

    def listing(self) -> str:
        names = list(self.rows)
        return ", ".join(names) if len(names) <= MOST_LISTED else f"{names[0]}, ..., {names[-1]} ({len(names)} states)"

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("names", "Names", *self)
