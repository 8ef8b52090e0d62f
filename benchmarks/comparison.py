"""Side by side with pycaputo: the digits at T that each reaches. Diagrams go to figures/"""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tests.support import CASES, case, mescd

from . import models
from . import pycaputo_rival as rival
from .measure import FIGURES, TIGHT, Row, in_units, seconds, unit

PROBLEMS = {"diethelm": 1, "stiff_oscillatory": 20, "van_der_pol": 30, "brusselator": 100}
RIVAL_SECONDS = 3.0  # the number of steps doubles until a solve takes this long
Curve = list[tuple[float, float]]  # seconds and digits


def rows() -> Iterator[Row]:
    if not (has_rival := find_spec("pycaputo") is not None):
        print("  pycaputo is not installed, so only this solver is drawn: install the bench extra")
    figure = Figure(figsize=(13, 7), layout="constrained")
    panels = figure.subplots(2, 3).flat
    for (name, T), axes in zip(PROBLEMS.items(), panels, strict=False):
        exact = case(name).y[:, case(name).t.tolist().index(T)]
        ours = _ours(name, T, exact)
        yield in_units(f"{name} to T = {T}, tolerance 1e-12", ours[-2][0], note=f"{ours[-2][1]:.1f} mescd")
        _draw(axes, ours, "fhbvm-gen")
        if has_rival:
            choices = product(rival.METHODS, (False, True))
            curves = {f"{m}{', graded' * g}": _theirs(name, T, exact, m, g) for m, g in choices}
            best = max(curves, key=lambda label: max((digits for _, digits in curves[label]), default=-np.inf))
            time, digits = max(curves[best], key=lambda point: point[1], default=(np.nan, np.nan))
            yield in_units(f"  pycaputo's best: {best}", time, note=f"{digits:.1f} mescd")
            _draw(axes, curves[best], f"pycaputo: {best}")
        axes.set(title=f"{name}, T = {T}", xlabel="time, in units", ylabel="mescd at T", xscale="log", ylim=(-1, 17))
        axes.legend(loc="upper right")
    _cost_against_time(panels[4], has_rival)
    panels[5].remove()
    FIGURES.mkdir(exist_ok=True)
    figure.savefig(FIGURES / "benchmark.png", dpi=90)


def _ours(name: str, T: float, exact: Any) -> Curve:
    solves = [partial(models.reference(name).solve, T, rtol=10.0**-n, atol=10.0**-n) for n in range(4, 14)]
    return [(seconds(solve, 0.05), min(mescd(solve().y[:, -1], exact), 16)) for solve in solves]


def _theirs(name: str, T: float, exact: Any, method: str, graded: bool) -> Curve:
    curve, steps, time = [], 64, 0.0
    while time < RIVAL_SECONDS and steps < 2**16:
        time, y = _rival(name, T, method, steps, graded)
        if mescd(y, exact) > -1:
            curve.append((time, mescd(y, exact)))
        steps *= 2
    return curve


def _rival(name: str, T: float, method: str, steps: int, graded: bool) -> tuple[float, Any]:
    y0, model, started = [float(start[0]) for start in CASES[name]["y0"]], models.reference(name), perf_counter()
    y = rival.final_value(method, model, y0, T, steps, graded)
    return perf_counter() - started, y


def _draw(axes: Any, curve: Curve, label: str) -> None:
    axes.plot([time / unit() for time, _ in curve], [digits for _, digits in curve], "o-", label=label)
    axes.grid(alpha=0.3)


def _cost_against_time(axes: Any, has_rival: bool) -> None:
    model, ends = models.reference("brusselator"), np.geomspace(10, 1e5, 9)
    times = [seconds(partial(model.solve, T, t_eval=[T], **TIGHT), 0.1) / unit() for T in ends]
    axes.loglog(ends, times, "o-", label="fhbvm-gen, tolerance 1e-12")
    if has_rival:
        times = [_rival("brusselator", T, "PECE", int(20 * T), False)[0] / unit() for T in ends[:5]]
        axes.loglog(ends[:5], times, "o-", label="pycaputo: PECE, h = 0.05")
    axes.set(title="brusselator: cost against T", xlabel="T", ylabel="time, in units")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
