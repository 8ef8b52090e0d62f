/* E_(a,b)(z) for a real z and 0 < a <= 2: by its series where that keeps its digits, and otherwise by inverting the
 * Laplace transform s^(a-b)/(s^a - z) on a parabola (Weideman and Trefethen, 2007). special.h includes this file.
 */
#pragma once

#define HELPER static inline __attribute__((unused))

typedef struct {
    double re, im;
} Complex;

/* A value, and the size of the terms that it was summed from. */
typedef struct {
    double value, terms;
} Summed;

HELPER Complex from_logarithm(double re, double im) { return (Complex){exp(re) * cos(im), exp(re) * sin(im)}; }

HELPER Complex divided(Complex x, Complex y) {
    const double size = hypot(y.re, y.im), c = y.re / size, s = y.im / size;
    return (Complex){(x.re * c + x.im * s) / size, (x.im * c - x.re * s) / size};
}

HELPER double over_gamma(double x) { return x <= 0 && x == floor(x) ? 0 : 1 / tgamma(x); }

/* Sum the power series. It may end only past the last pole of gamma, from where the ratio of two terms falls. */
HELPER Summed mittag_leffler_series(double z, double a, double b) {
    enum { MOST_TERMS = 600 };
    Summed sum = {0, 0};
    double power = 1, last = INFINITY;
    for (int j = 0; j < MOST_TERMS && a * j + b < 171 && isfinite(power); j++, power *= z) {
        const double term = power * over_gamma(a * j + b), size = fabs(term);
        sum.value += term, sum.terms += size;
        if (power == 0 || (a * (j - 1) + b > 0 && size <= DBL_EPSILON / 8 * sum.terms * (1 - size / last))) return sum;
        last = size;
    }
    return (Summed){NAN, INFINITY};
}

/* The parabola is s = mu r^2, with r = 1 + i u. For a large b it passes through the saddle point of exp(s) s^-b. */
HELPER Summed mittag_leffler_integral(double z, double a, double b) {
    const double mu = fmax(1.5, b - a / 2), h = 0.25 / sqrt(mu + 2);
    /* A pole has the logarithm log_size + i angle. Of a conjugate pair, this is the upper one. */
    const double log_size = log(fabs(z)) / a, angle = z > 0 ? 0 : M_PI / a, size = exp(log_size);
    const Complex root = from_logarithm((log_size - log(mu)) / 2, angle / 2);
    /* A pole that lies closer to the branch cut than this adds nothing to the error of the rule. */
    const double nearest = b > 0 ? 2 * b / (M_PI / h + sqrt(M_PI * M_PI / (h * h) + 4 * mu * b)) : 0;
    const int has_pole = angle < M_PI && root.re > nearest;
    const double shift = has_pole && fabs(remainder(root.im / h, 1)) < 0.25 ? 0.5 : 0; /* keeps the nodes off it */
    Summed sum = {0, 0};
    if (z > 0 && size == INFINITY) return (Summed){INFINITY, 0};
    for (double u = shift * h, j = 1;; u = (j++ + shift) * h) {
        const double log_r = log1p(u * u) / 2, turn = atan(u), log_s = log(mu) + 2 * log_r;
        const double grown = expm1(a * log_s), half = sin(a * turn); /* s^a - z keeps its digits for a small a */
        const Complex below = {grown - 2 * (grown + 1) * half * half + (1 - z), (grown + 1) * sin(2 * a * turn)};
        const double log_above = mu * (1 - u * u) + (a - b) * log_s + log_r;
        const Complex term = divided(from_logarithm(log_above, 2 * mu * u + (2 * (a - b) + 1) * turn), below);
        const double weight = (u > 0 ? 2 : 1) * mu * h / M_PI, modulus = weight * hypot(term.re, term.im);
        sum.value += weight * term.re, sum.terms += modulus;
        if (mu * u * u > 10 + fmax(a - b, 0) && !(modulus > DBL_EPSILON / 64 * sum.terms)) break;
    }
    if (has_pole) { /* its residue counts in full far outside the parabola, and not at all far inside */
        const Complex residue = from_logarithm((1 - b) * log_size + size * cos(angle) - log(a),
                                               (1 - b) * angle + size * sin(angle));
        const Complex alias = from_logarithm(2 * M_PI * (1 - root.re) / h, 2 * M_PI * (shift - root.im / h));
        const double share = z > 0 ? residue.re / (1 - alias.re)
                                   : 2 * divided(residue, (Complex){1 - alias.re, -alias.im}).re;
        sum.value += share, sum.terms += fabs(share);
    }
    return sum;
}

SPECIAL f_mittagleffler(double z, double a, double b) {
    enum { FEW_DIGITS_LOST = 30, LARGEST_ORDER = 170 };
    if (!(a > 0 && a <= 2 && z == z && fabs(b) <= LARGEST_ORDER)) return NAN;
    if (a == 1 && b <= 1 && b == floor(b)) return pow(z, 1 - b) * exp(z);
    const double size = pow(fabs(z), 1 / a);
    Summed best = size <= 3 + fabs(b) ? mittag_leffler_series(z, a, b) : (Summed){NAN, INFINITY};
    if (best.terms <= FEW_DIGITS_LOST * fabs(best.value)) return best.value;
    /* For a large z, the first term of the asymptotic series is taken out. It vanishes where b = a. */
    const int is_large = z < -2 && size > 2 * fabs(b - a);
    Summed other = mittag_leffler_integral(z, a, is_large ? b - a : b);
    if (is_large) other = (Summed){(other.value - over_gamma(b - a)) / z, other.terms / -z};
    return best.terms < other.terms ? best.value : other.value;
}

#undef HELPER
