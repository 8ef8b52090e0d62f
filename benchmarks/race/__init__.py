"""The race against a compiled Radau IIA code, at equal accuracy. Its diagram goes to figures/"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..measure import Row, seconds, side_by_side, specialised
from ..radau.rival import Rival, dense_source
from .picture import Panel, draw
from .problems import FRACTIONAL, ORDINARY, Problem

DIGITS = 4, 6, 8, 10
OUTPUT_TIMES = np.array([0.1, 0.4, 0.7, 1])  # in units of the span
OUR_TOLERANCES = 10 ** -np.arange(1, 13.6, 0.5)
RIVAL_TOLERANCES = 10 ** -np.arange(1, 10, 1 / 3)  # which it exceeds by far, as RADAU5's own error estimate does
KERNEL_SHARES = 1, 30  # the rival's kernel has an error of this times tolerance^1.5, whichever serves it better
IN_A_ROW = 3  # tolerances at which the digits must be reached, so that luck does not count
SHORT, BATCH = 2e-4, 500  # a solve of fewer seconds is also timed in a batch, which hides the call from Python
Solve = Callable[[int], Any]  # from a number of repetitions to the states by times


class Entry(NamedTuple):
    """One side at one tolerance."""

    solve: Solve
    repeats: int
    time: float
    digits: float


def rows() -> Iterator[Row]:
    print(f"  {'The rival over us, and our time in ms':<38}" + "".join(f"{d:>10} digits" for d in DIGITS))
    panels = [_race(name, problem) for name, problem in (*FRACTIONAL.items(), *ORDINARY.items())]
    fractional, ordinary = np.split(np.array([panel.ratios for panel in panels]), [len(FRACTIONAL)])
    yield Row("fractional orders: the least ratio from six digits up", fractional[:, 1:].min(), least=1)
    yield Row("  at four digits", fractional[:, 0].min(), least=0.5)
    yield Row("  the geometric mean", np.exp(np.log(fractional).mean()), least=3)
    yield Row("order 1: the least ratio from six digits up", ordinary[:, 1:].min(), least=0.5)
    yield Row("  the geometric mean", np.exp(np.log(ordinary).mean()), least=1)
    draw(panels, DIGITS)


def _race(name: str, problem: Problem) -> Panel:
    """Race on one problem. The reference is our own tightest solve, so a cell counts only if the rival confirms it."""
    model, times, share = specialised(problem.system()), problem.end * OUTPUT_TIMES, problem.atol_share
    rival = Rival(problem.banded_source or dense_source(problem.equations), problem.order, problem.y0, times)
    first, title = next(iter(problem.equations)), f"{name}, order {problem.order:g}"

    def solve(tolerance: float, repeats: int) -> Any:
        options = {"t_eval": times, "rtol": tolerance, "atol": tolerance * share}
        if repeats == 1:
            return model.solve(problem.end, **options).y
        return model.solve_many(problem.end, {first: np.full(repeats, problem.y0[0])}, workers=1, **options).y

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of round-off
        series = partial(_series, exact=solve(1e-14, 1), floor=share)
        ours = [series(partial(solve, tolerance) for tolerance in OUR_TOLERANCES)]
        theirs = [
            series(rival.solver(tol, tol * share, kernel * tol**1.5) for tol in RIVAL_TOLERANCES)
            for kernel in KERNEL_SHARES[: 1 + (problem.order < 1)]
        ]
        cells = np.array([_in_turns([_fastest(side, digits, title) for side in (ours, theirs)]) for digits in DIGITS])
    print(f"  {title:<38}" + "".join(f"{rivals / own:9.2f}{1e3 * own:8.3f}" for own, rivals in cells), flush=True)
    return Panel(title, len(problem.y0), *cells.T)


def _series(solves: Iterator[Solve], exact: Any, floor: float) -> list[Entry]:
    """Time one side at tighter and tighter tolerances, until it has all the digits."""
    entries: list[Entry] = []
    for solve in solves:
        started = perf_counter()
        digits = np.nan_to_num(-np.log10((abs(solve(1) - exact) / (floor + abs(exact))).max() + 1e-17))
        time = min(perf_counter() - started, seconds(partial(solve, 1), budget=0.03, least=1))
        in_batch = seconds(partial(solve, BATCH), budget=0, least=1) / BATCH if time < SHORT else np.inf
        entries.append(Entry(solve, BATCH if in_batch < time else 1, min(time, in_batch), digits))
        if len(entries) >= IN_A_ROW and min(entry.digits for entry in entries[-IN_A_ROW:]) >= DIGITS[-1]:
            break
    return entries


def _fastest(side: Sequence[Sequence[Entry]], digits: int, title: str) -> Entry:
    """Return the fastest entry that reaches the digits, among all the series of one side."""
    enough = [
        entry
        for series in side
        for n, entry in enumerate(series)
        if all(later.digits >= digits for later in series[n : n + IN_A_ROW])
    ]
    if not enough:
        raise SystemExit(f"{title}: the two sides do not agree to {digits} digits")
    return min(enough, key=lambda entry: entry.time)


def _in_turns(entries: Sequence[Entry]) -> list[float]:
    times = side_by_side(*(partial(entry.solve, entry.repeats) for entry in entries), budget=0.6)
    return [time / entry.repeats for time, entry in zip(times, entries, strict=True)]
