"""Convert between complex values and their real and imaginary parts, which the engine, tables and plots use."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .dense import Array, Interpolant
from .shipping import rebuilt_by


def parts_of(name: str) -> tuple[str, str]:
    return f"Re {name}", f"Im {name}"


def in_parts(names: Iterable[str], rows: Iterable[Any]) -> tuple[list[str], list[Any]]:
    """Return the names and the rows, with each complex row split into its real and imaginary parts."""
    labels: list[str] = []
    parts = []
    for name, row in zip(names, rows, strict=True):
        labels += parts_of(name) if row.dtype.kind == "c" else [name]
        parts += [row.real, row.imag] if row.dtype.kind == "c" else [row]
    return labels, parts


def joined(parts: Array) -> Any:
    """Return complex rows, from an array whose last axis but one holds real parts and then imaginary ones."""
    real, imaginary = np.split(parts, 2, axis=-2)
    whole = real.astype(np.complex128)
    whole.imag = imaginary
    return whole


class JoinedPath(NamedTuple):
    """The interpolant of complex states, from that of their parts."""

    parts: Interpolant

    @property
    def y0(self) -> Array:
        return self.parts.y0

    def __call__(self, t: Array, states: int) -> Any:
        return joined(self.parts(t, 2 * states))

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("complex_values", "JoinedPath", *self)
