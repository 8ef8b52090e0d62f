"""The response of a model's equations, (symbols - J - sum of J_d exp(-s lag_d))^-1 B, and its exact derivatives."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import splu

from .._templates import UsageError
from ..dynamics import linear
from ..dynamics.symbols import Complex, of_delay
from ..package import Array
from .form import Form
from .rest import along, check_smooth, equilibrium, motion

MOST_DENSE = 40  # states
MOST_ENTRIES = 2**21  # of the arrays for the frequencies that are solved at once
Solve = Callable[[Complex], Complex]  # on arrays of frequencies by states by inputs


class Linearised:
    """A model at its equilibrium. A linear one needs none, and is taken at 0."""

    def __init__(self, form: Form, guess: Callable[[int | None], Array], levels: Array, params: Array) -> None:
        """Find the equilibrium. `guess` gives where to start, or for a parameter's place the derivative of that."""
        self.form, self._guess = form, guess
        self.is_linear = not (form.equations.is_nonlinear.any() or form.observables.is_nonlinear.any())
        self.y = np.zeros(form.m) if self.is_linear else equilibrium(form, guess(None), levels, params)
        self._x = form.vector(self.y, levels, params)
        self.operators, self.lags = form.operators_and_lags(form.constants.values(self._x))
        self.jacobian, self._outputs = (it.jacobian(self._x)[:, : form.moving] for it in self._terms)
        numbers = (self.jacobian.data, self._outputs.data, self.lags, *self.operators[:2])
        if not all(np.isfinite(it).all() for it in numbers):
            raise UsageError(
                "the equations or their slopes are not finite and real at these parameters and this equilibrium: "
                "correct the parameters, or give constant inputs that move the equilibrium"
            )
        if (self.lags < 0).any() or (self.operators.temperings < 0).any():
            raise UsageError("a delay, a dead time or a tempering is negative at these parameters: make it 0 or more")
        if not self.is_linear:
            self._check_passive_states()
            check_smooth(form, self._x)

    @property
    def observed(self) -> Array:
        """The observables at the equilibrium."""
        return self.form.observables.values(self._x)

    @property
    def _terms(self) -> tuple[Any, Any]:
        return self.form.equations, self.form.observables

    def _check_passive_states(self) -> None:
        """Refuse to linearise in an integral that grows for ever."""
        form, rest = self.form, self.form.equations.values(self._x)
        grows = (self.operators.orders > 0) & ~form.is_solved & form.is_integral
        grows &= np.abs(rest) > 1e-10 * form.equations.values(self._x, sizes=True)
        probe = form.vector(grows.astype(float), np.zeros(form.inputs), 0 * self._x[form.moving + form.inputs :])
        if grows.any() and any(abs(it.jacobian_along(self._x, probe)[:, : form.moving]).sum() for it in self._terms):
            raise UsageError(
                "an observable is nonlinear in an integral that grows at this equilibrium, and so has no frequency "
                "response: leave that observable out"
            )

    def response(self, omega: Array, wrt: Sequence[int] = ()) -> Complex:
        """Return the user's states and the observables, and then their derivatives by the parameters at `wrt`.

        The shape is 1 + len(wrt), by outputs, by inputs, by frequencies.
        """
        form, changes = self.form, list(self._changes(wrt))
        size = form.m**2 if form.m <= MOST_DENSE else MOST_ENTRIES
        parts = np.array_split(omega, max(min(-(-len(omega) * size // MOST_ENTRIES), len(omega)), 1))
        with np.errstate(all="ignore"):
            return np.concatenate([self._at(part, changes) for part in parts], axis=1).transpose(0, 2, 3, 1)

    def _changes(self, wrt: Sequence[int]) -> Iterator[tuple[Any, ...]]:
        """Yield the derivatives of the operators, the lags and the two Jacobians, by each parameter."""
        form, x = self.form, self._x
        for n in wrt:
            direction = np.zeros(len(x))
            direction[form.moving + form.inputs + n] = 1
            direction = direction if self.is_linear else motion(form, x, direction, self._guess(n))
            jacobians = (it.jacobian_along(x, direction)[:, : form.moving] for it in self._terms)
            yield *form.operators_and_lags(along(form.constants.jacobian(x), direction)), *jacobians

    def _at(self, omega: Array, changes: list[tuple[Any, ...]]) -> Complex:
        form, operators, s = self.form, self.operators, 1j * omega[:, None]
        log_s = np.log(np.where(omega == 0, 1e-300, 1j * omega))
        symbols, delays = operators.symbols(log_s)[:, :, None], of_delay(s, self.lags)[:, :, None]
        symbols[np.ix_(omega == 0, (operators.orders > 0) & (operators.temperings == 0))] = 0
        solve, unit = self._factored(symbols[:, :, 0], delays[:, :, 0]), np.eye(form.inputs)[None].repeat(len(omega), 0)

        def copies(states: Complex, inputs: Any) -> Complex:
            return np.asarray(np.concatenate([states, inputs], axis=1)[:, form.sources] * delays)

        def refined(right: Complex) -> Complex:
            first = solve(right)
            return first + solve(right - symbols * first + _times(self.jacobian, copies(first, 0 * unit)))

        def shown(states: Complex) -> Complex:
            total = states.copy()
            for whole, part in form.sums:
                total[:, whole] += states[:, part]
            return total

        X = refined(_times(self.jacobian, copies(np.zeros((len(omega), form.m, form.inputs), complex), unit)))
        inner, outer = copies(X, unit), copies(shown(X), unit)
        results = [np.concatenate([shown(X)[:, : form.own], _times(self._outputs, outer)], axis=1)]
        logarithms = operators.logarithms(log_s)
        for moved, lags, of_equations, of_outputs in changes:
            rate = moved.orders * logarithms + operators.orders * moved.temperings / (s + operators.temperings)
            shift = -(s * lags)[:, :, None]
            right = _times(of_equations, inner) + _times(self.jacobian, shift * inner) - rate[:, :, None] * symbols * X
            dX = shown(refined(right))
            observed = _times(of_outputs, outer) + _times(self._outputs, shift * outer + copies(dX, 0 * unit))
            results.append(np.concatenate([dX[:, : form.own], observed], axis=1))
        return np.array(results)

    def _factored(self, symbols: Complex, delays: Complex) -> Solve:
        """Return a solver for the matrix at each frequency. Where that is singular, the solution is not finite."""
        form, entries = self.form, self.jacobian.tocoo()
        kept = form.sources[entries.col] < form.m
        rows, columns = (
            np.append(it, np.arange(form.m)) for it in (entries.row[kept], form.sources[entries.col[kept]])
        )
        values = np.hstack([-entries.data[kept] * delays[:, entries.col[kept]], symbols])
        if form.m <= MOST_DENSE:
            matrices = np.zeros((len(values), form.m, form.m), complex)
            np.add.at(matrices.transpose(1, 2, 0), (rows, columns), values.T)
            inverses = linear.inverse(matrices)
            return lambda right: np.asarray(inverses @ right)
        try:
            factors = splu(coo_array((values[0], (rows, columns)), (form.m, form.m)).tocsc())
        except RuntimeError:
            return lambda right: right * np.nan
        return lambda right: np.asarray(factors.solve(right[0])[None])


def _times(matrix: csr_array, arrays: Complex) -> Complex:
    """Multiply each frequency's array by a sparse matrix."""
    count, size, inputs = arrays.shape
    product = np.asarray(matrix @ arrays.transpose(1, 0, 2).reshape(size, count * inputs))
    return product.reshape(matrix.shape[0], count, inputs).transpose(1, 0, 2)
