"""A model as a function of the frequency: its names, its arguments, and the route to its values."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from .._templates import UsageError, names, readers
from ..dynamics.symbols import Complex
from ..model.algebra.defaults import default_value
from ..model.algebra.numeric import as_function, derivative
from ..model.definition import Definition
from ..model.read.scope import mapping
from ..model.transforms.orders import COMMON, with_common_order
from ..open_model import definition_of
from ..package import Array
from .form import Form
from .linearised import Linearised


class SpectralModel:
    """A model's response at any parameters. That of a transfer function is taken from its formula."""

    def __init__(self, model: Any, wanted: Sequence[Any] = ()) -> None:
        """Open a model. If `alpha` is among the `wanted` names and the model lacks it, it becomes every order."""
        definition = definition_of(model)[0]
        if COMMON in map(readers.name_of, wanted) and COMMON not in definition.names:
            definition = with_common_order(definition)
        self.definition: Definition = definition
        self.states = tuple(state.name for state in definition.own_states)
        self.observables = tuple(name for name, _ in definition.observables)
        self.inputs = tuple(symbol.name for symbol, _ in definition.own_inputs)
        self.params = names.ByName((symbol.name, value) for symbol, value in definition.params.items())
        self.outputs = (*self.states, *self.observables)
        self._formulas: dict[tuple[int, ...], Any] = {}
        if definition.transfer is None:
            _ = self.form  # which refuses what has no response

    @cached_property
    def form(self) -> Form:
        return Form(self.definition)

    @cached_property
    def orders(self) -> list[str]:
        """The parameters that stand in an order or in an exponent of s."""
        transfer, orders = self.definition.transfer, self.definition.orders
        if transfer is not None:
            orders = tuple(it.exp for it in transfer.function.atoms(sp.Pow) if it.base.has(transfer.variable))
        return sorted(symbol.name for symbol in sp.Tuple(*set(orders)).free_symbols)

    def parameter_values(self, given: Any) -> Array:
        return _with_values(self.params, mapping(given, "params", "{b: 3}"), "parameter")

    def levels(self, given: Any) -> Array:
        """Return the constant value of each input, which is 0 by default."""
        for key, value in mapping(given, "inputs", "{u: 1}").items():
            if hasattr(value, "__len__") and getattr(value, "shape", None) != ():
                raise UsageError(
                    f"the input {key} has samples, and a spectrum needs its constant level: give one number"
                )
        return _with_values(dict.fromkeys(self.inputs, 0.0), given or {}, "input")

    def guess(self, y0: Any, params: Array, by: int | None = None) -> Array:
        """Return the point that Newton's method starts from: y0, or else the model's, or else 0.

        With `by`, return its derivative by the parameter at that place.
        """
        initial, own = self.definition.initial, np.zeros(len(self.states))
        own[:] = initial.values[0] if initial.values and by is None else 0
        for _, i, formula in (it for it in initial.formulas if it[0] == 0):
            formula = formula if by is None else derivative(formula, list(self.definition.params)[by])
            own[i] = default_value(formula, dict(zip(self.definition.params, params.tolist(), strict=True)))
        if y0 is not None:
            index, depths = {name: i for i, name in enumerate(self.states)}, np.array(initial.depths, np.intp)
            given = readers.given_values(y0, index, depths, np.ones_like(depths))[0]
            own = np.where(np.isnan(given), own, given if by is None else 0)
        sources = (it[0] for it in self.definition.sources)
        guess = [own[it[0]] if it is not None and it[1] == 0 else 0.0 for it in sources]
        return np.append(guess, np.zeros(self.form.m - len(guess)))

    def linearised(self, params: Array, levels: Array, y0: Any) -> Linearised:
        return Linearised(self.form, partial(self.guess, y0, params), levels, params)

    def values(self, omega: Array, params: Array, levels: Array, y0: Any, wrt: tuple[int, ...] = ()) -> Complex:
        """Return the response as `Linearised.response` does."""
        if (transfer := self.definition.transfer) is None:
            return self.linearised(params, levels, y0).response(omega, wrt)
        if wrt not in self._formulas:
            symbols = list(self.definition.params)
            plain = {it: sp.Symbol(f"x{n}") for n, it in enumerate((transfer.variable, *symbols))}
            function = transfer.function.xreplace(plain)
            rows = [function, *(derivative(function, plain[symbols[n]]) for n in wrt)]
            self._formulas[wrt] = as_function(list(plain.values()), rows)
        with np.errstate(all="ignore"):
            rows = self._formulas[wrt](1j * omega, *params)
            return np.array([np.broadcast_to(row, omega.shape) for row in rows], complex)[:, None, None]


def _with_values(defaults: Mapping[str, float], given: Mapping[Any, Any], kind: str) -> Array:
    values, index = np.array(list(defaults.values()), np.float64), {name: n for n, name in enumerate(defaults)}
    for key, value in given.items():
        values[readers.position(key, index, kind)] = readers.number(value, f"the {kind} {key}")
    return values
