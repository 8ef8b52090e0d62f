"""Warn of a value that breaks what its symbol assumes: SymPy may have simplified the equations by that."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _spec
from .._common.values import Array, outside_level

TESTS: dict[str, Callable[[Array], Any]] = {
    "positive": lambda x: x > 0,
    "negative": lambda x: x < 0,
    "nonnegative": lambda x: x >= 0,
    "nonpositive": lambda x: x <= 0,
    "zero": lambda x: x == 0,
    "nonzero": lambda x: x != 0,
    "integer": lambda x: x % 1 == 0,
    "noninteger": lambda x: x % 1 != 0,
    "even": lambda x: x % 2 == 0,
    "odd": lambda x: x % 2 == 1,
    "imaginary": lambda x: np.zeros_like(x, bool),
}
SIGNS = {"positive": 1, "nonnegative": 1, "negative": -1, "nonpositive": -1}
SLACK = 100  # tolerances by which a computed state may be on the wrong side of zero

ASSUMED: dict[str, list[str]] = _spec.description["assumptions"]
OF_PARAMETERS = [(i, name, word) for name, i in _spec.param_index.items() for word in ASSUMED.get(name, ())]
OF_STATES = [(i, name, word) for name, i in _spec.state_index.items() for word in ASSUMED.get(name, ())]
OF_TIME = [word for word in ASSUMED.get(_spec.time, ()) if word in SIGNS]
HAS_ANY_ON_THE_WAY = bool(OF_STATES or OF_TIME)


# The warning that the equations that were solved may not be those that were meant. A class of this package's own could
# not be sent to another process, as parallel test runners do.
BrokenAssumption = UserWarning


def check_parameters(params: Array) -> None:
    """Warn of each parameter that breaks its symbol's assumptions. The parameters are on the last axis."""
    for i, name, word in OF_PARAMETERS:
        values = np.ravel(params[..., i])
        if not (kept := TESTS[word](values)).all():
            _warn(f"the parameter {name} is {values[kept.argmin()]:g}", name, word)


def check_path(t_span: tuple[float, float], y0: Array, y: Array, rtol: float, atol: Array) -> None:
    """Warn if the time or a state breaks its symbol's assumptions during a solve.

    The states are on the last axis of y0, and on the last but one of y. They may touch zero, since an instant changes
    no solution. But a state that stays at zero is neither positive nor negative.
    """
    for word in OF_TIME:
        for t in t_span:
            if SIGNS[word] * t < 0:
                _warn(f"the span reaches {_spec.time} = {t:g}", _spec.time, word)
    for i, name, word in OF_STATES:
        start, path = np.ravel(y0[..., 0, i]), np.nan_to_num(y[..., i, :])
        broken = ~TESTS[word](start) & ((start != 0) | (word not in SIGNS) | ~np.ravel(path.any(axis=-1)))
        if broken.any():
            _warn(f"the state {name} starts at {start[broken.argmax()]:g}", name, word)
        elif word in SIGNS:
            size = np.abs(path).max(axis=-1, initial=0, keepdims=True)
            if len(beyond := path[SIGNS[word] * path < -SLACK * (atol[i] + rtol * size)]):
                _warn(f"the state {name} reaches {beyond[np.abs(beyond).argmax()]:g}", name, word)


def _warn(news: str, name: str, word: str) -> None:
    warnings.warn(
        f"{news}, but its symbol is assumed to be {word}. SymPy may have simplified the equations by that, and then "
        f"the result is not that of the model as typed: keep {name} {word}, or make the symbol without the assumption",
        BrokenAssumption,
        stacklevel=outside_level(),
    )
