"""Where the paper's mixed mesh needs the memory integrals: its families (I2), (I3) and (I4)."""

import math
import warnings
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from .._templates import UsageError
from .arguments import whole_number

_MAX_STEPS = 10**6
_MAX_GRADING_DECADES = 100
_MAX_ENTRIES = 5_000_000
_MAX_CHARACTERS = 100_000_000


class MixedMesh(NamedTuple):
    """N steps of length h, the first n of them replaced by nu steps that grow by the ratio r."""

    N: int
    n: int
    nu: int

    @property
    def r(self) -> Fraction:
        return Fraction(self.n, self.n - 1) if self.n > 1 else Fraction(2)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The ranges of each family's leading indices."""
        return {"I2": (max(self.N - self.n - 1, 0),), "I3": (self.nu - 1,), "I4": (self.nu, self.N - self.n)}

    def arguments(self, family: str) -> Iterator[tuple[Fraction, Fraction]]:
        """Yield (offset, slope) for each leading index: the family holds J(offset + slope c) at every node c."""
        N, n, nu = self
        r = self.r
        if family == "I2":
            yield from ((Fraction(j), Fraction(1)) for j in range(1, N - n))
        elif family == "I3":
            yield from (((r**i - 1) / (r - 1), r**i) for i in range(1, nu))
        else:
            for i in range(nu):
                slope = (r**nu - 1) / (n * r**i * (r - 1))
                start = (r**i - 1) / (r**i * (r - 1))
                yield from ((j * slope - start, slope) for j in range(n, N))


def mixed_mesh(given: Sequence[int], k: int, s: int, digits: int) -> MixedMesh:
    """Return the mesh that `fhbvm2` steps on when given (N, n, nu), if its tables are not too large."""
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 3:
        raise UsageError(f"the mesh is {given!r}: give three integers (N, n, nu), such as (100, 1, 20)")
    asked = MixedMesh(*(whole_number(v, name, _MAX_STEPS) for v, name in zip(given, MixedMesh._fields, strict=True)))
    if asked.n > asked.N:
        raise UsageError(f"the graded part replaces n = {asked.n} steps of only N = {asked.N}: give n <= N")
    if asked.nu <= asked.n:
        mesh, reason = MixedMesh(asked.N, 1, 1), "nu <= n means a uniform mesh"
    else:
        least = math.ceil(math.log(11) / math.log(asked.r))
        mesh, reason = asked._replace(nu=max(asked.nu, least)), "nu is raised as fhbvm2 raises it"

    if mesh.nu * math.log10(mesh.r) > _MAX_GRADING_DECADES:
        raise UsageError(f"nu = {mesh.nu} grades the steps by a factor above 1e{_MAX_GRADING_DECADES}: lower nu")
    entries = sum(map(math.prod, mesh.shapes.values())) * k * s
    most = min(_MAX_ENTRIES, _MAX_CHARACTERS // digits)
    if entries > most:
        raise UsageError(
            f"this mesh has {entries:,} memory integrals, and the limit at {digits} digits is {most:,}: "
            "lower N, nu, s or the digits, or evaluate J(x) where it is needed"
        )
    if mesh != asked:
        warnings.warn(f"{reason}: the tables are for N, n, nu = {mesh.N}, {mesh.n}, {mesh.nu}", stacklevel=3)
    return mesh
