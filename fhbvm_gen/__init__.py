"""Compile systems of Caputo fractional differential equations into fast FHBVM solvers."""

from ._old_pickles import install_finder as _install_finder
from ._version import __version__

_install_finder()

TYPE_CHECKING = False  # importing it from typing would triple the time in which a command is not ready for Ctrl-C
if TYPE_CHECKING:
    from typing import Any

    from .codegen.compiler import BuildError
    from .codegen.driver import build
    from .dynamics.basins import basins
    from .dynamics.bifurcation import bifurcation
    from .dynamics.equilibria import equilibria
    from .dynamics.lyapunov import lyapunov
    from .fitting.fit import fit, fit_many, fit_response
    from .frequency.response import response
    from .method.stability import stability
    from .method.tables import tables
    from .model.lookup import Lookup
    from .model.markers import AtanganaBaleanu, Caputo, CaputoFabrizio, Event, FractionalIntegral, MittagLeffler, delay
    from .model.system import System

__all__ = ["BuildError", "Caputo", "Event", "System", "__version__", "build", "delay", "fit", "fit_many"]
__all__ += ["basins", "bifurcation", "equilibria", "fit_response", "lyapunov", "response", "stability", "tables"]
__all__ += ["AtanganaBaleanu", "CaputoFabrizio", "FractionalIntegral", "Lookup", "MittagLeffler"]

# Imported on first use: a command should not wait for SciPy or SymPy unless it needs them.
_HOMES = {
    "AtanganaBaleanu": "model.markers",
    "BuildError": "codegen.compiler",
    "Caputo": "model.markers",
    "CaputoFabrizio": "model.markers",
    "Event": "model.markers",
    "FractionalIntegral": "model.markers",
    "Lookup": "model.lookup",
    "MittagLeffler": "model.markers",
    "System": "model.system",
    "basins": "dynamics.basins",
    "bifurcation": "dynamics.bifurcation",
    "build": "codegen.driver",
    "delay": "model.markers",
    "equilibria": "dynamics.equilibria",
    "fit": "fitting.fit",
    "fit_many": "fitting.fit",
    "fit_response": "fitting.fit",
    "response": "frequency.response",
    "lyapunov": "dynamics.lyapunov",
    "stability": "method.stability",
    "tables": "method.tables",
}


def __getattr__(name: str) -> "Any":
    from importlib import import_module

    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
