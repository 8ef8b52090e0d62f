"""Pictures of fields: profiles and an image in space and time for one coordinate, and maps for two or three."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..dense import Array
from ..plot import legend, literal, new_figure
from .space import Grid

PROFILES, MAPS = (0, 0.01, 0.1, 0.3, 1), (0, 0.1, 0.3, 1)  # shares of the span
EARLY = 0.02  # of the span. If half of the change is over by then, the image has a logarithmic time.
RINGING = 1.1  # the ratio of a curve's ups and downs to those of its points
IMAGE_TIMES, PIXELS = 201, 241
BESIDE = {"fontsize": "small", "loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "handlelength": 1.2}
WIDTH, HEIGHT = 9.6, {True: 3.6, False: 2.7}  # in inches; the height is that of one field, by whether it has profiles


class Course(NamedTuple):
    """A solution's rows at its own times and, if it kept its steps, at any."""

    grid: Grid
    time: str
    t: Array
    y: Any
    dense: Callable[[Array], Any] | None

    def at(self, name: str, shares: Any) -> tuple[Array, list[Array], Any]:
        """Return times near these shares of the span, close points, and a field there, or its size if complex."""
        times = (self.t[0] + np.multiply(shares, self.t[-1] - self.t[0])).clip(max=self.t[-1])
        if self.dense is None:
            nearest = np.unique(np.abs(self.t - times[:, None]).argmin(axis=1))
            places = np.arange(len(self.t)) if len(self.t) <= len(shares) + 1 else nearest
            times, rows = self.t[places], self.y[:, places]
        else:
            rows = self.dense(times)
        axes, values = self.grid.axes, self.grid.shaped(name, rows)
        points = [np.linspace(it.low, it.high, max(PIXELS, it.count)) for it in axes[:2]]
        points += [np.array([(it.low + it.high) / 2]) for it in axes[2:]]
        smooth = self.grid.resampled(values, points)
        if len(axes) == 1:  # at a jump, as there may be at the start, a series would ring
            travel, at_points = (np.abs(np.diff(it, axis=0)).sum(axis=0) for it in (smooth, values))
            for n in np.flatnonzero(travel > RINGING * at_points):
                smooth[:, n] = np.interp(points[0], axes[0].points, values[:, n])
        return times, points, np.abs(smooth) if np.iscomplexobj(smooth) else smooth


def size_for(grid: Grid, fields: int) -> tuple[float, float]:
    return WIDTH, HEIGHT[len(grid.axes) == 1] * fields


def drawn(course: Course, names: Sequence[str], ax: Any) -> Any:
    """Draw one row of panels for each field, and return the first axes."""
    if ax is None:
        figure = new_figure(size_for(course.grid, len(names)))
        places = figure.add_gridspec(len(names), 1)
    else:
        figure, places = ax.figure, ax.get_subplotspec().subgridspec(len(names), 1)
        ax.remove()
    draw = _profiles if len(course.grid.axes) == 1 else _maps
    labels = [literal(f"|{name}|" if np.iscomplexobj(course.y) else name) for name in names]
    return [draw(figure, places[n], course, name, labels[n]) for n, name in enumerate(names)][0]  # noqa: RUF015


def _profiles(figure: Any, place: Any, course: Course, name: str, label: str) -> Any:
    from matplotlib import colormaps

    times, (x,), values = course.at(name, PROFILES)
    panels, coordinate = place.subgridspec(1, 1 + (len(course.t) > 2)), literal(course.grid.axes[0].name)
    left, colours = figure.add_subplot(panels[0]), colormaps["plasma"](np.linspace(0, 0.8, len(times)))
    lines = [left.plot(x, column, color=colour)[0] for column, colour in zip(values.T, colours, strict=True)]
    legend(left, lines, [literal(f"{course.time} = {float(f'{it:.4g}'):g}") for it in times], **BESIDE)
    left.set(xlabel=coordinate, ylabel=label, xlim=x[[0, -1]])
    if len(course.t) > 2:
        right, (times, _, values) = figure.add_subplot(panels[1]), course.at(name, np.linspace(0, 1, IMAGE_TIMES) ** 2)
        change = np.abs(values - values[:, :1]).mean(axis=0)
        if course.dense and course.t[0] == 0 and np.interp(EARLY * times[-1], times, change) > change.max() / 2:
            times, _, values = course.at(name, np.geomspace(EARLY**2 / 4, 1, IMAGE_TIMES))
            right.set_yscale("log")
        image = right.pcolormesh(x, times, values.T, shading="gouraud", rasterized=True)
        right.set(xlabel=coordinate, ylabel=literal(course.time))
        figure.colorbar(image, ax=right, label=label)
    return left


def _maps(figure: Any, place: Any, course: Course, name: str, label: str) -> Any:
    times, points, values = course.at(name, MAPS)
    axes, frames = course.grid.axes, values.reshape(len(points[0]), len(points[1]), -1)
    panels = [figure.add_subplot(it) for it in place.subgridspec(1, len(times), wspace=0.08)]
    cut = "".join(f", {axis.name} = {at[0]:.4g}" for axis, at in zip(axes[2:], points[2:], strict=True))
    options = {"origin": "lower", "extent": (axes[0].low, axes[0].high, axes[1].low, axes[1].high)}
    options |= {"aspect": "equal" if 1 / 3 <= axes[0].length / axes[1].length <= 3 else "auto"}
    own = course.grid.shaped(name, np.abs(course.y) if np.iscomplexobj(course.y) else course.y)
    low, high = np.nanmin(own), np.nanmax(own)
    for n, ax in enumerate(panels):
        image = ax.imshow(frames[..., n].T, vmin=low, vmax=high, **options)
        ax.set_title(literal(f"{course.time} = {times[n]:.4g}{cut}"), fontsize="medium")
        ax.set(xlabel=literal(axes[0].name), ylabel="" if n else literal(axes[1].name))
        ax.tick_params(labelleft=not n)
    figure.colorbar(image, cax=panels[-1].inset_axes([1.06, 0, 0.06, 1]), label=label)
    return panels[0]
