/* Special functions that C's library lacks. The argument comes first, and the orders after it are constants. */
#pragma once
#include <complex.h>
#include <float.h>
#include <math.h>
#undef I

#define SPECIAL static __attribute__((noinline, unused)) double

SPECIAL f_sinc(double x) { return x == 0 ? 1 : sin(x) / x; }

SPECIAL f_sincslope(double x) {
    double sum = 0, term = -x / 3;
    if (!(fabs(x) < 1)) return (cos(x) - sin(x) / x) / x;
    for (int n = 1; n < 12; n++) sum += term, term *= -x * x / (2 * n * (2 * n + 3));
    return sum;
}

SPECIAL f_besselj(double x, double n) { return jn((int)n, x); }
SPECIAL f_bessely(double x, double n) { return yn((int)n, x); }

/* Its series has one sign, and overflows where the function does. */
SPECIAL f_besseli(double x, double n) {
    double term = 1, sum = 0;
    n = fabs(n);
    for (int j = 1; j <= n; j++) term *= x / (2 * j);
    for (int j = 1; fabs(term) > DBL_EPSILON / 8 * fabs(sum); j++) sum += term, term *= x * x / (4 * j * (j + n));
    return x == x ? sum : x;
}

/* The trapezoidal rule on exp(-x cosh u) cosh(n u), which converges geometrically (DLMF 10.32.9). */
SPECIAL f_besselk(double x, double n) {
    if (!(x > 0)) return x == 0 ? INFINITY : NAN;
    const double h = 0.5 / sqrt(8 + x + fabs(n));
    double sum = 0.5, term = 1;
    for (int j = 1; term > DBL_EPSILON / 8 * sum; j++) {
        const double half = sinh(j * h / 2), decay = -2 * x * half * half;
        sum += term = (exp(decay + n * j * h) + exp(decay - n * j * h)) / 2;
    }
    return h * sum * exp(-x);
}

/* The incomplete gamma functions over x^a exp(-x): the lower by its series, the upper by its continued fraction. */
SPECIAL gamma_series(double x, double a) {
    double term = 1 / a, sum = 0;
    for (int j = 1; fabs(term) > DBL_EPSILON / 8 * fabs(sum); j++) sum += term, term *= x / (a + j);
    return sum;
}

SPECIAL gamma_fraction(double x, double a) {
    double tail = 0;
    for (int j = 30 + (int)(130 / x + 4 * sqrt(fabs(a))); j > 0; j--) tail = j * (j - a) / (x + 2 * j + 1 - a - tail);
    return 1 / (x + 1 - a - tail);
}

SPECIAL f_lowergamma(double x, double a) {
    if (!(x >= 0 && a > 0)) return NAN;
    return x < a + 1 ? pow(x, a) * exp(-x) * gamma_series(x, a) : tgamma(a) - exp(a * log(x) - x) * gamma_fraction(x, a);
}

SPECIAL f_uppergamma(double x, double a) {
    if (!(x >= 0 && a > 0)) return NAN;
    return x < a + 0.1 ? tgamma(a) - f_lowergamma(x, a) : exp(a * log(x) - x) * gamma_fraction(x, a);
}

/* E_(a,b)(z) for 0 < a <= 2. Beyond its series, the Laplace transform s^(a-b)/(s^a - z) is inverted on a parabola
 * (Weideman and Trefethen, 2007), with its poles taken out first. */
SPECIAL f_mittagleffler(double z, double a, double b) {
    enum { NODES = 24 };
    if (!(a > 0 && a <= 2 && z == z)) return NAN;
    if (fabs(z) <= 0.5 || (a >= 0.1 && pow(fabs(z), 1 / a) <= fmax(b, 1))) {
        double sum = 0, power = 1;
        for (int j = 0; a * j + b < 171 && (j < 4 || fabs(power) > DBL_EPSILON / 8 * fabs(sum * tgamma(a * j + b))); j++)
            sum += a * j + b > 0 || a * j + b != floor(a * j + b) ? power / tgamma(a * j + b) : 0, power *= z;
        return sum;
    }
    if (b > a + 1 && fabs(z) > 1) return (f_mittagleffler(z, a, b - a) - 1 / tgamma(b - a)) / z;

    const double size = pow(fabs(z), 1 / a), h = 0.17, mu = 2.6;
    const double complex pole = z > 0 ? size : size * cexp(_Complex_I * (M_PI / a));
    const double complex residue = z > 0 || a > 1 ? cpow(pole, 1 - b) / a : 0;
    const double share = z > 0 ? 0.5 : 1; /* a real pole is its own conjugate */
    const double place = fabs(cimag(csqrt(pole / mu))) / h;
    const double shift = fabs(place - round(place)) > 0.25 ? 0 : 0.5; /* keeps the nodes off the pole */
    double sum = 0;
    for (int j = 0; j < NODES; j++) {
        const double complex root = 1 + _Complex_I * ((j + shift) * h), s = mu * root * root, log_s = clog(s);
        double complex value = cexp((a - b) * log_s) / (cexp(a * log_s) - z);
        if (residue != 0) value -= share * (residue / (s - pole) + conj(residue) / (s - conj(pole)));
        sum += (j + shift > 0 ? 2 : 1) * creal(cexp(s) * value * root);
    }
    return sum * mu * h / M_PI + (residue != 0 ? 2 * share * creal(residue * cexp(pole)) : 0);
}
