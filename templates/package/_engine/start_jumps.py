"""Find the states that jump away from their initial values, to meet a constraint."""

import numpy as np

from .. import _spec
from .._common.values import Array
from .job import Job
from .run import run


def jumping_states(job: Job, params: Array, y0: Array, coupled: bool) -> list[str]:
    """Return the names of those among the `coupled` states of a singular mass matrix, or among the others.

    This takes one step for each member, before which the engine moves the algebraic states to where they really start.
    """
    first_step, consistent = job._replace(t_eval=np.array([job.t0]), max_steps=1, blur=None, view=None), y0.copy()
    for n, start in enumerate(consistent):
        run(first_step.of_members(n), params[n], start)
    jumps = np.abs(consistent - y0)[:, 0] > job.atol + job.rtol * np.abs(y0[:, 0])
    names = [_spec.internal_states[i] for i in _spec.description["may_jump"] if jumps[:, i].any()]
    of_matrix = {part + name for name in _spec.description.get("coupled", ()) for part in ("", "Re ", "Im ")}
    return [name for name in names if (name in of_matrix) == coupled]
