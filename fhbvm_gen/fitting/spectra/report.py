"""Pictures of a fit to spectra. Stored pickles name `SpectrumCurve`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._templates import plot
from ...dynamics.symbols import Complex
from ...frequency import pictures
from ...frequency.pictures import FREQUENCY, Trace
from ..report import RESIDUALS, RINGS

DATA, FIT = {"linestyle": "", "color": "0.15", **RINGS}, {"color": "C3", "linewidth": 1.2}
PARTS = [{"linestyle": "", "color": colour, **RINGS, "marker": marker} for colour, marker in (("C0", "o"), ("C1", "s"))]
SIZE = 9.6, 5.2  # of one spectrum's panels, in inches


class SpectrumCurve(NamedTuple):
    """One measured spectrum of one experiment, with its fit."""

    experiment: Any
    data: Trace
    fitted: Trace
    residuals: Complex
    measure: str

    @property
    def label(self) -> str:
        return plot.literal(self.data.label + ("" if self.experiment is None else f", {self.experiment}"))


def overlay(ax: Any, curves: Sequence[SpectrumCurve]) -> Any:
    """Draw moduli against the frequency, and any other spectra in the complex plane."""
    are_moduli, impedance = (all(getattr(it.fitted, kind) for it in curves) for kind in ("is_modulus", "is_impedance"))
    name, handles, labels = plot.literal(curves[0].data.label) if len(curves) == 1 else "response", [], []
    for n, curve in enumerate(curves):
        if are_moduli:
            handles += _moduli(ax, curve, 2 * n)
            labels += [f"{part} {curve.label}" for part in pictures.part_names(curve.fitted)]
        else:
            dots = pictures.nyquist(ax, curve.data, impedance, **DATA | {"color": f"C{n}"})
            handles.append((pictures.nyquist(ax, curve.fitted, impedance, color=f"C{n}"), dots))
            labels.append(curve.label)
    if are_moduli:
        ax.set(xlabel=FREQUENCY, ylabel=f"parts of {name}")
    else:
        pictures.label_nyquist(ax, name, impedance)
        pictures.mark_frequencies(ax, curves[0].fitted, impedance)
    plot.legend(ax, handles[: 2 * pictures.MOST_TRACES], labels[: 2 * pictures.MOST_TRACES])
    return ax


def panels(figure: Any, curve: SpectrumCurve) -> None:
    """Draw one spectrum: moduli, or else the complex plane, beside the Bode plot and the residuals."""
    name, impedance = plot.literal(curve.data.label), curve.fitted.is_impedance
    grid = figure.add_gridspec(3, 2, height_ratios=[3, 3, 2])
    main, above = figure.add_subplot(grid[:, 0]), figure.add_subplot(grid[0, 1])
    middle, below = (figure.add_subplot(grid[row, 1], sharex=above) for row in (1, 2))
    if curve.fitted.is_modulus:
        plot.legend(main, _moduli(main, curve, 0), [f"{part} {name}" for part in pictures.part_names(curve.fitted)])
        main.set(xlabel=FREQUENCY, ylabel=f"parts of {name}")
    else:
        pictures.nyquist(main, curve.data, impedance, **DATA)
        pictures.nyquist(main, curve.fitted, impedance, **FIT)
        pictures.label_nyquist(main, name, impedance)
        pictures.mark_frequencies(main, curve.fitted, impedance)
    at_data = np.searchsorted(curve.fitted.omega, curve.data.omega)  # the data take the branch of the fit's phase
    phase = curve.fitted.phase[at_data] + np.angle(curve.data.values / curve.fitted.values[at_data], deg=True)
    is_plain = impedance or curve.fitted.is_modulus
    dots = pictures.bode((above, middle), curve.data, is_plain, phase, **DATA)
    line = pictures.bode((above, middle), curve.fitted, is_plain, None, **FIT)
    pictures.label_bode((above, middle), name, is_plain)
    above.legend([dots, line], ["data", "fit"], fontsize="small")
    middle.tick_params(which="both", labelbottom=False)
    below.axhline(0, color="C3", linewidth=0.8)
    parts = curve.residuals.real, curve.residuals.imag
    handles = [below.plot(curve.data.omega, part, **style)[0] for part, style in zip(parts, PARTS, strict=True)]
    largest = 1.3 * np.nan_to_num(np.abs(parts)).max() or 1
    below.set(xlabel=FREQUENCY, ylabel=RESIDUALS[curve.measure], ylim=(-largest, largest))
    below.legend(
        handles, ["Re", "Im"], ncols=2, fontsize="small", frameon=False, loc="lower right", bbox_to_anchor=(1, 0.92)
    )
    if curve.experiment is not None:
        main.set_title(plot.literal(str(curve.experiment)), fontsize="medium")


def _moduli(ax: Any, curve: SpectrumCurve, first: int) -> list[Any]:
    colours = [{"color": f"C{first + n}"} for n in range(2)]
    dots = pictures.moduli(ax, curve.data, [a | b for a, b in zip(PARTS, colours, strict=True)], like=curve.fitted)
    return list(zip(pictures.moduli(ax, curve.fitted, colours), dots, strict=True))
