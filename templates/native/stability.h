/* Show that no eigenvalue of a small matrix lies to the right of a line, for TESTED matrices at once.
 *
 * Householder reflections give the Hessenberg form, a recurrence its characteristic polynomial, and Routh's scheme the
 * verdict. None of these branches on a value, so the matrices share each instruction.
 */
#pragma once
#include "products.h"

enum { TESTED = 4, MOST_TESTED_STATES = 32 };
typedef double four __attribute__((vector_size(8 * TESTED), aligned(8), may_alias));
#define EACH_TESTED for (int lane = 0; lane < TESTED; lane++)
#define A(i, j) matrix[(i) * m + (j)]

static const double NEVER_ZERO = 1e-30; /* so that a column of zeros has a reflection too */
static const double HIDDEN_RATE = 1e-9; /* of the sum of all entries: round-off hides a smaller real part */

INLINE void reflect_to_hessenberg(const int m, four *restrict matrix) {
    four v[MOST_TESTED_STATES], w[MOST_TESTED_STATES];
    for (int k = 0; k < m - 2; k++) {
        four squares = {0}, along = {0}, norm;
        v[k] = (four){0}, A(k + 1, k) += NEVER_ZERO;
        for (int i = k + 1; i < m; i++) v[i] = A(i, k), squares += v[i] * v[i];
        EACH_TESTED norm[lane] = copysign(sqrt(squares[lane]), v[k + 1][lane]);
        v[k + 1] += norm, A(k + 1, k) = -norm;
        const four scale = 1 / (norm * v[k + 1]);
        for (int j = k + 1; j < m; j++) {
            four even = {0}, odd = {0};
            int i = k + 1;
            for (; i + 1 < m; i += 2) even += v[i] * A(i, j), odd += v[i + 1] * A(i + 1, j);
            w[j] = scale * (i < m ? even + odd + v[i] * A(i, j) : even + odd), along += w[j] * v[j];
        }
        for (int i = 0; i < m; i++) { /* from both sides in one pass: A <- A - v w - (scale (A v - v along)) v */
            four even = {0}, odd = {0};
            int j = k + 1;
            for (; j + 1 < m; j += 2) even += A(i, j) * v[j], odd += A(i, j + 1) * v[j + 1];
            const four from_right = scale * ((j < m ? even + odd + A(i, j) * v[j] : even + odd) - v[i] * along);
            for (j = k + 1; j < m; j++) A(i, j) = A(i, j) - v[i] * w[j] - from_right * v[j];
        }
    }
}

/* Row k of p receives the coefficients of det(z - the leading k rows and columns), from z^0 up to z^k. */
INLINE void expand_determinants(const int m, const four *restrict matrix, four (*restrict p)[MOST_TESTED_STATES + 1]) {
    p[0][0] = 1 + (four){0};
    for (int k = 0; k < m; k++) {
        four chain = 1 + (four){0};
        p[k + 1][0] = (four){0};
        for (int n = 0; n <= k; n++) p[k + 1][n + 1] = p[k][n];
        for (int i = k; i >= 0; i--) {
            const four factor = chain * A(i, k);
            for (int n = 0; n <= i; n++) p[k + 1][n] -= factor * p[i][n];
            if (i > 0) chain *= A(i, i - 1);
        }
    }
}

/* Returns a bit for each matrix that may have an eigenvalue with a real part above `bound`. `matrices` has m by m
 * entries of TESTED numbers each, and is overwritten. */
static __attribute__((noinline, unused)) unsigned unproved_lanes(const int m, double *matrices, double bound) {
    four *matrix = (four *)matrices, p[MOST_TESTED_STATES + 1][MOST_TESTED_STATES + 1], size = bound + (four){0};
    unsigned unproved = 0;
    for (int n = 0; n < m * m; n++) EACH_TESTED size[lane] += fabs(matrix[n][lane]);
    size = 1 / size;
    for (int n = 0; n < m * m; n++) matrix[n] *= size;
    for (int i = 0; i < m; i++) A(i, i) -= bound * size + HIDDEN_RATE;
    reflect_to_hessenberg(m, matrix);
    expand_determinants(m, matrix, p);
    four *c = p[m];
    for (int n = m; n > 0; n--) { /* each step of Routh's scheme lowers the degree by one */
        const four ratio = c[n] / c[n - 1];
        EACH_TESTED unproved |= !(c[n - 1][lane] > 0) << lane;
        for (int j = n - 2; j > 0; j -= 2) c[j] -= ratio * c[j - 1];
    }
    return unproved;
}

#undef EACH_TESTED
#undef A
