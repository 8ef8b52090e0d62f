"""How a solve ended, and what to do about it."""

from enum import IntEnum
from typing import Any, NamedTuple

from .names import Names
from .shipping import rebuilt_by

NEAREST = 1e-80  # of the span: the tolerance is promised from this far after the start
ENGINE_STATUSES = {"RUNNING": 2}  # which no result has


class Status(IntEnum):
    """How a solve ended. As in SciPy, it is 0 at the final time, 1 at a terminal event, and negative on failure.

    Attributes:
        EVENT: A terminal event occurred.
        FINISHED: The final time was reached.
        STEP_TOO_SMALL: No step was short enough to meet the tolerance.
        NOT_FINITE: The right-hand side was NaN or infinite.
        NO_CONVERGENCE: The stage equations did not converge on a step of fixed length.
        STEP_LIMIT: `max_steps` was reached.
        OUT_OF_MEMORY: The RAM was used up.
        EVENT_PILE_UP: Resets followed each other without end.
        STALLED: The end was over a billion steps away.
        INTERRUPTED: The member of an ensemble had not finished when Ctrl-C came.
        ESCAPED: A state passed the size `escape`.
        INCONSISTENT: No solution of the constraints was found.
        SINGULAR: A constraint no longer fixed its algebraic states.
        NEGATIVE_DELAY: A delay turned negative.
        MOVING_JUMP: The right-hand side jumped in a way that a sensitivity would miss.
        IMPULSE: A function of time under a Caputo derivative jumped, unknown to the build.
        ORDER_OUT_OF_RANGE: A variable order left (0, 1].

    Example:
        >>> model.solve(5).status == model.Status.FINISHED == 0
        True
    """

    EVENT = 1
    FINISHED = 0
    STEP_TOO_SMALL = -1
    NOT_FINITE = -2
    NO_CONVERGENCE = -3
    STEP_LIMIT = -4
    OUT_OF_MEMORY = -5
    EVENT_PILE_UP = -6
    STALLED = -7
    INTERRUPTED = -8
    ESCAPED = -9
    INCONSISTENT = -10
    SINGULAR = -11
    NEGATIVE_DELAY = -12
    MOVING_JUMP = -13
    IMPULSE = -14
    ORDER_OUT_OF_RANGE = -15

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return rebuilt_by("status", "Status", int(self))


class Stats(NamedTuple):
    """The counts of a solve's work, as a named tuple.

    Attributes:
        steps, rejected: The numbers of accepted and of rejected steps.
        nfev: The evaluations of f at one point.
        njev: The evaluations of the Jacobian at all stages of a step.
        nlu: The factorisations of a matrix.

    Example:
        >>> stats = model.solve(mesh=[0, 0.1, 0.2, 0.3]).stats
        >>> stats.steps, stats.rejected
        (3, 0)
    """

    steps: int
    rejected: int
    nfev: int
    njev: int
    nlu: int

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("status", "Stats", *self)


class Report(NamedTuple):
    """The engine's account of one solve."""

    status: float
    steps: float
    rejected: float
    nfev: float
    njev: float
    nlu: float
    filled: float  # output times reached
    untrusted: float  # output times that got NaN
    floor: float  # how far round-off exceeded the tolerance, at worst
    t: float  # the last time and step
    h: float
    size: float  # of the largest state then
    longest: float  # the length of the longest step
    culprit: float  # the number of a constraint
    regrown: float  # the first state that sank below atol and grew back by itself, or -1
    trough: float  # its least size

    def message(self, names: Names) -> str:
        """Say when the solve ended and, after a failure, why and what to try."""
        where = f"{names.time} = {self.t:.15g}"
        if self.status >= 0:
            return f"reached {where}" if self.status == Status.FINISHED else f"a terminal event occurred at {where}"
        if self.status == Status.INTERRUPTED:
            return "was interrupted before it finished"
        constraint = names.constraints[int(self.culprit)] if names.constraints else ""
        return f"stopped at {where}: " + _CAUSES[Status(int(self.status))].format(self, constraint=constraint)

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt_by("status", "Report", *self)


REPORT_SIZE = len(Report._fields)
TURN_FIELDS = ("member", "state", "kind", "t", "value")  # of an extremum, whose kind is 1 for a maximum and else -1

_CAUSES = {
    Status.STEP_TOO_SMALL: (
        "the step size fell to {0.h:.2g}, with the largest state at {0.size:.3g}. The solution may blow up here, or "
        "the right-hand side may be singular or jump back and forth. Check the model, end before this time, "
        "or lower atol if a state is smaller than that"
    ),
    Status.NOT_FINITE: (
        "the right-hand side is NaN or infinite, with the largest state at {0.size:.3g}. The solution blows up, or "
        "leaves the domain of a function such as sqrt or log. Check y0, and params for a 0 that is divided by, or "
        "guard the function with Max"
    ),
    Status.NO_CONVERGENCE: (
        "the stage equations did not converge on a step of {0.h:.3g}. "
        "Refine the mesh there, or leave the mesh out and give a tolerance"
    ),
    Status.STEP_LIMIT: "the limit of {0.steps:.0f} steps is reached. Raise max_steps, or loosen the tolerance",
    Status.OUT_OF_MEMORY: "the memory is used up after {0.steps:.0f} steps. Give t_eval, so that only that is stored",
    Status.EVENT_PILE_UP: (
        "events pile up here without end. Make the reset move the state away from the threshold, "
        "or make the event terminal"
    ),
    Status.STALLED: (
        "steps of about {0.h:.2g} would take over a billion more to reach the end. Check for a right-hand side that "
        "jumps back and forth or a solution that blows up, or give max_steps to go on regardless"
    ),
    Status.ESCAPED: "a state passed the bound on its size. The solution runs away here, or else escape is too low",
    Status.INCONSISTENT: (
        "no solution of {constraint} was found from the present values, or it is singular there. "
        "Check that it has one, and give its algebraic states a closer guess in y0"
    ),
    Status.SINGULAR: (
        "{constraint} turns singular here, and no longer fixes its algebraic states. Its solution folds back or "
        "meets another: end before this time, or give those states a differential equation"
    ),
    Status.NEGATIVE_DELAY: (
        "a delay turns negative here, and would look ahead. End before this time, or keep it at 0 or more with Max"
    ),
    Status.MOVING_JUMP: (
        "the right-hand side jumps here, and a derivative by a parameter or an initial value would miss how that jump "
        "moves. Smooth the jump, or take differences of solves"
    ),
    Status.IMPULSE: (
        "a function of time under Caputo jumps here, or one of its derivatives does. Write it with Heaviside, Abs or "
        "Piecewise, so that the jump is known when the model is built"
    ),
    Status.ORDER_OUT_OF_RANGE: (
        "a variable order is outside (0, 1] from here on, or on the other side of a fixed order of the same state than "
        "the build assumed. Write it with Min and Max, so that it stays inside and on the side that you mean"
    ),
}
