"""`bifurcation`: how the long-term motion changes with parameters, orders or initial values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._templates import names, readers
from ..package import Array
from . import pictures
from .behaviour import periods
from .survey import Survey, survey
from .sweep import Sweep, read_axes, read_span


class Diagram:
    """The result of `bifurcation`.

    Attributes:
        vary: Each varied name's values.
        period: Shaped as their grid: 0 for rest, n for a cycle with n distinct maxima of the first state that moves,
            -1 for irregular motion, and -2 for a member that escaped, failed or was ended by an event.
        maxima, minima: By state, a list with each member's extrema after the transient. Members are in C order.

    Example:
        With `diagram` from the example of `bifurcation`, where the cycle at b = 4 has the radius 2:

        >>> print(f"{diagram.maxima['x'][1][-1]:.6f} {diagram.minima['x'][1][-1]:.6f}")
        2.000000 -2.000000
    """

    def __init__(self, found: Survey) -> None:
        sweep, states = found.sweep, found.sweep.package.states
        self.vary: dict[Any, Array] = names.ByName(sweep.axes)
        self.period: NDArray[np.int64] = periods(found).reshape(sweep.shape)
        self.maxima, self.minima = (
            names.ByName(
                (name, [found.extrema(n, i, kind) for n in range(found.size)]) for i, name in enumerate(states)
            )
            for kind in (1, -1)
        )
        self._final = dict(zip(states, found.ensemble.y[:, :, -1].T.copy(), strict=True))
        self._labels = pictures.axis_labels(sweep.axes, states)

    def plot(self, state: Any = None, *, minima: bool = False, ax: Any = None) -> Any:
        """Draw a state's maxima against the varied name; or with two varied names, the map of periods.

        A member at rest shows as its last value.

        Args:
            state: The state to draw; by default the first.
            minima: Draw its minima too.
            ax: The Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.

        Example:
            With `diagram` from the example of `bifurcation`:

            >>> diagram.plot("y", minima=True).figure.savefig("diagram.png")
        """
        ax = ax or pictures.new_axes()
        if len(self.vary) == 2:
            return pictures.period_map(ax, list(self.vary.values()), self._labels, self.period)
        name = next(iter(self._final)) if state is None else readers.name_of(state)
        extrema = self.maxima[name]
        if minima:
            extrema = [np.concatenate(pair) for pair in zip(extrema, self.minima[name], strict=True)]
        (values,) = self.vary.values()
        ax.set(xlabel=self._labels[0], ylabel=f"{'extrema' if minima else 'maxima'} of {pictures.typeset_label(name)}")
        return pictures.diagram(ax, values, extrema, self._final[name], self.period)

    def __repr__(self) -> str:
        kinds, counts = np.unique(self.period, return_counts=True)
        found = ", ".join(f"{count} {pictures.period_name(kind)}" for kind, count in zip(kinds, counts, strict=True))
        return f"<Diagram over {' and '.join(self.vary)}: {found}>"


def bifurcation(
    model: Any,
    t_span: ArrayLike,
    vary: Mapping[Any, ArrayLike],
    y0: Any = None,
    params: Mapping[Any, float] | None = None,
    transient: float | None = None,
    escape: float | None = None,
    *,
    rtol: float = 1e-10,
    atol: Any = 1e-12,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = False,
    inputs: Mapping[Any, Any] | None = None,
) -> Diagram:
    """Solve over a grid, and find each member's extrema and its kind of motion.

    Args:
        model: A `System`, a model file or a built module.
        t_span: T, or (t0, T).
        vary: One or two names, with their values: parameters, states for their initial values, or `alpha` for the
            order of every state.
        y0, params: Values in place of the model's, for all members.
        transient: The time to leave out at the start; by default half of the span.
        escape: A member stops once a state passes this size; by default a million times the largest initial value or
            parameter, and at least a million.
        rtol, atol, workers, executor, progress, inputs: As in a package's `solve_many`.

    Returns:
        The `Diagram`.

    Raises:
        ValueError: An argument is not acceptable, or the model has complex states or derivatives by psi.

    Example:
        Hopf's normal form rests for b < 0, and otherwise circles at the radius sqrt(b):

        >>> import sympy as sp
        >>> from fhbvm_gen import System, bifurcation
        >>> x, y, b = sp.symbols("x y b")
        >>> growth = b - x**2 - y**2
        >>> hopf = System({x: growth * x - y, y: growth * y + x}, alpha=1, params={b: 1}, y0=[0.5, 0])
        >>> diagram = bifurcation(hopf, 200, vary={b: [-1, 4]})
        >>> diagram.period.tolist()
        [0, 1]
    """
    axes, span = read_axes(vary, (1, 2)), read_span(t_span, transient, 0.5)
    sweep = Sweep.for_study("a bifurcation diagram", model, axes, params, y0)
    options = {"rtol": rtol, "atol": atol, "workers": workers, "executor": executor, "progress": progress}
    return Diagram(survey(sweep, span, escape, options | {"inputs": inputs}))
