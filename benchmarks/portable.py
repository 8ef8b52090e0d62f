"""A portable build against a native one, at tolerance 1e-12"""

from collections.abc import Iterator
from functools import partial

from tests.support import case, mescd

from .measure import TIGHT, Row, checked, side_by_side, specialised


def rows() -> Iterator[Row]:
    for name in ("brusselator", "stiff_oscillatory", "robertson", "diethelm"):
        problem = case(name)
        models = [specialised(problem.system, portable=portable) for portable in (False, True)]
        solves = [partial(model.solve, problem.t[-1], t_eval=problem.t, **TIGHT) for model in models]
        native, portable = side_by_side(*solves)
        yield Row(name, portable / native, most=1.15, note=checked(mescd(solves[1]().y, problem.y), 11))
