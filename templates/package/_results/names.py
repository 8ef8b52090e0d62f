"""The names of a result's time and rows, and their lookup by symbol."""

from typing import Any, NamedTuple

from .shipping import rebuilt_by

MOST_LISTED = 6


def _name(key: Any) -> Any:
    """Return the name of a symbol, a function y(t) or a derivative of one. Any other key is returned as it is."""
    if hasattr(key, "derivative_count"):
        return str(_name(key.expr)) + "'" * int(key.derivative_count)
    return getattr(key, "name", key)


class ByName(dict[str, Any]):
    """A dictionary in which a symbol finds the entry of its name."""

    def __missing__(self, key: Any) -> Any:
        if key not in self:
            raise KeyError(self._absence(key))
        return self[_name(key)]

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(_name(key))

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(_name(key), default)

    def _absence(self, key: Any) -> str:
        return f"unknown name {key!r}: choose from {', '.join(self) or 'none'}"

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("names", type(self).__name__, dict(self))


class Sensitivities(ByName):
    def _absence(self, key: Any) -> str:
        return f"there is no sensitivity to {key}: name it in wrt"


class Names(NamedTuple):
    time: str
    rows: dict[str, int]
    observables: dict[str, int]
    constraints: tuple[str, ...]  # as messages call them

    def row(self, state: Any) -> int:
        """Return the row of a state, which is given by its name or its symbol."""
        name = _name(state)
        if name not in self.rows:
            raise KeyError(f"unknown state {state!r}: choose from {self.listing()}")
        return self.rows[name]

    def observable(self, key: Any) -> int | None:
        return self.observables.get(_name(key))

    def label(self, key: Any) -> str:
        if self.observable(key) is None:
            self.row(key)
        return str(_name(key))

    def listing(self) -> str:
        names = list(self.rows)
        if len(names) > MOST_LISTED:
            names = [f"{names[0]}, ..., {names[-1]} ({len(names)} states)"]
        return ", ".join([*names, *list(self.observables)[:MOST_LISTED]])

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("names", "Names", *self)
