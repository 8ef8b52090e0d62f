"""What an export holds, whatever its format."""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._templates import UsageError, progress
from .arguments import exact_number
from .memory import MemoryIntegrals
from .mixed_mesh import MixedMesh
from .notation import decimal_text, order_text
from .precision import Matrix, Real, bits_for
from .tableau import PROGRESS_DELAY

FORMAT_VERSION = 1
_SMALLEST_DOUBLE = float(np.finfo(float).smallest_normal)

_Entry = TypeVar("_Entry", str, float)


class Exported(Protocol):
    """The attributes of a `Tables` that are exported."""

    alpha: Fraction
    k: int
    s: int
    digits: int
    c: Matrix
    b: Matrix
    A: Matrix
    P: Matrix
    I: Matrix


class Contents:
    """The tables of one method and, if there is a mesh, its memory integrals."""

    def __init__(self, tables: Exported, mesh: MixedMesh | None) -> None:
        self.tables, self.mesh = tables, mesh

    @property
    def title(self) -> str:
        tables = self.tables
        return f"FHBVM({tables.k},{tables.s}) at order {order_text(tables.alpha)}, to {tables.digits} digits"

    @property
    def scalars(self) -> dict[str, int | str]:
        tables = self.tables
        return {
            "format_version": FORMAT_VERSION,
            "alpha": order_text(tables.alpha),
            "k": tables.k,
            "s": tables.s,
            "digits": tables.digits,
            **(self.mesh._asdict() if self.mesh else {}),
        }

    def decimals(self, *, for_doubles: bool = False) -> dict[str, NDArray[Any]]:
        """Return each array as decimal strings. `for_doubles` refuses an entry that a double cannot hold."""

        def text(value: Real) -> str:
            if for_doubles:
                _double(value)
            return decimal_text(value, self.tables.digits)

        return self._arrays(text, object)

    def doubles(self) -> dict[str, NDArray[Any]]:
        """Return each array, rounded once to doubles."""
        return self._arrays(_double, float)

    def _arrays(self, convert: Callable[[Real], _Entry], dtype: type) -> dict[str, NDArray[Any]]:
        tables = self.tables
        k, s = tables.k, tables.s
        shapes: dict[str, tuple[int, ...]] = {"c": (k,), "b": (k,), "A": (k, k), "P": (k, s), "I": (k, s)}
        entries: dict[str, Iterable[Real]] = {name: getattr(tables, name) for name in shapes}
        if self.mesh:
            leading: dict[str, tuple[int, ...]] = self.mesh.shapes
            for family in leading:
                shapes[family] = leading[family] + (k, s)
                entries[family] = self._integrals(self.mesh, family)
        converted: dict[str, list[_Entry]] = {name: [] for name in shapes}
        with progress.Bar(sum(map(math.prod, shapes.values())), "writing out", delay=PROGRESS_DELAY) as bar:
            for done, (name, entry) in enumerate(((key, value) for key in shapes for value in entries[key]), 1):
                converted[name].append(convert(entry))
                bar.show(done)
        return {name: np.array(converted[name], dtype).reshape(shapes[name]) for name in shapes}

    def _integrals(self, mesh: MixedMesh, family: str) -> Iterator[Real]:
        nodes = [exact_number(c, "a node", "compute the tables again", shortest=False) for c in self.tables.c]
        memory = MemoryIntegrals(self.tables.alpha, self.tables.s, bits_for(self.tables.digits))
        for offset, slope in mesh.arguments(family):
            for c in nodes:
                yield from memory(offset + slope * c)


def _double(value: Real) -> float:
    rounded = float(value)
    if value and not _SMALLEST_DOUBLE <= abs(rounded) < math.inf:
        raise UsageError(
            f"the entry {decimal_text(value, 3)} is outside the range of doubles: save to .json or .csv, which keep it"
        )
    return rounded
