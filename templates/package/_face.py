"""The public functions and names, in the user's terms where the engine's differ: complex values, or time."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

from . import _complex, _ensemble, _functions, _meshes, _psi, _solve, _spec

solve, solve_many, rhs, jacobian = _solve.solve, _ensemble.solve_many, _functions.rhs, _functions.jacobian
fhbvm, fhbvm2 = _meshes.fhbvm, _meshes.fhbvm2
states, observables = _spec.states, _spec.observables
params: Mapping[Any, Any] = _spec.params
PECULIARITY = None  # what the engine does not know of, for messages


def _refused(function: Callable[..., Any], reason: str) -> Any:
    @wraps(function)
    def refuse(*_: Any, **__: Any) -> Any:
        raise ValueError(f"{function.__name__} cannot be combined with {reason}: give solve a mesh instead")

    return refuse


if _psi.PROGRAM:
    solve, solve_many = _psi.solving(solve), _psi.solving_many(solve_many)
    rhs, jacobian = _psi.evaluating(rhs), _psi.evaluating(jacobian)
    PECULIARITY = "psi"
solve_for_parts = solve
if _spec.description["complex_params"] is not None:
    solve, solve_many = _complex.solving(solve), _complex.solving_many(solve_many)
    rhs, jacobian = _complex.evaluating(rhs), _complex.evaluating(jacobian)
    states, observables, params = _complex.states, _complex.observables, _complex.params
    PECULIARITY = "complex states"
if PECULIARITY:
    fhbvm, fhbvm2 = _refused(fhbvm, PECULIARITY), _refused(fhbvm2, PECULIARITY)
