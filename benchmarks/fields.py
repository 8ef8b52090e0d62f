"""Partial differential equations, from `from_pde` to the result, on a warm cache"""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from fhbvm_gen import Caputo, System, build
from tests.support import mescd

from .measure import Row, at_equal_pace, checked, in_units, side_by_side

x, y, t = sp.symbols("x y t")
SERIES = 31  # points, which give the two species a reference with more digits than the differences have


def rows() -> Iterator[Row]:
    _timed(_burgers)  # the engine and the tables
    model, duration = min((_timed(_burgers) for _ in range(3)), key=lambda it: it[1])
    yield in_units("Burgers' equation at 48 points: the build", duration, 2)
    solve = partial(model.solve, 1, rtol=1e-8, atol=1e-8)
    digits = checked(mescd(solve().field("u", t=1, x=0.75), 0.322318562691), 10)
    yield at_equal_pace("  its solve, with space_error", solve, 1 / 200, digits)

    _timed(partial(_two_species, 32))
    (small, short), (large, long) = (_timed(partial(_two_species, n)) for n in (64, 128))
    yield in_units("two species by differences, 128 by 128: the build", long, 20)
    yield Row("  against 64 by 64", long / short)
    solves = [partial(it.solve, 5, t_eval=[5], rtol=1e-4, atol=1e-4) for it in (small, large)]
    places = {"t": 5, "x": np.linspace(0, 20, 21), "y": np.linspace(0, 20, 21)[:, None]}
    reference = build(_two_species(SERIES, {})).solve(5, t_eval=[5], rtol=1e-5, atol=1e-6).field("u", **places)
    errors = [np.abs(it().field("u", **places) - reference).max() for it in solves]
    if not errors[1] < min(errors[0] / 3, 1e-3):
        raise SystemExit(f"the errors of the two grids are {errors}, and do not fall as the square of the spacing")
    times = side_by_side(*solves)
    yield in_units("  its solve", times[1], note=f"off by {errors[1]:.0e}")
    yield Row("  against 64 by 64", times[1] / times[0], most=8)


def _timed(system: Any) -> tuple[Any, float]:
    """Build a model that the cache cannot know, since one observable is the time of day."""
    start = time.perf_counter()
    return build(system({"tag": sp.Float(time.time())})), time.perf_counter() - start


def _burgers(tag: dict[str, sp.Expr]) -> System:
    u = sp.Function("u")(x, t)
    equation, ends = sp.Eq(Caputo(u, 0.7), 0.1 * u.diff(x, 2) - u * u.diff(x)), {x: (sp.Eq(u, 0),) * 2}
    return System.from_pde(
        equation, domain={x: (0, 1)}, boundary=ends, y0=sp.sin(sp.pi * x), points=48, observables=tag
    )


def _two_species(points: int, tag: dict[str, sp.Expr]) -> System:
    """Return Schnakenberg's equations between insulated walls, from a wave on their steady state."""
    u, v = (sp.Function(name)(x, y, t) for name in "uv")
    rates = {
        u: u.diff(x, 2) + u.diff(y, 2) + 0.1 - u + u**2 * v,
        v: 30 * (v.diff(x, 2) + v.diff(y, 2)) + 0.9 - u**2 * v,
    }
    return System.from_pde(
        [sp.Eq(Caputo(it, 0.9), f) for it, f in rates.items()],
        domain={x: (0, 20), y: (0, 20)},
        boundary={it: ([sp.Eq(u.diff(it), 0), sp.Eq(v.diff(it), 0)],) * 2 for it in (x, y)},
        y0={u: 1 + sp.cos(sp.pi * x / 5) * sp.cos(sp.pi * y / 4) / 10, v: 0.9},
        points=points,
        method="differences" if points > SERIES else "spectral",
        observables=tag,
    )
