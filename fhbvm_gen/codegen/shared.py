"""The constants and structs that the engine shares with the tables and with a package's Python side.

Each is defined once, in Python, and passed to the engine from here.
"""

import math
from dataclasses import dataclass

from .._templates import dense, samples, status
from ..method import linked
from ..model.records import ROUNDED_ZERO, Kind
from .elimination import FULL_STATES

OF_THE_TABLES = ("PANEL", "RATES_PER_OCTAVE", "REACH", "FOLD_SLOTS", "FOLD_TERMS", "SERIES_TERMS", "NEGLIGIBLE")
OF_THE_PIECES = ("PIECE_HEAD", "POLYNOMIAL", "FIRST", "UNTRUSTED")


@dataclass(frozen=True)
class Shared:
    constants: dict[str, float]
    statuses: dict[str, int]
    records: dict[str, tuple[str, ...]]  # structs of doubles, which Python reads as arrays


def shared() -> Shared:
    constants = {
        **{name: getattr(linked, name) for name in OF_THE_TABLES},
        "LOG_SPACING": math.log(2) / linked.RATES_PER_OCTAVE,
        **{name: getattr(dense, name) for name in OF_THE_PIECES},
        "NEAREST": status.NEAREST,
        **{kind.name: kind.value for kind in Kind},
        "ROUNDED_ZERO": ROUNDED_ZERO,
        "FULL_STATES": FULL_STATES,
        "INPUT_PIECE": samples.PIECE,
    }
    statuses = {**{member.name: member.value for member in status.Status}, **status.ENGINE_STATUSES}
    records = {"Report": status.Report._fields, "Piece": dense.PIECE_FIELDS, "Turn": status.TURN_FIELDS}
    return Shared(constants, statuses, records)
