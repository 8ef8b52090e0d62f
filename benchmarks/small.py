"""Small problems: the whole call from Python, at tolerance 1e-12 unless on a mesh"""

from collections.abc import Iterator
from functools import partial

from tests.support import case, mescd

from . import models
from .measure import TIGHT, Row, at_equal_pace, checked, side_by_side, specialised

TARGETS = {"brusselator": 1 / 600, "van_der_pol": 1 / 2800, "stiff_oscillatory": 1 / 500, "relaxation_0_5": 1 / 15000}


def rows() -> Iterator[Row]:
    for name, most in TARGETS.items():
        problem = case(name)
        solve = partial(models.reference(name).solve, float(problem.t[-1]), **TIGHT)
        sol = solve()
        note = checked(mescd(sol(problem.t), problem.y), 11) + f", {sol.stats.steps} + {sol.stats.rejected} steps"
        yield at_equal_pace(f"{name} to T = {problem.t[-1]:g}", solve, most, note)

    brusselator, diethelm = models.reference("brusselator"), models.reference("diethelm")
    on_mesh = partial(brusselator.fhbvm2, [1.2, 2.8], 1000, 1000, 1, 20)
    yield at_equal_pace("fhbvm2: brusselator, T = N = 1000", on_mesh, 1 / 250)
    yield at_equal_pace("fhbvm2: diethelm, N = 5", lambda: diethelm.fhbvm2([0], 1, 5, 1, 1), 1 / 5000)

    free, watched = specialised(models.brusselator()), specialised(models.watched_brusselator())
    for T in (10, 1000):
        built, moved = side_by_side(*(partial(free.solve, T, params=p, **TIGHT) for p in (None, {"q": 0.7000001})))
        yield Row(f"an order set at run time, against the built one, T = {T}", moved / built, most=2)
    plain, with_event = side_by_side(*(partial(model.solve, 1000, **TIGHT) for model in (free, watched)))
    yield Row("brusselator with an event, against none", with_event / plain)
