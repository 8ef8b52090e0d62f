"""Orders that vary in time, which the engine takes as the kernel of a state.

If such a derivative is the only one of its state y, then y gets the kernel. Otherwise let b be the highest fixed order
of y, cut off at 1, and u = D^b y. Below b, the term is a state of its own, I^(b - a(t)) u. Above b, it is
D^(a(t) - b) u, and u gets the kernel.
"""

from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError
from ..algebra.terms import has_variable_order, in_fixed_order, inputs_in
from ..definition import Definition
from ..markers import Caputo, FractionalIntegral, Nonsingular, Tempered
from ..read.equations import Equations, Rest
from ..records import Kernel, Kind
from .additions import STAND_IN, Additions, Highest, everything_in, variable_states

MARGIN = sp.Float(1e-14)  # round-off may carry an order this far past 1, and an order this close to 0 has reached it


def apply(equations: Equations, rest: Rest) -> Definition:
    params, explicit = equations.declared.params, variable_states(equations)
    kinds = Caputo, Tempered, FractionalIntegral
    if not explicit and not any(has_variable_order(it, params) for it in everything_in(equations).atoms(*kinds)):
        return rest(equations)
    additions = Additions(equations)
    own = {order: _own_kernel(additions, order) for order in dict.fromkeys(it.order for it in explicit)}
    additions.kernels |= {it.state: own[it.order] for it in explicit}
    solved = tuple(it._replace(order=STAND_IN) if it.order in own else it for it in equations.solved)
    additions.equations = replace(equations, solved=solved)

    def change(expression: sp.Expr) -> sp.Expr:
        terms = in_fixed_order(it for it in expression.atoms(*kinds) if has_variable_order(it, params))
        return expression.xreplace({term: _replacement(additions, term) for term in terms})

    return additions.run(change, rest)


def _replacement(additions: Additions, term: sp.Expr) -> sp.Expr:
    operand, order = term.args[0], _checked(additions, term.args[1])
    if isinstance(term, Tempered):
        raise UsageError(f"a variable order cannot be combined with tempering, as in {_shown(term)}: leave one out")
    if isinstance(term, FractionalIntegral):
        return additions.integral(term, operand, STAND_IN, _kernel(Kind.VARIABLE_INTEGRAL, order, order))
    if additions.is_state(operand) and (terms := additions.derivatives_of(operand)):
        if not (highest := additions.highest(operand)):
            return _as_highest(additions, term, terms, None)
        if term in terms and _starts_above(additions, order, highest.order):
            return _as_highest(additions, term, terms, highest)
        is_above_one = additions.default(highest.order) > 1
        base, value = (1, additions.whole_derivative(operand, 1)) if is_above_one else highest
    elif additions.is_known(operand):
        base, value = 1, additions.whole_derivative(operand, 1)
    else:
        raise UsageError(f"{term} is of no state that has a differential equation, and of no function of time alone")
    _refuse_integral_form(additions, term)
    return additions.integral(term, value, STAND_IN, _kernel(Kind.VARIABLE_INTEGRAL, base - order, order, high=base))


def _starts_above(additions: Additions, order: sp.Expr, fixed: sp.Expr) -> bool:
    """Tell whether a variable order lies above a fixed one, by its values at a few times from 0 on.

    It does if an input of 0 or 1 can put it there. If that is wrong, the solve stops and says so.
    """
    if additions.default(fixed) >= 1:
        return False
    gap, time = (order - fixed).xreplace(additions.params), additions.equations.declared.time
    for t in (0, 0.3, 1, 10):
        points = (dict.fromkeys(gap.free_symbols, sp.Float(value)) | {time: sp.Float(t)} for value in (0, 1))
        values = (gap.xreplace(point).evalf() for point in points)
        if signs := [bool(it > 0) for it in values if it.is_comparable and abs(it) > 1e-9]:
            return any(signs)
    return True


def _as_highest(additions: Additions, term: sp.Expr, terms: list[sp.Expr], below: Highest | None) -> sp.Expr:
    """Give the kernel to the state, or to its derivative `below`, and return the term's stand-in."""
    state, order = term.args
    plain = additions.plain_derivatives(state)
    is_movable = len(plain) > 1 and any(additions.order_of(it).free_symbols for it in plain)
    others = [it for it in terms if it not in plain and (type(it), it.args[1]) != (Caputo, order)]
    if bounded := [type(it).__name__ for it in others if isinstance(it, Nonsingular)]:
        raise UsageError(f"a variable order cannot be combined with {bounded[0]} on {state.name}: leave one out")
    if others or is_movable or not additions.equations.sides:
        raise UsageError(
            f"a variable order, as the highest of {state.name}, cannot be combined with another derivative that is "
            "variable or tempered, or with several whose orders hold parameters: write a system of simpler equations"
        )
    if below is None:
        additions.kernels[state] = _own_kernel(additions, order)
        return Caputo(state, STAND_IN)
    _refuse_integral_form(additions, term)
    order = _checked(additions, order)
    additions.kernels[below.value] = _kernel(Kind.VARIABLE_CAPUTO, order - below.order, order, low=below.order)
    return Caputo(state, 1)


def _refuse_integral_form(additions: Additions, term: sp.Expr) -> None:
    if additions.equations.options.variable_order == "integral":
        raise UsageError(
            f"the integral form of a variable order cannot be combined with another derivative, and is only for a "
            f"state: leave out variable_order, or give {term} an equation of its own"
        )


def _own_kernel(additions: Additions, given: sp.Expr) -> Kernel:
    is_integral = additions.equations.options.variable_order == "integral"
    order = _checked(additions, given)
    return _kernel(Kind.VARIABLE_INTEGRAL if is_integral else Kind.VARIABLE_CAPUTO, order, order)


def _kernel(kind: Kind, value: sp.Expr, order: sp.Expr, low: sp.Expr = sp.S.Zero, high: sp.Expr = sp.S.One) -> Kernel:
    """Return a kernel that is defined while the written order is in (low, high].

    Each comparison becomes a switch, so the solve finds the very time at which the order leaves.
    """
    above, below = (sp.Heaviside(gap, 0, evaluate=False) for gap in (order - low - MARGIN, high + MARGIN - order))
    return Kernel(kind, value, value / (above * below))


def _checked(additions: Additions, given: sp.Expr) -> sp.Expr:
    scope, time, _, inputs, _ = additions.equations.declared
    order = given.xreplace(inputs_in(given, time, inputs))
    for item in in_fixed_order(order.atoms(AppliedUndef) | order.free_symbols):
        if additions.is_state(item) and additions.derivatives_of(item):
            raise UsageError(
                f"the order {given} depends on the state {item.name!r}, which cannot be solved: "
                "give an order in time, inputs and parameters"
            )
    if order.has(sp.I):
        raise UsageError(f"the order {given} is complex: give a real one")
    return scope.checked(order, f"the order {given}", ("time", "input", "parameter"))


def _shown(term: Tempered) -> str:
    return "Caputo({}, {}, tempering={})".format(*term.args)
