"""A model's equations for a state that does not change, as functions of NumPy arrays and of mpmath numbers."""

from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp

from .._templates import readers
from ..model.definition import Definition, default_value
from ..model.markers import MittagLeffler, delay
from ..package import Array

MOST_STATES = 400
MOST_POLYNOMIAL_STATES = 24
MOST_DEGREE = 60
POLE = 1e-9  # of a denominator's terms
EXTREMES = {"larger": np.maximum, "smaller": np.minimum}

Polynomial = dict[tuple[int, ...], float]  # powers to coefficient


class Steady:
    """Over the internal states. `delays` has the state and the lag of each delayed one."""

    def __init__(self, model: Definition, params: Mapping[Any, Any]) -> None:
        _check(model)
        values, symbols = dict(model.params), list(model.params)
        index = {symbol.name: i for i, symbol in enumerate(symbols)}
        for key, value in params.items():
            values[symbols[readers.position(key, index, "parameter")]] = readers.number(value, f"the parameter {key}")
        self.m, self.names = len(model.states), tuple(state.name for state in model.states[: len(model.depths)])
        self.algebraic = [i for i, _ in model.constraints]
        self.has_plain_orders = model.has_plain_orders
        self.orders = np.array([float(default_value(order, values)) for order in model.orders])
        calls = sorted(sp.Tuple(*model.rhs).atoms(delay), key=str)
        self.delays = [(model.states.index(it.args[0]), float(default_value(it.args[1], values))) for it in calls]
        if not self.orders.min() > 0 or any(lag < 0 for _, lag in self.delays):
            raise ValueError("an order is not positive at these parameters, or a delay is negative: correct them")
        self.guess = np.zeros(self.m)
        self.guess[: len(self.names)] = model.y0[0] if model.y0 else 0

        self._x, self._past = sp.symbols(f"x:{self.m}", real=True), sp.symbols(f"past:{len(calls)}", real=True)
        places = dict(zip((*model.states, *calls), (*self._x, *self._past), strict=True))
        places |= {symbol: sp.Rational(repr(value)) for symbol, value in values.items()}
        self._whole = [_plain(f.xreplace(places)) for f in model.rhs]
        self._present = {past: self._x[i] for past, (i, _) in zip(self._past, self.delays, strict=True)}
        self._f = [f.xreplace(self._present) for f in self._whole]
        if any(f.has(sp.zoo, sp.nan, sp.I) for f in self._f):
            raise ValueError("the equations are not finite and real at these parameters: correct them")
        self._columns = {x: n for n, x in enumerate((*self._x, *self._past))}
        self._places = [
            (i, x) for i, f in enumerate(self._whole) for x in sorted(f.free_symbols, key=self._columns.__getitem__)
        ]

    def values(self, y: Array) -> Array:
        """f, at points by states."""
        return self._rows(self._numpy[0], y)

    def sizes(self, y: Array) -> Array:
        """The sum of the magnitudes of the terms of each f, which its round-off goes with."""
        return self._rows(self._numpy[2], y)

    def is_pole(self, y: Array) -> Any:
        """Whether a denominator of a rational system vanishes at each point, even if its numerator does too."""
        values, sizes = np.split(self._rows(self._numpy[3], y), 2, axis=1)
        return (np.abs(values) <= POLE * sizes).any(axis=1)

    def slopes(self, y: Array) -> Array:
        """Points by equations by states and then delayed states."""
        matrix = np.zeros((len(y), self.m, len(self._columns)))
        if self._places:
            rows, columns = np.array([(i, self._columns[x]) for i, x in self._places]).T
            matrix[:, rows, columns] = self._rows(self._numpy[1], y)
        return matrix

    def jacobian(self, y: Array) -> Array:
        """Of `values`."""
        slopes = self.slopes(y)
        for n, (i, _) in enumerate(self.delays):
            slopes[:, :, i] += slopes[:, :, self.m + n]
        return slopes[:, :, : self.m]

    @cached_property
    def precise(self) -> tuple[Any, Any]:
        """f and its Jacobian, as mpmath matrices of one point."""
        matrix = sp.Matrix([[_derivative(f, x) for x in self._x] for f in self._f])
        return sp.lambdify(self._x, sp.Matrix(self._f), "mpmath"), sp.lambdify(self._x, matrix, "mpmath")

    @cached_property
    def is_rational(self) -> bool:
        powers = sp.Tuple(*self._f).atoms(sp.Pow)
        is_low = all(abs(power.exp) <= MOST_DEGREE for power in powers if power.exp.is_Number)
        return is_low and all(f.is_rational_function(*self._x) for f in self._f)

    def polynomials(self) -> list[Polynomial] | None:
        """The numerators, if the system is rational and small."""
        if self.m > MOST_POLYNOMIAL_STATES or not self.is_rational:
            return None
        numerators = [sp.fraction(sp.together(f))[0] for f in self._f]
        if (
            any(_degree(numerator) > MOST_DEGREE for numerator in numerators)
            or sum(map(sp.count_ops, numerators)) > 3000
        ):
            return None
        return [{powers: float(c) for powers, c in sp.Poly(it, *self._x).terms() if c} for it in numerators]

    @cached_property
    def _numpy(self) -> list[Any]:
        slopes = [_derivative(self._whole[i], x).xreplace(self._present) for i, x in self._places]
        powers = sorted(sp.Tuple(*self._f).atoms(sp.Pow), key=str) if self.is_rational else []
        below = [sp.S.One, *(power.base for power in powers if power.exp.is_negative)]
        wanted = self._f, slopes, list(map(_size, self._f)), [*below, *map(_size, below)]
        blocks = ([_with_pairwise_extremes(row) for row in rows] for rows in wanted)
        return [sp.lambdify(self._x, rows, [EXTREMES, "scipy", "numpy"], cse=True) for rows in blocks]

    @staticmethod
    def _rows(function: Any, y: Array) -> Array:
        with np.errstate(all="ignore"):
            rows = np.array([np.broadcast_to(row, len(y)) for row in function(*y.T)], complex).T
        return np.where(rows.imag == 0, rows.real, np.nan)


def _check(model: Definition) -> None:
    rhs = sp.Tuple(*model.rhs)
    unfit = {"psi": model.psi is not None, "complex states": model.complex_params is not None}
    for what in (name for name, held in (unfit | {"MittagLeffler": rhs.has(MittagLeffler)}).items() if held):
        raise ValueError(f"equilibria cannot be combined with {what}: write the model without")
    for symbol in (model.time, *dict(model.inputs)):
        if rhs.has(symbol):
            raise ValueError(
                f"the model depends on {'the time' if symbol == model.time else 'the input'} {symbol}, and so has no "
                "equilibria: replace what varies by a parameter"
            )
    if not 0 < len(model.depths) <= len(model.states) <= MOST_STATES:
        raise ValueError(f"equilibria takes from 1 to {MOST_STATES} states: solve a larger model until it settles")


def _plain(f: sp.Expr) -> sp.Expr:
    """With exact numbers, so that x**2.0 is a polynomial and totals that are conserved cancel."""
    f = f.xreplace({number: sp.Rational(repr(float(number))) for number in f.atoms(sp.Float)})
    return f.replace(sp.Mod, lambda x, n: x - n * sp.floor(x / n)).replace(sp.frac, lambda x: x - sp.floor(x))


def _size(f: sp.Expr) -> sp.Expr:
    return sp.Add(*(sp.Abs(term, evaluate=False) for term in sp.Add.make_args(f)))


def _with_pairwise_extremes(f: sp.Expr) -> sp.Expr:
    """SymPy 1.13 would stack the arguments of Max, which fails where one is a number."""
    for kind, name in ((sp.Max, "larger"), (sp.Min, "smaller")):
        f = f.replace(kind, lambda *values, name=name: reduce(sp.Function(name), values))
    return f


def _derivative(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The slope of a jump is 0, as in the compiled code."""
    return f.diff(x).replace(lambda node: isinstance(node, sp.DiracDelta | sp.Derivative | sp.Subs), lambda _: 0)


def _degree(node: sp.Expr) -> int:
    """A bound, found without expanding."""
    if node.is_Pow and node.exp.is_Integer:
        return _degree(node.base) * abs(int(node.exp))
    degrees = list(map(_degree, node.args))
    return int(node.is_Symbol) + (sum(degrees) if node.is_Mul else max(degrees, default=0))
