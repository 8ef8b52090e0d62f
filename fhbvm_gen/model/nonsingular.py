"""The derivatives of Atangana and Baleanu and of Caputo and Fabrizio, in their integral forms.

D y = f means y = w + (1 - a) f/norm, which is a constraint, with D^a w = a f/norm for the first and w' = a f/norm for
the second. So y jumps at the start unless f is 0 there (Diethelm, Garrappa, Giusti and Stynes, 2020).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from .definition import Definition, default_value
from .editing import fresh_symbol, with_constraint, with_state
from .markers import AtanganaBaleanu, Caputo, Nonsingular
from .terms import Sides, in_fixed_order


def as_caputo(
    equations: Sequence[Sides], params: Mapping[sp.Symbol, float]
) -> tuple[list[Sides], dict[str, Nonsingular]]:
    """With Caputo's derivative standing in, and by each state's name what it stands for."""
    whole = sp.Tuple(*(side for sides in equations for side in sides))
    found: dict[str, Nonsingular] = {}
    for term in in_fixed_order(whole.atoms(Nonsingular)):
        state, order, norm = term.args
        if not (state.is_Symbol or isinstance(state, AppliedUndef)) or not sp.Tuple(order, norm).free_symbols <= set(
            params
        ):
            raise ValueError(f"{term} must be of one state, with an order and a norm that are numbers or parameters")
        if not 0 < default_value(order, dict(params)) <= 1:
            raise ValueError(f"the order of {term} is outside (0, 1]: give one within")
        others = [it for it in whole.atoms(Caputo, sp.Derivative) if it.args[0].has(state)]
        if found.setdefault(state.name, term) != term or others:
            raise ValueError(
                f"{type(term).__name__} cannot be combined with another derivative of {state.name}: "
                "write the equation as a system, with one derivative for each state"
            )
    stand_ins = {term: Caputo(*term.args[:2]) for term in found.values()}
    return [Sides(*(side.xreplace(stand_ins) for side in sides)) for sides in equations] if found else list(
        equations
    ), found


def in_integral_form(model: Definition, terms: Mapping[str, Nonsingular]) -> Definition:
    places = {state.name: i for i, state in enumerate(model.states[: len(model.depths)])}
    for name, term in terms.items():
        if name not in places:
            raise ValueError(f"{term} is not of a state: only Caputo applies to time and to inputs")
        i = places[name]
        y, a, f = model.states[i], model.orders[i], model.rhs[i] / term.args[2]
        if any(y in (event.reset or {}) for event in model.events.values()):
            raise ValueError(f"{type(term).__name__} cannot be combined with a reset of {name}: leave one out")
        w = fresh_symbol(model, f"{name} less its direct part")
        model = with_state(model, w, a * f, a if isinstance(term, AtanganaBaleanu) else sp.S.One, model.sources[i][:1])
        model = with_constraint(model, i, w + (1 - a) * f - y, f"the equation for {name}")
        model = replace(model, written_orders=(*model.written_orders, a), may_jump=(*model.may_jump, i))
    return model
