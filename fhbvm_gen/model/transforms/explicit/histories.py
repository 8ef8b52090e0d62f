"""Refuse a constraint that delays an algebraic state with no history.

By default a history is the initial value. For an algebraic state y0 has only a guess, and the true value would then
depend on itself.
"""

from ...._templates import UsageError
from ...algebra.terms import in_fixed_order
from ...definition import Definition
from ...markers import delay
from ...read.equations import Equations, Rest


def check(equations: Equations, rest: Rest) -> Definition:
    model = rest(equations)
    guessed = {model.states[it.state] for it in model.constraints if not it.jumps_at_start} - set(model.history)
    for i, label, _ in model.constraints:
        for call in in_fixed_order(call for call in model.rhs[i].atoms(delay) if call.args[0] in guessed):
            raise UsageError(f"{label} holds {call}, and y0 has only a guess for {call.args[0]}: give it a history")
    return model
