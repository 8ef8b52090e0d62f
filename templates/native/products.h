/* The few loops in which the engine spends its time, in the vector extension that GCC and Clang share.
 *
 * Cython cannot name vector registers, and no compiler splits a sum among accumulators unless it may reassociate
 * everywhere. Every length here is a multiple of 8, and no pointer need be aligned.
 */
#pragma once
#include <float.h>
#include <stddef.h>
#include <stdint.h>
#include "vector_math.h"

#if defined(__AVX512F__)
#define W 8
#elif defined(__AVX__)
#define W 4
#else
#define W 2
#endif

typedef double vec __attribute__((vector_size(8 * W), aligned(8), may_alias));
typedef int64_t bits __attribute__((vector_size(8 * W)));

#define INLINE static inline __attribute__((always_inline, unused))
#define VEC(pointer) (*(vec *)(pointer))
#define ROW_BY_ROW _Pragma("GCC unroll 3") /* with the widest vectors, a row of 24 then stays in registers */
#define UNROLLED _Pragma("GCC unroll 8")
#if defined(__AVX__) /* GCC would load a vector again for each product that uses it */
#define IN_REGISTER(x) __asm__("" : "+v"(x))
#else
#define IN_REGISTER(x) (void)(x)
#endif

/* log2(x) to within 0.09, for a positive x: a double's bits are nearly its logarithm. */
INLINE double rough_log2(double x) {
    const union { double value; int64_t bits; } number = {x};
    return (number.bits >> 32) * 0x1p-20 - 1023;
}

INLINE vec vec_abs(vec x) { return (vec)((bits)x & INT64_MAX); }

INLINE vec vec_max(vec a, vec b) {
    const bits first = (bits)(a > b);
    return (vec)(((bits)a & first) | ((bits)b & ~first));
}

INLINE vec vec_min(vec a, vec b) {
    const bits first = (bits)(a < b);
    return (vec)(((bits)a & first) | ((bits)b & ~first));
}

/* The sum or the largest of a vector's entries: pairwise, so that the chain of dependent operations is short. */
INLINE double across(vec x, const int largest) {
    double lane[W];
    VEC(lane) = x;
    UNROLLED for (int half = W / 2; half > 0; half /= 2)
        UNROLLED for (int i = 0; i < half; i++)
            lane[i] = !largest ? lane[i] + lane[i + half] : lane[i] > lane[i + half] ? lane[i] : lane[i + half];
    return lane[0];
}

INLINE double dot(ptrdiff_t n, const double *x, const double *y) {
    vec even = {0}, odd = {0};
    ptrdiff_t i = 0;
    for (; i + 2 * W <= n; i += 2 * W) {
        even += VEC(x + i) * VEC(y + i);
        odd += VEC(x + i + W) * VEC(y + i + W);
    }
    if (i < n) even += VEC(x + i) * VEC(y + i);
    return across(even + odd, 0);
}

INLINE double largest(ptrdiff_t n, const double *x) {
    vec most = {0};
    for (ptrdiff_t i = 0; i < n; i += W) most = vec_max(vec_abs(VEC(x + i)), most);
    return across(most, 1);
}

/* The largest entry with its sign, or 0 if all are negative. */
INLINE double highest(ptrdiff_t n, const double *x) {
    vec most = {0};
    for (ptrdiff_t i = 0; i < n; i += W) most = vec_max(VEC(x + i), most);
    return across(most, 1);
}

/* The least, over pairs of entries two apart among the first n, of the larger of the two in size. */
INLINE double least_of_pairs(const int n, const double *x) {
    double least = INFINITY;
    if (n - 2 < W) {
        for (int i = 0; i < n - 2; i++) least = fmin(least, fmax(fabs(x[i]), fabs(x[i + 2])));
        return least;
    }
    vec found = least + (vec){0};
    UNROLLED for (int i = 0; i < n - 2; i += W) {
        const double *from = x + (i + W <= n - 2 ? i : n - 2 - W);
        found = vec_min(vec_max(vec_abs(VEC(from)), vec_abs(VEC(from + 2))), found);
    }
    return -across(-found, 1);
}

/* y += a x */
INLINE void add_scaled(ptrdiff_t n, double a, const double *x, double *y) {
    ROW_BY_ROW for (ptrdiff_t i = 0; i < n; i += W) VEC(y + i) += a * VEC(x + i);
}

/* y += a x, and then the dot product of y and z, in one pass. z may be y. */
INLINE double add_scaled_dot(ptrdiff_t n, double a, const double *x, double *y, const double *z) {
    vec sum[8 / W] = {0};
    for (ptrdiff_t i = 0; i < n; i += 8)
        UNROLLED for (int v = 0; v < 8 / W; v++) {
            VEC(y + i + v * W) += a * VEC(x + i + v * W);
            sum[v] += VEC(y + i + v * W) * VEC(z + i + v * W);
        }
    UNROLLED for (int v = 1; v < 8 / W; v++) sum[0] += sum[v];
    return across(sum[0], 0);
}

/* y = a x + b */
INLINE void set_scaled(ptrdiff_t n, double a, const double *x, double b, double *y) {
    ROW_BY_ROW for (ptrdiff_t i = 0; i < n; i += W) VEC(y + i) = a * VEC(x + i) + b;
}

/* y += a |x| */
INLINE void add_size(ptrdiff_t n, double a, const double *x, double *y) {
    ROW_BY_ROW for (ptrdiff_t i = 0; i < n; i += W) VEC(y + i) += a * vec_abs(VEC(x + i));
}

/* z = x - y */
INLINE void set_difference(ptrdiff_t n, const double *x, const double *y, double *z) {
    ROW_BY_ROW for (ptrdiff_t i = 0; i < n; i += W) VEC(z + i) = VEC(x + i) - VEC(y + i);
}

/* z = x y, entry by entry */
INLINE void set_product(ptrdiff_t n, const double *x, const double *y, double *z) {
    ROW_BY_ROW for (ptrdiff_t i = 0; i < n; i += W) VEC(z + i) = VEC(x + i) * VEC(y + i);
}

/* z += x y, entry by entry */
INLINE void add_product(ptrdiff_t n, const double *x, const double *y, double *z) {
    ROW_BY_ROW for (ptrdiff_t i = 0; i < n; i += W) VEC(z + i) += VEC(x + i) * VEC(y + i);
}

/* Copies `fresh` over `old`, and returns the largest change in units of absolute[row] + relative * size, or NaN.
 * The size is the least that the row has in the lanes that are measured together, but not below their round-off. */
INLINE double replace(int rows, const int n, const double *fresh, double *old, const double *absolute,
                      double relative) {
    vec worst = {0}, poison = {0};
    for (int row = 0; row < rows; row++, fresh += n, old += n) {
        vec change = {0}, size = {0}, least = INFINITY + size;
        UNROLLED for (int i = 0; i < n; i += W) {
            const vec x = VEC(fresh + i);
            change += vec_abs(x - VEC(old + i));
            size += vec_abs(x);
            least = vec_min(vec_abs(x), least);
            VEC(old + i) = x;
        }
        change /= (absolute[row] + relative * least) * (n / W) + DBL_EPSILON * size;
        worst = vec_max(change, worst);
        poison += change;
    }
    return across(poison, 0) >= 0 ? across(worst, 1) : NAN;
}

/* A Chebyshev series on [0, 1] at n places, by Clenshaw's recurrence. */
INLINE void clenshaw(const int n, int degree, const double *chebyshev, const double *c, double *out) {
    vec x[n / W], b[n / W], before[n / W];
    UNROLLED for (int v = 0; v < n / W; v++) x[v] = 2 * VEC(c + v * W) - 1, b[v] = before[v] = (vec){0};
    for (int j = degree; j > 0; j--)
        UNROLLED for (int v = 0; v < n / W; v++) {
            const vec next = 2 * x[v] * b[v] + (chebyshev[j] - before[v]);
            before[v] = b[v], b[v] = next;
        }
    UNROLLED for (int v = 0; v < n / W; v++) VEC(out + v * W) = x[v] * b[v] + (chebyshev[0] - before[v]);
}

enum { GROUP = 4 };

INLINE void subtract_strip(const int V, int n, ptrdiff_t count, const double *a, const int *row, const double *x,
                           double *y) {
    vec sum[GROUP][3];
    UNROLLED for (int r = 0; r < GROUP; r++)
        UNROLLED for (int v = 0; v < V; v++) sum[r][v] = VEC(y + r * n + v * W);
    for (ptrdiff_t j = 0; j < count; j++)
        UNROLLED for (int v = 0; v < V; v++) {
            vec entry = VEC(x + (ptrdiff_t)row[j] * n + v * W);
            IN_REGISTER(entry);
            UNROLLED for (int r = 0; r < GROUP; r++) sum[r][v] -= a[j * GROUP + r] * entry;
        }
    UNROLLED for (int r = 0; r < GROUP; r++)
        UNROLLED for (int v = 0; v < V; v++) VEC(y + r * n + v * W) = sum[r][v];
}

/* For each of GROUP rows r of y, which like those of x have n entries: y_r -= the sum of a[j][r] times x_row[j]. */
INLINE void subtract_rows(const int n, ptrdiff_t count, const double *a, const int *row, const double *x, double *y) {
    const int V = W == 8 && n % 24 == 0 ? 3 : W == 8 ? 1 : 2;
    for (int column = 0; column < n; column += V * W) subtract_strip(V, n, count, a, row, x + column, y + column);
}

INLINE void swap(ptrdiff_t n, double *x, double *y) {
    for (ptrdiff_t i = 0; i < n; i += W) {
        const vec held = VEC(x + i);
        VEC(x + i) = VEC(y + i), VEC(y + i) = held;
    }
}

/* Eight entries from the right place are a mask for the end of a row, or for its start. */
static const double STAIR[24] = {[8] = 1, 1, 1, 1, 1, 1, 1, 1};

/* out = base + scale x T, for x of `rows` by n and T of n by `width`. A null base is zero. */
typedef struct {
    const double *x, *T, *base;
    double *out, scale;
    ptrdiff_t ldx, ldt, ldo;
} Product;

/* R rows by V vectors, held in registers. The sum is split in U chains so that the multipliers never wait. */
INLINE void tile(const int R, const int V, const int U, int n, const Product *p, ptrdiff_t row, int column) {
    const double *x = p->x + row * p->ldx, *T = p->T + column;
    vec sum[4][4][4];
    UNROLLED for (int u = 0; u < U; u++)
        UNROLLED for (int r = 0; r < R; r++)
            UNROLLED for (int v = 0; v < V; v++) sum[u][r][v] = (vec){0};
#define ACCUMULATE(u)                                                                  \
    UNROLLED for (int v = 0; v < V; v++) {                                             \
        vec entry = VEC(T + (j + u) * p->ldt + v * W);                                 \
        if (R > 1) IN_REGISTER(entry);                                                 \
        UNROLLED for (int r = 0; r < R; r++) sum[u][r][v] += x[r * p->ldx + j + u] * entry; \
    }
    int j = 0;
    for (; j + U <= n; j += U) UNROLLED for (int u = 0; u < U; u++) ACCUMULATE(u)
    if (U > 1) for (; j < n; j++) ACCUMULATE(0)
    UNROLLED for (int r = 0; r < R; r++)
        UNROLLED for (int v = 0; v < V; v++) {
            const ptrdiff_t at = (row + r) * p->ldo + column + v * W;
            UNROLLED for (int u = 1; u < U; u++) sum[0][r][v] += sum[u][r][v];
            VEC(p->out + at) = p->base ? VEC(p->base + at) + p->scale * sum[0][r][v] : p->scale * sum[0][r][v];
        }
}

INLINE void strip(const int R, const int U, int n, int width, const Product *p, ptrdiff_t row) {
    int column = 0;
    for (; column + 3 * W <= width && column + 4 * W != width; column += 3 * W) tile(R, 3, U, n, p, row, column);
    for (; column + 2 * W <= width; column += 2 * W) tile(R, 2, R > 3 ? 1 : R > 1 ? 2 : 4, n, p, row, column);
    if (W == 8 && column < width) tile(R, 1, R > 2 ? 2 : 4, n, p, row, column); /* a narrower W leaves no single one */
}

/* The Product, inlined, for a caller whose sizes are constants and who cannot spare the call. */
INLINE void inline_product(int rows, int n, int width, double scale, const double *x, ptrdiff_t ldx, const double *T,
                           ptrdiff_t ldt, const double *base, double *out, ptrdiff_t ldo) {
    const Product p = {x, T, base, out, scale, ldx, ldt, ldo};
    int row = 0;
    for (; row + 4 <= rows && row + 5 != rows; row += 4) strip(4, 1, n, width, &p, row);
    if (rows - row >= 3) strip(3, 1, n, width, &p, row), row += 3; /* a row on its own would wait for its loads */
    if (rows - row == 2) strip(2, 2, n, width, &p, row);
    if (rows - row == 1) strip(1, 3, n, width, &p, row);
}

static __attribute__((noinline)) void product(int rows, int n, int width, double scale, const double *x, ptrdiff_t ldx,
                                              const double *T, ptrdiff_t ldt, const double *base, double *out,
                                              ptrdiff_t ldo) {
    inline_product(rows, n, width, scale, x, ldx, T, ldt, base, out, ldo);
}
