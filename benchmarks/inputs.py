"""Measured inputs, where every sample is new: stepped at tolerance 1e-8, and by convolution at 1e-10"""

from collections.abc import Iterator
from functools import partial
from time import perf_counter

import numpy as np
import sympy as sp
from pymittagleffler import mittag_leffler
from scipy.signal import fftconvolve

from fhbvm_gen import Lookup, System, build, fit
from tests.support import mescd

from .measure import Row, checked, in_units, seconds, side_by_side, specialised

ORDER, SPACING = 0.7, 0.01
STEPPED = {"rtol": 1e-8, "atol": 1e-8, "max_step": 1e9}


def rows() -> Iterator[Row]:
    yield from _stepped()
    yield from _long_records()
    yield _table()


def _stepped() -> Iterator[Row]:
    """Solve D^0.7 y = u - y. A limit on the step's length keeps the convolution out, as a nonlinear term would."""
    y, u = sp.symbols("y u")
    for power, kind in enumerate(("hold", "linear")):
        model, solves = specialised(System({y: u - y}, ORDER, y0=[0], inputs={u: kind})), []
        for count in (100_000, 10_000):
            t, values = SPACING * np.arange(count), np.append(0, np.random.default_rng(0).normal(size=count - 1))
            solves.append(partial(model.solve, t[-1], inputs={u: (t, values)}, t_eval=t[-1:], **STEPPED))
        sizes = np.diff(np.diff(values) / SPACING if power else values[:-1], prepend=0)  # of the steps, or the ramps
        since, beta = t[-1] - t[:-1], ORDER + 1 + power
        exact = sizes @ (since ** (beta - 1) * np.real(mittag_leffler(-(since**ORDER), ORDER, beta)))
        longer, usual = side_by_side(*solves, least=2)
        yield in_units(f"10,000 samples, {kind}, stepped", usual, 0.5, checked(mescd(solves[1]().y, exact), 7))
        yield Row("  ten times as many, against that", longer / usual, most=12)


def _long_records() -> Iterator[Row]:
    """Solve and fit a resistor in series with a parallel pair of a resistor and a constant-phase element, at 10 Hz."""
    v, i, r0, r1, tau, q = sp.symbols("v i r0 r1 tau q")
    true = {"r0": 0.5, "r1": 2.0, "tau": 5.0, "q": ORDER}
    system = System({v: (r1 * i - v) / tau}, q, params=true, y0=[0], inputs={i: "hold"}, observables={"V": r0 * i + v})
    model, solves = specialised(system), []
    for count in (360_000, 36_000):
        t, values = 0.1 * np.arange(count), np.random.default_rng(0).normal(size=count)
        solves.append(partial(model.solve, t[-1], inputs={i: (t, values)}, t_eval=t))
    step = 2 * (1 - np.real(mittag_leffler(-(t**ORDER) / 5, ORDER, 1)))
    exact = 0.5 * values + fftconvolve(np.diff(step, prepend=0), values)[:count]
    longer, usual = side_by_side(*solves, least=2)
    yield in_units("36,000 held samples, linear", usual, 1 / 20, checked(mescd(solves[1]()["V"], exact), 10))
    yield Row("  ten times as many, against that", longer / usual, most=15)
    start = {"r0": 1, "r1": 1, "tau": 10, "q": 0.5}
    noisy = exact + np.random.default_rng(1).normal(0, 0.01, count)
    fitted = partial(fit, model, t, {"V": noisy}, list(true), params=start, inputs={i: (t, values)})
    result = fitted()
    distance = max(abs(result.params[name] - value) / result.stderr[name] for name, value in true.items())
    if not distance < 4:
        raise SystemExit(f"the fit is {distance:.1f} standard errors from the truth")
    yield in_units("  a fit of four unknowns to them", seconds(fitted), 2, f"within {distance:.1f} standard errors")


def _table() -> Row:
    """Time new models from the `System` to the built package. Random numbers keep each out of the cache."""
    y, times, points = sp.Symbol("y"), [], np.linspace(0, 2, 200)
    for rate in np.random.default_rng().uniform(1, 2, (4, 2)):
        for make in (partial(Lookup, y, points, np.exp(-rate[0] * points), "cubic"), partial(sp.exp, -rate[1] * y)):
            started = perf_counter()
            model = build(System({y: make()}, 1, y0=[0]))
            times.append(perf_counter() - started)
            checked(max(mescd(model.solve(1)["y"][-1], np.log1p(it) / it) for it in rate), 8)
    return Row("building a Lookup of 200 rows, against a short formula", min(times[::2]) / min(times[1::2]), most=1.25)
