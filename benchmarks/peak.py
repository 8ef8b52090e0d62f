"""The inner loop, against the core's measured peak of fused multiply-adds"""

import ctypes
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from fhbvm_gen.codegen.compiler import find_compiler

from . import models
from .measure import TIGHT, Row, seconds

LANES = 24


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        compiler = find_compiler(portable=False)
        compiler.compile(Path(__file__).with_suffix(".c"), Path(folder, "peak.o"))
        compiler.link([Path(folder, "peak.o")], Path(folder, "peak.so"))
        library = ctypes.CDLL(str(Path(folder, "peak.so")))
    peak = _rate(library.peak)
    yield Row("peak", 2e-9 * peak, "GFLOP/s")
    yield Row("the product of a sweep, m = 2", 100 * _rate(library.sweeps) / peak, "%")
    model = models.reference("brusselator")
    products = model.solve(1000, **TIGHT).stats.nfev * len(model.states) * LANES
    rate = products / seconds(lambda: model.solve(1000, **TIGHT))
    yield Row("those products alone, over a whole Brusselator solve", 100 * rate / peak, "%")


def _rate(loop: Any) -> float:
    loop.restype = ctypes.c_double
    data = np.full(1024, 0.5)
    aligned = ctypes.c_void_p(-(-data.ctypes.data // 64) * 64)
    return float(loop(aligned)) / seconds(lambda: loop(aligned))
