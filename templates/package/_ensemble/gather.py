"""Put the batches of an ensemble together as they come."""

import numpy as np

from .. import _spec
from .._common.values import Array
from .._engine.run import NAMES, read_events
from .._results import Ensemble, Status
from .._results.status import TURN_FIELDS
from .batches import Batch, unfinished_reports

PARTIAL = "_ensemble"  # the attribute of a KeyboardInterrupt that holds the members that had finished


class Gathered:
    """The results of an ensemble's members so far. Each counts as interrupted until its batch comes."""

    def __init__(self, t: Array, size: int, tangents: int) -> None:
        self._t, self._y, self._reports = t, np.empty((size, len(_spec.states), len(t))), unfinished_reports(size)
        self._observed = np.empty((size, len(_spec.observables), len(t)))
        self._events = [read_events(None)] * size if _spec.events else []
        self._growth, self._done = np.empty((size, tangents, len(t))), 0
        self._turns: list[Array] = [np.empty((0, len(TURN_FIELDS)))]

    def add(self, part: slice, batch: Batch) -> int:
        """Store a batch, and return the number of members that are done."""
        new = int(np.count_nonzero(self._reports[part, 0] == Status.INTERRUPTED))
        if new < len(batch.y):  # they come again, from another variant
            self._turns = [rows[(rows[:, 0] < part.start) | (rows[:, 0] >= part.stop)] for rows in self._turns]
        self._turns.append(batch.turns + np.eye(len(TURN_FIELDS))[0] * part.start)
        self._done, self._growth[part] = self._done + new, batch.growth
        self._y[part], self._observed[part], self._events[part] = batch.y, batch.observed, batch.events
        self._reports[part] = batch.reports
        return self._done

    def ensemble(self) -> Ensemble:
        result = Ensemble(NAMES, self._t, self._y, self._reports)
        result._observed, result._turns, result._growth = self._observed, np.concatenate(self._turns), self._growth
        result.y[result.status == Status.INTERRUPTED] = self._observed[result.status == Status.INTERRUPTED] = np.nan
        result.t_events = {name: [times[name] for times, _ in self._events] for name in _spec.events}
        result.y_events = {name: [states[name] for _, states in self._events] for name in _spec.events}
        return result


def unsolved(t: Array, size: int) -> Ensemble:
    """Return an ensemble of members that were interrupted before they began."""
    return Gathered(t, size, 0).ensemble()
