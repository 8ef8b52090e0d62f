"""All that fhbvm-gen itself may use of this package, beyond its public names. See `fhbvm_gen.package.Door`."""

from ._arguments import NotDifferentiable
from ._assumptions import BrokenAssumption
from ._ensemble import PARTIAL
from ._members import check_ensemble_fits
from ._results import Ensemble
from ._spec import depths, initial_values, order_bounds, time
from ._values import Array

__all__ = ["VERSION", "BrokenAssumption", "NotDifferentiable", "check_ensemble_fits", "depths", "finished_before"]
__all__ += ["initial_values", "order_bounds", "steps_of", "time"]

VERSION = 2


def steps_of(ensemble: Ensemble) -> Array:
    return ensemble._reported("steps")


def finished_before(interruption: KeyboardInterrupt) -> Ensemble | None:
    return vars(interruption).get(PARTIAL)
