"""What each kind of term makes of exp(s t): its symbol. Stability and the frequency response both use these.

The passes have reduced every other kind of derivative to the ones here. A bounded kernel has become a constraint and a
plain derivative, and a distributed order a chain of plain ones.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..package import Array

Complex = NDArray[np.complex128]
LARGEST_LOGARITHM = 300


class Operators(NamedTuple):
    """The left sides of the equations. Each has the symbol (s + tempering)^order, or 0 if it is a constraint."""

    orders: Array
    temperings: Array
    is_differential: NDArray[np.bool_]

    def of(self, states: Any) -> "Operators":
        return Operators(*(it[states] for it in self))

    def logarithms(self, log_s: Complex) -> Complex:
        """Return log(s + tempering), as points by states. s is given by its logarithm, since it may be out of range."""
        plain = np.broadcast_to(log_s[:, None], (len(log_s), len(self.orders)))
        if not self.temperings.any():
            return plain
        with np.errstate(divide="ignore"):
            return np.where(self.temperings > 0, np.log(_exp(plain) + self.temperings), plain)

    def symbols(self, log_s: Complex) -> Complex:
        """Return the symbols, as points by states."""
        logarithms = self.logarithms(log_s)
        return np.asarray(_exp(logarithms * self.orders) * self.is_differential)

    def at_rest(self) -> Array:
        """Return the symbols at s = 0. That of an order 0 is 1."""
        return np.asarray(self.temperings ** self.orders.clip(0) * self.is_differential)


def of_delay(s: Any, lag: Any) -> Complex:
    """Return exp(-s lag). Just left of the imaginary axis, its size is kept at 1."""
    exponent = -s * lag
    return np.asarray(np.exp(np.minimum(exponent.real, 0) + 1j * exponent.imag))


def _exp(x: Complex) -> Complex:
    return np.asarray(np.exp(np.minimum(x.real, LARGEST_LOGARITHM) + 1j * x.imag))
