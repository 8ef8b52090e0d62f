"""Check the samples of the measured inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _spec
from .._common.ram import check_fits
from .._common.samples import PIECE
from .._common.values import Array, listing, number, numbers, position
from .._engine.sampling import KINDS, Sampled, Sampling, slack_of
from .._results.errors import UsageError

INDEX = {name: i for i, name in enumerate(KINDS)}


class Samples(Sampling, Mapping[str, Any]):
    """Inputs that have been checked. A study that solves many times passes them on in this form."""

    def __init__(self, given: Any) -> None:
        if not hasattr(given, "items"):
            raise UsageError(f"inputs must map names to (times, values), not be a {type(given).__name__}")
        self._given = {_spec.inputs[position(key, INDEX, "input")]: value for key, value in given.items()}
        if missing := [name for name in KINDS if name not in self._given]:
            raise UsageError(
                f"the input {listing(missing)} was not given: add inputs={{{missing[0]!r}: (times, values)}}, "
                "or a number for a constant"
            )
        super().__init__({name: _read(name, self._given[name]) for name in KINDS})

    def __getitem__(self, name: str) -> Any:
        return self._given[name]

    def __iter__(self) -> Any:
        return iter(self._given)

    def __len__(self) -> int:
        return len(self._given)


def checked_inputs(given: Any, t0: float, t_end: float) -> Samples | None:
    """Return the inputs, if the model has any. They must cover the span."""
    if given is None and not KINDS:
        return None
    checked, slack = (
        given if isinstance(given, Samples) else Samples({} if given is None else given),
        slack_of(t0, t_end),
    )
    for name, (t, _) in checked.read.items():
        if len(t) and t[0] > t0 + slack and KINDS[name] != "hold-back" and not _spec.at_rest:
            raise UsageError(
                f"the samples of the input {name} start at {float(t[0])!r}, and do not cover the span from {t0!r} to "
                f"{t_end!r}. If the experiment starts from rest, give the System at_rest=True: the input is then 0 at "
                "the start. Otherwise add samples, or start later"
            )
        if len(t) and t[-1] < t_end - slack and KINDS[name] != "hold":
            raise UsageError(
                f"the samples of the input {name} end at {float(t[-1])!r}, and do not cover the span from {t0!r} to "
                f"{t_end!r}: add samples, or shorten the span"
            )
    return checked if KINDS else None


def of_one_solve(inputs: Sampling, t0: float, params: Array) -> Array:
    """Lay out the inputs for a single solve."""
    for name in inputs.sizes:
        raise UsageError(f"the input {name} has several rows of values: give one row, or call solve_many")
    return inputs.laid_out(t0, params)


def _read(name: str, given: Any) -> Sampled:
    what = f"the input {name}"
    if not hasattr(given, "__len__") or getattr(given, "shape", None) == ():
        if callable(given) and not hasattr(given, "is_number"):
            raise UsageError(f"{what} is a function: sample it as (times, values), or write its formula in the model")
        return Sampled(np.empty(0), np.array([[number(given, what)]]))
    if isinstance(given, str | Mapping) or len(given) != 2:
        raise UsageError(f"{what} is {given!r:.60}: give the pair (times, values), or a number for a constant")
    t, values = (numbers(part, what) for part in given)
    if t.ndim != 1 or values.ndim > 2 or t.shape != values.shape[-1:] or not values.size:
        raise UsageError(
            f"{what} has times of shape {t.shape} and values of shape {values.shape}: give one of each. "
            "In solve_many, the values may be members by samples"
        )
    values = np.atleast_2d(values)
    if not (finite := np.isfinite(t) & np.isfinite(values)).all():
        row, n = np.argwhere(~finite)[0]
        raise UsageError(
            f"sample {n} of {what} is ({t[n]}, {values[row, n]}): give finite numbers, or drop that sample"
        )
    if not (rising := t[1:] > t[:-1]).all():
        n = int(rising.argmin()) + 1
        raise UsageError(
            f"the times of {what} must be increasing, but {float(t[n])!r} follows {float(t[n - 1])!r}: sort them, and "
            "keep one sample for each time. For steps, declare the input as 'hold'"
        )
    check_fits(4 * PIECE * values.size, what, "give fewer samples")
    return Sampled(t, values)
