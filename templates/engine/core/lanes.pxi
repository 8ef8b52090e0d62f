# Rows of numbers, and the limits of their arithmetic.
#
# M states, K nodes, S coefficients; L is the ceiling of the highest order. A row over the stages has LANES entries:
# the nodes, then c = 1 and c = 0, padded. A row over the coefficients has WIDTH.

cdef enum:
    END = K  # the lane of c = 1
    START = K + 1  # the lane of c = 0

DEF ROUND_OFF = 8 * 2.220446049250313e-16  # in a value, against the size of the terms that it is made of
DEF TINY = 1e-290  # the least tolerance, well clear of subnormal numbers
DEF NEARBY_SIZES = 100.0  # where a state passes zero, however short the step, its largest size is this times its least
DEF BATCH = 16  # states handled at a time, so that their scratch rows stay in the first cache


cdef inline double sign(double x) noexcept nogil:
    return (x > 0) - (x < 0)


cdef inline void copy(ptrdiff_t n, const double* source, double* target) noexcept nogil:
    memcpy(target, source, n * sizeof(double))


cdef inline void clear(ptrdiff_t n, double* target) noexcept nogil:
    memset(target, 0, n * sizeof(double))


cdef inline void fill_lanes(double value, double* row) noexcept nogil:
    set_scaled(LANES, 0, LANE, value, row)


cdef inline double least_size(const double* Y) noexcept nogil:
    """Return a state's least size on the step. Each point is paired with a neighbour, so that a zero is ignored."""
    return min(least_of_pairs(K + 1, Y), max(fabs(Y[START]), fabs(Y[min(1, K)])))


cdef inline void add_carefully(double term, double* total, double* carry) noexcept nogil:
    """Add a term to a total by Kahan's compensated summation."""
    cdef double before = total[0]
    term += carry[0]
    total[0] = before + term
    carry[0] = term - (total[0] - before)


cdef inline long double long_sqrt(long double x) noexcept nogil:
    """Return the square root in long double.

    This and `long_exp2` are written out, since C's library on Windows has a shorter long double than the compiler.
    """
    cdef long double root = sqrt(<double> x)
    return (root + x / root) / 2


cdef long double long_exp2(long double x) noexcept nogil:
    cdef double whole = floor(<double> x + 0.5), half = floor(whole / 2)
    cdef long double rest = (x - whole) * (<long double> 0.6931471805599453 + 2.3190468138462996e-17), series = 0
    cdef int n
    cdef double tail = 0
    for n in range(16, 4, -1):  # these terms are too small for a double's round-off to show
        tail = (1 + tail) * (<double> rest / n)
    series = tail
    for n in range(4, 0, -1):
        series = (1 + series) * (rest / n)
    return (1 + series) * exp2(half) * exp2(whole - half)


cdef inline double plain_dot(ptrdiff_t n, const double* x, const double* y) noexcept nogil:
    """Return the dot product for any length n.

    This and `subtract_multiple` exist because the loops of products.h need a multiple of 8.
    """
    cdef double total = 0
    cdef ptrdiff_t i
    for i in range(n):
        total += x[i] * y[i]
    return total


cdef inline void subtract_multiple(ptrdiff_t n, double a, const double* x, double* y) noexcept nogil:
    cdef ptrdiff_t i
    for i in range(n):
        y[i] -= a * x[i]
