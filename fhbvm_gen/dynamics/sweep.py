"""An ensemble over a grid of parameters and initial values."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._templates import Ensemble
from ..package import Array, Package

POINTS_PER_STEP, FEWEST_POINTS, MOST_VALUES = 16, 1001, 20_000_000


def grid(package: Package, axes: Mapping[str, Array]) -> dict[str, Array]:
    """Each name's value for each member. The last name changes fastest."""
    package.door.check_ensemble_fits(math.prod(map(len, axes.values())), 1, "lower the counts")
    return {name: grid.ravel() for name, grid in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)}


@dataclass(frozen=True)
class Sweep:
    """`varied` names parameters, and states for their initial values. `params` and `y0` hold for all members."""

    package: Package
    varied: Mapping[str, Array]
    params: Mapping[str, float]
    y0: Any

    def solve(self, members: Any = slice(None), **options: Any) -> Ensemble:
        """With the keywords of `solve_many`."""
        varied = {name: values[members] for name, values in self.varied.items()}
        changed = {name: values for name, values in varied.items() if name in self.package.params}
        return self.package.solve_many(y0=self._starts(varied), params={**self.params, **changed}, **options)

    def enough_points(self, t_span: tuple[float, float], **options: Any) -> int:
        """How many output times resolve the solutions, from the steps of the first, the middle and the last member."""
        size = len(next(iter(self.varied.values())))
        self.package.door.check_ensemble_fits(size, FEWEST_POINTS, "lower the counts, or give fewer --points")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the whole sweep gives them again
            trial = self.solve([0, size // 2, -1], t_span=t_span, t_eval=t_span[1:], **options)
        wanted = POINTS_PER_STEP * int(self.package.door.steps_of(trial)[trial.success].max(initial=0))
        return int(max(min(wanted, MOST_VALUES // (size * trial.y.shape[1])) // 1000 * 1000 + 1, FEWEST_POINTS))

    def _starts(self, varied: Mapping[str, Array]) -> dict[str, Array]:
        """Derivatives by members, for each state that is varied or given. The others follow the model."""
        door, y0 = self.package.door, self.y0
        depths = dict(zip(self.package.states, door.depths, strict=True))
        if isinstance(y0, Mapping) or y0 is None:  # a varied state needs no other value, even with no default
            y0 = {**{name: [0.0] for name in varied if depths.get(name) == 1}, **(y0 or {})} or None
        given, start = door.given_values(y0), door.initial_values(y0, self.params)
        starts = {}
        for i, (name, depth) in enumerate(depths.items()):
            if name in varied:
                starts[name] = np.vstack([varied[name], start[1:depth, [i]].repeat(len(varied[name]), axis=1)])
            elif count := np.count_nonzero(~np.isnan(given[:depth, i])):
                starts[name] = given[:count, [i]]
        return starts
