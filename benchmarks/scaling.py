"""Cost against the length of time"""

import sys
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np

from . import models
from .measure import TIGHT, Row, in_units, peak_megabytes, side_by_side, specialised

SOLVE = "import brusselator, numpy; brusselator.solve({0}, t_eval=numpy.linspace(0, {0}, 1000), rtol=1e-12, atol=1e-12)"


def rows() -> Iterator[Row]:
    model, delayed = models.reference("brusselator"), specialised(models.mackey_glass())
    short, long = side_by_side(*(partial(model.fhbvm2, [1.2, 2.8], T, T, 1, 20) for T in (10**4, 10**5)))
    yield Row("fhbvm2: brusselator, T = N = 1e5 against 1e4", long / short, most=12)
    short, long = side_by_side(*(partial(model.solve, T, t_eval=np.linspace(0, T, 1000), **TIGHT) for T in (1e5, 1e6)))
    yield in_units("brusselator to T = 1e6, 1,000 output times", long)
    yield Row("  against T = 1e5", long / short, most=12)
    if sys.platform == "linux":
        with TemporaryDirectory() as folder:
            specialised(models.brusselator(), out=folder)
            short, long = (peak_megabytes(SOLVE.format(T), folder) for T in (1e3, 1e6))
        yield Row("  more memory than T = 1000", long - short, "MB", 20)
    short, long = side_by_side(*(partial(delayed.solve, T, t_eval=[T]) for T in (1e4, 1e5)))
    yield Row("Mackey-Glass with a delay, T = 1e5 against 1e4", long / short, most=12)
