"""pycaputo's trapezoidal product-integration rule, on a compiled model's right-hand side."""

from importlib.util import find_spec
from time import perf_counter

import numpy as np

AVAILABLE = find_spec("pycaputo") is not None


def solve(model, y0, T, steps):
    """As `fhbvm2` returns them: t, y as times by states, and the seconds taken."""
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode.caputo import Trapezoidal
    from pycaputo.stepping import evolve

    started = perf_counter()
    method = Trapezoidal(
        ds=tuple(CaputoDerivative(float(alpha)) for alpha in model.alpha),
        control=make_fixed_controller(T / steps, tfinal=T),
        source=lambda t, y: model.rhs(float(t), np.ravel(y)),
        source_jac=lambda t, y: model.jacobian(float(t), np.ravel(y)).squeeze(),
        y0=(np.array(y0, float),),
    )
    done = [event for event in evolve(method, dtinit=T / steps) if isinstance(event, StepCompleted)]
    return np.array([step.t for step in done]), np.array([np.ravel(step.y) for step in done]), perf_counter() - started
