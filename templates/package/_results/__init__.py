"""The results of a solve. This subpackage knows no model and no compiled code, so that a pickle can carry it along."""

from . import clock  # noqa: F401  (an unpacked pickle can import nothing later)
from .ensemble import Ensemble
from .solution import Solution, SolveError
from .status import Status

__all__ = ["Ensemble", "Solution", "SolveError", "Status"]
