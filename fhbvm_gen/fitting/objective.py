"""The weighted residuals of all experiments, and their derivatives by all unknowns."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..package import Array
from .differences import Room
from .experiment import Experiment
from .spectra.experiment import Spectrum
from .unknowns import Unknowns

AnyExperiment = Experiment | Spectrum
WIDEST_REACH = 10  # norms of the data


class Objective:
    """Residuals in a window, in units of the norm of all the weighted data.

    A point where the model cannot be solved has infinite residuals, from which the optimiser backs away. `mapper` is
    `map`, or that of a pool of threads.
    """

    def __init__(self, experiments: Sequence[AnyExperiment], unknowns: Unknowns, mapper: Callable[..., Any]) -> None:
        self.experiments, self.unknowns, self._mapper = experiments, unknowns, mapper
        self.unit = float(np.linalg.norm([experiment.size for experiment in experiments])) or 1.0

    def fork(self) -> "Objective":
        """Return a copy for another search, which solves on the thread that calls it."""
        return Objective([experiment.fork() for experiment in self.experiments], self.unknowns, map)

    @property
    def accuracy(self) -> float:
        return max(experiment.accuracy for experiment in self.experiments)

    def count(self, share: float) -> int:
        return sum(experiment.count(share) for experiment in self.experiments)

    def for_each(self, work: Callable[[AnyExperiment, Array, Room], Any], x: Array) -> list[Any]:
        """Return the results of `work` on each experiment, with its own part of x."""
        whole = self.unknowns.sizes(x), self.unknowns.lower, self.unknowns.upper
        rooms = [tuple(array[places] for array in whole) for places in self.unknowns.places]
        return list(self._mapper(work, self.experiments, [x[places] for places in self.unknowns.places], rooms))

    def residuals(self, x: Array, share: float = 1) -> Array:
        """Return the residuals at x. Their sensitivities are computed too, since most trial points need them."""
        blocks = self.for_each(lambda experiment, own, _: experiment.columns(own, share), x)
        if any(block is None for block in blocks):
            return np.full(self.count(share), np.inf)
        return np.asarray(np.concatenate([block[:, 0] for block in blocks]) / self.unit, np.float64)

    def misfit(self, x: Array, share: float = 1) -> float:
        """Return the norm of the residuals."""
        return float(np.linalg.norm(self.residuals(x, share)))

    def rss(self, x: Array) -> float:
        """Return the weighted sum of squares, in the units of the data."""
        return (self.misfit(x) * self.unit) ** 2

    def jacobian(self, x: Array, share: float = 1) -> Array:
        """Return the residuals' derivatives, as observations by unknowns, at a point with finite residuals."""
        blocks = self.for_each(lambda experiment, own, room: experiment.jacobian(own, share, room), x)
        jacobian, first = np.zeros((self.count(share), len(x))), 0
        for block, places in zip(blocks, self.unknowns.places, strict=True):
            jacobian[first : first + len(block), places] = block / self.unit
            first += len(block)
        return jacobian

    def limited(self, sizes: Array, x: Array, share: float = 1) -> Array:
        """Return the sizes of the unknowns, each limited to a change that would move the model far beyond the data.

        The size of a time such as the year 2020 is an accident of its origin, and no measure of a small change in it.
        """
        reach = max(1.0, self.misfit(x, share)) * WIDEST_REACH
        slopes = np.linalg.norm(self.jacobian(x, share), axis=0)
        return np.asarray(sizes / np.maximum(sizes * slopes / reach, 1))
