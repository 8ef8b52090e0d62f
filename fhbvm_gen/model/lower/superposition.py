"""Tell whether a model's response to its inputs is the sum of shifted responses to each of their samples."""

import sympy as sp

from ..algebra.linear import REST, Nonlinear, linear_parts
from ..definition import VARIABLE_KINDS, Definition
from ..markers import AtStart, Elapsed, Slope


def superposition_of(model: Definition) -> str | None:
    """Return None unless f is linear in the states and the inputs, with constant coefficients.

    Otherwise return "timed" if its other terms hold the time, and else "autonomous". The observables do not matter.
    """
    if not model.inputs or model.events or any(it.kind in VARIABLE_KINDS for it in model.kernels.values()):
        return None
    unknowns, start, slope = {*model.states, *dict(model.inputs)}, sp.Dummy(), sp.Dummy()

    def is_linear(f: sp.Expr) -> bool:
        parts = linear_parts(f.replace(Slope, lambda g: slope * g), unknowns)  # the slope of what is linear is linear
        factors = sp.Tuple(*(factor for it, factor in parts.items() if it != REST))
        return bool(factors.free_symbols <= {slope, *model.params})

    is_timed = False
    for f in model.rhs:
        f = f.xreplace(dict.fromkeys(f.atoms(AtStart, Elapsed), start))  # no later sample changes these
        try:
            if not is_linear(f):
                return None
        except Nonlinear:
            return None
        is_timed |= f.has(model.time)
    return "timed" if is_timed else "autonomous"
