# The one interpolant behind t_eval, sol(t), delays and events: a Chebyshev series of DEGREE on each step.
#
# It passes through the step's start and its stages. On the first step the solution is singular, so there the series
# stands for (y - Taylor term)/c^a, which is exactly a polynomial.


cdef inline int piece_size() noexcept nogil:
    """Return the number of doubles in a stored step: a Piece, and then its coefficients."""
    return PIECE_HEAD + M * LANES


cdef inline void fit_rows(int rows, const double* values, double* scratch, double* chebyshev) noexcept nogil:
    cdef int i
    for i in range(rows):  # differences from the start carry less round-off than the values
        set_scaled(LANES, 1, values + i * LANES, -values[i * LANES + START], scratch + i * LANES)
    product(rows, K + 1, LANES, 1, scratch, LANES, CHEBYSHEV, LANES, NULL, chebyshev, LANES)
    for i in range(rows):
        chebyshev[i * LANES] += values[i * LANES + START]


cdef void fit_stages(Field* field) noexcept nogil:
    cdef double scratch[BATCH * LANES]
    cdef int first
    for first in range(0, M, BATCH):
        fit_rows(min(<int> BATCH, M - first), field.Y + first * LANES, scratch, field.chebyshev + first * LANES)


cdef void fit_interpolant(Field* field, const Step* step, const Orders* orders) noexcept nogil:
    cdef int i
    if step.first:
        for i in range(M):
            if has_kernel(order_of(orders, i)):
                fit_first_roughly(field, order_of(orders, i), i)
            else:
                fit_first(field, order_of(orders, i), step.h, i)
    else:
        fit_stages(field)
    set_guess(field, 0 if step.first else step.h)


cdef void fit_first(Field* field, const Order* order, double h, int i) noexcept nogil:
    cdef double values[LANES]
    cdef double scratch[LANES]
    cdef const double* g = field.solution.g + i * WIDTH
    cdef double change = order_change(field, order.number), start = dot(WIDTH, field.g + i * WIDTH, AT_START)
    cdef double log_h = log(h)
    cdef int n
    product(1, S, LANES, 1, field.g + i * WIDTH, 0, order.integral, LANES, NULL, values, 0)
    if change != 0:  # all of d(h^a I g)/da but its term in log(c), which `interpolate` adds
        product(1, S, LANES, change, g, 0, order.integral_slope, LANES, values, values, 0)
        product(1, S, LANES, change, g, 0, order.integral, LANES, NULL, scratch, 0)
        for n in range(K + 1):
            values[n] += (log_h - log(LANE[n])) * scratch[n]
        start += change * (log_h - f_digamma(1 + order.a)) * dot(WIDTH, g, AT_START)
    for n in range(K + 1):
        values[n] *= order.h_power * order.integral[END] / order.integral[n]  # row 0 is c^a/Gamma(1 + a)
    values[START] = order.h_power * order.integral[END] * start
    fit_rows(1, values, scratch, field.chebyshev + i * LANES)


cdef void fit_first_roughly(Field* field, const Order* order, int i) noexcept nogil:
    """Fit the first step of a variable or tempered order, where no power of c leaves a polynomial.

    `error_of_rough_fit` keeps that step short enough.
    """
    cdef double values[LANES]
    cdef double scratch[LANES]
    cdef int n
    for n in range(LANES):
        values[n] = (field.Y[i * LANES + n] - field.y0[i]) / pow(LANE[n], order.a) if n != START else values[0]
    fit_rows(1, values, scratch, field.chebyshev + i * LANES)


cdef double error_of_rough_fit(const Field* field, const Order* order, double h, int i) noexcept nogil:
    cdef double change[LANES]
    set_scaled(LANES, 1, field.Y + i * LANES, -field.y0[i], change)
    change[START] = 0
    if order.kind == TEMPERED:
        return min(largest(LANES, change), order.tempering * h * largest(LANES, field.Y + i * LANES))
    return largest(LANES, change)


cdef inline double series(const double* chebyshev, double c) noexcept nogil:
    """Evaluate a Chebyshev series at c in [0, 1], by Clenshaw's recurrence."""
    cdef double x = 2 * c - 1, b = 0, before = 0
    cdef int j
    for j in range(K + 1, 0, -1):
        b, before = 2 * x * b + (chebyshev[j] - before), b
    return x * b + (chebyshev[0] - before)


cdef void series_on_lanes(const double* chebyshev, const double* c, double* out) noexcept nogil:
    clenshaw(LANES, K + 1, chebyshev, c, out)


cdef double from_first(const Field* field, int i, double a, double h, double c, double polynomial) noexcept nogil:
    """Return state i at c in the first step, given the value `polynomial` of its series there."""
    cdef double taylor = 0
    cdef int j
    for j in range(L - 1, -1, -1):
        taylor = field.y0[j * M + i] + taylor * c * h / (j + 1)
    return taylor + pow(c, a) * polynomial


cdef double interpolate(const Field* field, const Step* step, const Orders* orders, int i, double c) noexcept nogil:
    """Return state i of a field, at c in the present step."""
    cdef double value = series(field.chebyshev + i * LANES, c), change
    if not step.first:
        return value
    change = order_change(field, order_of(orders, i).number)
    if change != 0 and c > 0:
        value += change * log(c) * series(field.solution.chebyshev + i * LANES, c)
    return from_first(field, i, order_of(orders, i).a, step.h, c, value)


cdef void store_piece(Store* store, Host* host, const Step* step, const Field* field, bint trusted) noexcept nogil:
    cdef Piece* piece = <Piece*> append(host, store, piece_size())
    if piece != NULL:
        piece.anchor, piece.offset, piece.h = step.anchor, step.offset + step.carry, step.h
        piece.kind = UNTRUSTED if not trusted else FIRST if step.first else POLYNOMIAL
        copy(M * LANES, field.chebyshev, <double*> piece + PIECE_HEAD)
