"""The method from its definitions, slowly, at mpmath's working precision. It shares no code with the product."""

from fractions import Fraction
from types import SimpleNamespace

from mpmath import mp


def number(value):
    exact = Fraction(value)
    return mp.mpf(exact.numerator) / exact.denominator


def moment(alpha, m):
    """The integral of alpha (1 - c)^(alpha - 1) c^m over [0, 1]."""
    return mp.factorial(m) / mp.rf(alpha + 1, m)


def basis(alpha, n):
    """Coefficients of P_0 to P_(n-1), constant term first, by Gram-Schmidt on the powers of c."""
    with mp.extradps(6 * n + 20):
        moments = [moment(alpha, m) for m in range(2 * n)]
        polynomials = []
        for j in range(n):
            overlaps = [mp.fdot(p, moments[j:]) for p in polynomials]
            new = [-mp.fsum(overlaps[i] * polynomials[i][m] for i in range(m, j)) for m in range(j)] + [mp.one]
            norm = mp.sqrt(mp.fdot(new, moments[j:]))
            polynomials.append([a / norm for a in new])
        return polynomials


def evaluate(polynomial, c):
    total = 0
    for a in reversed(polynomial):
        total = total * c + a
    return total


def integral(alpha, polynomial, x):
    """The integral of (x - t)^(alpha - 1) p(t)/Gamma(alpha) over [0, min(x, 1)], by quadrature in u = (x - t)^alpha."""
    cuts = [cut for cut in (1e-16, 1e-8) if 0 < x - 1 < cut]  # the integrand is singular at u = 0
    limits = [distance**alpha for distance in (max(x - 1, 0), *cuts, x)]
    return mp.quad(lambda u: evaluate(polynomial, x - u ** (1 / alpha)), limits) / mp.gamma(alpha + 1)


def method(alpha, k, s):
    """c, b, P, I and A, from mpmath's Golub-Welsch rule and the power rule for fractional integrals."""
    x, w = mp.gauss_quadrature(k, "jacobi", alpha - 1, 0)
    c, b = (x + 1) / 2, w / mp.fsum(w)
    polynomials = basis(alpha, s)
    gains = [mp.factorial(m) / mp.gamma(m + alpha + 1) for m in range(s)]
    integrated = [[a * gain for a, gain in zip(p, gains, strict=False)] for p in polynomials]
    P = mp.matrix([[evaluate(p, node) for p in polynomials] for node in c])
    I = mp.matrix([[node**alpha * evaluate(p, node) for p in integrated] for node in c])
    return SimpleNamespace(c=c, b=b, P=P, I=I, A=I * P.T * mp.diag(b))


def stability_function(alpha, tableau, q):
    """The paper's formula, with the k-by-k Butcher matrix."""
    k = tableau.A.rows
    stages = mp.lu_solve(mp.eye(k) - q * tableau.A, mp.ones(k, 1))
    return 1 + q * mp.fdot(tableau.b, stages) / mp.gamma(alpha + 1)


def mittag_leffler(alpha, q):
    """The power series, summed well past its largest term."""
    growth = int(abs(q) ** (1 / alpha))
    with mp.extradps(growth):
        return mp.fsum(q**j * mp.rgamma(alpha * j + 1) for j in range(int((4 * growth + 40) / alpha)))


def relative_error(computed, expected):
    """The largest over the entries, so that small ones count as much as large."""
    return max(abs(x - y) / abs(y) for x, y in zip(computed, expected, strict=True))
