"""The function psi(t) that a model's derivatives are taken by. The engine runs in that time, and the user sees t."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .dense import ANCHOR, Array, Dense
from .shipping import rebuilt_by

BISECTIONS = 64
ROUNDINGS = 4


class Psi(NamedTuple):
    """psi(t) at given values of the parameters, with its inverse."""

    program: Any  # nested lists: a name, and then its arguments
    params: Array

    def __call__(self, t: Any) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self._run(self.program, np.asarray(t, np.float64)))

    def _run(self, program: Any, t: Array) -> Any:
        name, *arguments = program
        if name in ("time", "number", "parameter"):
            return t if name == "time" else arguments[0] if name == "number" else self.params[arguments[0]]
        values = [self._run(argument, t) for argument in arguments]
        return reduce(getattr(np, name), values) if len(values) > 1 else getattr(np, name)(*values)

    def blur(self, t: Array) -> Array:
        """Bound how far the engine's own value of psi at these times may be off, by rounding in psi and its inverse."""
        s, aside = self(t), ROUNDINGS * np.spacing(np.abs(t))
        moved = np.fmin(np.abs(self(t + aside) - s), np.abs(self(t - aside) - s))
        return np.asarray(np.nan_to_num(moved) + ROUNDINGS * np.spacing(np.abs(s)))

    def inverse(self, s: Array, t0: float, t_end: float) -> Array:
        """Return the first double in the span at which psi reaches s, by bisection on the bits of doubles."""
        low, high = (np.full(np.shape(s), _rank(np.array(t).view(np.int64))) for t in (t0, t_end))
        for _ in range(BISECTIONS):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            reached = self(_rank(middle).view(np.float64)) >= s
            low, high = np.where(reached, low, np.minimum(middle + 1, high)), np.where(reached, middle, high)
        return np.where(s >= self(t_end), t_end, _rank(high).view(np.float64))

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("psi", "Psi", *self)


class PathInUsersTime(NamedTuple):
    """The interpolant as a function of t, from the engine's as a function of psi."""

    dense: Dense
    psi: Psi

    @property
    def y0(self) -> Array:
        return self.dense.y0

    def __call__(self, t: Array, states: int) -> Array:
        """Return the states at the times t.

        A time within rounding of a breakpoint is moved onto it, since the solution is steep just after it.
        """
        s, blur, anchors = self.psi(t), self.psi.blur(t), self.dense.pieces[:, ANCHOR]
        latest = anchors[np.maximum(np.searchsorted(anchors, s + blur, "right") - 1, 0)]
        return self.dense(np.where((s - latest <= blur) & (latest > anchors[0]), latest, s), states)

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("psi", "PathInUsersTime", *self)


def _rank(bits: Any) -> Any:
    """Map the bits of doubles to integers that are ordered as the doubles are. The map is its own inverse."""
    return np.where(bits < 0, np.iinfo(np.int64).min - np.minimum(bits, 0), bits)
