"""The race against a compiled Radau IIA code with the same kind of memory. Its diagram goes to figures/"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.figure import Figure

from fhbvm_gen import System
from tests.support import CASES, mescd

from .measure import FIGURES, Row, side_by_side, specialised, unit
from .radau import Rival

TOLERANCES = 1e-4, 1e-6, 1e-8, 1e-10, 1e-12
REFERENCE_DIGITS = 9  # of the rival's five stages at 1e-12, on its worst problem
LEAST_FOR_THREE_STAGES = 1e-9  # below this tolerance, five are always faster


@dataclass(frozen=True)
class Problem:
    equations: dict[str, str]
    order: float
    y0: Sequence[float]
    times: Sequence[float]  # the digits are taken at the first
    atol_share: float = 1  # of rtol
    exact: Sequence[float] | None = None

    def system(self) -> System:
        names = {name: sp.Symbol(name) for name in ("t", *self.equations)}
        equations = {names[name]: sp.sympify(text, locals=names) for name, text in self.equations.items()}
        return System(equations, self.order, y0=self.y0)


def _case(name: str) -> Problem:
    case = CASES[name]
    y0, exact = [start[0] for start in case["y0"]], [row[-1] for row in case["y"]]
    return Problem(case["equations"], float(sp.S(case["alpha"][0])), y0, case["t"][-1:], exact=exact)


LORENZ = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8*z/3"}
ROBERTSON = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b*b", "c": "3e7*b*b"}
OREGONATOR = {"a": "77.27*(b + a*(1 - 8.375e-6*a - b))", "b": "(c - (1 + a)*b)/77.27", "c": "0.161*(a - c)"}
HIRES = {
    "a": "-1.71*a + 0.43*b + 8.32*c + 0.0007",
    "b": "1.71*a - 8.75*b",
    "c": "-10.03*c + 0.43*d + 0.035*e",
    "d": "8.32*b + 1.71*c - 1.12*d",
    "e": "-1.745*e + 0.43*f + 0.43*g",
    "f": "-280*f*h + 0.69*d + 1.71*e - 0.43*f + 0.69*g",
    "g": "280*f*h - 1.81*g",
    "h": "-280*f*h + 1.81*g",
}
PROBLEMS = {
    "Brusselator": _case("brusselator"),
    "Van der Pol": _case("van_der_pol"),
    "Stiff and oscillatory": _case("stiff_oscillatory"),
    "Relaxation": _case("relaxation_0_5"),
    "Lorenz": Problem(LORENZ, 0.995, [1, 1, 1], [2, 200]),
    "Robertson": Problem(ROBERTSON, 0.9, [1, 0, 0], [1e5], 1e-4),
    "Oregonator": Problem(OREGONATOR, 1, [1, 2, 3], [360]),
    "HIRES": Problem(HIRES, 0.9, [1, 0, 0, 0, 0, 0, 0, 0.0057], [321.8122], 1e-2),
}


def rows() -> Iterator[Row]:
    print(f"  {'The rival over us, and our digits':<34}" + "".join(f"{tol:>13g}" for tol in TOLERANCES))
    cells = []
    for name, problem in PROBLEMS.items():
        cells.append(list(_race(problem)))
        print(f"  {name:<34}" + "".join(f"{theirs / ours:8.1f}{d:5.1f}" for ours, theirs, d, _ in cells[-1]))
    ours, theirs, digits, _ = np.transpose(cells, (2, 0, 1))
    yield Row("the least ratio", (theirs / ours).min(), least=1.5)
    yield Row("their geometric mean", np.exp(np.log(theirs / ours).mean()), least=10)
    loosening = ours / np.minimum.accumulate(ours[:, ::-1], axis=1)[:, ::-1]
    yield Row("the worst cost of loosening a tolerance", loosening.max(), most=1.25)
    short = np.minimum(-np.log10(TOLERANCES), REFERENCE_DIGITS) - digits
    yield Row("the most digits short of a tolerance", short.max(), "", 1.5)
    _draw(np.array(cells))


def _race(problem: Problem) -> Iterator[tuple[float, float, float, float]]:
    """For each tolerance: our time, the faster rival's, our digits and that rival's."""
    model, times = specialised(problem.system()), problem.times
    rivals = [partial(Rival(problem.equations, n).solve, problem.order, problem.y0, times) for n in (5, 3)]
    exact = rivals[0](1e-12, 1e-12 * problem.atol_share)[:, 0] if problem.exact is None else problem.exact
    for rtol in TOLERANCES:
        tolerances = {"rtol": rtol, "atol": rtol * problem.atol_share}
        entered = [partial(rival, **tolerances) for rival in rivals[: 1 + (rtol > LEAST_FOR_THREE_STAGES)]]
        entered = [rival for rival in entered if np.isfinite(rival()).all()]
        solve = partial(model.solve, times[-1], t_eval=times, **tolerances)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of round-off
            time, *others = side_by_side(solve, *entered, budget=0.2, least=5)
            digits = mescd(solve().y[:, 0], exact)
        yield time, min(others), digits, mescd(entered[int(np.argmin(others))]()[:, 0], exact)


def _draw(cells: Any) -> None:
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    panels = figure.subplots(2, 4, sharex=True, sharey=True)
    for axes, (name, problem), (ours, theirs, digits, their_digits) in zip(
        panels.flat, PROBLEMS.items(), cells.transpose(0, 2, 1), strict=True
    ):
        known = len(TOLERANCES) - (problem.exact is None)  # otherwise the rival's last point is the reference
        axes.plot(ours / unit(), np.minimum(digits, 16), "o-", markersize=4, label="fhbvm-gen")
        axes.plot(theirs[:known] / unit(), np.minimum(their_digits[:known], 16), "s--", markersize=4, label="Radau IIA")
        axes.plot(ours[ours > theirs] / unit(), digits[ours > theirs], "rx", markersize=10)  # the cells that we lose
        axes.set(title=f"{name}, order {problem.order:g}", xscale="log", ylim=(0, 16.5), yticks=range(0, 17, 4))
        axes.xaxis.set_minor_formatter("")
        axes.grid(alpha=0.3)
    panels[0, -1].legend(loc="lower right")
    figure.supxlabel("time, in units")
    figure.supylabel("correct digits (mescd)")
    FIGURES.mkdir(exist_ok=True)
    figure.savefig(FIGURES / "race.png", dpi=110)
