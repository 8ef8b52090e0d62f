"""Linear stability of FHBVM(k,s): one step on D^alpha y = lambda y multiplies y(0) by R(q), with q = lambda h^alpha."""

import math
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._templates import UsageError
from .arguments import exact_order, method_size
from .level_set import decay_samples, modulus
from .notation import order_text
from .spectrum import spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TOLERANCE = 1e-10
_MIN_ORDER, _MAX_ORDER = Fraction(1, 10**6), 10
_MAX_S = 100


class Stability:
    """The stability function of one method, and what follows from it, right to double precision.

    Attributes:
        alpha: The order, as a `Fraction`.
        k, s: The number of nodes, and of basis polynomials.
        R_inf: The limit of R at infinity, with its sign.
        eigenvalues: The s nonzero eigenvalues of the Butcher matrix, in order of real part. Its other k - s are zero.

    Example:
        At order 1, FHBVM(1,1) is the implicit midpoint rule, with R(q) = (1 + q/2)/(1 - q/2):

        >>> from fhbvm_gen import stability
        >>> midpoint = stability(1, s=1)
        >>> round(midpoint.R_inf, 12), midpoint.eigenvalues.real.round(12).tolist()
        (-1.0, [0.5])
    """

    def __init__(self, alpha: Fraction, k: int, s: int) -> None:
        self.alpha, self.k, self.s = alpha, k, s
        self._mu, self._nu, self.R_inf = spectrum(alpha, k, s)
        self.eigenvalues = self._mu.copy()

    def R(self, q: ArrayLike) -> Any:
        """Evaluate the stability function.

        Args:
            q: lambda h^alpha: a real or complex number, which may be infinite, or an array of them.

        Returns:
            R(q), shaped as q: real for real q, and complex for complex q.

        Raises:
            ValueError: q is not numeric.

        Example:
            >>> from fhbvm_gen import stability
            >>> stability(1, s=1).R([-1, 1]).round(6).tolist()
            [0.333333, 3.0]
        """
        given = np.asarray(q)
        if given.dtype.kind not in "iufcO" or q is None:
            raise UsageError(f"q must be numeric, but it is {q!r}: give a real or complex number, or an array of them")
        points = given.astype(np.complex128)
        # (1 - q nu)/(1 - q mu), with top and bottom scaled so that neither overflows.
        infinite = np.isinf(points)
        finite = np.where(infinite, 0, points)
        scale = 1 / np.maximum(1, abs(finite))
        scaled = finite * scale
        values = np.ones_like(points)
        with np.errstate(divide="ignore", invalid="ignore"):
            for mu, nu in zip(self._mu, self._nu, strict=True):
                values *= (scale - scaled * nu) / (scale - scaled * mu)
        values = np.where(infinite, self.R_inf, values)
        return (values if given.dtype.kind == "c" or points.imag.any() else values.real)[()]

    @cached_property
    def worst_q(self) -> complex:
        """The sampled q with the largest |R(q)|, among those with |E_alpha(q)| < 1. It may be infinite."""
        # With no pole in that set, |R| is greatest on its boundary or at infinity.
        poles = 1 / self._mu
        alpha = float(self.alpha)
        points = np.concatenate([[np.inf], poles[modulus(alpha, poles) < 1], decay_samples(alpha)])
        return complex(points[np.argmax(np.abs(self.R(points)))])

    def is_a_stable(self, tolerance: float = TOLERANCE) -> bool:
        """Tell whether the method is A-stable: whether it damps every solution that ought to shrink.

        Args:
            tolerance: By how much |R(q)| may exceed 1.

        Returns:
            Whether |R(q)| <= 1 + tolerance at every sampled q with |E_alpha(q)| < 1.

        Raises:
            ValueError: The tolerance is negative or not finite.

        Example:
            At order 1, FHBVM(s,s) is Gauss's method, which is A-stable:

            >>> from fhbvm_gen import stability
            >>> stability(1, s=2).is_a_stable()
            True
        """
        if not 0 <= tolerance < math.inf:
            raise UsageError(f"the tolerance is {tolerance}: give a finite number that is not negative, such as 1e-10")
        return bool(abs(self.R(self.worst_q)) <= 1 + tolerance)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the stability region, with the sector |arg q| = alpha pi/2 and the level set |E_alpha| = 1.

        Args:
            ax: The Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.

        Example:
            >>> from fhbvm_gen import stability
            >>> stability(1, s=2).plot().figure.savefig("region.png")
        """
        from .stability_plots import draw_region

        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(layout="constrained")
        draw_region(ax, self)
        return ax

    def __repr__(self) -> str:
        return f"<stability of FHBVM({self.k},{self.s}) at order {order_text(self.alpha)}>"


def stability(alpha: object, k: int | None = None, s: int | None = None) -> Stability:
    """Analyse the linear stability of FHBVM(k,s) at order `alpha`.

    Args:
        alpha: An order from 1e-6 to 10. A float means its shortest decimal; for a third, give "1/3" or a `Fraction`.
        k: The number of nodes, from s to 200. By default, s.
        s: The number of basis polynomials, up to 100. By default 22, or k if that is less.

    Returns:
        The `Stability`.

    Raises:
        ValueError: An argument is out of range.

    Example:
        One step of the default method matches E_(1/2)(-1) = e erfc(1) = 0.4276 to two digits:

        >>> from fhbvm_gen import stability
        >>> print(f"{stability(0.5).R(-1):.2f}")
        0.43
    """
    return Stability(*checked_method(alpha, k, s))


def checked_method(alpha: object, k: object, s: object) -> tuple[Fraction, int, int]:
    """Return the order, k and s, after checking that they are within the limits of the analysis."""
    order = exact_order(alpha)
    nodes, terms = method_size(k, s)
    if not _MIN_ORDER <= order <= _MAX_ORDER:
        raise UsageError(
            f"stability is not analysed at order {alpha}: give an order from {float(_MIN_ORDER):g} to {_MAX_ORDER}"
        )
    if terms > _MAX_S:
        raise UsageError(f"s = {terms} is too large for the stability analysis: give an s of at most {_MAX_S}")
    return order, nodes, terms
