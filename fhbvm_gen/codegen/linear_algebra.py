"""Choose the linear algebra of Newton's iteration from the size and sparsity of the Jacobian."""

from collections.abc import Sequence
from dataclasses import dataclass, field

DIRECT_UNKNOWNS = 180  # up to this m s, Newton's whole matrix is factored
SPLIT_STATES = 16  # up to this m, Newton's system is first tried in its split form
SPLIT_S = 24  # beyond this s, the eigenvectors that split it are too ill-conditioned
SMALL_STATES = 48  # up to this m, the package needs no SciPy
WIDEST_BAND = 40  # the diagonals on both sides together
DENSE_SHARE = 0.1  # with more entries than this, sparse factors would fill in altogether


@dataclass(frozen=True)
class LinearAlgebra:
    path: str  # direct, small, banded, sparse or dense
    band_position: list[int] = field(default_factory=list)
    bands_below: int = 0
    bands_above: int = 0

    @property
    def parts(self) -> list[str]:
        """The engine's files that implement it."""
        lapack = ["lapack"] if self.path in ("banded", "dense") else []
        return ["direct"] if self.path == "direct" else [*lapack, f"factor_{self.path}", "krylov"]

    @property
    def may_split(self) -> bool:
        """Whether models of up to `SPLIT_STATES` states may take this path."""
        return self.path in ("direct", "small")

    @property
    def needs_scipy(self) -> bool:
        return self.path not in ("direct", "small")


def choose(m: int, s: int, places: Sequence[tuple[int, int]]) -> LinearAlgebra:
    """Choose the linear algebra for m states. `places` are the rows and columns of the Jacobian's entries."""
    if m * s <= DIRECT_UNKNOWNS:
        return LinearAlgebra("direct")
    if m <= SMALL_STATES:
        return LinearAlgebra("small")
    banded = _narrowest_band(m, places)
    if banded.bands_below + banded.bands_above <= WIDEST_BAND:
        return banded
    return LinearAlgebra("dense" if len(places) > DENSE_SHARE * m * m else "sparse")


def splits(m: int, orders: int, has_delays: bool, k: int, s: int) -> bool:
    """Tell whether Newton's system can be split: one matrix of the method couples the stages, and m is small."""
    return m <= SPLIT_STATES and orders == 1 and not has_delays and k == s <= SPLIT_S


def _narrowest_band(m: int, places: Sequence[tuple[int, int]]) -> LinearAlgebra:
    """Return the narrower banded form: with the states in the user's order, or in reverse Cuthill-McKee order."""
    import numpy as np
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    rows, columns = np.array([(0, 0), *places], dtype=np.intc).T
    graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(m, m))
    choices = []
    for position in (np.arange(m), np.argsort(reverse_cuthill_mckee(graph))):
        distance = position[rows] - position[columns]
        choices.append(LinearAlgebra("banded", position.tolist(), int(distance.max()), int(-distance.min())))
    return min(choices, key=lambda choice: choice.bands_below + choice.bands_above)
