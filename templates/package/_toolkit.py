"""All that fhbvm-gen itself may use of this package. `fhbvm_gen.package.Package` describes it."""

from ._arguments import NotDifferentiable, check_fits
from ._ensemble import solve_many
from ._results import Ensemble, SolveError
from ._solve import solve
from ._spec import depths, initial_values, internal_states, order_bounds, params, states, time
from ._values import Array

__all__ = [
    "VERSION",
    "NotDifferentiable",
    "SolveError",
    "check_fits",
    "depths",
    "initial_values",
    "internal_states",
    "order_bounds",
    "params",
    "solve",
    "solve_many",
    "states",
    "steps_of",
    "time",
]

VERSION = 2


def steps_of(ensemble: Ensemble) -> Array:
    return ensemble._reported("steps")
