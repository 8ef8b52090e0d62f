"""A progress bar on standard error: tqdm's, or a plain percentage where that is not installed."""

import sys
from typing import Any

LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


class Bar:
    def __init__(self, total: float, label: str, shown: bool = True) -> None:
        self._total, self._label, self._shown = total, label, shown
        self._tqdm: Any = None

    def __enter__(self) -> "Bar":
        if self._shown:
            try:
                from tqdm import tqdm
            except ImportError:
                self.show(0)
            else:
                self._tqdm = tqdm(total=1.0, desc=self._label, bar_format=LAYOUT, file=sys.stderr)
        return self

    def show(self, done: float) -> None:
        share = min(done / self._total, 1.0)
        if self._tqdm is not None:
            self._tqdm.n = share
            self._tqdm.update(0)
        elif self._shown:
            print(f"\r{self._label} {share:4.0%}", end="", file=sys.stderr, flush=True)

    def __exit__(self, *_: object) -> None:
        if self._tqdm is not None:
            self._tqdm.close()
        elif self._shown:
            print(file=sys.stderr)
