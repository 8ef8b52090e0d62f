"""Option prices under the rough Heston model: one complex fractional Riccati equation for each of 300 frequencies.

The characteristic function is El Euch and Rosenbaum's (2019), and the price follows by Lewis's formula (2001).
"""

from time import perf_counter

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from scipy.optimize import brentq
from scipy.special import ndtr, roots_legendre

from fhbvm_gen import System, build

KAPPA, THETA, SIGMA, RHO, V0 = 1.0, 0.04, 0.4, -0.7, 0.04  # of the variance. The spot is 1, and there is no interest.
MATURITIES, STRIKES = np.array([0.1, 0.25, 1]), np.linspace(0.8, 1.15, 36)

h, g, u, order = sp.symbols("h g u order")  # g is the logarithm of the characteristic function at u
riccati = -(u**2 + sp.I * u) / 2 + (sp.I * RHO * SIGMA * u - KAPPA) * h + SIGMA**2 * h**2 / 2
system = System(
    {h: riccati, g: KAPPA * THETA * h + V0 * riccati}, alpha=[order, 1], params={u: 0j, order: 0.6}, y0=[0, 0]
)

nodes, weights = roots_legendre(300)
FREQUENCIES, WEIGHTS = 150 * (nodes + 1) ** 2, 300 * (nodes + 1) * weights


def calls(log_characteristic):
    """Prices as maturities by strikes, from g at FREQUENCIES - i/2 by maturities."""
    waves = np.exp(-1j * np.outer(FREQUENCIES, np.log(STRIKES))) * (WEIGHTS / (FREQUENCIES**2 + 0.25))[:, None]
    return 1 - np.sqrt(STRIKES) / np.pi * (np.exp(log_characteristic).T @ waves).real


def rough_heston(model, alpha, **options):
    params = {u: FREQUENCIES - 0.5j, order: alpha}
    return calls(model.solve_many(MATURITIES[-1], params=params, t_eval=MATURITIES, **options)["g"])


def heston():
    """The closed form at order 1, as Albrecher and others (2007) arrange it."""
    z = FREQUENCIES[:, None] - 0.5j
    b = KAPPA - 1j * RHO * SIGMA * z
    d = np.sqrt(b**2 + SIGMA**2 * (z**2 + 1j * z))
    ratio, decay = (b - d) / (b + d), np.exp(-d * MATURITIES)
    mean = KAPPA * THETA * ((b - d) * MATURITIES - 2 * np.log((1 - ratio * decay) / (1 - ratio)))
    return calls((mean + V0 * (b - d) * (1 - decay) / (1 - ratio * decay)) / SIGMA**2)


def implied_volatility(price, strike, maturity):
    def excess(spread):
        d = -np.log(strike) / spread + spread / 2
        return ndtr(d) - strike * ndtr(d - spread) - price

    return brentq(excess, 1e-3, 2) / np.sqrt(maturity)


if __name__ == "__main__":
    model = build(system)
    classical = rough_heston(model, 1)
    print(f"At order 1, the prices differ from Heston's by {np.abs(classical - heston()).max():.0e}.")
    start = perf_counter()
    rough = rough_heston(model, 0.6)
    print(f"At order 0.6, {rough.size} prices took {1000 * (perf_counter() - start):.0f} ms.")

    figure, panels = plt.subplots(1, 3, figsize=(9, 3), sharey=True, layout="constrained")
    for n, (maturity, axes) in enumerate(zip(MATURITIES, panels, strict=True)):
        for prices, style, label in ((rough, "-", "rough Heston, order 0.6"), (classical, "--", "Heston, order 1")):
            axes.plot(STRIKES, np.vectorize(implied_volatility)(prices[n], STRIKES, maturity), style, label=label)
        axes.set(title=f"maturity {maturity:g}", xlabel="strike / spot")
    panels[0].set_ylabel("implied volatility")
    panels[-1].legend()
    figure.savefig("rough_heston.png", dpi=130)
