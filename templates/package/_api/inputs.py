"""Check the samples of the measured inputs, and lay them out as source/core/samples.pxi reads them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _spec
from .._common.ram import check_fits
from .._common.samples import PIECE, pieces
from .._common.values import Array, listing, number, numbers, position
from .._results.errors import UsageError

KINDS: dict[str, str] = _spec.description["inputs"]
INDEX = {name: i for i, name in enumerate(KINDS)}
ROUNDING = 1e-12  # of the times: samples that fall short of the span by less still cover it


class Samples(Mapping[str, Any]):
    """Inputs that have been checked and laid out. A study that solves many times passes them on in this form."""

    def __init__(self, given: Any) -> None:
        if not hasattr(given, "items"):
            raise UsageError(f"inputs must map names to (times, values), not be a {type(given).__name__}")
        self._given = {_spec.inputs[position(key, INDEX, "input")]: value for key, value in given.items()}
        if missing := [name for name in KINDS if name not in self._given]:
            raise UsageError(
                f"the input {listing(missing)} was not given: add inputs={{{missing[0]!r}: (times, values)}}, "
                "or a number for a constant"
            )
        read = [_read(name, self._given[name]) for name in KINDS]
        self.spans = [span for span, _ in read]
        starts = np.cumsum([len(read) + 1, *(rows.size for _, rows in read)])
        self.array = np.concatenate([starts, *(rows.ravel() for _, rows in read)], dtype=np.float64)

    def __getitem__(self, name: str) -> Any:
        return self._given[name]

    def __iter__(self) -> Any:
        return iter(self._given)

    def __len__(self) -> int:
        return len(self._given)


def samples(given: Any, t0: float, t_end: float) -> Array | None:
    if given is None and not KINDS:
        return None
    checked = given if isinstance(given, Samples) else Samples({} if given is None else given)
    slack = ROUNDING * max(abs(t0), abs(t_end))
    for name, (first, last) in zip(KINDS, checked.spans, strict=True):
        if first > t0 + slack or last < t_end - slack:
            raise UsageError(
                f"the samples of the input {name} {f'start at {first!r}' if first > t0 + slack else f'end at {last!r}'}"
                f", and do not cover the span from {t0!r} to {t_end!r}: add samples, or shorten the span"
            )
    return checked.array


def _read(name: str, given: Any) -> tuple[tuple[float, float], Array]:
    """Check one input, and return the span that it covers and its polynomial pieces."""
    what = f"the input {name}"
    if not hasattr(given, "__len__") or getattr(given, "shape", None) == ():
        if callable(given) and not hasattr(given, "is_number"):
            raise UsageError(f"{what} is a function: sample it as (times, values), or write its formula in the model")
        return (-np.inf, np.inf), pieces("hold", np.zeros(1), np.array([number(given, what)]))
    if isinstance(given, str | Mapping) or len(given) != 2:
        raise UsageError(f"{what} is {given!r:.60}: give the pair (times, values), or a number for a constant")
    t, values = (numbers(part, what) for part in given)
    if t.ndim != 1 or t.shape != values.shape or not len(t):
        raise UsageError(f"{what} has times of shape {t.shape} and values of shape {values.shape}: give one of each")
    if not (finite := np.isfinite(t) & np.isfinite(values)).all():
        n = int(finite.argmin())
        raise UsageError(f"sample {n} of {what} is ({t[n]}, {values[n]}): give finite numbers, or drop that sample")
    if not (rising := t[1:] > t[:-1]).all():
        n = int(rising.argmin()) + 1
        raise UsageError(
            f"the times of {what} must be increasing, but {float(t[n])!r} follows {float(t[n - 1])!r}: sort them, and "
            "keep one sample for each time. For steps, declare the input as 'hold'"
        )
    check_fits(4 * PIECE * len(t), what, "give fewer samples")
    return (float(t[0]), np.inf if KINDS[name] == "hold" else float(t[-1])), pieces(KINDS[name], t, values)
