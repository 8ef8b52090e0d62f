"""All that fhbvm-gen itself may use of this package, beyond its public names. See `fhbvm_gen.package.Door`."""

from ._arguments import NotDifferentiable, check_fits
from ._results import Ensemble
from ._spec import depths, initial_values, order_bounds, time
from ._values import Array

__all__ = ["VERSION", "NotDifferentiable", "check_fits", "depths", "initial_values", "order_bounds", "steps_of", "time"]

VERSION = 2


def steps_of(ensemble: Ensemble) -> Array:
    return ensemble._reported("steps")
