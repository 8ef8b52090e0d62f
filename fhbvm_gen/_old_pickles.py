"""Open the solutions of models with psi that release 927a766 pickled.

Such a pickle unpacks its own code and deletes the files again, and only then imports the module `clock`. The unpacked
code still holds the text of that module, and this finder imports it from there.
"""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType


class ClockFinder:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        is_missing_clock = name.startswith("_fhbvm_shipped_") and name.partition(".")[2] == "clock"
        return ModuleSpec(name, self) if is_missing_clock else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python create the module in its default way."""

    def exec_module(self, module: ModuleType) -> None:
        exec(sys.modules[f"{module.__package__}.shipping"].SOURCES["clock.py"], vars(module))


def install_finder() -> None:
    """Install the finder last, so that it is asked only for a module that no other finder has."""
    sys.meta_path.append(ClockFinder())
