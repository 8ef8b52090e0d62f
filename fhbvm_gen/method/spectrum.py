"""The stability function as a product, with factors that are right to double precision.

With X = P^T diag(b) I, which is s by s and has the nonzero eigenvalues of A, and e the first unit vector,

    R(q) = 1 + q e^T (1 - qX)^-1 e / Gamma(alpha + 1) = product over j of (1 - q nu_j)/(1 - q mu_j)

where mu are the eigenvalues of X, and nu those of X - e e^T/Gamma(alpha + 1). Both are too ill-conditioned for doubles,
and mpmath's `eig` is too slow at large s. So the two characteristic polynomials are formed in decimal arithmetic, their
zeros found by Aberth's iteration, and the whole repeated with more digits until the zeros stand still.
"""

import decimal
import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._templates import RunError
from . import jacobi
from .precision import Real, bits_for, context, real
from .tableau import quadrature, times_transpose

Complexes: TypeAlias = NDArray[np.complex128]
_Decimals: TypeAlias = NDArray[np.object_]

_SETTLED = 8 * np.finfo(float).eps
_MAX_SWEEPS = 2000
_MAX_PASSES = 6


class Spectrum(NamedTuple):
    """The mu and nu of the product, and its limit at infinity."""

    mu: Complexes
    nu: Complexes
    limit: float


def spectrum(alpha: Fraction, k: int, s: int) -> Spectrum:
    """Return the factors of R for FHBVM(k,s)."""
    digits = 10 + math.ceil(s * max(float(alpha), 1) / 2)
    nodes: list[Real] | None = None
    previous = None
    for _ in range(_MAX_PASSES):
        # At small orders the zeros cluster within alpha of 1, which costs a polynomial that many digits for each.
        wide = 30 + digits + math.ceil(s * (1 + max(0, -math.log10(alpha))))
        with decimal.localcontext(decimal.Context(prec=wide)):
            X, weight, nodes = _reduced_matrix(alpha, k, s, digits, nodes)
            denominator, minor = _characteristic_polynomials(_hessenberg(X))
            numerator = denominator + weight * minor
            if previous is None:
                rough = X.astype(float)
                mu = _first_guess(rough)
                rough[0, 0] -= float(weight)
                nu = _first_guess(rough)
            mu, nu = _zeros(denominator, mu), _zeros(numerator, nu)
            current = np.concatenate([mu, nu])
            if previous is not None and np.all(abs(current - previous) <= _SETTLED * abs(current)):
                return Spectrum(_paired(mu), _paired(nu), float(numerator[0] / denominator[0]))
        previous, digits = current, digits * 3 // 2 + 10
    raise RunError(f"the eigenvalues of FHBVM({k},{s}) at order {alpha} did not settle: try a smaller s")


def _reduced_matrix(
    alpha: Fraction, k: int, s: int, digits: int, guesses: list[Real] | None
) -> tuple[_Decimals, Decimal, list[Real]]:
    """Return the matrix X, the number 1/Gamma(alpha + 1), and the nodes."""
    ctx = context(bits_for(digits))
    c, b, P = quadrature(ctx, alpha, k, guesses)
    nodes = [row[0] for row in c]
    projection = [[weight * row[j] for row, (weight,) in zip(P, b, strict=True)] for j in range(s)]
    columns = [list(column) for column in zip(*jacobi.integrated_basis(ctx, alpha, s, nodes), strict=True)]
    X = np.array([[Decimal(str(entry)) for entry in row] for row in times_transpose(ctx, projection, columns)])
    return X, Decimal(str(ctx.rgamma(real(ctx, alpha + 1)))), nodes


def _hessenberg(X: _Decimals) -> _Decimals:
    """Reduce X to upper Hessenberg form, by pivoted elimination. The similarity leaves e e^T as it is."""
    H = X.copy()
    for i in range(1, len(H) - 1):
        pivot = i + int(np.argmax(abs(H[i:, i - 1])))
        H[[i, pivot]] = H[[pivot, i]]
        H[:, [i, pivot]] = H[:, [pivot, i]]
        if H[i, i - 1]:
            multipliers = H[i + 1 :, i - 1] / H[i, i - 1]
            H[i + 1 :, i - 1 :] -= np.outer(multipliers, H[i, i - 1 :])
            H[:, i] += H[:, i + 1 :] @ multipliers
    return H


def _characteristic_polynomials(H: _Decimals) -> tuple[_Decimals, _Decimals]:
    """Return the characteristic polynomials of H, and of H without its first row and column, constant term first."""
    s = len(H)
    trailing = np.full((s + 1, s + 1), Decimal(0))  # row i belongs to H[i:, i:]
    trailing[s, 0] = Decimal(1)
    for i in reversed(range(s)):
        cofactors = np.cumprod(np.array([Decimal(1), *np.diagonal(H, -1)[i:]]))
        trailing[i] = np.roll(trailing[i + 1], 1) - (H[i, i:] * cofactors) @ trailing[i + 1 :]
    return trailing[0], trailing[1]


def _first_guess(matrix: NDArray[np.float64]) -> Complexes:
    """Return the eigenvalues in doubles, turned a little: a real guess could otherwise never leave the real axis."""
    values = np.linalg.eigvals(matrix).astype(np.complex128)
    centre = np.median(values.real)
    turned: Complexes = centre + (values - centre) * np.exp(0.01j)
    return turned


def _zeros(coefficients: _Decimals, guess: Complexes) -> Complexes:
    """Find all zeros of a polynomial by Aberth's iteration. Only the polynomial's values need more than doubles."""
    z = guess.copy()
    moving = np.arange(len(z))
    for _ in range(_MAX_SWEEPS):
        newton = _newton_steps(coefficients, z[moving])
        gaps = z[moving, None] - z
        gaps[np.arange(len(moving)), moving] = np.inf
        steps = newton / (1 - newton * np.sum(1 / gaps, axis=1))
        z[moving] -= steps
        moving = moving[~(np.maximum(abs(steps), abs(newton)) <= _SETTLED / 4 * abs(z[moving]))]
        if not moving.size:
            return z
    raise RunError("the eigenvalues were not found: try a smaller s or order")


def _newton_steps(coefficients: _Decimals, z: Complexes) -> Complexes:
    """Return p(z)/p'(z), by Horner's rule on real and imaginary parts."""
    x, y = (np.array([+Decimal(value) for value in part.tolist()]) for part in (z.real, z.imag))
    p_re = p_im = d_re = d_im = 0 * x
    for coefficient in coefficients[::-1]:
        d_re, d_im = d_re * x - d_im * y + p_re, d_re * y + d_im * x + p_im
        p_re, p_im = p_re * x - p_im * y + coefficient, p_re * y + p_im * x
    size = d_re * d_re + d_im * d_im
    steps: Complexes = ((p_re * d_re + p_im * d_im) / size).astype(float).astype(np.complex128)
    steps.imag = ((p_im * d_re - p_re * d_im) / size).astype(float)
    return steps


def _paired(z: Complexes) -> Complexes:
    """Return the zeros of a real polynomial, as exact conjugate pairs and exact reals, in order of real part."""
    noise = _SETTLED * abs(z)
    upper = z[z.imag > noise]
    paired = np.concatenate([z[abs(z.imag) <= noise].real, upper, upper.conj()], dtype=np.complex128)
    if len(paired) != len(z):
        raise RunError("the eigenvalues do not come in conjugate pairs: try a smaller s or order")
    return np.sort_complex(paired)
