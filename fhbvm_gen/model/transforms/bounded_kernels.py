"""The derivatives of Atangana and Baleanu and of Caputo and Fabrizio, in their integral forms.

D y = f means y = w + (1 - a) f/norm, which is a constraint, with D^a w = a f/norm for the first and w' = a f/norm for
the second. So y jumps at the start unless f is 0 there (Diethelm, Garrappa, Giusti and Stynes, 2020).
"""

import sympy as sp
from sympy.core.function import AppliedUndef

from ..._templates import UsageError
from ..algebra.defaults import default_value
from ..algebra.terms import in_fixed_order, together
from ..definition import Definition
from ..markers import AtanganaBaleanu, Caputo, Nonsingular
from ..read.equations import Equations, Rest
from ..records import Record
from .editing import between_integers, fresh_symbol, is_reset, with_conditions, with_constraint, with_record, with_state


def apply(equations: Equations, rest: Rest) -> Definition:
    """Put each state that has a bounded kernel in its integral form.

    Caputo's derivative stands in for each such term while the equations are solved for it.
    """
    if not (terms := _terms_by_state(equations)):
        return rest(equations)
    stand_ins = {term: Caputo(*term.args[:2]) for term in terms.values()}
    model = rest(equations.with_sides(lambda side: side.xreplace(stand_ins)))
    places = {state.name: i for i, state in enumerate(model.own_states)}
    for name, term in terms.items():
        model = _in_integral_form(model, places[name], term)
    return with_record(model, Record("bounded_kernels"))


def _terms_by_state(equations: Equations) -> dict[str, Nonsingular]:
    whole, declared = together(equations.sides), equations.declared
    found: dict[str, Nonsingular] = {}
    for term in in_fixed_order(whole.atoms(Nonsingular)):
        state, order, norm = term.args
        is_constant = sp.Tuple(order, norm).free_symbols <= set(declared.params)
        if not (isinstance(state, sp.Symbol | AppliedUndef) and is_constant):
            raise UsageError(f"{term} must be of one state, with an order and a norm that are numbers or parameters")
        if declared.scope.role_of(state.name):
            raise UsageError(f"{term} is not of a state: only Caputo applies to time and to inputs")
        if order.has(sp.I) or not 0 < default_value(order, declared.params) <= 1:
            raise UsageError(f"the order of {term} is outside (0, 1]: give one within")
        others = [it for it in whole.atoms(Caputo, sp.Derivative) if it.args[0].has(state)]
        if found.setdefault(state.name, term) != term or others:
            raise UsageError(
                f"{type(term).__name__} cannot be combined with another derivative of {state.name}: "
                "write the equation as a system, with one derivative for each state"
            )
    return found


def _in_integral_form(model: Definition, i: int, term: Nonsingular) -> Definition:
    y, a, f = model.states[i], model.orders[i], model.rhs[i] / term.args[2]
    if is_reset(model, y):
        raise UsageError(f"{type(term).__name__} cannot be combined with a reset of {y.name}: leave one out")
    if i in model.algebraic:
        raise UsageError(f"{type(term).__name__} cannot be combined with a singular mass matrix: write a constraint")
    w = fresh_symbol(model, f"{y.name} less its direct part")
    model = with_state(model, w, a * f, a if isinstance(term, AtanganaBaleanu) else sp.S.One, model.sources[i][:1])
    model = with_constraint(model, i, w + (1 - a) * f - y, f"the equation for {y.name}", jumps=True)
    return with_conditions(model, [between_integers(a, model.params)])
