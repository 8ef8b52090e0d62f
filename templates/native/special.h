/* Special functions that C's library lacks. The argument comes first, and the orders after it are constants. */
#pragma once
#include <float.h>
#include "platform.h"

#define SPECIAL static __attribute__((noinline, unused)) double

SPECIAL f_sinc(double x) { return x == 0 ? 1 : sin(x) / x; }

SPECIAL f_sincslope(double x) {
    double sum = 0, term = -x / 3;
    if (!(fabs(x) < 1)) return (cos(x) - sin(x) / x) / x;
    for (int n = 1; n < 12; n++) sum += term, term *= -x * x / (2 * n * (2 * n + 3));
    return sum;
}

/* Bessel's recurrence, from the orders 0 and 1 up to n. C's own jn and yn overflow on the way on Windows. */
SPECIAL bessel_upwards(double x, int n, double value, double next) {
    for (int j = 1; j <= n; j++) {
        const double following = isinf(next) ? next : 2 * j / x * next - value;
        value = next, next = following;
    }
    return value;
}

/* J_n(x). The recurrence is stable upwards while the order is below x. Above that, the ratios of neighbours come from a
 * continued fraction. */
SPECIAL f_besselj(double x, double n) {
    const double sign = fmod(n, 2) && (x < 0) != (n < 0) ? -1 : 1;
    x = fabs(x), n = fabs(n);
    if (!(x < INFINITY)) return x == x ? 0 : x;
    const int reached = (int)fmin(x, n);
    double value = bessel_upwards(x, reached, j0(x), reached ? j1(x) : 0), ratio = 0;
    for (int j = reached < n ? (int)(n + 20 + 8 * cbrt(n)) : 0; j > reached; j--) {
        ratio = x / (2 * j - x * ratio);
        if (j <= n) value *= ratio;
    }
    return sign * value;
}

SPECIAL f_bessely(double x, double n) {
    const double sign = fmod(n, 2) && n < 0 ? -1 : 1;
    if (!(x > 0 && x < INFINITY)) return x == 0 ? -sign * INFINITY : x > 0 ? 0 : NAN;
    return sign * bessel_upwards(x, (int)fabs(n), y0(x), y1(x));
}

/* I_n(x), by its series, whose terms have one sign. It is summed from its largest term outwards, so it overflows only
 * where the function does. */
SPECIAL f_besseli(double x, double n) {
    const double quarter = x * x / 4;
    n = fabs(n);
    if (!(fabs(x) < 1000 + n) || x == 0) return x == 0 ? n == 0 : x * INFINITY * (fmod(n, 2) ? 1 : x);
    const int peak = (int)((hypot(n, x) - n) / 2);
    double largest = 1, sum = 1, term = 1;
    int exponent = 0, more;
    for (int j = 1; j <= n + peak; j++) {
        largest = frexp(largest * (j <= n ? x / (2 * j) : quarter / ((j - n) * j)), &more);
        exponent += more;
    }
    for (int j = peak + 1; term > DBL_EPSILON / 8; j++) sum += term *= quarter / (j * (j + n));
    term = 1;
    for (int j = peak; j > 0 && term > DBL_EPSILON / 8; j--) sum += term *= j * (j + n) / quarter;
    return ldexp(largest * sum, exponent);
}

/* K_n(x), by the trapezoidal rule on exp(-x cosh u) cosh(n u), which converges geometrically (DLMF 10.32.9). */
SPECIAL f_besselk(double x, double n) {
    if (!(x > 0 && x < INFINITY)) return x == 0 ? INFINITY : x > 0 ? 0 : NAN;
    n = fabs(n);
    const double h = 0.5 / sqrt(8 + x + n), peak = asinh(n / x), rise = n * (peak - n / (hypot(x, n) + x));
    if (!(rise - x < 750)) return INFINITY;
    double sum = exp(-rise) / 2, term = 1;
    for (int j = 1; j * h < peak || term > DBL_EPSILON / 8 * sum; j++) {
        const double half = sinh(j * h / 2), decay = -2 * x * half * half - rise;
        sum += term = (exp(decay + n * j * h) + exp(decay - n * j * h)) / 2;
    }
    const double root = exp((rise - x) / 2);
    return h * sum * root * root;
}

/* x^a exp(-x) times a factor, with no overflow on the way. */
SPECIAL times_gamma_kernel(double x, double a, double factor) {
    const double root = pow(x, a / 4) * exp(-x / 4);
    return root == root ? factor * root * root * root * root : factor * exp(a * log(x) - x);
}

/* The incomplete gamma functions: the lower by its series, the upper by its continued fraction. */
SPECIAL gamma_series(double x, double a) {
    double term = 1 / a, sum = 0;
    for (int j = 1; term > DBL_EPSILON / 8 * sum; j++) sum += term, term *= x / (a + j);
    return times_gamma_kernel(x, a, sum);
}

SPECIAL gamma_fraction(double x, double a) {
    double tail = 0;
    if (x == INFINITY) return 0;
    for (int j = 30 + (int)(130 / x + 4 * sqrt(a)); j > 0; j--) tail = j * (j - a) / (x + 2 * j + 1 - a - tail);
    return times_gamma_kernel(x, a, 1 / (x + 1 - a - tail));
}

SPECIAL f_lowergamma(double x, double a) {
    if (!(x >= 0 && a > 0)) return NAN;
    return x < a + 1 ? gamma_series(x, a) : tgamma(a) < INFINITY ? tgamma(a) - gamma_fraction(x, a) : INFINITY;
}

SPECIAL f_uppergamma(double x, double a) {
    if (!(x >= 0 && a > 0)) return NAN;
    if (x >= fmax(a, 0.5)) return gamma_fraction(x, a);
    if (a >= 0.5) return tgamma(a) < INFINITY ? tgamma(a) - gamma_series(x, a) : INFINITY;
    /* For a small a that difference would cancel. So the integral from x to 1 is summed term by term instead. */
    double sum = gamma_fraction(1, a), factor = 1;
    for (int j = 0; j < 20; factor /= -++j) sum -= factor * expm1((a + j) * log(x)) / (a + j);
    return sum;
}

#include "mittag_leffler.h"
