"""Large systems, at tolerance 1e-9"""

import sys
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory

from fhbvm_gen import build

from . import models
from .measure import Row, in_units, peak_megabytes, seconds, side_by_side

LOOSE = {"rtol": 1e-9, "atol": 1e-9}


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        small, big = side_by_side(
            *(partial(build(models.heat(m), out=folder).solve, 1, **LOOSE) for m in (1000, 10000))
        )
        yield in_units("heat equation, m = 1000", small, 0.5)
        yield Row("  m = 10,000 against that", big / small, most=15)
        if sys.platform == "linux":
            small, big = (_megabytes_of_solve(f"heat{m}", folder) for m in (1000, 10000))
            yield Row("  its memory against that", big / small, most=15, note=f"{big:.0f} MB and {small:.0f} MB")
    yield in_units("64-by-64 grid", seconds(partial(build(models.grid(64)).solve, 1, **LOOSE)), 20)
    yield in_units("dense network of 200 to T = 100", seconds(partial(build(models.network(200)).solve, 100, **LOOSE)))


def _megabytes_of_solve(name: str, folder: str) -> float:
    return peak_megabytes(f"import {name}; {name}.solve(1, **{LOOSE})", folder) - peak_megabytes(
        f"import {name}", folder
    )
