"""Repeated solves of the Brusselator"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from fhbvm_gen import System, fit
from tests.support import case, in_tolerances, mescd, relaxation

from . import models
from .measure import TIGHT, Row, checked, in_units, python, seconds, side_by_side, specialised

DIFFERENCES_ERROR = 1e-8  # their own: that of a solve, over their step
# Each process waits for a common tick, so that the two really run at once.
HALF = """
import time, numpy, brusselator
b, times = numpy.linspace(2, 4, 1000)[{}::2], []
for _ in range(3):
    time.sleep(-time.time() % 1)
    started = time.perf_counter()
    brusselator.solve_many(100, params=dict(b=b), t_eval=numpy.linspace(0, 100, 101), rtol=1e-10, atol=1e-10, workers=1)
    times.append(time.perf_counter() - started)
print(min(times))
"""


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        model = specialised(models.brusselator(), out=folder)
        processes = _two_processes(Path(folder))
    members = {"params": {"b": np.linspace(2, 4, 1000)}, "t_eval": np.linspace(0, 100, 101)}
    one, two = side_by_side(
        *(partial(model.solve_many, 100, rtol=1e-10, atol=1e-10, workers=n, **members) for n in (1, 2))
    )
    yield in_units("1,000 members to T = 100 at 1e-10, one worker", one, 0.5)
    yield Row("two workers, against two independent processes", two / processes, most=1.1)

    yield _short_members(model)

    for names in (["b"], ["q"], ["b", "q"], ["b", "q", "x", "y"]):
        plain, with_names = side_by_side(*(partial(model.solve, 100, wrt=wrt, **TIGHT) for wrt in ((), names)))
        yield Row(f"sensitivities to {', '.join(names)}, against a solve", with_names / plain, most=1 + len(names))
    yield Row("  their error, against differences of solves", _gap_to_differences(model), "", DIFFERENCES_ERROR)
    yield Row("  that of relaxation by its rate, against the closed form", _relaxation_error(), "tolerances", 10)

    exact = case("brusselator")
    data, start = dict(zip("xy", exact.y[:, :2], strict=True)), {"b": 3 * 1.05, "q": 0.7 * 1.05}
    run = partial(fit, model, exact.t[:2], data, ["b", "q"], params=start)
    found = run().params
    note = f"off by {max(abs(found['b'] - 3), abs(found['q'] - 0.7)):.0e}"
    yield in_units("fit of b and the order, from 5% off", seconds(run), 0.25, note)


def _short_members(model: Any) -> Row:
    b, options = np.linspace(2, 4, 64), {"t_eval": [1.0, 2.0], "rtol": 1e-6, "atol": 1e-6}

    def loop() -> Any:
        return np.array([model.solve(2, params={"b": value}, **options).y for value in b])

    def many() -> Any:
        return model.solve_many(2, params={"b": b}, **options).y

    together, apart = side_by_side(many, loop)
    return Row(
        "64 members to T = 2 at 1e-6, against a loop", together / apart, most=1, note=checked(mescd(many(), loop()), 15)
    )


def _gap_to_differences(model: Any, step: float = 1e-4) -> float:
    """Return the largest error of the final sensitivities, relative to the largest derivative by each name."""
    start, gaps = {"x": 1.2, "y": 2.8, **model.params}, []
    found = model.solve(100, t_eval=[100], wrt=["b", "q", "x", "y"], **TIGHT).sensitivity
    for name, derivative in found.items():
        keyword = "params" if name in model.params else "y0"
        moved = ({keyword: {name: start[name] + n * step}} for n in (-3, -2, -1, 1, 2, 3))
        ends = [model.solve(100, t_eval=[100], rtol=1e-14, atol=1e-14, **change).y for change in moved]
        difference = np.tensordot([-1, 9, -45, 45, -9, 1], ends, 1) / (60 * step)
        gaps.append(abs(derivative - difference).max() / abs(difference).max())
    return float(max(gaps))


def _relaxation_error() -> float:
    model, times = (
        specialised(System({models.y: -models.b * models.y}, 0.7, params={"b": 1}, y0=[1])),
        [1e-6, 0.01, 1, 100],
    )
    exact = [-time * relaxation(0.7, time, beta=0.7) / 0.7 for time in times]
    return in_tolerances(model.solve(100, t_eval=times, wrt="b", **TIGHT).sensitivity["b"], exact, **TIGHT)


def _two_processes(folder: Path) -> float:
    running = [python(HALF.format(half), folder) for half in (0, 1)]
    return max(float(process.communicate()[0]) for process in running)
