"""The toolkit's one door to a generated package, whichever release built it.

A package's `_toolkit` module is that door, and carries its version. Nothing else in the toolkit may use a package's
private names. To give the door more, raise `VERSION` there, and let an adapter here make up for it in earlier packages.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from ._templates import Ensemble, Solution

Array = NDArray[np.float64]
VERSION = 2


class SolveFailure(Protocol):
    solution: Solution


class Package(Protocol):
    """`solve` and `solve_many` are the public ones."""

    VERSION: int
    time: str
    states: tuple[str, ...]
    internal_states: tuple[str, ...]
    params: Mapping[Any, float]
    depths: NDArray[np.intp]  # the number of initial values that each state takes
    order_bounds: dict[str, tuple[float, float]]  # for the parameters that are orders: (low, high]

    @property
    def SolveError(self) -> type[RuntimeError]:
        """Its instances are `SolveFailure`s."""

    @property
    def NotDifferentiable(self) -> type[ValueError]:
        """What `solve` raises for a name in `wrt` whose sensitivity would be wrong."""

    def solve(self, *arguments: Any, **options: Any) -> Solution: ...

    def solve_many(self, *arguments: Any, **options: Any) -> Ensemble: ...

    def initial_values(self, y0: Any) -> Array:
        """`y0` in any form that `solve` takes, as derivatives by states."""

    def check_fits(self, count: float, what: str, remedy: str) -> None:
        """Refuse `count` doubles if the memory would not hold them."""

    def steps_of(self, ensemble: Ensemble) -> Array:
        """The number that each member took."""


class FirstRelease:
    """The door of version 1, whose packages had none."""

    VERSION = 1

    def __init__(self, module: Any) -> None:
        self.time, self.depths, self.order_bounds = module._spec.time, module._spec.depths, module._spec.order_bounds
        self.states, self.internal_states, self.params = module.states, module.internal_states, module.params
        self.SolveError, self.NotDifferentiable = module.SolveError, module._NotDifferentiable
        self.solve, self.solve_many = module.solve, module.solve_many
        self.initial_values, self.check_fits = module._spec.initial_values, module._arguments.check_fits

    def steps_of(self, ensemble: Ensemble) -> Array:
        return ensemble._reported("steps")


def open_package(model: Any, **how: Any) -> Package:
    """The door of a built module. A `System` or a model file is built first, with the keywords of `build`."""
    if hasattr(model, "VERSION"):  # a door already
        return cast(Package, model)
    if not hasattr(model, "solve_many"):
        from .codegen.driver import build

        model = build(model, **how)
    if not hasattr(model, "_toolkit"):
        return FirstRelease(model)
    door: Package = model._toolkit
    if door.VERSION > VERSION:
        raise ValueError("this package was built by a later fhbvm-gen: upgrade to that, or give its System")
    return door


if TYPE_CHECKING:  # that today's packages have what is asked for here
    from package import _toolkit

    _: Package = _toolkit
