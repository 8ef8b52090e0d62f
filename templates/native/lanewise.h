/* Many small linear systems at once, one in each lane.
 *
 * An entry of a matrix or a vector is a row of n lanes. A complex row holds n/2 real parts, then the imaginary ones.
 * The factors replace the matrix: L below the diagonal, and U with the reciprocals of its own. All lanes share one order
 * of the equations, which goes to `order`. One lane chooses it, since the matrices differ only in a factor or in time.
 */
#pragma once
#include <sizes.h>
#include "products.h"

enum { H = W < 4 ? W : 4 }; /* half a row is a multiple of this */
typedef double half __attribute__((vector_size(8 * H), aligned(8), may_alias));
#define HALF(pointer) (*(half *)(pointer))
#if SPECIALISED /* to unroll loops of unknown length would only lengthen the build */
#define OVER_STATES UNROLLED
#else
#define OVER_STATES
#endif
#define ENTRY(i, j) (A + ((i) * m + (j)) * n)

static const double KEPT_PIVOT = 1e-2; /* a diagonal entry stays the pivot down to this share of the best */

/* The size of an entry in the lane that chooses the pivots. `other` is a second lane, or the imaginary part. */
#define MODULUS(i, j) (fabs(ENTRY(i, j)[lane]) + fabs(ENTRY(i, j)[other]))

INLINE void measure_rows(const int m, const int n, const double *A, int lane, int other, double *size, int *order) {
    for (int i = 0; i < m; i++) {
        size[i] = 0, order[i] = i;
        for (int j = 0; j < m; j++) size[i] += MODULUS(i, j);
    }
}

/* Partial pivoting in column k. Entries count against the size of their row, so an equation's unit does not matter. */
INLINE void pivot(const int m, const int n, double *A, int lane, int other, const double *size, int *order, int k) {
    double most = MODULUS(k, k) / KEPT_PIVOT;
    int best = k;
    for (int i = k + 1; i < m; i++)
        if (MODULUS(i, k) * size[order[best]] > most * size[order[i]]) best = i, most = MODULUS(i, k);
    if (best != k) {
        const int equation = order[best];
        order[best] = order[k], order[k] = equation;
        swap(m * n, ENTRY(k, 0), ENTRY(best, 0));
    }
}

INLINE void factor_real(const int m, const int n, double *A, int *order) {
    double size[m];
    measure_rows(m, n, A, n / 2 - 1, n / 2 - 1, size, order);
    for (int k = 0; k < m; k++) {
        pivot(m, n, A, n / 2 - 1, n / 2 - 1, size, order, k);
        UNROLLED for (int v = 0; v < n; v += W) {
            const vec reciprocal = VEC(ENTRY(k, k) + v) = 1 / VEC(ENTRY(k, k) + v);
            for (int i = k + 1; i < m; i++) {
                const vec factor = VEC(ENTRY(i, k) + v) *= reciprocal;
                for (int j = k + 1; j < m; j++) VEC(ENTRY(i, j) + v) -= factor * VEC(ENTRY(k, j) + v);
            }
        }
    }
}

INLINE void divide_real(const int m, const int n, const double *A, const int *order, double *x) {
    for (int v = 0; v < n; v += W) {
        vec z[m];
        OVER_STATES for (int i = 0; i < m; i++) {
            z[i] = VEC(x + order[i] * n + v);
            OVER_STATES for (int j = 0; j < i; j++) z[i] -= VEC(ENTRY(i, j) + v) * z[j];
        }
        OVER_STATES for (int i = m - 1; i >= 0; i--) {
            OVER_STATES for (int j = m - 1; j > i; j--) z[i] -= VEC(ENTRY(i, j) + v) * z[j];
            VEC(x + i * n + v) = z[i] *= VEC(ENTRY(i, i) + v);
        }
    }
}

#define RE(row) HALF((row) + v)
#define IM(row) HALF((row) + n / 2 + v)

INLINE void factor_complex(const int m, const int n, double *A, int *order, const int pivots) {
    double size[m];
    measure_rows(m, n, A, 0, n / 2, size, order);
    for (int k = 0; k < m; k++) {
        if (pivots) pivot(m, n, A, 0, n / 2, size, order, k);
        UNROLLED for (int v = 0; v < n / 2; v += H) {
            const half scale = 1 / (RE(ENTRY(k, k)) * RE(ENTRY(k, k)) + IM(ENTRY(k, k)) * IM(ENTRY(k, k)));
            const half p = RE(ENTRY(k, k)) *= scale, q = IM(ENTRY(k, k)) *= -scale;
            for (int i = k + 1; i < m; i++) {
                const half a = RE(ENTRY(i, k)) * p - IM(ENTRY(i, k)) * q, b = RE(ENTRY(i, k)) * q + IM(ENTRY(i, k)) * p;
                RE(ENTRY(i, k)) = a, IM(ENTRY(i, k)) = b;
                for (int j = k + 1; j < m; j++) {
                    const half c = RE(ENTRY(k, j)), d = IM(ENTRY(k, j));
                    RE(ENTRY(i, j)) = RE(ENTRY(i, j)) - a * c + b * d;
                    IM(ENTRY(i, j)) = IM(ENTRY(i, j)) - a * d - b * c;
                }
            }
        }
    }
}

/* x <- share x + (1 - share) A^-1 x */
INLINE void blend_complex(const int m, const int n, const double *A, const int *order, const double *share, double *x) {
#define SUBTRACT(i, j)                                                       \
    re[i] = re[i] - RE(ENTRY(i, j)) * re[j] + IM(ENTRY(i, j)) * im[j],       \
    im[i] = im[i] - RE(ENTRY(i, j)) * im[j] - IM(ENTRY(i, j)) * re[j]
    for (int v = 0; v < n / 2; v += H) {
        half re[m], im[m];
        OVER_STATES for (int i = 0; i < m; i++) {
            re[i] = RE(x + order[i] * n), im[i] = IM(x + order[i] * n);
            OVER_STATES for (int j = 0; j < i; j++) SUBTRACT(i, j);
        }
        OVER_STATES for (int i = m - 1; i >= 0; i--) {
            OVER_STATES for (int j = m - 1; j > i; j--) SUBTRACT(i, j);
            const half a = re[i], b = im[i];
            re[i] = a * RE(ENTRY(i, i)) - b * IM(ENTRY(i, i)), im[i] = a * IM(ENTRY(i, i)) + b * RE(ENTRY(i, i));
            const half c = RE(x + i * n) - re[i], d = IM(x + i * n) - im[i];
            RE(x + i * n) = re[i] + RE(share) * c - IM(share) * d;
            IM(x + i * n) = im[i] + RE(share) * d + IM(share) * c;
        }
    }
}

#undef OVER_STATES
#undef SUBTRACT
#undef MODULUS
#undef ENTRY
#undef RE
#undef IM
