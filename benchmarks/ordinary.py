"""At order 1, where there is no memory: beside heyoka, the ceiling, and SciPy's best method, the everyday yardstick"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from tests.support import mescd

from .measure import Row, in_units, seconds, specialised
from .race.problems import FRACTIONAL, ORDINARY, Problem
from .radau.reference import reference

TIMES = {"Brusselator": [1000], "Lorenz": [2, 200], "Oregonator": [360]}  # the digits are taken at the first
TOLERANCES = 1e-6, 1e-12
METHODS = {"Brusselator": ("DOP853", "LSODA"), "Lorenz": ("DOP853", "LSODA"), "Oregonator": ("LSODA", "Radau")}
LOST_DIGITS = 4  # to the global error, beyond which a time does not count
Solve = Callable[[float], Any]  # from a tolerance to the states at the first output time


def rows() -> Iterator[Row]:
    if not (has_heyoka := find_spec("heyoka") is not None):
        print("  heyoka is not installed, and is left out: install the bench extra")
    for name, times in TIMES.items():
        problem = replace((FRACTIONAL | ORDINARY)[name], order=1)
        exact = reference(problem.equations, 1, problem.y0, times[:1], 1e-14)[:, 0]
        entrants = {"fhbvm-gen": [_ours(problem, times)], "SciPy": [_scipy(problem, times, m) for m in METHODS[name]]}
        entrants |= {"heyoka": [_heyoka(problem, times)]} if has_heyoka else {}
        for tolerance in TOLERANCES:
            for label, solves in entrants.items():
                timed = [(seconds(partial(s, tolerance), 0.3, 2), mescd(s(tolerance), exact)) for s in solves]
                enough = [pair for pair in timed if pair[1] > -np.log10(tolerance) - LOST_DIGITS]
                time, digits = min(enough, default=(np.inf, max(digits for _, digits in timed)))
                most = 1 if label == "fhbvm-gen" else None  # which only a solve that does not count can miss
                yield in_units(f"{name} at {tolerance:g}: {label}", time, most, f"{digits:.1f} mescd")


def _ours(problem: Problem, times: Sequence[float]) -> Solve:
    model = specialised(problem.system())
    return lambda tol: model.solve(times[-1], t_eval=times, rtol=tol, atol=tol).y[:, 0]


def _expressions(problem: Problem) -> tuple[list[sp.Symbol], list[sp.Expr]]:
    names = {name: sp.Symbol(name) for name in problem.equations}
    return list(names.values()), [sp.sympify(text, locals=names) for text in problem.equations.values()]


def _scipy(problem: Problem, times: Sequence[float], method: str) -> Solve:
    states, rates = _expressions(problem)
    f, span = sp.lambdify([sp.Symbol("t"), states], rates, "math"), (0, times[-1])
    solve: Any = partial(solve_ivp, f, span, problem.y0, t_eval=times)
    return lambda tol: solve(method=method, rtol=tol, atol=tol).y[:, 0]


def _heyoka(problem: Problem, times: Sequence[float]) -> Solve:
    import heyoka

    pairs = zip(*_expressions(problem), strict=True)
    system = [(heyoka.from_sympy(state), heyoka.from_sympy(sp.nfloat(rate, 15))) for state, rate in pairs]
    compiled = {tol: heyoka.taylor_adaptive(system, list(map(float, problem.y0)), tol=tol) for tol in TOLERANCES}

    def solve(tol: float) -> Any:
        compiled[tol].time, compiled[tol].state[:] = 0, problem.y0
        return compiled[tol].propagate_grid([0.0, *times])[-1][1]

    return solve
