"""The passes that take the equations, as they were written, to a `Definition`, in their order.

Every pass has one signature, `apply(equations, rest) -> Definition`. It takes its own kind of term out of the
equations, and hands them to `rest`, which runs the passes below it. It then finishes its work on the `Definition` that
comes back. So the list is run through downward on equations, and upward on the explicit system:

    Equations -> first pass -> ... -> last pass -> checked
    Definition <- first pass <- ... <- last pass <--'

A pass knows nothing of the others. What it must tell the package, it leaves in a `Record`.
"""

from functools import partial

from .definition import Definition
from .read.checks import checked
from .read.equations import Equations, Pass, Rest
from .transforms import (
    bounded_kernels,
    complex_states,
    dead_times,
    distributed_orders,
    input_derivatives,
    integrals,
    no_states,
    psi,
    singular_mass,
    state_derivatives,
    tempering,
    transfer_functions,
    variable_orders,
)
from .transforms.explicit import form, histories

PASSES: tuple[Pass, ...] = (
    no_states.apply,  # Only the finished system shows whether the engine has a state to step.
    dead_times.apply,  # To the passes below, a delayed input is an input like any other.
    transfer_functions.apply,  # It adds finished states, which no pass below needs to see.
    distributed_orders.apply,  # Its sums are Caputo terms, which all the passes below must see.
    psi.apply,  # The inverse of psi may hold roots and logarithms, which would pass for complex if it came first.
    complex_states.apply,  # It splits the states that the passes below add, too.
    input_derivatives.apply,  # A state that absorbs an input needs no history, so the next check must not see it.
    histories.check,  # It covers the constraints of all the passes below.
    state_derivatives.apply,  # It must see each state's highest derivative as it was written.
    variable_orders.apply,  # The two passes below take fixed orders only.
    tempering.apply,  # Its whole derivatives are plain terms for the passes below.
    integrals.apply,  # What it integrates has been through the passes above.
    bounded_kernels.apply,  # It needs the equations solved for each derivative.
    singular_mass.apply,  # It needs every derivative as a plain term.
    form.apply,  # Only plain Caputo derivatives of states are left.
)


def transformed(equations: Equations) -> Definition:
    """Run every pass, and return the explicit real system that the engine solves."""
    rest: Rest = checked
    for apply in reversed(PASSES):
        rest = partial(_run, apply, rest)
    return rest(equations)


def _run(apply: Pass, rest: Rest, equations: Equations) -> Definition:
    return apply(equations, rest)
