"""The toolkit's one interface to a generated package, whichever release built it.

A package's `_toolkit` module is that interface, and carries its version. Nothing else may use a package's private
names. To add to the interface, raise `VERSION` there, and make up for the addition in `earlier_packages.py`.
"""

from collections.abc import Callable, Mapping
from copy import copy
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ._templates import Ensemble, Solution, UsageError
from .earlier_packages import interface_of

if TYPE_CHECKING:
    from ._templates import space
    from .model.definition import Definition

Array = NDArray[np.float64]
VERSION = 3


class SolveFailure(Protocol):
    solution: Solution


class RealModel(Protocol):
    """The real model that the engine solves in place of a complex one. Its names start with Re and Im."""

    names: dict[str, Any]  # its `states`, `observables`, `params` and `solve`

    def real_params(self, given: Any) -> Any:
        """Split the complex parameters of a mapping into their parts."""

    def real_y0(self, given: Any) -> Any:
        """Split initial values into their parts."""

    def whole_solution(self, solution: Solution, wrt: Mapping[str, str]) -> Solution:
        """Put the parts of a solution together again."""


class PackageInterface(Protocol):
    """What the toolkit needs of a package beyond its public names."""

    VERSION: int
    name: str
    is_portable: bool
    is_specialised: bool
    key: str  # of its build
    definition: bytes | None  # the content of its definition.pickle, if it has one
    time: str
    depths: NDArray[np.intp]  # the number of initial values that each state takes
    needs: NDArray[np.intp]  # how many of those a call that names the state must give
    order_bounds: dict[str, tuple[float, float]]  # for the parameters that are orders: (low, high]
    has_assumptions: bool
    has_passive_states: bool  # added states that only observables read
    states_of_order: dict[str, list[int]]  # for those that are one by themselves
    TRANSFORMATION: str | None  # names what makes the user's time or values differ from the engine's
    grid: "space.Grid | None"  # if the model is a partial differential equation
    real_model: RealModel | None  # if the user's values are complex

    @property
    def NotDifferentiable(self) -> type[ValueError]:
        """What `solve` raises for a name in `wrt` whose sensitivity would be wrong."""

    def given_values(self, y0: Any) -> Array:
        """Return `y0`, in any form that `solve` takes, as derivatives by states, with NaN where the model's apply."""

    def initial_values(self, y0: Any, params: Any) -> Array:
        """Return `y0` as derivatives by states, with the model's values filled in."""

    def prepared(self, inputs: Any) -> dict[str, Any]:
        """Check the inputs once, and return the keywords that give them to `solve`."""

    def sensitivity_of(self, solution: Solution, name: str, by: str) -> Array:
        """Return the derivative of a state or an observable by the name `by`, at the solution's times."""

    @property
    def BrokenAssumption(self) -> type[Warning]:
        """What a solve warns with when a value breaks its symbol's assumptions."""

    def check_ensemble_fits(self, size: int, times: int, remedy: str) -> None:
        """Refuse an ensemble of `size` members at `times` times if it would not fit in RAM."""

    def finished_before(self, interruption: KeyboardInterrupt) -> Ensemble | None:
        """Return the ensemble so far, if Ctrl-C came during `solve_many`."""

    def steps_of(self, ensemble: Ensemble) -> Array:
        """Return the number of steps that each member took."""

    def solve_with_turns(self, transient: float, **options: Any) -> Ensemble:
        """Solve an ensemble with the keywords of `solve_many`, and record the extrema from the time `transient` on."""

    def turns_of(self, ensemble: Ensemble) -> Array:
        """Return the extrema that `solve_with_turns` recorded, as rows of `TURN_FIELDS`."""

    def highest_order(self, params: Any) -> float:
        """Return the highest order of any state in any member."""

    def tangent_dimension(self) -> int:
        """Return the number of initial values that can be chosen freely. A model with no tangents is refused."""

    def solve_with_tangents(self, frame: Array, **options: Any) -> tuple[Ensemble, Array]:
        """Solve an ensemble with tangents that start as the columns of `frame`.

        Return it, and the logarithms of their lengths under QR, as members by tangents by times.
        """


class Package:
    """A built module's public names, with their types, and its interface. `model` is its definition, if known."""

    def __init__(self, module: Any, model: "Definition | None" = None) -> None:
        self.model = model
        self.states: tuple[str, ...] = module.states
        self.internal_states: tuple[str, ...] = module.internal_states
        self.inputs: tuple[str, ...] = getattr(module, "inputs", ())
        self.observables: tuple[str, ...] = getattr(module, "observables", ())
        self.params: Mapping[Any, float] = module.params
        self.method: tuple[int, int] = module.k, module.s
        self.solve: Callable[..., Solution] = module.solve
        self.solve_many: Callable[..., Ensemble] = module.solve_many
        self.rhs: Callable[..., Array] = module.rhs
        self.jacobian: Callable[..., Array] = module.jacobian
        self.SolveError: type[RuntimeError] = module.SolveError  # its instances are `SolveFailure`s
        self.interface: PackageInterface = interface_of(module)
        if self.interface.VERSION > VERSION:
            raise UsageError("this package was built by a later fhbvm-gen: upgrade to that, or give its System")
        self.is_complex = self.interface.real_model is not None

    @property
    def real_model(self) -> RealModel:
        assert self.interface.real_model is not None
        return self.interface.real_model

    def in_parts(self) -> "Package":
        """Return a complex model as its real model."""
        parts = copy(self)
        vars(parts).update(self.real_model.names, is_complex=False)
        return parts

    def for_study(self, study: str) -> "Package":
        if transformation := self.interface.TRANSFORMATION:
            raise UsageError(f"{study} cannot be combined with {transformation}: take plain solves instead")
        return self


if TYPE_CHECKING:  # that today's packages have what is asked for here
    from package import _toolkit

    _: PackageInterface = _toolkit
