"""The results of a solve. This subpackage knows no model and no compiled code, so that a pickle can carry it along."""

from importlib import import_module

from .ensemble import Ensemble
from .shipping import SOURCES
from .solution import Solution, SolveError
from .status import Status

__all__ = ["Ensemble", "Solution", "SolveError", "Status"]

for _file in SOURCES.keys() - {"__init__.py"}:  # a pickle removes its unpacked files, and can import nothing later
    import_module("." + _file.removesuffix(".py").removesuffix("/__init__").replace("/", "."), __name__)
