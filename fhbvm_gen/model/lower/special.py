"""The special functions of templates/native/special.h, as nodes with their derivatives. The argument comes first."""

import sympy as sp

from ..._templates import UsageError
from .. import markers
from .nodes import CONSTANT, STATE, Gate, Node, arrays_in

DIFFERENCE_STEP = sp.Rational(1, 512)
DIFFERENCE_WEIGHTS = (sp.Rational(3, 4), sp.Rational(-3, 20), sp.Rational(1, 60))  # of the central rule of order 6


class Special(Node):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        """Return the derivative by differences, where no closed form is at hand. It is right to about ten digits."""
        n = argindex - 1
        h = DIFFERENCE_STEP * (self.args[n] if n == 1 else 1)  # the first order is positive, and the second may be 0

        def moved(steps: int) -> sp.Expr:
            return self.func(*self.args[:n], self.args[n] + steps * h, *self.args[n + 1 :])

        return sp.Add(*(weight * (moved(j) - moved(-j)) for j, weight in enumerate(DIFFERENCE_WEIGHTS, 1))) / h


class Sinc(Special):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return SincSlope(*self.args)


class SincSlope(Special):
    pass


class Bessel(Special):
    """A Bessel function of a whole order. Its derivative is half the sum of its two neighbours, with these signs."""

    SIGNS = (1, -1)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        x, n = self.args
        return (self.SIGNS[0] * self.func(x, n - 1) + self.SIGNS[1] * self.func(x, n + 1)) / 2


class BesselJ(Bessel):
    pass


class BesselY(Bessel):
    pass


class BesselI(Bessel):
    SIGNS = (1, 1)


class BesselK(Bessel):
    SIGNS = (-1, -1)


class LowerGamma(Special):
    SIGN = 1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        x, a = self.args
        return self.SIGN * x ** (a - 1) * sp.exp(-x) if argindex == 1 else super().fdiff(argindex)


class UpperGamma(LowerGamma):
    SIGN = -1


class MittagLeffler(Special):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        z, a, b = self.args
        if argindex > 1:
            return super().fdiff(argindex)
        return Gate(1 / a, self.func(z, a, a + b - 1) + (1 - b) * self.func(z, a, a + b))


WITH_ORDERS = {
    sp.besselj: BesselJ,
    sp.bessely: BesselY,
    sp.besseli: BesselI,
    sp.besselk: BesselK,
    sp.lowergamma: LowerGamma,
    sp.uppergamma: UpperGamma,
    markers.MittagLeffler: MittagLeffler,
}


def lowered(written: sp.Expr, where: str, *arguments: sp.Expr) -> sp.Expr:
    """Return the node for a function of WITH_ORDERS, from its lowered arguments. Orders must be constant."""
    kind = WITH_ORDERS[type(written)]
    x, a, *more = arguments if kind is MittagLeffler else reversed(arguments)
    if issubclass(kind, Bessel):
        fits, needs = a.is_Number and float(a).is_integer(), "a whole order"
    elif kind is MittagLeffler:
        fits, needs = STATE not in arrays_in(x) and (not a.is_Number or 0 < a <= 2), "0 < alpha <= 2, and no state"
    else:
        fits, needs = not a.is_Number or a > 0, "a positive order"
    if not (fits and arrays_in(sp.Tuple(a, *more)) <= {CONSTANT}):
        raise UsageError(
            f"{where} uses {written!s:.80}, which can be compiled only with constant orders and {needs}. "
            "A function of time alone can also be sampled, and given as a 'cubic' input"
        )
    return kind(x, a, *more)
