"""A model's explicit equations, sorted for linearisation: which quantities oscillate, and what each one follows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from .._templates import UsageError
from ..dynamics.symbols import Operators
from ..model.algebra.terms import in_fixed_order
from ..model.definition import VARIABLE_KINDS, Definition
from ..model.markers import AtStart, Elapsed, Slope, delay
from ..model.records import Kernel, Kind
from ..model.transforms.known.added_states import stands_for_a_derivative
from ..model.transforms.pruning import acting_states
from ..package import Array
from .terms import Terms

REFUSED_RECORDS = {"psi": "psi", "complex_states": "complex states"}


class Form:
    """The equations `operators` y = f, and the observables, as functions of one vector.

    That vector holds first what oscillates: the states, the inputs, and delayed copies of those. Then come the inputs'
    constant values, and the parameters. The slope of a function of the inputs is one more state, of the order -1.

    Attributes:
        sources: For each entry that oscillates, the state or input that it is a copy of.
        is_solved: For each state, whether its value at rest must be found. The others are then 0.
        is_integral: For each state, whether it stands for a `FractionalIntegral`.
        sums: Pairs of states. Results show the first with the second added to it.
    """

    def __init__(self, model: Definition) -> None:
        _check(model)
        inputs, lags_of_inputs = [symbol for symbol, _ in model.own_inputs], _dead_times(model)
        levels = sp.symbols(f"level:{len(inputs)}", cls=sp.Dummy)
        at_level = dict(zip(inputs, levels, strict=True))
        at_level |= {copy: at_level[u] for copy, (u, _) in lags_of_inputs.items()}
        # These keep the size of a jump at the start, whose share in an observable has faded.
        kept = {state: sp.S.Zero for state, f in zip(model.states, model.rhs, strict=True) if isinstance(f, AtStart)}
        observables = [value.xreplace(kept) for _, value in model.observables]
        rhs, outputs = (_settled(it, at_level, model.time) for it in (model.rhs, observables))
        slopes = in_fixed_order(sp.Tuple(*rhs, *outputs).atoms(Slope)) if model.inputs else []
        states, calls = [*model.states, *slopes], in_fixed_order(sp.Tuple(*rhs).atoms(delay))
        copies = {call: call.args[:2] for call in calls} | lags_of_inputs
        places = {it: n for n, it in enumerate((*states, *inputs, *copies, *levels, *model.params))}
        self.m, self.inputs, self.moving = len(states), len(inputs), len(states) + len(inputs) + len(copies)
        self.sources = np.array([*range(self.m + self.inputs), *(places[it] for it, _ in copies.values())], np.intp)
        self.equations = Terms([*rhs, *(it.args[0] for it in slopes)], places, self.moving)
        self.observables = Terms(outputs, places, self.moving)

        kernels = [model.kernels.get(state, Kernel()) for state in model.states]
        temperings = [it.value if it.kind == Kind.TEMPERED else sp.S.Zero for it in kernels]
        constants = [*model.orders, *[sp.S.NegativeOne] * len(slopes), *temperings, *[sp.S.Zero] * len(slopes)]
        constants += [sp.S.Zero] * (self.m + self.inputs) + [lag.xreplace(at_level) for _, lag in copies.values()]
        distinct = {it: n for n, it in enumerate(dict.fromkeys(constants))}
        self.constants, self._which = Terms(list(distinct), places, self.moving), [distinct[it] for it in constants]

        self.is_differential = ~np.isin(np.arange(self.m), model.algebraic)
        self.is_solved = np.isin(np.arange(self.m), [i for i in acting_states(model) if _rests_freely(model, i)])
        added = range(len(model.own_states), len(model.states))
        self.is_integral = np.isin(np.arange(self.m), [i for i in added if model.states[i].name.startswith("I^(")])
        names = {state.name: i for i, state in enumerate(model.states)}
        self.sums = [(names[a], names[b]) for record in model.records for a, b in record.data.get("parts", ())]
        self.own = len(model.own_states)

    def vector(self, y: Array, levels: Array, params: Array) -> Array:
        """Return the vector at rest, or its change, from those of the states, the inputs and the parameters."""
        return np.concatenate([np.append(y, levels)[self.sources], levels, params])

    def operators_and_lags(self, constants: Array) -> tuple[Operators, Array]:
        """Sort the values of `constants`, or their changes. There is a lag for each entry that oscillates."""
        orders, temperings, lags = np.split(constants[self._which], [self.m, 2 * self.m])
        return Operators(orders, temperings, self.is_differential), lags

    def folded(self, matrix: Any) -> Any:
        """Return a matrix's columns for the states, each with those of its delayed copies added."""
        entries = matrix.tocsr()[:, : self.moving].tocoo()
        kept = self.sources[entries.col] < self.m
        places = entries.row[kept], self.sources[entries.col[kept]]
        return type(entries)((entries.data[kept], places), (matrix.shape[0], self.m)).tocsr()


def _check(model: Definition) -> None:
    if not model.own_inputs:
        raise UsageError("the model has no input, and so no frequency response: declare one with inputs= in its System")
    features = [REFUSED_RECORDS[it.adapter] for it in model.records if it.adapter in REFUSED_RECORDS]
    features += ["a variable order" for it in model.kernels.values() if it.kind in VARIABLE_KINDS]
    features += [f"the reset of the event {name!r}" for name, it in model.events.items() if it.reset]
    if features:
        raise UsageError(
            f"a frequency response cannot be combined with {features[0]}: write the model without, or solve it in time "
            "under a sine"
        )


def _dead_times(model: Definition) -> dict[sp.Symbol, tuple[sp.Symbol, sp.Expr]]:
    """Map each delayed copy of an input to that input and its dead time."""
    inputs = {symbol.name: symbol for symbol, _ in model.own_inputs}
    records = [it for it in model.records if it.adapter == "dead_times"]
    pairs = [
        (inputs[name], lag) for it in records for name, lag in zip(it.data["dead_times"], it.constants, strict=True)
    ]
    return dict(zip(list(dict(model.inputs))[len(inputs) :], pairs, strict=True))


def _settled(rows: Sequence[sp.Expr], at_level: dict[sp.Symbol, sp.Symbol], time: sp.Symbol) -> list[sp.Expr]:
    """Replace what was kept from the start by its value at rest, which does not oscillate."""

    def kept(g: sp.Expr) -> sp.Expr:
        return AtStart(g) if g.has(time) else g.xreplace(at_level).replace(Slope, lambda _: sp.S.Zero)

    settled = list(rows)
    if sp.Tuple(*settled).has(AtStart, Elapsed):
        settled = [f.replace(AtStart, kept) for f in settled]
    if sp.Tuple(*settled).has(time):
        raise UsageError(
            f"the model depends on the time {time}, and so has no frequency response: make the forcing an input, and "
            "replace what else varies by a parameter"
        )
    return settled


def _rests_freely(model: Definition, i: int) -> bool:
    """Tell whether a state's value at rest follows from its equation. A derivative of an input has faded by then."""
    is_read = model.kernels.get(model.states[i], Kernel()).kind == Kind.READING
    return i < len(model.own_states) or not (is_read or stands_for_a_derivative(model, i))
