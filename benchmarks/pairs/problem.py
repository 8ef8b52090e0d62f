"""Turn a draft into a model and its exact answers. The forcing is what makes the chosen solution a solution."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from fhbvm_gen import Event, System

from .draft import SPAN, Crossing, Draft, State
from .fields import as_pde
from .powers import Tempered, summed, t

DIGITS = 60  # the exact values keep 16 of them under a difference, and under a small power at the start
POINTS = 14
Values = NDArray[np.complex128]


class Problem:
    """A problem holds the arguments of a solve, and gives the exact value of everything that a solve returns."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.forcing = {state.symbol: _forcing(draft, state) for state in draft.states}
        self.sizes = {state.symbol.name: state.size for state in draft.states} | draft.sizes
        self.states = [name for name in self.sizes if name not in draft.observables]
        self.wrt = [symbol.name for symbol, it in draft.parameters.items() if it.differentiate]
        self.span = t0, end = float(draft.clock.t0), float(draft.clock.t0 + SPAN)
        inner = sorted(t0 + draft.random.uniform(0.01, SPAN) for _ in range(POINTS))
        self.times = np.array([t0, t0 + 1e-3, *inner, end][not draft.has_start :])
        self._as_mapping = draft.random.random() < 0.5
        self._compiled = cache(self._compile)

    def system(self) -> System:
        """Write the model as a user would. One that allows it is sometimes given as a mapping of right sides."""
        draft = self.draft
        right = {it.symbol: it.size * (sum(it.terms) + self.forcing[it.symbol]) for it in draft.states}
        y0 = {state.symbol: _initial_values(state) for state in draft.states}
        for symbol in draft.constraints:
            y0[symbol] = [_number(1.1 * self.exact(symbol.name, self.span[:1])[0])]  # only a guess
        keywords: dict[str, Any] = {
            "params": {symbol: _number(it.default) for symbol, it in draft.parameters.items()},
            "y0": y0,
            "history": draft.history,
            "events": {name: self._event(crossing) for name, crossing in draft.events.items()},
            "inputs": {it.symbol: it.kind for state in draft.states for it in state.inputs},
            "observables": draft.observables,
            "at_rest": draft.at_rest,
            "variable_order": draft.variable_order or "caputo",
        }
        is_plain = all(state.leading is None and not state.lower and not state.inputs for state in draft.states)
        is_plain &= not (draft.at_rest or draft.has_fields)
        if self._as_mapping and is_plain and draft.clock.psi == t and not draft.constraints and not draft.is_singular:
            return System(right, [state.order.value for state in draft.states], **keywords)
        equations = [sp.Eq(_left_side(draft, it), right[it.symbol], evaluate=False) for it in draft.states]
        equations += [sp.Eq(left, draft.exact(left), evaluate=False) for left in draft.constraints.values()]
        return as_pde(equations, keywords) if draft.has_fields else System.from_equations(equations, **keywords)

    def row(self, name: str) -> str:
        """Return the name under which a result has a state or an observable."""
        return f"{name}[0]" if self.draft.has_fields and name in self.states else name

    def of_states(self, names: Sequence[str], rows: Any) -> list[tuple[str, Any]]:
        """Return each state with its row, from all the rows of a result and their names."""
        found = dict(zip(names, rows, strict=True))
        return [(name, found[self.row(name)]) for name in self.states]

    def params(self, member: int) -> dict[str, complex]:
        return {symbol.name: _number(it.values[member]) for symbol, it in self.draft.parameters.items()}

    def inputs(self) -> dict[str, tuple[list[float], list[float]]]:
        """Return the samples of each input. A held one has its new value at the time of a jump, unless it is held back.

        At rest, the sample at t0 is left out.
        """
        samples = {}
        for it in (it for state in self.draft.states for it in state.inputs):
            times, side = it.times[self.draft.at_rest :], sp.Rational(-1 if it.kind == "hold-back" else 1, 10**30)
            values = self._evaluate(it.symbol, [time + side for time in times], 0).real
            samples[it.symbol.name] = [float(time) for time in times], values.tolist()
        return samples

    def exact(self, name: str, times: Sequence[float] | NDArray[Any], member: int = 0, by: str = "") -> Values:
        """Return a state or an observable at these times, or its derivative by a parameter."""
        expression = self.draft.observables.get(name, sp.Symbol(name))
        return self._evaluate(expression, [sp.Rational(repr(float(time))) for time in times], member, by)

    def event_times(self, member: int) -> dict[str, float]:
        return {name: float(it.when.xreplace(self._values(member))) for name, it in self.draft.events.items()}

    def end(self, member: int) -> float:
        """Return the time at which a solve ends."""
        stops = [time for name, time in self.event_times(member).items() if self.draft.events[name].terminal]
        return min([self.span[1], *stops])

    def _event(self, crossing: Crossing) -> Event:
        gap = crossing.expression - self.draft.exact(crossing.expression).xreplace({t: crossing.when})
        if any(state.phase != 1 for state in self.draft.states):
            gap = sp.re(gap, evaluate=False)
        return Event(gap, terminal=crossing.terminal, reset=crossing.reset)

    def _values(self, member: int) -> Mapping[sp.Symbol, sp.Expr]:
        return {symbol: it.values[member] for symbol, it in self.draft.parameters.items()}

    def _compile(self, expression: sp.Expr) -> Callable[..., Any]:
        function: Callable[..., Any] = sp.lambdify(
            [t, *self.draft.parameters], self.draft.exact(expression), "mpmath", docstring_limit=0
        )
        return function

    def _evaluate(self, expression: sp.Expr, times: Sequence[sp.Expr], member: int, by: str = "") -> Values:
        function = self._compiled(expression)
        with mp.workdps(DIGITS):
            values = {symbol.name: mp.mpmathify(it.evalf(DIGITS)) for symbol, it in self._values(member).items()}

            def at(time: sp.Expr, shift: Any = 0) -> Any:
                moved = (value + shift * (name == by) for name, value in values.items())
                return function(mp.mpf(time.p) / time.q, *moved)

            h = mp.mpf(10) ** (-DIGITS // 3)
            return np.array([complex((at(time, h) - at(time, -h)) / (2 * h) if by else at(time)) for time in times])


def _on_the_left(draft: Draft, state: State) -> list[State]:
    return list(draft.states) if draft.is_singular else [state]


def _left_side(draft: Draft, state: State) -> sp.Expr:
    pairs = [(it, operator) for it in _on_the_left(draft, state) for operator in it.operators]
    return sp.Add(*(state.size / it.size * operator.written(it.symbol, draft.clock) for it, operator in pairs))


def _forcing(draft: Draft, state: State) -> sp.Expr:
    pairs = [(it, operator) for it in _on_the_left(draft, state) for operator in it.operators]
    left = [summed(it.powers, draft.clock, operator.of) for it, operator in pairs]
    left += [summed(it.resets, draft.clock, op.of_reset) for it, op in pairs if isinstance(op, Tempered)]
    return sp.Add(*left) - draft.exact(sp.Add(*state.terms))


def _initial_values(state: State) -> list[sp.Expr]:
    """Return the value and the derivatives at t0, which are the coefficients of the whole powers."""
    early = {power.exponent: power.coefficient for power in state.powers if power.start is None}
    return [state.size * early[sp.Integer(n)] for n in range(state.order.whole + 1)]


def _number(value: Any) -> complex:
    number = complex(value)
    return number if number.imag else number.real
