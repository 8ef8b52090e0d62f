"""The two stability pictures. Each draws on the axes it is given."""

import math
from fractions import Fraction
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray
from scipy.special import roots_jacobi

from .level_set import modulus
from .notation import order_text

_METHOD, _REGION, _EXACT, _SECTOR = "tab:blue", "#e3eef7", "tab:orange", "black"
_GRID = 401
_WIDEST = 30  # times the distance to the farthest pole
_MAP_ORDERS = np.linspace(0.01, 0.99, 99)
_MAP_SIZES = range(1, 51)


class Method(Protocol):
    """The attributes of a `Stability` that are drawn."""

    alpha: Fraction
    k: int
    s: int
    R_inf: float
    eigenvalues: NDArray[np.complex128]

    def R(self, q: ArrayLike) -> Any: ...


def draw_region(ax: Axes, method: Method) -> None:
    """Draw the stability region |R| < 1, shaded, with the edge of the sector and the level set |E_alpha| = 1."""
    alpha = float(method.alpha)
    centre, reach = _window(method)
    x, y = np.linspace(centre - reach, centre + reach, _GRID), np.linspace(-reach, reach, _GRID)
    upper = x + 1j * y[_GRID // 2 :, None]

    def log_size(size: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return log(size) on the whole plane, by mirroring the upper half. It interpolates well beside poles."""
        return np.asarray(np.log(np.clip(np.vstack([size[:0:-1], size]), 1e-30, 1e30)))

    method_size = log_size(np.abs(method.R(upper)))
    ax.contourf(x, y, method_size, levels=[-100, 0], colors=_REGION)
    ax.contour(x, y, method_size, levels=[0], colors=_METHOD, linewidths=2.5)
    ax.contour(x, y, log_size(modulus(alpha, upper)), levels=[0], colors=_EXACT, linewidths=1.2)
    handles = [
        Patch(facecolor=_REGION, edgecolor=_METHOD, linewidth=2, label="$|R(q)| < 1$"),
        Line2D([], [], color=_EXACT, linewidth=1.2, label=r"$|E_\alpha(q)| = 1$"),
    ]
    if alpha < 2:  # from order 2 on, the sector is empty
        edge = 2 * reach * np.exp(0.5j * np.pi * alpha * np.array([-1, 0, 1])) * np.array([1, 0, 1])
        handles += ax.plot(edge.real, edge.imag, "--", color=_SECTOR, linewidth=0.9, label=r"$|\arg q| = \alpha\pi/2$")
    ax.legend(handles=handles, loc="upper left" if alpha < 1 else "upper right", fontsize="small")
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]), xlabel="Re $q$", ylabel="Im $q$", aspect="equal")
    order = order_text(method.alpha)
    ax.set_title(rf"FHBVM({method.k},{method.s}), $\alpha$ = {order if len(order) < 12 else f'{alpha:.6g}'}")


def draw_limit_map(ax: Axes) -> None:
    """Draw log10 |R(inf)| of FHBVM(s,s), over orders below 1 and s up to 50, with a colour bar."""
    values = np.log10([[abs(collocation_limit(alpha, s)) for alpha in _MAP_ORDERS] for s in _MAP_SIZES])
    filled = ax.contourf(_MAP_ORDERS, list(_MAP_SIZES), values, levels=np.arange(-7, 0.1, 0.5), extend="min")
    ax.figure.colorbar(filled, ax=ax, label=r"$\log_{10} |R(\infty)|$")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel=r"order $\alpha$", ylabel="$s$", title=r"$R(\infty)$ of FHBVM($s$,$s$)")


def collocation_limit(alpha: float, s: int) -> float:
    """Return R(inf) of FHBVM(s,s) in doubles, to about 1e-14 absolutely: quick enough for thousands of methods.

    In the limit the step's solution 1 + c^alpha p(c) vanishes at the nodes, so the polynomial p interpolates -c^-alpha.
    """
    c = (roots_jacobi(s, alpha - 1, 0)[0] + 1) / 2
    factors = (1 - c) / (c[:, None] - c + np.eye(s))
    np.fill_diagonal(factors, 1)
    return float(-factors.prod(axis=1) @ np.expm1(-alpha * np.log(c)))


def _window(method: Method) -> tuple[float, float]:
    """Return the centre and half-width of a square around the curve |R| = 1, or around the poles if that is vast."""
    farthest_pole = 1 / float(np.abs(method.eigenvalues).min())
    unit = math.gamma(method.alpha + 1)  # near the origin, R(q) = 1 + q/unit
    # Above order 2 the region is a few specks along the negative axis: show the nearest.
    radii = np.geomspace(unit / 2, _WIDEST * (farthest_pole if method.alpha <= 2 else unit), 200)
    points = radii[:, None] * np.exp(1j * np.linspace(0, np.pi, 181))
    enclosed = (np.abs(method.R(points)) < 1) != (abs(method.R_inf) < 1)
    if enclosed[-1].any() or not enclosed.any():
        return 0, 2 * farthest_pole
    inner = np.append(points[enclosed], 0)
    left, right = inner.real.min(), inner.real.max()
    return (left + right) / 2, 1.7 * max((right - left) / 2, inner.imag.max())
