"""The description of the built model, read from model.json."""

import json
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._common.values import Array
from ._results.names import ByName

folder = Path(__file__).parent
json_text = (folder / "model.json").read_bytes()
description: dict[str, Any] = json.loads(json_text)

k: int = description["k"]
s: int = description["s"]
time: str = description["time"]
default_orders: tuple[float, ...] = tuple(description["alpha"])  # for a variable order, that of its memory
_variable = set(description["variable"])
alpha = tuple(np.nan if i in _variable else order for i, order in enumerate(default_orders))
params: Mapping[Any, float] = MappingProxyType(ByName(description["params"]))
internal_states: tuple[str, ...] = tuple(description["internal_states"])
states: tuple[str, ...] = internal_states[: len(description["depths"])]
inputs: tuple[str, ...] = tuple(description["inputs"])
observables: tuple[str, ...] = tuple(description["observables"])
at_rest: bool = description["at_rest"]
constraints: tuple[str, ...] = tuple(description["constraints"])
events: tuple[str, ...] = tuple(description["events"])
# Each adapter, in the order of the passes, with the place and the number of the engine's constants that are its own.
adapters: dict[str, tuple[int, int]] = description["adapters"]
order_bounds: dict[str, tuple[float, float]] = description["order_bounds"]
not_differentiable: dict[str | None, str] = dict(description["not_differentiable"])

state_index = {name: i for i, name in enumerate(states)}
param_index = {name: i for i, name in enumerate(params)}
depths: NDArray[np.intp] = np.array(description["depths"], dtype=np.intp)
needs: NDArray[np.intp] = np.array(description["needs"], dtype=np.intp)  # of those, at the default orders
default_params: Array = np.array(list(params.values()), dtype=np.float64)
default_y0: Array | None = None if description["y0"] is None else np.array(description["y0"], dtype=np.float64)

m = len(internal_states)
l = max(map(len, description["sources"]))
# Each Taylor coefficient of the internal states that is not zero: its place, and that of its value in the user's y0.
_places = [(j, i, *source) for i, row in enumerate(description["sources"]) for j, source in enumerate(row) if source]
_row, _column, _user_state, _user_row = np.array(_places, np.intp).reshape(-1, 4).T

_place = {name: i for i, name in enumerate(internal_states)}
# Pairs of states: results show the first with the second added to it. A complex pair stands for those of its parts.
sums = tuple(
    (_place[prefix + whole], _place[prefix + part])
    for whole, part in description["parts"]
    for prefix in ([""] if description["complex_params"] is None else ["Re ", "Im "])
)


def internal_values(y0: Array) -> Array:
    """Convert the user's initial values, on the last two axes, to the l-by-m arrays that the engine starts from."""
    if m == len(states):
        return y0
    values = np.zeros((*y0.shape[:-2], l, m))
    values[..., _row, _column] = y0[..., _user_row, _user_state]
    return values
