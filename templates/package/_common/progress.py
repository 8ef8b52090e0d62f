"""Progress on standard error: a bar on a screen, and now and then a line in a log."""

import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from time import monotonic
from typing import Any, TypeVar

LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
FIRST_PAUSE, LONGEST_PAUSE = 2.0, 60.0  # seconds between lines; each pause is half as long again as the last

Item = TypeVar("Item")


class Bar:
    """A progress bar. With a `delay`, work that takes fewer seconds shows nothing."""

    def __init__(self, total: float, label: str, shown: bool = True, delay: float = 0) -> None:
        self._total, self._label, self._shown, self._delay = total, label, shown, delay
        self._done = 0.0
        self._due, self._pause = monotonic() + (delay or FIRST_PAUSE), FIRST_PAUSE
        self._tqdm: Any = None

    def __enter__(self) -> "Bar":
        if self._shown and _is_screen(sys.stderr):
            with suppress(ImportError):
                from tqdm import tqdm

                self._tqdm = tqdm(total=1.0, desc=self._label, bar_format=LAYOUT, file=sys.stderr, delay=self._delay)
        return self

    def show(self, done: float) -> None:
        self._done = done
        if self._tqdm is not None:
            self._tqdm.n = self._share()
            self._tqdm.update(0)
        elif self._shown and monotonic() >= self._due:
            self._pause = min(1.5 * self._pause, LONGEST_PAUSE)
            self._due = monotonic() + self._pause
            self._line()

    def over(self, items: Collection[Item], weight: float = 1) -> Iterator[Item]:
        """Yield the items, and advance the bar by `weight` in all."""
        for item in items:
            yield item
            self.show(self._done + weight / len(items))

    def __exit__(self, *_: object) -> None:
        if self._tqdm is not None:
            self._tqdm.close()
        elif self._shown and (not self._delay or self._pause > FIRST_PAUSE):
            self._line()

    def _share(self) -> float:
        return min(self._done / self._total, 1.0)

    def _line(self) -> None:
        print(f"{self._label} {self._share():.0%}", file=sys.stderr, flush=True)


def _is_screen(stream: Any) -> bool:
    """Tell whether a stream goes to a terminal or to a notebook's cell."""
    return type(stream).__module__.startswith("ipykernel") or bool(getattr(stream, "isatty", bool)())
