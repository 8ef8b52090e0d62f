"""Two Radau IIA codes in C, with the memory as a sum of exponentials, after Guglielmi and Hairer (arXiv:2506.04188).

`rival` is built for speed, and `reference` for accuracy. Neither shares code with the product.
"""

import ctypes
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import roots_jacobi
from sympy.codegen.rewriting import create_expand_pow_optimization

FLAGS = "-O3", "-march=native", "-fopenmp-simd", "-fcx-limited-range", "-shared", "-fPIC"


def functions_of(equations: Mapping[str, str], arguments: str) -> str:
    """Return the C functions `rhs` and `jacobian`. `equations` maps each state's name to text in t and the states."""
    names = {name: sp.Symbol(f"y[{i}]", real=True) for i, name in enumerate(equations)}
    f = sp.Matrix([sp.sympify(e, locals={**names, "t": sp.Symbol("t", real=True)}) for e in equations.values()])
    as_products, text = create_expand_pow_optimization(4), ""
    for name, values in ("rhs", f), ("jacobian", f.jacobian(list(names.values()))):
        body = "".join(f"out[{i}] = {sp.ccode(as_products(value))};" for i, value in enumerate(values))
        text += f"static inline void {name}({arguments}) {{{body}}}\n"
    return text


def compiled(model: str, solver: str, flags: Sequence[str] = ()) -> Any:
    """Compile the model's C text with the solver of that file name, and return its function `solve`."""
    with TemporaryDirectory() as folder:
        source, library = Path(folder, "model.c"), Path(folder, "model.so")
        source.write_text(f"#include <math.h>\n{model}{Path(__file__).with_name(solver).read_text()}")
        subprocess.run(["gcc", *FLAGS, *flags, "-o", library, source, "-lm"], check=True)
        solve = ctypes.CDLL(str(library)).solve
    solve.restype = ctypes.c_long
    return solve


def tableau(s: int) -> list[Any]:
    """Return the nodes, and the Butcher matrix's eigenvalues and vectors, with one of each conjugate pair."""
    c = np.append((roots_jacobi(s - 1, 1, 0)[0] + 1) / 2, 1)
    x, w = np.polynomial.legendre.leggauss(s)

    def lagrange(j: int, u: Any) -> Any:
        return np.prod([(u - c[k]) / (c[j] - c[k]) for k in range(s) if k != j], axis=0)

    values, V = np.linalg.eig([[end / 2 * w @ lagrange(j, end * (x + 1) / 2) for j in range(s)] for end in c])
    keep = values.imag >= 0
    arrays = c, values[keep], (V * np.where(values.imag > 0, 2, 1))[:, keep], np.linalg.inv(V)[keep]
    return [np.ascontiguousarray(array) for array in arrays]
