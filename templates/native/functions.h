/* The functions of a model that C's math library lacks, with SymPy's meanings. A NaN argument gives NaN. */
#pragma once
#include <float.h>
#include "special.h"
#include "vector_math.h"

#define FUNCTION static inline __attribute__((always_inline, unused)) double

/* For a function with hundreds of branches, such as a long Piecewise, which would take minutes to optimise. */
#ifdef __clang__
#define UNOPTIMISED __attribute__((optnone))
#else
#define UNOPTIMISED __attribute__((optimize("O0")))
#endif

FUNCTION f_select(double condition, double a, double b) { return condition > 0 ? a : condition == 0 ? b : NAN; }
FUNCTION f_gate(double a, double b) { return a != 0 ? a * b : 0.0; }
FUNCTION f_less(double a, double b) { return a < b ? 1.0 : a >= b ? 0.0 : NAN; }
FUNCTION f_atmost(double a, double b) { return a <= b ? 1.0 : a > b ? 0.0 : NAN; }
FUNCTION f_equal(double a, double b) { return a == b ? 1.0 : 0.0; }
FUNCTION f_step(double x, double at_zero) { return x > 0 ? 1.0 : x < 0 ? 0.0 : x + at_zero; }
FUNCTION f_signum(double x) { return x > 0 ? 1.0 : x < 0 ? -1.0 : x; }
FUNCTION f_magnitude(double x) { return fabs(x); }
FUNCTION f_larger(double a, double b) { return a > b ? a : a <= b ? b : NAN; }
FUNCTION f_smaller(double a, double b) { return a < b ? a : a >= b ? b : NAN; }
FUNCTION f_floor(double x) { return floor(x); }

FUNCTION f_modulo(double x, double divisor) {
    const double rest = fmod(x, divisor);
    return rest != 0 && (rest < 0) != (divisor < 0) ? rest + divisor : rest;
}

/* x^n for a literal n from 1 to 63: the compiler keeps only the products that n needs. */
FUNCTION f_power(double x, int n) {
    const double x2 = x * x, x4 = x2 * x2, x8 = x4 * x4, x16 = x8 * x8;
    return (n & 1 ? x : 1.0) * (n & 2 ? x2 : 1.0) * (n & 4 ? x4 : 1.0) * (n & 8 ? x8 : 1.0) * (n & 16 ? x16 : 1.0) *
           (n & 32 ? x16 * x16 : 1.0);
}

/* slope * (anchor + offset) + rest. If the anchor is this line's zero, to round-off, the offset keeps every digit. */
FUNCTION f_line(double slope, double anchor, double offset, double rest) {
    const double at_anchor = slope * anchor + rest;
    return (fabs(at_anchor) <= 2 * DBL_EPSILON * fabs(rest) ? 0.0 : at_anchor) + slope * offset;
}

/* Reflection, then the recurrence up to 16, then the asymptotic series (DLMF 5.5.4, 5.5.2, 5.11.2). */
static __attribute__((unused)) double f_digamma(double x) {
    double sum = 0;
    if (x <= 0) {
        sum = x == floor(x) ? NAN : -M_PI / tan(M_PI * remainder(x, 1));
        x = 1 - x;
    }
    for (; x < 16; x += 1) sum -= 1 / x;
    const double r = 1 / (x * x);
    const double series = 1. / 12 - r * (1. / 120 - r * (1. / 252 - r * (1. / 240 - r * (1. / 132 - r * 691 / 32760))));
    return sum + log(x) - 0.5 / x - r * series;
}

/* The derivative of f_digamma, by the same three steps (DLMF 5.15). */
static __attribute__((unused)) double f_trigamma(double x) {
    if (x <= 0) return f_power(M_PI / sin(M_PI * remainder(x, 1)), 2) - f_trigamma(1 - x);
    double sum = 0;
    for (; x < 16; x += 1) sum += 1 / (x * x);
    const double r = 1 / (x * x);
    const double series = 1. / 6 - r * (1. / 30 - r * (1. / 42 - r * (1. / 30 - r * (5. / 66 - r * 691 / 2730))));
    return sum + (1 + 0.5 / x + r * series) / x;
}
