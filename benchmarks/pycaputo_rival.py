"""pycaputo's two second-order methods, on a compiled model's right-hand side."""

from contextlib import suppress
from typing import Any

import numpy as np

METHODS = ("Trapezoidal", "PECE")


def final_value(name: str, model: Any, y0: Any, T: float, steps: int, graded: bool) -> Any:
    """Solve with pycaputo, and return y(T), or NaN if the method breaks down."""
    from pycaputo.controller import make_fixed_controller, make_graded_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode import caputo
    from pycaputo.stepping import evolve

    def guarded(function: Any, shape: tuple[int, ...]) -> Any:
        return lambda t, y: function(float(t), np.ravel(y)) if np.isfinite(y).all() else np.full(shape, np.nan)

    m, alpha = len(y0), float(model.alpha[0])
    control = make_graded_controller(0, T, steps, alpha=alpha) if graded else make_fixed_controller(T / steps, tfinal=T)
    jacobian = guarded(model.jacobian, (m, m))
    own = {"corrector_iterations": 1} if name == "PECE" else {"source_jac": lambda t, y: jacobian(t, y).squeeze()}
    method = getattr(caputo, name)(
        ds=(CaputoDerivative(alpha),) * m, control=control, source=guarded(model.rhs, (m,)), y0=(np.array(y0),), **own
    )
    last = None
    with np.errstate(all="ignore"), suppress(AssertionError):  # its implicit solve asserts that it converged
        for last in evolve(method, dtinit=None if graded else T / steps):
            if not isinstance(last, StepCompleted):
                break
    reached = isinstance(last, StepCompleted) and abs(last.t - T) < 1e-9 * T
    return np.ravel(last.y) if reached else np.full(m, np.nan)  # type: ignore[union-attr]
