"""The toolkit's one door to a generated package, whichever release built it.

A package's `_toolkit` module is that door, and carries its version. Nothing else in the toolkit may use a package's
private names. To give the door more, raise `VERSION` there, and let an adapter here make up for it in earlier packages.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ._templates import Ensemble, Solution, memory, status

if TYPE_CHECKING:
    from .model.definition import Definition

Array = NDArray[np.float64]
VERSION = 3


class SolveFailure(Protocol):
    solution: Solution


class Door(Protocol):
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
    states_of_order: dict[str, list[int]]  # for those that are one by themselves
    peculiarity: str | None  # what the user sees and the engine does not, by name: psi, or complex states
    in_parts: (
        dict[str, Any] | None
    )  # of a complex model: public names, as those of the real one. The door is that one's

    @property
    def NotDifferentiable(self) -> type[ValueError]:
        """What `solve` raises for a name in `wrt` whose sensitivity would be wrong."""

    def given_values(self, y0: Any) -> Array:
        """`y0` in any form that `solve` takes, as derivatives by states. NaN stands where the model's values apply."""

    def initial_values(self, y0: Any, params: Any) -> Array:
        """The same, with the model's filled in."""

    def prepared(self, inputs: Any) -> dict[str, Any]:
        """Keywords that give `solve` these inputs, which are checked once for all."""

    def sensitivity_of(self, solution: Solution, name: str, by: str) -> Array:
        """Of a state or an observable."""

    @property
    def BrokenAssumption(self) -> type[Warning]:
        """What a solve warns with when a value breaks its symbol's assumptions."""

    def check_ensemble_fits(self, size: int, times: int, remedy: str) -> None:
        """Refuse so many members at so many times if the memory would not hold them."""

    def finished_before(self, interruption: KeyboardInterrupt) -> Ensemble | None:
        """The ensemble so far, if Ctrl-C came during `solve_many`."""

    def steps_of(self, ensemble: Ensemble) -> Array:
        """The number that each member took."""

    def solve_with_turns(self, transient: float, **options: Any) -> Ensemble:
        """With the keywords of `solve_many`, recording the extrema from that time on."""

    def turns_of(self, ensemble: Ensemble) -> Array:
        """Those extrema, as rows of `TURN_FIELDS`."""

    def highest_order(self, params: Any) -> float:
        """Of any state and member."""

    def tangent_dimension(self) -> int:
        """The number of initial values that can be chosen freely. A model with no tangents is refused."""

    def solve_with_tangents(self, frame: Array, **options: Any) -> tuple[Ensemble, Array]:
        """From the columns of the frame. Also gives their log lengths under QR, as members by tangents by times."""

    def real_params(self, given: Any) -> Any:
        """Those of a complex model, in parts."""

    def real_y0(self, given: Any) -> Any:
        """The same for initial values."""

    def whole_solution(self, solution: Solution, wrt: Mapping[str, str]) -> Solution:
        """Put the parts together again."""


class FirstRelease:
    """The door of version 1, whose packages had none."""

    VERSION, is_portable, is_specialised = 1, False, True
    key = ""
    definition: bytes | None = None
    peculiarity: str | None = None
    in_parts: dict[str, Any] | None = None

    def __init__(self, module: Any) -> None:
        self.time, self.depths, self.order_bounds = module._spec.time, module._spec.depths, module._spec.order_bounds
        self.NotDifferentiable = module._NotDifferentiable
        self.given_values, self._m = module._spec.initial_values, module._spec.m
        self.name: str = module._spec.description["name"]
        self.needs, self.has_assumptions = self.depths, False
        self.states_of_order: dict[str, list[int]] = {}

    def initial_values(self, y0: Any, params: Any) -> Array:
        return np.asarray(self.given_values(y0))

    def prepared(self, inputs: Any) -> dict[str, Any]:
        return self._lacking() if inputs else {}

    def sensitivity_of(self, solution: Solution, name: str, by: str) -> Array:
        return solution.sensitivity[by][solution.states.index(name), :]

    class BrokenAssumption(Warning):
        """It knew of none."""

    def check_ensemble_fits(self, size: int, times: int, remedy: str) -> None:
        memory.check_fits(size * (2 * times * self._m + status.REPORT_SIZE), f"{size:,} members", remedy)

    def finished_before(self, interruption: KeyboardInterrupt) -> None:
        return None

    def steps_of(self, ensemble: Ensemble) -> Array:
        return ensemble._reported("steps")

    def _lacking(self, *_: Any, **__: Any) -> Any:
        raise ValueError("this package is of an earlier release, and cannot do that: give its System instead")

    solve_with_turns = turns_of = highest_order = tangent_dimension = solve_with_tangents = _lacking
    real_params = real_y0 = whole_solution = _lacking


class SecondRelease:
    """The door of version 2, which gave the path of its definition and not the content."""

    is_specialised = True

    def __init__(self, module: Any) -> None:
        self._door, self._spec = module._toolkit, module._spec
        self.key: str = module._spec.description["key"]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._door, name)

    @property
    def definition(self) -> bytes | None:
        content = description = None
        with suppress(OSError):
            description = (self._spec.folder / "model.json").read_bytes()
            content = self._door.definition_file.read_bytes()
        if description != self._spec.json_text:
            raise ValueError(f"{self._spec.folder} has been rebuilt or removed since its import: use importlib.reload")
        return content


def _door_of(module: Any) -> Any:
    if not hasattr(module, "_toolkit"):
        return FirstRelease(module)
    return SecondRelease(module) if module._toolkit.VERSION == 2 else module._toolkit


class Package:
    """A built module's public names, with their types, and its door. `model` is what it was built from, if known."""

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
        self.door: Door = _door_of(module)
        if self.door.VERSION > VERSION:
            raise ValueError("this package was built by a later fhbvm-gen: upgrade to that, or give its System")
        self.is_complex = self.door.in_parts is not None

    def in_parts(self) -> "Package":
        """A complex model as the real one whose names start with Re and Im. Any other is itself."""
        parts = copy(self)
        vars(parts).update(self.door.in_parts or {}, is_complex=False)
        return parts

    def for_study(self, study: str) -> "Package":
        if self.door.peculiarity:
            raise ValueError(f"{study} cannot be combined with {self.door.peculiarity}: take plain solves instead")
        return self


if TYPE_CHECKING:  # that today's packages have what is asked for here
    from package import _toolkit

    _: Door = _toolkit
