"""Give the packages that earlier releases built the interface of today's, `package.PackageInterface`."""

from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._templates import Ensemble, Solution, UsageError, ram, status

Array = NDArray[np.float64]


class FirstRelease:
    """The interface of version 1, whose packages had none."""

    VERSION, is_portable, is_specialised = 1, False, True
    key = ""
    definition: bytes | None = None
    TRANSFORMATION = real_model = grid = None
    has_passive_states = False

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
        """A warning that is never given, since the first release checked no assumptions."""

    def check_ensemble_fits(self, size: int, times: int, remedy: str) -> None:
        ram.check_fits(size * (2 * times * self._m + status.REPORT_SIZE), f"{size:,} members", remedy)

    def finished_before(self, interruption: KeyboardInterrupt) -> None:
        return None

    def steps_of(self, ensemble: Ensemble) -> Array:
        return ensemble._reported("steps")

    def _lacking(self, *_: Any, **__: Any) -> Any:
        raise UsageError("this package is of an earlier release, and cannot do that: give its System instead")

    solve_with_turns = turns_of = highest_order = tangent_dimension = solve_with_tangents = _lacking


class SecondRelease:
    """The interface of version 2, which gave the path of its definition and not the content."""

    is_specialised, has_passive_states, grid = True, False, None

    def __init__(self, module: Any) -> None:
        self._toolkit, self._spec = module._toolkit, module._spec
        self.key: str = module._spec.description["key"]
        self.TRANSFORMATION: str | None = self._toolkit.peculiarity
        names = self._toolkit.in_parts
        converters = {name: getattr(self._toolkit, name) for name in ("real_params", "real_y0", "whole_solution")}
        self.real_model = None if names is None else SimpleNamespace(names=names, **converters)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._toolkit, name)

    @property
    def definition(self) -> bytes | None:
        content = description = None
        with suppress(OSError):
            description = (self._spec.folder / "model.json").read_bytes()
            content = self._toolkit.definition_file.read_bytes()
        if description != self._spec.json_text:
            raise UsageError(f"{self._spec.folder} has been rebuilt or removed since its import: use importlib.reload")
        return content


def interface_of(module: Any) -> Any:
    if not hasattr(module, "_toolkit"):
        return FirstRelease(module)
    return SecondRelease(module) if module._toolkit.VERSION == 2 else module._toolkit
