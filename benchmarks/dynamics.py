"""Studies of dynamics, on one core"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sympy as sp

from fhbvm_gen import System, basins, bifurcation, lyapunov
from tests.support import mescd

from .measure import Row, checked, in_units, seconds, side_by_side, specialised

x, y, z = sp.symbols("x y z")


def rows() -> Iterator[Row]:
    rossler = System({x: -y - z, y: x + 0.4 * y, z: 0.2 + z * (x - 10)}, 0.9, y0=[0.5, 1.5, 0.1])
    orders = np.linspace(0.7, 1, 300)
    diagram = partial(bifurcation, rossler, 500, {"alpha": orders}, rtol=1e-8, atol=1e-8, workers=1)
    onset = orders[np.argmax(diagram().period != 0)]  # Matignon's condition gives 0.8724
    yield in_units("Rossler's diagram, 300 orders to T = 500", seconds(diagram), 3, checked(mescd(onset, 0.8724), 2.5))

    lorenz = specialised(System({x: 10 * (y - x), y: x * (28 - z) - y, z: x * y - 8 * z / 3}, 1, y0=[1, 1, 1]))
    spectrum = partial(lyapunov, lorenz, 1000, workers=1)
    exponents, solve = side_by_side(spectrum, partial(lorenz.solve, 1000, t_eval=[1000]))
    note = checked(mescd(spectrum().exponents, [0.906, 0, -14.572]), 1.8)
    yield Row("all exponents of Lorenz to T = 1000, against a solve", exponents / solve, most=5, note=note)

    duffing, grid = specialised(System({x: y, y: x - x**3 - 0.2 * y}, 0.9)), np.linspace(-2, 2, 200)
    picture = partial(basins, duffing, 50, {x: grid, y: grid}, rtol=1e-6, atol=1e-6, workers=1)
    note = checked(mescd([it.y for it in picture().attractors], [[-1, 0], [1, 0]]), 2)
    yield in_units("basins of Duffing's oscillator, 200 by 200", seconds(picture, least=2), 6, note)
