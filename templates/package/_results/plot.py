"""Pictures of a solution. Matplotlib is imported only here, and only when one is drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .dense import Array
from .errors import UsageError

POINTS_PER_STEP = 32
FEWEST_POINTS = 1000
MOST_VALUES = 2_000_000
MOST_LINES = 12


def smooth_times(steps: Array, states: int) -> Array:
    """Return times for a smooth curve, with several points in each step, however long."""
    per_step = int(np.clip(MOST_VALUES // (len(steps) * states), 1, POINTS_PER_STEP))
    within = np.interp(np.arange((len(steps) - 1) * per_step + 1) / per_step, np.arange(len(steps)), steps)
    return np.union1d(within, np.linspace(steps[0], steps[-1], min(FEWEST_POINTS, MOST_VALUES // states)))


def time_series(ax: Any, t: Array, y: Array, time: str, labels: Sequence[str]) -> Any:
    ax = ax or _new_axes()
    if len(y) > MOST_LINES:
        ax.figure.colorbar(ax.pcolormesh(t, np.arange(len(y)), y, shading="nearest", rasterized=True), ax=ax)
        ax.locator_params(axis="y", integer=True)
        ax.set_ylabel(literal(f"state, from {labels[0]} to {labels[-1]}"))
    else:
        lines = [ax.plot(t, row, label=literal(label))[0] for row, label in zip(y, labels, strict=True)]
        # Beside the axes, where it hides nothing, if the figure will make room for it.
        beside = {"bbox_to_anchor": (1, 1), "loc": "upper left"} if ax.figure.get_constrained_layout() else {}
        legend(ax, lines, [line.get_label() for line in lines], **beside)
    ax.set_xlabel(literal(time))
    return ax


def phase_portrait(ax: Any, y: Array, labels: Sequence[str]) -> Any:
    if len(y) not in (2, 3):
        raise UsageError(f"a phase portrait shows two or three states, not {len(y)}: name them, or leave phase out")
    ax = ax or _new_axes(projection="3d" if len(y) == 3 else None)
    (line,) = ax.plot(*y, linewidth=1)
    ax.plot(*y[:, :1], "o", color=line.get_color())
    ax.set(**{f"{axis}label": literal(label) for axis, label in zip("xyz", labels, strict=False)})
    return ax


def _new_axes(projection: str | None = None) -> Any:
    return new_figure().add_subplot(projection=projection)


def new_figure(size: tuple[float, float] | None = None) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError:
        raise ImportError("plotting needs Matplotlib: pip install matplotlib") from None
    return plt.figure(figsize=size, layout="constrained")


def legend(ax: Any, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    """Draw a legend that keeps every label. Before version 3.10, Matplotlib drops those that start with `_`."""
    for text, label in zip(ax.legend(handles, ["x"] * len(labels), **options).get_texts(), labels, strict=True):
        text.set_text(label)


def literal(name: str) -> str:
    """Escape the dollar signs in a name, since Matplotlib would typeset whatever stands between them."""
    return name.replace("$", r"\$")
