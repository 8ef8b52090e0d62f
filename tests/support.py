"""What many tests share: the reference cases, the measure of accuracy, and closed forms in mpmath."""

import json
import signal
import threading
from collections.abc import Callable, Iterable
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp

from fhbvm_gen import System

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
# Each case's "source" says how its values were obtained. None comes from this solver.
CASES = json.loads((ROOT / "tests/data/cases.json").read_text(encoding="utf-8"))


@cache
def case(name):
    """A reference case: `system`, the times `t`, the values `y` as states by times, and the digits `mescd` to reach."""
    data = CASES[name]
    states = {state: sp.Symbol(state) for state in data["equations"]}
    equations = {states[state]: sp.sympify(text, locals=states) for state, text in data["equations"].items()}
    system = System(equations, data["alpha"], y0=dict(zip(states, data["y0"], strict=True)))
    return SimpleNamespace(system=system, t=np.array(data["t"], float), y=np.array(data["y"]), mescd=data["mescd"])


@contextmanager
def ctrl_c_after(seconds):
    if hasattr(signal, "pthread_kill"):
        timer = threading.Timer(seconds, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT))
    else:
        timer = threading.Timer(seconds, signal.raise_signal, (signal.SIGINT,))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


def mixed_error(computed, exact):
    exact = np.asarray(exact, dtype=float)
    return float(np.max(np.abs(computed - exact) / (1 + np.abs(exact))))


def mescd(computed: object, exact: object) -> float:
    """Mixed-error significant computed digits. NaN in gives NaN out, which fails every comparison."""
    return float(-np.log10(mixed_error(computed, exact) + 1e-300))


def in_tolerances(computed: object, exact: object, rtol: float, atol: float) -> float:
    """The largest error of states by times. A dip counts as its neighbours, and earlier sizes leave their round-off."""
    size = np.abs(np.atleast_2d(np.asarray(exact, dtype=float)))
    beside = np.pad(size, ((0, 0), (1, 1)), "edge")
    local = np.maximum(size, np.minimum(beside[:, :-2], beside[:, 2:]))
    allowed = atol + rtol * local + 1e-13 * np.maximum.accumulate(size, axis=1)
    return float(np.max(np.abs(np.asarray(computed) - np.asarray(exact, dtype=float)) / allowed))


def relaxation(alpha: float, t: float, rate: float = 1, beta: float = 1) -> float:
    """t^(beta - 1) E_(alpha,beta)(-rate t^alpha), which for beta = 1 solves D^alpha y = -rate y from 1; 0 for t < 0.

    By the series where that is short, and otherwise by Talbot's inversion of the Laplace transform. Above order 1 the
    transform has two poles, which are taken out first.
    """
    if t <= 0:
        return float(t == 0 and beta == 1)
    with mp.workdps(50):
        a, b, t, rate = mp.mpf(str(alpha)), mp.mpf(str(beta)), mp.mpf(t), mp.mpf(rate)
        z = -rate * t**a
        if abs(z) < 0.5:
            return float(t ** (b - 1) * mp.fsum(z**n * mp.rgamma(a * n + b) for n in range(120)))
        poles = [rate ** (1 / a) * mp.expjpi(sign / a) for sign in (1, -1)] if a > 1 else []

        def transform(s):
            return s ** (a - b) / (s**a + rate) - mp.fsum(p ** (1 - b) / a / (s - p) for p in poles)

        waves = mp.fsum(p ** (1 - b) / a * mp.exp(p * t) for p in poles)
        return float(mp.re(mp.invertlaplace(transform, t, method="talbot", degree=40) + waves))


def inverse_laplace(transform: Callable[[Any], Any], times: Iterable[float]) -> list[float]:
    """The function with this Laplace transform, by Talbot's contour in 30 digits. It is 0 up to the time 0."""
    with mp.workdps(30):
        return [float(mp.invertlaplace(transform, time, method="talbot")) if time > 0 else 0.0 for time in times]
