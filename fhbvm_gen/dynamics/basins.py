"""`basins`: which attractor each point of a grid leads to."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._templates import names
from ..package import Array
from . import pictures
from .attractors import group
from .behaviour import periods
from .survey import Survey, survey
from .sweep import Sweep, read_axes, read_span

NOTABLY_UNSETTLED = 0.01  # of the members: some always linger on the borders


class Basins:
    """The result of `basins`.

    Attributes:
        vary: Each varied name's values.
        labels: Shaped as their grid: an index into `attractors`, or -1 for a member that escaped or failed.
        attractors: Each has a mean state `y`, and a `period`: 0 for rest, n for a cycle, -1 for irregular motion.

    Example:
        With `found` from the example of `basins`:

        >>> [(attractor.y.round(6).tolist(), attractor.period) for attractor in found.attractors]
        [([-1.0], 0), ([1.0], 0)]
    """

    def __init__(self, found: Survey) -> None:
        self.vary: dict[Any, Array] = names.ByName(found.sweep.axes)
        labels, self.attractors, unsettled = group(found, periods(found))
        self.labels = labels.reshape(found.sweep.shape)
        self._states = found.sweep.package.states
        if unsettled > NOTABLY_UNSETTLED * found.size:
            news = (
                f"{unsettled} of {found.size} members had not settled, and their labels are guesses: solve for longer"
            )
            warnings.warn(news, RuntimeWarning, stacklevel=3)

    def plot(self, ax: Any = None) -> Any:
        """Draw each basin in a colour of its own.

        Args:
            ax: The Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.

        Example:
            With `found` from the example of `basins`:

            >>> found.plot().figure.savefig("basins.png")
        """
        ax = ax or pictures.new_axes()
        return pictures.basin_map(ax, self.vary, self._states, self.labels, self.attractors)

    def __str__(self) -> str:
        kinds = [*enumerate(pictures.attractor_name(it) for it in self.attractors), (-1, "escaped or failed")]
        shares = [(label, name, np.mean(self.labels == label)) for label, name in kinds]
        return "\n".join(f"{label:3} {share:7.2%}  {name}" for label, name, share in shares if share)

    def __repr__(self) -> str:
        return f"Basins over {' and '.join(self.vary)}:\n{self}"


def basins(
    model: Any,
    t_span: ArrayLike,
    vary: Mapping[Any, ArrayLike],
    y0: Any = None,
    params: Mapping[Any, float] | None = None,
    escape: float | None = None,
    *,
    rtol: float = 1e-10,
    atol: Any = 1e-12,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = False,
    inputs: Mapping[Any, Any] | None = None,
) -> Basins:
    """Find the attractors of a model, and which one each point of a grid leads to.

    The members are grouped by their motion in the second half of the span. A RuntimeWarning says if many had not
    settled.

    Args:
        vary: One or two names, with their values, as in `bifurcation`. Usually they are two states.
        model, t_span, y0, params, escape, rtol, atol, workers, executor, progress, inputs: As in `bifurcation`.

    Returns:
        The `Basins`.

    Raises:
        ValueError: An argument is not acceptable, or the model has complex states or derivatives by psi.

    Example:
        The solutions of D^0.9 x = x - x^3 go to -1 or to 1, by the sign of their start:

        >>> import sympy as sp
        >>> from fhbvm_gen import System, basins
        >>> x = sp.Symbol("x")
        >>> found = basins(System({x: x - x**3}, alpha=0.9), 50, vary={x: [-2, -0.5, 0.5, 2]})
        >>> found.labels.tolist()
        [0, 0, 1, 1]
    """
    axes, span = read_axes(vary, (1, 2)), read_span(t_span, None, 0.5)
    sweep = Sweep.for_study("basins", model, axes, params, y0)
    options = {"rtol": rtol, "atol": atol, "workers": workers, "executor": executor, "progress": progress}
    return Basins(survey(sweep, span, escape, options | {"inputs": inputs}))
