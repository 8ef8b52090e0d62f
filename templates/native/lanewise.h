/* Many sparse linear systems of one pattern at once, one in each lane.
 *
 * An entry of a matrix or a vector is a row of LANES. A complex row holds the real parts, then the imaginary ones.
 * The factors replace the matrix: L below the diagonal, and U with the reciprocals of its own. The pivots are the
 * diagonal entries, so the factors may be poor. They serve only iterations whose residual does not pass through them,
 * and only if no entry has grown too much.
 * A null pattern stands for a full matrix, whose loops unroll if m is a constant.
 */
#pragma once
#include <sizes.h>
#include "engine.h"
#include "products.h"

enum { H = LANES / 2 % W ? 4 : W, VECTORS = LANES / W, HALVES = LANES / 2 / H }; /* half a row is a multiple of H */
typedef double half __attribute__((vector_size(8 * H), aligned(8), may_alias));
#define ROW(array, i) ((array) + (ptrdiff_t)(i) * LANES)
#define AT(array, i) VEC(ROW(array, i) + v * W)
#define RE(array, i) (*(half *)(ROW(array, i) + v * H))
#define IM(array, i) (*(half *)(ROW(array, i) + LANES / 2 + v * H))
#define EACH(count) _Pragma("GCC unroll 6") for (int v = 0; v < (count); v++)

#define START(k) (p ? p->lower[2 * (k)] : (k) * m)
#define LOWER_END(k) (p ? p->lower[2 * (k) + 1] : (k) * (m + 1))
#define DIAGONAL(k) (p ? p->upper[2 * (k)] : (k) * (m + 1))
#define END(k) (p ? p->upper[2 * (k) + 1] : ((k) + 1) * m)
#define COLUMN(k, e) (p ? p->column[e] : (e) - (k) * m)
#define RANK(i) (p ? p->rank[i] : (i))
#define PLACE(k, j) (p ? where[j] : (k) * m + (j))

/* The matrices R = 1 + real J, with each lane's own J, and Z = 1 + scale eigenvalue J, with the J of one lane. */
typedef struct {
    const double *J, *eigenvalue;
    const int *entry; /* for each entry of the pattern, that of J, or -1 */
    int lane;
    double real, scale;
} Shifted;

/* Of a diagonal entry, by the elimination. This does not depend on the units of the states. From about 1e12 on, the
 * round-off of a small pivot and of the method's eigenvectors would together pass for convergence. */
static const double MOST_PIVOT_GROWTH = 1e8;

INLINE void set_up_entry(const Shifted *given, int e, double one, double *restrict R, double *restrict Z) {
    static const double FILL[LANES];
    const double *J = given->entry[e] < 0 ? FILL : ROW(given->J, given->entry[e]);
    const double slope = given->scale * J[given->lane];
    EACH(HALVES) RE(Z, e) = one + slope * RE(given->eigenvalue, 0), IM(Z, e) = slope * IM(given->eigenvalue, 0);
    if (R) EACH(VECTORS) AT(R, e) = one + given->real * AT(J, 0);
}

INLINE double first_size(const double *Z, int e) { return fabs(ROW(Z, e)[0]) + fabs(ROW(Z, e)[LANES / 2]); }

/* Factor R and Z, of which the first may be null, and return whether the pivots were sound. If they are `given`, each
 * row is set up just before its turn, while the cache holds it. `where` is scratch for m integers. */
INLINE int factor_lanewise(const int m, const Pattern *p, const Shifted *given, double *restrict R, double *restrict Z,
                           int *where) {
    vec excess = {0};
    int is_sound = 1;
    for (int k = 0; k < m; k++) {
        const int d = DIAGONAL(k);
        for (int e = START(k); e < LOWER_END(k); e++) {
            if (given) set_up_entry(given, e, 0, R, Z);
            if (p) where[COLUMN(k, e)] = e;
        }
        for (int e = d; e < END(k); e++) {
            if (given) set_up_entry(given, e, e == d, R, Z);
            if (p) where[COLUMN(k, e)] = e;
        }
        const double most = MOST_PIVOT_GROWTH * first_size(Z, d);
        vec most_real[VECTORS] = {0};
        if (R) EACH(VECTORS) most_real[v] = MOST_PIVOT_GROWTH * vec_abs(AT(R, d));
        for (int e = START(k); e < LOWER_END(k); e++) {
            const int pivot = RANK(COLUMN(k, e)), first = DIAGONAL(pivot), end = END(pivot);
            half a[HALVES], b[HALVES];
            vec r[VECTORS];
            EACH(HALVES) {
                a[v] = RE(Z, e) * RE(Z, first) - IM(Z, e) * IM(Z, first);
                b[v] = RE(Z, e) * IM(Z, first) + IM(Z, e) * RE(Z, first);
                RE(Z, e) = a[v], IM(Z, e) = b[v];
            }
            EACH(VECTORS) r[v] = R ? AT(R, e) *= AT(R, first) : (vec){0};
            for (int u = first + 1; u < end; u++) {
                const int to = PLACE(k, COLUMN(pivot, u));
                EACH(HALVES) {
                    const half x = RE(Z, u), y = IM(Z, u);
                    RE(Z, to) = RE(Z, to) - a[v] * x + b[v] * y, IM(Z, to) = IM(Z, to) - a[v] * y - b[v] * x;
                }
                if (R) EACH(VECTORS) AT(R, to) -= r[v] * AT(R, u);
            }
            is_sound &= first_size(Z, d) <= most;
            if (R) EACH(VECTORS) excess = vec_max(vec_abs(AT(R, d)) - most_real[v], excess);
        }
        EACH(HALVES) {
            const half scale = 1 / (RE(Z, d) * RE(Z, d) + IM(Z, d) * IM(Z, d));
            RE(Z, d) *= scale, IM(Z, d) *= -scale;
        }
        if (R) EACH(VECTORS) AT(R, d) = 1 / AT(R, d);
    }
    return is_sound && across(excess, 1) <= 0;
}

/* x <- R^-1 x */
INLINE void divide_real(const int m, const Pattern *p, const double *restrict R, double *restrict x) {
#define SUBTRACT(from, to)                                 \
    const int i = COLUMN(k, DIAGONAL(k));                  \
    vec z[VECTORS];                                        \
    EACH(VECTORS) z[v] = AT(x, i);                         \
    for (int e = from; e < to; e++) EACH(VECTORS) z[v] -= AT(R, e) * AT(x, COLUMN(k, e))
    for (int k = 1; k < m; k++) {
        SUBTRACT(START(k), LOWER_END(k));
        EACH(VECTORS) AT(x, i) = z[v];
    }
    for (int k = m - 1; k >= 0; k--) {
        SUBTRACT(DIAGONAL(k) + 1, END(k));
        EACH(VECTORS) AT(x, i) = z[v] * AT(R, DIAGONAL(k));
    }
#undef SUBTRACT
}

/* x <- share x + (1 - share) Z^-1 x. `work` has the size of x. */
INLINE void blend_complex(const int m, const Pattern *p, const double *restrict Z, const double *restrict share,
                          double *restrict x, double *restrict work) {
#define SUBTRACT(source, from, to)                                        \
    const int i = COLUMN(k, DIAGONAL(k));                                 \
    half re[HALVES], im[HALVES];                                          \
    EACH(HALVES) re[v] = RE(source, i), im[v] = IM(source, i);            \
    for (int e = from; e < to; e++) EACH(HALVES) {                        \
        const half c = RE(work, COLUMN(k, e)), d = IM(work, COLUMN(k, e)); \
        re[v] = re[v] - RE(Z, e) * c + IM(Z, e) * d;                      \
        im[v] = im[v] - RE(Z, e) * d - IM(Z, e) * c;                      \
    }
    for (int k = 0; k < m; k++) {
        SUBTRACT(x, START(k), LOWER_END(k))
        EACH(HALVES) RE(work, i) = re[v], IM(work, i) = im[v];
    }
    for (int k = m - 1; k >= 0; k--) {
        SUBTRACT(work, DIAGONAL(k) + 1, END(k))
        EACH(HALVES) {
            const half a = RE(work, i) = re[v] * RE(Z, DIAGONAL(k)) - im[v] * IM(Z, DIAGONAL(k));
            const half b = IM(work, i) = re[v] * IM(Z, DIAGONAL(k)) + im[v] * RE(Z, DIAGONAL(k));
            const half c = RE(x, i) - a, d = IM(x, i) - b;
            RE(x, i) = a + RE(share, 0) * c - IM(share, 0) * d, IM(x, i) = b + RE(share, 0) * d + IM(share, 0) * c;
        }
    }
#undef SUBTRACT
}

#undef ROW
#undef AT
#undef RE
#undef IM
#undef EACH
#undef START
#undef LOWER_END
#undef DIAGONAL
#undef END
#undef COLUMN
#undef RANK
#undef PLACE
