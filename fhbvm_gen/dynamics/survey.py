"""Solve a sweep, and keep of each member its turning points and a few samples, whatever the span."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._templates import Ensemble, UsageError, readers, status
from ..package import Array
from .sweep import Sweep

SAMPLES = 48  # over the last three quarters of the span
RTOL, ATOL = 1e-10, 1e-12
NEGLIGIBLE = 10, 1e3  # a negligible motion, in tolerances: VISIBLE of the states' size, within these bounds
VISIBLE = 1e-3
STATE, KIND, TIME, VALUE = (status.TURN_FIELDS.index(name) for name in ("state", "kind", "t", "value"))


class Survey:
    """The extrema and a few samples of each member of a solved sweep.

    `turns` are the extrema, in order of member, state and time. Those of member i and state j start at `starts[i * m +
    j]`.
    """

    def __init__(self, sweep: Sweep, ensemble: Ensemble, t0: float, options: Mapping[str, Any]) -> None:
        self.sweep, self.ensemble, self.t0, self.t_end = sweep, ensemble, t0, float(ensemble.t[-1])
        self.size, self.m = ensemble.y.shape[:2]
        if not self.m:
            raise UsageError("the model has no state, and so no motion to study: solve it for its observables instead")
        self.ended = ensemble.success & np.isfinite(ensemble.y[:, :, -1]).all(axis=1)
        records = sweep.package.interface.turns_of(ensemble)
        series = (records[:, 0] * self.m + records[:, STATE]).astype(np.intp)
        order = np.argsort(series, kind="stable")
        self.turns, self.series = records[order], series[order]
        self.starts = np.searchsorted(self.series, np.arange(self.size * self.m + 1))
        self.inputs, atol = options.get("inputs"), options.get("atol", ATOL)
        if isinstance(atol, Mapping):
            named = {readers.name_of(key): value for key, value in atol.items()}
            atol = [named.get(name, ATOL) for name in sweep.package.states]
        # These two are members by states. The second is the motion that the errors of the solve may explain.
        self.tolerance = np.asarray(atol, float) + options.get("rtol", RTOL) * np.abs(ensemble.y[:, :, -1])
        sizes = np.abs(ensemble.y[self.ended]).max(axis=(0, 2), initial=0)
        resolution = (sizes / (self.tolerance[self.ended].max(axis=0, initial=0) + 1e-300)).max()
        self.negligible = self.tolerance * np.clip(VISIBLE * resolution, *NEGLIGIBLE)

    def extrema(self, member: int, state: int, kind: int) -> Array:
        """Return the maxima of one member's state for kind 1, and its minima for -1."""
        n = member * self.m + state
        turns = self.turns[self.starts[n] : self.starts[n + 1]]
        return np.array(turns[turns[:, KIND] == kind, VALUE])

    def part(self, first: float, last: float) -> Array:
        """Return the samples between two shares of the span, as members by states by times."""
        share = (self.ensemble.t - self.t0) / (self.t_end - self.t0)
        return self.ensemble.y[:, :, np.searchsorted(share, first - 1e-9) : np.searchsorted(share, last + 1e-9)]

    def box(self, first: float, last: float) -> tuple[Array, Array]:
        """Return the least and the greatest value of each member's states between two shares of the span."""
        samples, share = self.part(first, last), (self.turns[:, TIME] - self.t0) / (self.t_end - self.t0)
        low, high, within = samples.min(axis=2), samples.max(axis=2), (share >= first) & (share <= last)
        with np.errstate(invalid="ignore"):
            np.minimum.at(low.reshape(-1), self.series[within], self.turns[within, VALUE])
            np.maximum.at(high.reshape(-1), self.series[within], self.turns[within, VALUE])
        return low, high


def sample_times(t0: float, t_end: float) -> Array:
    """Return uneven times to sample at, which keep step with no cycle but include each quarter of the span."""
    places = np.arange(SAMPLES + 1.0)
    places += 0.4 * np.sin(places**2) * (places % (SAMPLES // 3) != 0)
    return np.append(t0 + (t_end - t0) * (0.25 + 0.75 * places[:-1] / SAMPLES), t_end)


def survey(sweep: Sweep, span: tuple[float, float, float], escape: Any, options: dict[str, Any]) -> Survey:
    """Solve a sweep for its extrema, and warn of the members that fail.

    `span` is from `read_span`, and `options` are keywords of `solve_many`. With no `escape`, one is chosen.
    """
    t0, settled, t_end = span
    bound = sweep.bound() if escape is None else escape
    options |= {"t_span": (t0, t_end), "t_eval": sample_times(t0, t_end), "escape": bound}
    ensemble = sweep.package.interface.solve_with_turns(settled, **sweep.arguments(), **options)
    escaped = ensemble.status == status.Status.ESCAPED
    if escape is None and escaped.all():
        warnings.warn(
            f"every member passed {bound:g} in size: if the states are that large, raise escape", stacklevel=3
        )
    if len(failed := np.flatnonzero(~ensemble.success & ~escaped)):
        member = ", ".join(f"{name} = {values[failed[0]]:g}" for name, values in sweep.varied.items())
        news = f"{len(failed)} of {len(escaped)} members failed; the first, {member}, {ensemble.message(failed[0])}"
        warnings.warn(news, RuntimeWarning, stacklevel=3)
    return Survey(sweep, ensemble, t0, options)
