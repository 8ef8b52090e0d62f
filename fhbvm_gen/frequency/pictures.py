"""Pictures of spectra, each in its field's convention. A trace is drawn as a line, or as the dots of measurements."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._templates import UsageError, plot
from ..dynamics.symbols import Complex
from ..package import Array

KINDS = ("bode", "nyquist", "moduli")
MOST_TRACES = 10
MOST_MARKS, LEAST_GAP = 7, 0.12  # of the frequencies in the complex plane; the gap is a share of the curve's extent
NEAR = 0.02  # decades: so near to a computed frequency, a mark is interpolated
MINUS = "\N{MINUS SIGN}"
FREQUENCY = r"$\omega$ (rad per unit of time)"


class Trace(NamedTuple):
    label: str
    omega: Array  # increasing
    values: Complex
    turning: Array | None = None  # the slope of the phase, by the logarithm of the frequency

    @property
    def is_impedance(self) -> bool:
        return bool((self.values.real >= 0).all() and np.mean(self.values.imag < 0) > 0.5)

    @property
    def is_modulus(self) -> bool:
        return bool(np.mean((self.values.real > 0) & (self.values.imag > 0)) > 0.9)

    @property
    def phase(self) -> Array:
        """The phase in degrees, without jumps. It starts on the branch that the slope of the modulus suggests.

        A delay may turn it many times between two frequencies, which the slope of the phase shows.
        """
        angles, omega = np.angle(self.values), self.omega
        slopes = np.zeros(len(omega)) if self.turning is None else self.turning / omega
        gentler = np.where(np.abs(slopes[1:]) < np.abs(slopes[:-1]), slopes[1:], slopes[:-1])
        with np.errstate(all="ignore"):
            power = np.nan_to_num(
                np.diff(np.log(np.abs(self.values[:2]))) / np.diff(np.log(omega[:2])), posinf=0, neginf=0
            )
        start = power.clip(-6, 6).sum() * np.pi / 2 + slopes[0] * omega[0] - 0.3  # a negative gain counts as a lag
        expected = np.append(start, gentler * np.diff(omega))
        turns = np.round((expected - np.diff(angles, prepend=0)) / (2 * np.pi))
        return np.asarray(np.degrees(angles + 2 * np.pi * np.cumsum(turns)))


def drawn(kind: Any, traces: Sequence[Trace], impedance: bool | None, ax: Any) -> Any:
    """Draw some responses as lines, and return the axes."""
    if kind not in KINDS:
        raise UsageError(f"the kind of picture is {kind!r:.60}: give 'bode', 'nyquist' or 'moduli'")
    impedance = all(trace.is_impedance for trace in traces) if impedance is None else impedance
    ax = plot.new_figure((6.4, 5.6) if kind == "bode" else None).add_subplot() if ax is None else ax
    axes = _pair_of(ax) if kind == "bode" else [ax]
    name, handles, labels = plot.literal(traces[0].label) if len(traces) == 1 else "response", [], []
    for n, trace in enumerate(traces):
        if kind == "moduli":
            colours = ("C0", "C1") if len(traces) == 1 else (f"C{n}",) * 2
            handles += moduli(ax, trace, [{"color": colours[0]}, {"color": colours[1], "linestyle": "--"}])
            labels += [f"{part} {plot.literal(trace.label)}" for part in part_names(trace)]
            continue
        handles.append(
            bode(axes, trace, impedance, color=f"C{n}")
            if kind == "bode"
            else nyquist(ax, trace, impedance, color=f"C{n}")
        )
        labels.append(plot.literal(trace.label))
    if kind == "bode":
        label_bode(axes, name, impedance)
        axes[1].set_xlabel(FREQUENCY)
    elif kind == "nyquist":
        label_nyquist(ax, name, impedance)
        mark_frequencies(ax, traces[0], impedance)
        if not impedance and any((trace.values.real < -0.25).any() for trace in traces):
            ax.plot(-1, 0, "+", color="C3", markersize=9)  # the critical point of a loop
    else:
        ax.set(xlabel=FREQUENCY, ylabel=f"parts of {name}")
    if len(handles) > 1:
        plot.legend(axes[0], handles, labels)
    return axes[0]


def bode(axes: Sequence[Any], trace: Trace, impedance: bool, phase: Array | None = None, **style: Any) -> Any:
    with np.errstate(divide="ignore"):
        size = np.abs(trace.values) if impedance else 20 * np.log10(np.abs(trace.values))
    axes[1].plot(trace.omega, trace.phase if phase is None else phase, **style)
    return axes[0].plot(trace.omega, size, **style)[0]


def label_bode(axes: Sequence[Any], name: str, impedance: bool) -> None:
    axes[0].set(xscale="log", yscale="log" if impedance else "linear", ylabel=f"|{name}|" + " (dB)" * (not impedance))
    axes[0].tick_params(which="both", labelbottom=False)
    axes[1].set(xscale="log", ylabel="phase (degrees)")
    is_wide = np.ptp(axes[1].get_ylim()) > 60  # then the ticks divide a right angle
    axes[1].locator_params(axis="y", nbins=5, steps=[1, 1.5, 3, 4.5, 9, 10] if is_wide else [1, 2, 5, 10])
    for ax in axes:
        ax.grid(color="0.9")


def nyquist(ax: Any, trace: Trace, impedance: bool, **style: Any) -> Any:
    return ax.plot(trace.values.real, -trace.values.imag if impedance else trace.values.imag, **style)[0]


def label_nyquist(ax: Any, name: str, impedance: bool) -> None:
    ax.set(xlabel=f"Re {name}", ylabel=MINUS * impedance + f"Im {name}")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.12)
    ax.grid(color="0.9")


def mark_frequencies(ax: Any, trace: Trace, impedance: bool) -> None:
    """Mark the frequencies nearest to the powers of ten, as far as their labels have room."""
    points, logs = trace.values.conj() if impedance else trace.values, np.log10(trace.omega)
    decades = np.arange(np.ceil(logs[0] - 1e-9), logs[-1] + 1e-9)
    wanted = decades if len(decades) >= 3 else np.linspace(logs[0], logs[-1], 5)
    extent, marked = max(np.ptp(points.real), np.ptp(points.imag)), list[complex]()
    for aim in wanted:
        n = np.abs(logs - aim).argmin()
        log = aim if abs(logs[n] - aim) < NEAR else logs[n]
        point = complex(np.interp(log, logs, points))
        if len(marked) == MOST_MARKS or any(abs(point - it) <= LEAST_GAP * extent for it in marked):
            continue
        along = points[min(n + 1, len(points) - 1)] - points[max(n - 1, 0)]
        aside = 1j * along / abs(along) if abs(along) else 1j
        aside *= -1 if (aside.conjugate() * (point - points.mean())).real < 0 else 1  # outward
        place = {
            "ha": ("right", "center", "left")[_side(aside.real)],
            "va": ("top", "center", "bottom")[_side(aside.imag)],
        }
        text = (r"$\omega$ = " if not marked else "") + _rounded(10**log)
        ax.plot(point.real, point.imag, "o", color="0.15", markersize=3.5)
        offset = 7 * aside.real, 7 * aside.imag
        ax.annotate(text, (point.real, point.imag), offset, textcoords="offset points", fontsize="small", **place)
        marked.append(point)


def _rounded(omega: float) -> str:
    mantissa, exponent = map(float, f"{omega:.1e}".split("e"))
    if -2 <= exponent <= 3:
        return f"{mantissa * 10**exponent:g}"
    return "$" + rf"{mantissa:g} \times " * (mantissa != 1) + f"10^{{{exponent:g}}}$"


def moduli(ax: Any, trace: Trace, styles: Sequence[dict[str, Any]], like: Trace | None = None) -> list[Any]:
    """Draw both parts. One that is mostly negative in `like`, or else in the trace itself, has its sign changed.

    Where a part has the other sign, its size is drawn dotted, or with crosses, and a note says so.
    """
    ax.set(xscale="log", yscale="log")
    ax.grid(color="0.9")
    parts = np.array([trace.values.real, trace.values.imag]) * _signs(like or trace)[:, None]
    for it, own in zip(parts, styles, strict=True):
        if (it < 0).any():
            other = {"marker": "x"} if "marker" in own else {"linestyle": ":"}
            ax.plot(trace.omega, np.where(it < 0, -it, np.nan), **own | other)
            ax.set_title("dotted or crossed: the other sign", loc="right", fontsize="small")
    return [ax.plot(trace.omega, np.where(it > 0, it, np.nan), **own)[0] for it, own in zip(parts, styles, strict=True)]


def part_names(trace: Trace) -> list[str]:
    return [MINUS * bool(sign < 0) + name for sign, name in zip(_signs(trace), ("Re", "Im"), strict=True)]


def _signs(trace: Trace) -> Array:
    return np.where([np.mean(trace.values.real < 0) > 0.5, np.mean(trace.values.imag < 0) > 0.5], -1.0, 1.0)


def _side(x: float) -> int:
    return 1 + int(x > 0.35) - int(x < -0.35)


def _pair_of(ax: Any) -> list[Any]:
    """Return two axes, one above the other: those that were given, or new ones in the place of a single one."""
    if not hasattr(ax, "plot"):
        return list(ax)
    figure, grid = ax.figure, ax.get_subplotspec().subgridspec(2, 1)
    ax.remove()
    above = figure.add_subplot(grid[0])
    return [above, figure.add_subplot(grid[1], sharex=above)]
