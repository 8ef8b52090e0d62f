"""The public functions and names that an adapter may replace."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, NamedTuple

from .. import _spec
from .._common.values import Array
from .._results import Ensemble, Solution
from .._results.errors import UsageError
from . import functions, meshes
from .solve import solve
from .solve_many import solve_many


class Public(NamedTuple):
    """The functions and names that the user is given. The last four fields are for the toolkit."""

    solve: Callable[..., Solution]
    solve_many: Callable[..., Ensemble]
    rhs: Callable[..., Array]
    jacobian: Callable[..., Array]
    fhbvm: Callable[..., Any]
    fhbvm2: Callable[..., Any]
    states: tuple[str, ...]
    observables: tuple[str, ...]
    params: Mapping[Any, Any]
    transformation: str | None = None  # names what makes the user's time or values differ from the engine's
    real_model: Any = None  # a `fhbvm_gen.package.RealModel`, if the user's values are not real
    grid: Any = None  # that of a partial differential equation
    by_unknown: Callable[[Any], Any] = lambda y0: y0  # converts a y0 that is given by field

    def names(self) -> dict[str, Any]:
        """Return the fields that the package exports."""
        return dict(zip(self._fields[:-4], self, strict=False))

    def converted(self, transformation: str) -> "Public":
        """Note that an adapter converts the results. The calls of the method's authors then refuse the model."""
        fhbvm, fhbvm2 = (_refusing(function, transformation) for function in (self.fhbvm, self.fhbvm2))
        return self._replace(fhbvm=fhbvm, fhbvm2=fhbvm2, transformation=transformation)


def _refusing(function: Callable[..., Any], transformation: str) -> Callable[..., Any]:
    @wraps(function)
    def refuse(*_: Any, **__: Any) -> Any:
        raise UsageError(f"{function.__name__} cannot be combined with {transformation}: give solve a mesh instead")

    return refuse


PLAIN = Public(
    solve,
    solve_many,
    functions.rhs,
    functions.jacobian,
    meshes.fhbvm,
    meshes.fhbvm2,
    _spec.states,
    _spec.observables,
    _spec.params,
)
