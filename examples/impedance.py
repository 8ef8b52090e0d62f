"""A cell's impedance. Run this file to make impedance.csv, as a potentiostat would."""

import numpy as np
import sympy as sp

from fhbvm_gen import System, response

s, R0, R1, Q, a, W, b = sp.symbols("s R0 R1 Q a W b")
system = System.from_transfer_function(
    R0 + 1 / (1 / R1 + Q * s**a) + 1 / (W * s**b),
    s,
    params={R0: 0.01, R1: 0.01, Q: 1, a: 0.9, W: 100, b: 0.6},
    input="i",
    output="V",
)
TRUE = {R0: 0.015, R1: 0.02, Q: 2, a: 0.8, W: 300, b: 0.5}

if __name__ == "__main__":
    hertz = np.geomspace(1e4, 3e-3, 53)
    noise = np.random.default_rng(4).normal(0, 0.005, (2, hertz.size))
    Z = response(system, 2 * np.pi * hertz, params=TRUE)["V"] * (1 + noise[0] + 1j * noise[1])
    header = "freq/Hz,Re(Z)/Ohm,-Im(Z)/Ohm"
    np.savetxt("impedance.csv", np.column_stack([hertz, Z.real, -Z.imag]), "%.5g", ",", header=header, comments="")
