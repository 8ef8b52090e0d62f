"""Choose the linear algebra of Newton's iteration from the size and sparsity of the Jacobian."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..model.lower.derive import Derived
from ..model.records import Kind
from .elimination import Factors, factors_of

DIRECT_UNKNOWNS = 180  # up to this m s, Newton's whole matrix is factored
# Newton's system is first tried in split form if one factorisation takes at most this many products:
SPLIT_PRODUCTS = 50_000  # in all, where the factors stay in the CPU's cache;
SPLIT_PRODUCTS_EACH = 150  # or for each state;
LINEAR_SPLIT_PRODUCTS_EACH = 400  # or for each state of a linear model, whose factors last longer
SPLIT_ENTRIES = 500_000  # of the Jacobian: the split factors hold two rows of lanes for each
SPLIT_SPARSE = 5000  # the states of a sparse model beyond which it is not worth counting those products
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
    split: Factors | None = None

    @property
    def parts(self) -> list[str]:
        """The engine's files that implement it."""
        lapack = ["lapack"] if self.path in ("banded", "dense") else []
        return ["factor_small", "direct"] if self.path == "direct" else [*lapack, f"factor_{self.path}", "krylov"]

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


def with_split(linear: LinearAlgebra, derived: Derived, k: int, s: int) -> LinearAlgebra:
    """Add the pattern of the split matrices, if the stages are coupled through one matrix of the method alone.

    Their factors are found for each stage, so they must be cheap. Otherwise GMRES, with one factorisation, is faster.
    """
    m = len(derived.order_of)
    is_coupled_simply = (
        [it.kernel.kind for it in derived.orders] == [Kind.PLAIN] and not derived.delays and k == s <= SPLIT_S
    )
    if not is_coupled_simply or len(derived.pattern) > SPLIT_ENTRIES or (linear.path == "sparse" and m > SPLIT_SPARSE):
        return linear
    each = LINEAR_SPLIT_PRODUCTS_EACH if derived.constant_jacobian else SPLIT_PRODUCTS_EACH
    return replace(linear, split=factors_of(m, derived.pattern, max(SPLIT_PRODUCTS, each * m)))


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
