"""The unit, the stopwatch, and a line of the report."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from time import perf_counter
from typing import Any

from fhbvm_gen import build

ROOT = Path(__file__).resolve().parent.parent
FIGURES = Path("figures")
TIGHT = {"rtol": 1e-12, "atol": 1e-12}
PEAK_MEMORY = "print(next(line for line in open('/proc/self/status') if line.startswith('VmHWM')).split()[1])"
specialised = partial(build, specialise=True)  # what solves are timed on; engines.py compares the shared engine to it


@dataclass(frozen=True)
class Row:
    name: str
    value: float
    kind: str = "x"
    most: float | None = None
    note: str = ""
    least: float | None = None

    @property
    def missed(self) -> bool:
        too_high = self.most is not None and not self.value <= self.most
        return too_high or (self.least is not None and not self.value >= self.least)

    def __str__(self) -> str:
        bound = self.least if self.most is None else self.most
        target = "" if bound is None else f"{'MISSES' if self.missed else 'meets'} {self._shown(bound)}"
        return f"  {self.name:<58}{self._shown(self.value):>15}  {target:<22}{self.note}".rstrip()

    def _shown(self, value: float) -> str:
        return f"1/{1 / value:,.0f} unit" if self.kind == "unit" and value < 0.1 else f"{value:.3g} {self.kind}"


def in_units(name: str, time: float, most: float | None = None, note: str = "") -> Row:
    return Row(
        name, time / unit(), "unit", most, f"{1e3 * time:,.3g} ms  {note}" if time < 1 else f"{time:.1f} s  {note}"
    )


def checked(digits: float, least: float) -> str:
    """Return a note on the correct digits. Too few end the run, since the time of a wrong answer means nothing."""
    if not digits >= least:
        raise SystemExit(f"what was timed has {digits:.1f} correct digits, and should have {least:g}")
    return f"{digits:.1f} mescd"


def seconds(call: Callable[[], object], budget: float = 1.0, least: int = 3) -> float:
    """Return the shortest time of the whole call, over as many calls as fit in the budget."""
    return side_by_side(call, budget=budget, least=least)[0]


def side_by_side(*calls: Callable[[], object], budget: float = 2.0, least: int = 3) -> list[float]:
    """Return the shortest time of each call. They take turns, so that a change in the machine's pace reaches all."""
    times: list[list[float]] = [[] for _ in calls]
    end = perf_counter() + budget
    while len(times[0]) < least or perf_counter() < end:
        for call, taken in zip(calls, times, strict=True):
            started = perf_counter()
            call()
            taken.append(perf_counter() - started)
    return [min(taken) for taken in times]


@cache
def unit() -> float:
    """Return the unit of time: that of SciPy's DOP853 at 1e-12 on the ordinary Brusselator to T = 1000.

    Its right-hand side is plain Python.
    """
    return seconds(lambda: _dop853(1000), least=5)


def at_equal_pace(name: str, call: Callable[[], object], most: float, note: str = "") -> Row:
    """Time a short call in turns with a short piece of the unit, which is scaled up by its evaluations.

    The best time of a short call would catch a quiet moment of a shared core, which a whole unit cannot.
    """
    piece, *times = side_by_side(lambda: _dop853(20), *[call] * 5, budget=4)
    time = min(times)
    return Row(name, time / (piece * _pieces()), "unit", most, f"{1e3 * time:.3g} ms  {note}")


@cache
def _pieces() -> float:
    return _dop853(1000) / _dop853(20)


def _dop853(T: float) -> int:
    from scipy.integrate import solve_ivp

    def brusselator(_: float, state: Any) -> Any:
        x, y = state
        return [1 - 4 * x + x * x * y, 3 * x - x * x * y]

    return solve_ivp(brusselator, (0, T), [1.2, 2.8], method="DOP853", rtol=1e-12, atol=1e-12).nfev


def python(code: str, folder: str | Path) -> subprocess.Popen[str]:
    return subprocess.Popen([sys.executable, "-c", code], cwd=folder, stdout=subprocess.PIPE, text=True)


def peak_megabytes(code: str, folder: str | Path) -> float:
    """Return the most RAM that a fresh process holds while it runs the code. Linux only."""
    return int(python(f"{code}\n{PEAK_MEMORY}", folder).communicate()[0]) / 1024
