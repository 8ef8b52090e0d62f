"""Read a system that is given as equations, and take each kind of term in them down to plain Caputo derivatives."""

from dataclasses import replace
from typing import Any

from .clock import spelled_with, without_psi
from .completion import check_size, complete, transformed
from .complex_model import holds_complex
from .constraints import check_histories, reduce_with_constraints
from .declarations import Options, declare, open_scope
from .definition import Definition
from .distributed import Quadrature
from .editing import with_algebraic_orders
from .nonsingular import as_caputo, in_integral_form
from .reduction import sides_of
from .terms import Sides


def read_implicit(equations: Any, options: Options, order_nodes: Any) -> Definition:
    written = sides_of(equations)
    check_size(len(written))
    scope, time = open_scope([side for sides in written for side in sides], (), options)
    declared = declare(scope, time, options)
    is_complex, params = holds_complex(written, options.params, options.y0, options.history), declared.params
    if not written and options.observables:
        return transformed(complete(declared, {}, (), (), options), declared, is_complex)

    quadrature = Quadrature(order_nodes, params)
    plain, psi = without_psi([Sides(*map(quadrature, sides)) for sides in written], time, params)
    plain, nonsingular = as_caputo(plain, params)
    plain = [Sides(*map(declared.distributed, sides)) for sides in plain]
    reduced, constraints = reduce_with_constraints(plain, options.y0, time, params, (time, *params, *declared.inputs))
    check_size(len(reduced.equations))
    for state in reduced.equations:
        scope.declare(state, "state")
    scope.aliases.update(reduced.substitutions if psi is None else spelled_with(psi, reduced.substitutions))
    model = complete(declared, reduced.equations, reduced.orders, reduced.initial, options, reduced.written_orders)
    shown = tuple((left, right) for left, right in written)
    model = replace(model, written=shown, constraints=constraints, rules=tuple(quadrature.rules))
    model = replace(model, conditions=tuple(quadrature.conditions))
    model = in_integral_form(with_algebraic_orders(model) if constraints else model, nonsingular)
    check_histories(model)
    return transformed(model, declared, is_complex, psi)
