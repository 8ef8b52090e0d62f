"""The pictures of the studies."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._templates import plot
from ..package import Array
from .attractors import Attractor
from .behaviour import IRREGULAR, LOST, REST

# Okabe and Ito's colours, which stay apart for readers who are colour-blind.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#6A3D9A", "#8C564B", "#999933")
LONG = 5  # periods from this on share a colour
PERIOD_COLOURS = {REST: "#56B4E9", 1: "#0072B2", 2: "#E69F00", 3: "#009E73", 4: "#CC79A7", LONG: "#D55E00"}
PERIOD_COLOURS |= {IRREGULAR: "0.15", LOST: "0.85"}
BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0, "frameon": False}
OUTLYING = 5  # times the extent of most members: what lies further from them does not set the limits


def new_axes() -> Any:
    """Return the axes of a new figure, with room for a legend beside them."""
    return plot.new_figure((8, 4.5)).add_subplot()


def typeset_label(name: str) -> str:
    """Return a name as a label: as mathematics if it is a Latin or Greek letter, perhaps with scripts, else as text."""
    from matplotlib.mathtext import MathTextParser

    from ..model.display.names import is_symbolic, typeset

    if is_symbolic(name) and name.isascii():
        try:
            MathTextParser("path").parse(f"${typeset(name)}$")
            return f"${typeset(name)}$"
        except ValueError:
            pass
    return plot.literal(name)


def axis_labels(varied: Collection[str], states: Sequence[str]) -> list[str]:
    return [f"initial {typeset_label(name)}" if name in states else typeset_label(name) for name in varied]


def period_name(period: int) -> str:
    return {REST: "at rest", IRREGULAR: "irregular", LOST: "escaped or failed"}.get(period, f"of period {period}")


def attractor_name(attractor: Attractor) -> str:
    blur = 0 if attractor.period == REST else max(5e-3 * np.abs(attractor.y).max(initial=0), 1e-9)  # of a mean
    values = [f"{value:.3g}" if abs(value) > blur else "0" for value in attractor.y[:3]]
    place = f"({', '.join(values + ['...'] * (len(attractor.y) > 3))})"
    kind = {REST: "rest at", IRREGULAR: "irregular, around"}.get(attractor.period, f"period {attractor.period}, around")
    return f"{kind} {place}"


def diagram(ax: Any, values: Array, extrema: Sequence[Array], final: Array, periods: NDArray[np.int64]) -> Any:
    """Draw the extrema against the varied values, in the colours of the periods."""
    shown = [
        own[:0] if period == LOST else own if period != REST and len(own) else final[n : n + 1]
        for n, (own, period) in enumerate(zip(extrema, periods, strict=True))
    ]
    kinds, size = np.minimum(periods, LONG), float(np.clip(25 / np.sqrt(len(values)), 0.7, 4))
    for kind, colour in PERIOD_COLOURS.items():
        if kind != LOST and len(members := np.flatnonzero(kinds == kind)):
            x = values[members].repeat([len(shown[n]) for n in members])
            style: dict[str, Any] = {
                "markersize": size * (0.65 if kind == IRREGULAR else 1),
                "markeredgewidth": 0,
                "rasterized": True,
            }
            ax.plot(x, np.concatenate([shown[n] for n in members]), "o", color=colour, **style)
    _keep_to_most(ax, [own for own in shown if len(own)])
    handles = _period_handles(set(kinds.tolist()) - {LOST}, "o")
    if (lost := kinds == LOST).any():
        style = {"color": "0.5", "transform": ax.get_xaxis_transform(), "label": period_name(LOST)}
        handles += ax.plot(values[lost], np.full(lost.sum(), 0.02), "|", **style)
    ax.legend(handles=handles, **BESIDE)
    ax.margins(x=0.01)
    return ax


def _keep_to_most(ax: Any, members: Sequence[Array]) -> None:
    if not members:
        return
    lows, highs = np.array([(own.min(), own.max()) for own in members]).T
    low, high = np.quantile(lows, 0.25), np.quantile(highs, 0.75)
    reach = OUTLYING * max(high - low, abs(low), abs(high))
    if reach > 1e-6 and not (usual := (lows >= low - reach) & (highs <= high + reach)).all():
        low, high = lows[usual].min(), highs[usual].max()
        margin = 0.05 * (high - low or abs(high))
        ax.set_ylim(low - margin, high + margin)
        ax.set_title(f"{np.count_nonzero(~usual)} members go off the scale", loc="right", fontsize="small")


def period_map(ax: Any, axes: Sequence[Array], labels: Sequence[str], periods: NDArray[np.int64]) -> Any:
    kinds = np.minimum(periods, LONG)
    _cells(ax, axes, labels, kinds, PERIOD_COLOURS)
    ax.legend(handles=_period_handles(set(kinds.ravel().tolist()), "s"), **BESIDE)
    return ax


def basin_map(
    ax: Any, vary: Mapping[str, Array], states: Sequence[str], labels: NDArray[np.int64], found: Sequence[Attractor]
) -> Any:
    colours = {n: COLOURS[n % len(COLOURS)] for n in range(len(found))} | {-1: PERIOD_COLOURS[LOST]}
    axes, titles = list(vary.values()), axis_labels(vary, states)
    if len(axes) == 1:
        ax.set_yticks([])
        axes, titles, labels = [*axes, np.zeros(1)], [*titles, ""], labels[:, None]
    _cells(ax, axes, titles, labels, colours)
    if len(vary) == 2 and set(vary) <= set(states):
        places = np.array([[it.y[states.index(name)] for name in vary] for it in found if it.period == REST])
        ax.plot(*places.reshape(-1, 2).T, "o", color="white", markeredgecolor="black", scalex=False, scaley=False)
    handles = [_handle(colours[n], attractor_name(it), "s") for n, it in enumerate(found[: len(COLOURS)])]
    handles += [_handle(colours[-1], period_name(LOST), "s")] * bool((labels < 0).any())
    more = f"the first {len(COLOURS)} of {len(found)}" if len(found) > len(COLOURS) else None
    ax.legend(handles=handles, title=more, **BESIDE)
    return ax


def exponents(ax: Any, x: Array, rows: Array, label: str) -> Any:
    """Draw each row against x, which is the time or a varied name."""
    ax.axhline(0, color="0.7", linewidth=0.8)
    for n, row in enumerate(rows):
        ax.plot(x, row, color=COLOURS[n % len(COLOURS)], linewidth=1.2, label=rf"$\lambda_{{{n + 1}}}$")
    ax.set(xlabel=label, ylabel="Lyapunov exponent")
    ax.legend(handles=ax.get_lines()[1 : len(COLOURS) + 1], **BESIDE)
    ax.margins(x=0.01)
    return ax


def _cells(ax: Any, axes: Sequence[Array], labels: Sequence[str], kinds: Any, colours: Mapping[int, str]) -> None:
    from matplotlib.colors import to_rgba_array

    keys, orders = sorted(colours), [np.argsort(values) for values in axes]
    picture = to_rgba_array([colours[key] for key in keys])[np.searchsorted(keys, kinds[np.ix_(*orders)].T)]
    ax.pcolormesh(
        *(_edges(values[order]) for values, order in zip(axes, orders, strict=True)), picture, rasterized=True
    )
    ax.set(xlabel=labels[0], ylabel=labels[1])


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        return np.array([centres[0] - 0.5, centres[0] + 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.array([2 * centres[0] - middles[0], *middles, 2 * centres[-1] - middles[-1]], np.float64)


def _period_handles(kinds: Collection[int], marker: str) -> list[Any]:
    names = {kind: period_name(kind).removeprefix("of ") + " or more" * (kind == LONG) for kind in PERIOD_COLOURS}
    return [_handle(colour, names[kind], marker) for kind, colour in PERIOD_COLOURS.items() if kind in kinds]


def _handle(colour: str, label: str, marker: str) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], color=colour, label=label, marker=marker, linestyle="", markersize=9 if marker == "s" else 4)
