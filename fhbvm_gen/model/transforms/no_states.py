"""A model of observables alone gets one state that never changes, since the engine needs one to step."""

import sympy as sp

from ..definition import Definition
from ..read.equations import Equations, Rest
from .editing import fresh_symbol, with_state


def apply(equations: Equations, rest: Rest) -> Definition:
    model = rest(equations)
    return model if model.states else with_state(model, fresh_symbol(model, "none"), sp.S.Zero, sp.S.One, (None,))
