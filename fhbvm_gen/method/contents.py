"""What an export holds, whatever its format."""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from .arguments import exact_number
from .memory import MemoryIntegrals
from .mixed_mesh import MixedMesh
from .notation import decimal_text, order_text
from .precision import Matrix, Real, bits_for

FORMAT_VERSION = 1
_SMALLEST_DOUBLE = float(np.finfo(float).smallest_normal)
_PROGRESS_DELAY = 2  # seconds

_Entry = TypeVar("_Entry", str, float)


class Exported(Protocol):
    """What is written of a `Tables`."""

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
        """Each array, as decimal strings. `for_doubles` refuses an entry that a double cannot hold."""

        def text(value: Real) -> str:
            if for_doubles:
                _double(value)
            return decimal_text(value, self.tables.digits)

        return self._arrays(text, object)

    def doubles(self) -> dict[str, NDArray[Any]]:
        """Each array, rounded once to doubles."""
        return self._arrays(_double, float)

    def _arrays(self, convert: Callable[[Real], _Entry], dtype: type) -> dict[str, NDArray[Any]]:
        def array(entries: Iterable[Real], *shape: int) -> NDArray[Any]:
            return np.array(list(map(convert, entries)), dtype).reshape(shape)

        tables = self.tables
        k, s = tables.k, tables.s
        arrays = {"c": array(tables.c, k), "b": array(tables.b, k), "A": array(tables.A, k, k)}
        arrays |= {"P": array(tables.P, k, s), "I": array(tables.I, k, s)}
        if self.mesh:
            for family, shape in self.mesh.shapes.items():
                arrays[family] = array(self._integrals(self.mesh, family), *shape, k, s)
        return arrays

    def _integrals(self, mesh: MixedMesh, family: str) -> Iterator[Real]:
        nodes = [exact_number(c, "a node", "compute the tables again", shortest=False) for c in self.tables.c]
        memory = MemoryIntegrals(self.tables.alpha, self.tables.s, bits_for(self.tables.digits))
        total = math.prod(mesh.shapes[family])
        for offset, slope in tqdm(mesh.arguments(family), family, total, False, disable=None, delay=_PROGRESS_DELAY):
            for c in nodes:
                yield from memory(offset + slope * c)


def _double(value: Real) -> float:
    rounded = float(value)
    if value and not _SMALLEST_DOUBLE <= abs(rounded) < math.inf:
        raise ValueError(
            f"the entry {decimal_text(value, 3)} is outside the range of doubles: save to .json or .csv, which keep it"
        )
    return rounded
