"""Replace terms by states of their own, which are integrals, while the equations are not yet solved."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError
from ..algebra.defaults import default_value, depth_of
from ..algebra.terms import Sides, has_variable_order, in_fixed_order, is_variable, order_in, together
from ..definition import VARIABLE_KINDS, Definition
from ..markers import Caputo, Nonsingular, Tempered
from ..read.equations import Equations, Rest, Solved
from ..records import Condition, Kernel, Kind, Written
from .editing import between_integers, mapped_event, with_conditions
from .linearity import term_by_term

STAND_IN = sp.S.Half  # an added state's order while the equations are solved. A variable order's memory keeps it.


class Highest(NamedTuple):
    """The highest derivative of a state among those of a fixed order without tempering."""

    order: sp.Expr
    value: sp.Expr  # the term itself, or the right-hand side of an explicit equation


class _Added(NamedTuple):
    integrand: sp.Expr
    order: sp.Expr
    depth: int
    kernel: Kernel
    start: tuple[str, int] | None  # it starts from the values of this state, from this derivative on; or from 0


class Additions:
    """Collects the states that one pass adds, and the kernels and conditions that it sets."""

    def __init__(self, equations: Equations) -> None:
        self.equations, self.params = equations, equations.declared.params
        self.conditions: list[Condition] = []
        self.kernels: dict[sp.Expr, Kernel] = {}  # by state, or by one of its derivatives that is a state
        self._added: dict[_Added, sp.Symbol] = {}
        self._solved = {it.state.name: it for it in equations.solved}
        self._terms: dict[str, list[sp.Expr]] = defaultdict(list)
        for term in in_fixed_order(together(equations.sides).atoms(Caputo, sp.Derivative, Tempered, Nonsingular)):
            if self.is_state(term.args[0]):
                self._terms[term.args[0].name].append(term)

    def is_state(self, operand: sp.Expr) -> bool:
        is_named = operand.is_Symbol or isinstance(operand, AppliedUndef)
        return bool(is_named) and self.equations.declared.scope.role_of(operand.name) in (None, "state")

    def is_known(self, operand: sp.Expr) -> bool:
        """Tell whether an expression holds only time, inputs and parameters."""
        _, time, params, inputs, _ = self.equations.declared
        return not operand.has(AppliedUndef) and operand.free_symbols <= {time, *params, *inputs}

    def derivatives_of(self, state: sp.Expr) -> list[sp.Expr]:
        """Return the derivatives of a state that the equations hold."""
        if state.name in self._solved:
            return [Caputo(state, self._solved[state.name].order)]
        return self._terms[state.name]

    def order_of(self, term: sp.Expr) -> sp.Expr:
        return order_in(term, self.equations.declared.time, self.params)

    def default(self, order: sp.Expr) -> sp.Expr:
        return default_value(order, self.params)

    def plain_derivatives(self, state: sp.Expr) -> list[sp.Expr]:
        terms = (it for it in self.derivatives_of(state) if isinstance(it, Caputo | sp.Derivative))
        return [it for it in terms if not has_variable_order(it, self.params) and self.order_of(it) != 0]

    def highest(self, state: sp.Expr) -> Highest | None:
        """Return a state's highest plain derivative. From here on, its order must stay between two integers."""
        if not (terms := self.plain_derivatives(state)):
            return None
        term = max(terms, key=lambda it: self.default(self.order_of(it)))
        self.conditions.append(between_integers(self.order_of(term), self.params))
        return Highest(self.order_of(term), self._solved[state.name].rhs if state.name in self._solved else term)

    def whole_derivative(self, operand: sp.Expr, n: int) -> sp.Expr:
        """Return the n-th derivative of a known function, or of a state whose order is n or more."""
        if n == 0:
            return operand
        if self.is_known(operand) and operand.free_symbols <= set(self.params) and not self.equations.options.at_rest:
            return sp.S.Zero
        if not self.is_state(operand) or operand.name not in self._solved:
            return Caputo(operand, n)
        _, order, f, *_ = self._solved[operand.name]
        return f if order == n else self._add(operand.name + "'" * n, f, order - n, Kernel(), (operand.name, n))

    def integral(self, term: sp.Expr, integrand: sp.Expr, order: sp.Expr, kernel: Kernel, room: int = 0) -> sp.Symbol:
        """Add the state that stands for `term`. At run time, its order may pass `room` integers above its default."""
        return self._add(_name_of(term), integrand, order, kernel, None, room)

    def _add(
        self, name: str, f: sp.Expr, order: sp.Expr, kernel: Kernel, start: tuple[str, int] | None, room: int = 0
    ) -> sp.Symbol:
        added = _Added(f, order, max(depth_of(order, self.params), 1) + room, kernel, start)
        if added not in self._added:
            self._added[added] = self.equations.declared.scope.fresh(name)
        return self._added[added]

    def run(
        self, change: Callable[[sp.Expr], sp.Expr], rest: Rest, observed: Mapping[sp.Expr, sp.Expr] | None = None
    ) -> Definition:
        """Apply a change to every expression, which may add states. Then run the passes below, and finish.

        `observed` has replacements for the observables alone.
        """
        given = self.equations
        changed = replace(
            given.with_sides(change),
            solved=tuple(it._replace(rhs=change(it.rhs)) for it in given.solved),
            events={name: mapped_event(event, change) for name, event in given.events.items()},
            observables=tuple((name, change(it.xreplace(observed or {}))) for name, it in given.observables),
        )
        model = self._finished(rest(self._with_added(changed, change)))
        own = (it for it in self._solved.values() if it.state not in given.added)
        equations = given.written or tuple((Caputo(it.state, it.order), it.rhs) for it in own)
        return replace(model, written=Written(equations, tuple((sp.Symbol(n), it) for n, it in given.observables)))

    def _with_added(self, equations: Equations, change: Callable[[sp.Expr], sp.Expr]) -> Equations:
        rhs: dict[sp.Symbol, sp.Expr] = {}
        while waiting := [(added, state) for added, state in self._added.items() if state not in rhs]:
            rhs |= {state: term_by_term(change(added.integrand), equations) for added, state in waiting}
        equations = replace(equations, added=(*equations.added, *rhs))
        if equations.sides:
            return replace(equations, sides=(*equations.sides, *(Sides(Caputo(w, STAND_IN), rhs[w]) for w in rhs)))
        new = [Solved(equations.declared.scope.declare(w, "state"), STAND_IN, f, (None,)) for w, f in rhs.items()]
        return replace(equations, solved=(*equations.solved, *new))

    def _finished(self, model: Definition) -> Definition:
        """Give the added states their true orders, and every state its kernel."""
        places = {state.name: i for i, state in enumerate(model.states)}
        orders, sources, kernels = list(model.orders), list(model.sources), dict(model.kernels)
        for (_, order, depth, kernel, start), state in self._added.items():
            values = (None,) * depth if start is None else model.sources[places[start[0]]][start[1] :][:depth]
            orders[places[state.name]], sources[places[state.name]] = order, values
            kernels |= {state: kernel} if kernel.kind != Kind.PLAIN else {}
        for key, kernel in self.kernels.items():
            i = places[(self.equations.declared.scope.aliases[key] if isinstance(key, Caputo) else key).name]
            if i in model.algebraic:
                what = "tempering" if kernel.kind == Kind.TEMPERED else "a variable order"
                raise UsageError(f"{what} cannot be combined with a singular mass matrix: write a constraint")
            kernels[model.states[i]] = kernel
            orders[i] = STAND_IN if kernel.kind in VARIABLE_KINDS else orders[i]
        model = replace(model, orders=tuple(orders), sources=tuple(sources), kernels=kernels)
        return with_conditions(model, self.conditions)


def everything_in(equations: Equations) -> sp.Tuple:
    """Return every expression of the equations, events and observables."""
    of_events = (item for it in equations.events.values() for item in (it.expression, *(it.reset or {}).values()))
    explicit = (it.rhs for it in equations.solved)
    return sp.Tuple(*together(equations.sides), *explicit, *of_events, *dict(equations.observables).values())


def variable_states(equations: Equations) -> list[Solved]:
    """Return the explicit equations that have a variable order."""
    variable = {it for it in {it.order for it in equations.solved} if is_variable(it, equations.declared.params)}
    return [it for it in equations.solved if it.order in variable] if variable else []


def _name_of(term: sp.Expr) -> str:
    operand, order = term.args[:2]
    is_integral = not isinstance(term, Caputo | Tempered | sp.Derivative)
    order = term.derivative_count if isinstance(term, sp.Derivative) else order
    text = sp.sstr(order, full_prec=False) + "".join(f", {sp.sstr(rate, full_prec=False)}" for rate in term.args[2:])
    return f"{'I' if is_integral else 'D'}^({text:.40}) {getattr(operand, 'name', f'({operand!s:.40})')}"
