"""An ensemble over a grid of parameters and initial values."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._templates import Ensemble, UsageError, readers
from ..open_model import open_package
from ..package import Array, Package

POINTS_PER_STEP, FEWEST_POINTS, MOST_VALUES = 16, 1001, 20_000_000
ESCAPE_FACTOR = 1e6  # on the largest initial value or parameter, for a study that must choose its own bound


def read_axes(vary: Any, counts: tuple[int, ...]) -> dict[str, Array]:
    """Check the argument `vary`, and return its values by name. `counts` are the numbers of names that it may have."""
    if not isinstance(vary, Mapping):
        raise UsageError(f"vary must map names to their values, as in {{'b': [1, 2]}}, not be a {type(vary).__name__}")
    axes = {readers.name_of(key): readers.numbers(values, f"vary[{key!r}]") for key, values in vary.items()}
    if len(axes) not in counts or len(axes) < len(vary):
        raise UsageError(f"vary has {len(vary)} names: give {' or '.join(map(str, counts))}, each once")
    for name, values in axes.items():
        if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
            raise UsageError(f"vary[{name!r}] has shape {values.shape}: give a one-dimensional array of finite values")
    return axes


def read_span(t_span: Any, transient: Any, share: float) -> tuple[float, float, float]:
    """Return the start, the end of the transient and the end. By default the transient is this share of the span."""
    ends = readers.numbers(t_span, "t_span")
    t0, t_end = ends.tolist() if ends.shape == (2,) else (0.0, readers.number(t_span, "t_span"))
    if not -math.inf < t0 < t_end < math.inf:
        raise UsageError(f"t_span runs from {t0} to {t_end}: give finite times, with the end after the start")
    length = share * (t_end - t0) if transient is None else readers.number(transient, "transient")
    if not 0 <= length < t_end - t0:
        raise UsageError(f"transient is {length:g}: give a time from 0 to below the span, which is {t_end - t0:g}")
    return t0, t0 + length, t_end


@dataclass(frozen=True)
class Sweep:
    """A model with a grid of values to solve it for.

    `varied` names parameters, and states for their initial values. `params` and `y0` hold for all members.
    """

    package: Package
    axes: Mapping[str, Array]
    varied: Mapping[str, Array]  # each name's value for each member; the last name changes fastest
    params: Mapping[str, float]
    y0: Any

    @classmethod
    def over(cls, package: Package, axes: Mapping[str, Array], params: Any, y0: Any) -> "Sweep":
        if not isinstance(params, Mapping | None):
            raise UsageError(f"params must map names to values, not be a {type(params).__name__}")
        fixed = {readers.name_of(key): value for key, value in (params or {}).items()}
        for name in axes:
            if name not in package.params and name not in package.states:
                known = readers.listing((*package.params, *package.states))
                raise UsageError(f"cannot vary {name!r}, which is no parameter or state: choose from {known}")
            if name in fixed:
                raise UsageError(f"{name} is both varied and given a value: keep one")
        package.interface.check_ensemble_fits(math.prod(map(len, axes.values())), 1, "lower the counts")
        grids = np.meshgrid(*axes.values(), indexing="ij")
        return cls(package, axes, {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)}, fixed, y0)

    @classmethod
    def for_study(cls, study: str, model: Any, axes: Mapping[str, Array], params: Any, y0: Any) -> "Sweep":
        """Make the sweep of a `System`, a model file or a built module. `study` names the study in messages."""
        return cls.over(open_package(model, [*axes, *(params or ())]).for_study(study), axes, params, y0)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def arguments(self, members: Any = slice(None)) -> dict[str, Any]:
        """Return the `y0` and `params` of `solve_many`, for these members."""
        varied = {name: values[members] for name, values in self.varied.items()}
        changed = {name: values for name, values in varied.items() if name in self.package.params}
        return {"y0": self._starts(varied), "params": {**self.params, **changed}}

    def params_of(self, member: int) -> dict[str, float]:
        varied = {name: float(values[member]) for name, values in self.varied.items() if name in self.package.params}
        return {**self.params, **varied}

    def solve(self, members: Any = slice(None), **options: Any) -> Ensemble:
        """Solve these members. `options` are keywords of `solve_many`."""
        return self.package.solve_many(**self.arguments(members), **options)

    def enough_points(self, t_span: tuple[float, float], **options: Any) -> int:
        """Choose a number of output times that resolves the solutions, from the steps of three of the members."""
        size = math.prod(self.shape)
        self.package.interface.check_ensemble_fits(size, FEWEST_POINTS, "lower the counts, or give fewer --points")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the whole sweep gives them again
            trial = self.solve([0, size // 2, -1], t_span=t_span, t_eval=t_span[1:], **options)
        wanted = POINTS_PER_STEP * int(self.package.interface.steps_of(trial)[trial.success].max(initial=0))
        most = MOST_VALUES // (size * max(trial.y.shape[1], 1))
        return int(max(min(wanted, most) // 1000 * 1000 + 1, FEWEST_POINTS))

    def bound(self) -> float:
        """Return a size that only a member which runs away should reach."""
        sizes: list[Any] = [
            self._initial_values()[1],
            *self.axes.values(),
            list({**self.package.params, **self.params}.values()),
        ]
        return ESCAPE_FACTOR * max(float(np.abs(values).max(initial=1)) for values in sizes)

    def _initial_values(self) -> tuple[Array, Array]:
        """Return y0 as given, and with the model's filled in. A varied state needs no value, even with no default."""
        interface, y0 = self.package.interface, self.y0
        if isinstance(y0, Mapping) or y0 is None:
            needs = dict(zip(self.package.states, interface.needs, strict=True))
            named = {readers.name_of(key): value for key, value in (y0 or {}).items()}
            y0 = {**{name: [0.0] for name in self.axes if needs.get(name) == 1}, **named} or None
        return interface.given_values(y0), interface.initial_values(y0, self.params)

    def _starts(self, varied: Mapping[str, Array]) -> dict[str, Array]:
        """Return the initial values, as derivatives by members, of each state that is varied or given."""
        if self.package.is_complex:
            named = (
                self.y0 if isinstance(self.y0, Mapping) else dict(zip(self.package.states, self.y0 or (), strict=False))
            )
            fixed = {name: np.reshape(values, (-1, 1)) for name, values in named.items()}
            return fixed | {name: values for name, values in varied.items() if name in self.package.states}
        given, start = self._initial_values()
        starts = {}
        for i, (name, depth) in enumerate(zip(self.package.states, self.package.interface.depths, strict=True)):
            if name in varied:
                starts[name] = np.vstack([varied[name], start[1:depth, [i]].repeat(len(varied[name]), axis=1)])
            elif count := np.count_nonzero(~np.isnan(given[:depth, i])):
                starts[name] = given[:count, [i]]
        return starts
