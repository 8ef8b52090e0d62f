# The one interpolant behind t_eval, sol(t), delays and events: a Chebyshev series on each step.
#
# It passes through the step's start and its stages. On the first step the solution is singular, so there the series
# stands for (y - Taylor term)/c^a, which is exactly a polynomial.

cdef enum:
    PIECE_HEAD = 4  # doubles in a Piece
    PIECE_SIZE = PIECE_HEAD + M * LANES


cdef inline void fit_rows(int rows, const double* values, double* scratch, double* chebyshev) noexcept nogil:
    cdef int i
    for i in range(rows):  # differences from the start carry less round-off than the values
        set_scaled(LANES, 1, values + i * LANES, -values[i * LANES + START], scratch + i * LANES)
    product(rows, K + 1, LANES, 1, scratch, LANES, CHEBYSHEV, LANES, NULL, chebyshev, LANES)
    for i in range(rows):
        chebyshev[i * LANES] += values[i * LANES + START]


cdef void fit_interpolant(Solver* solver, Field* field) noexcept nogil:
    cdef int i
    if not solver.step.first:
        fit_rows(M, field.Y, solver.stages.fresh, field.chebyshev)
        return
    for i in range(M):
        fit_first(solver, field, i)


cdef void fit_first(Solver* solver, Field* field, int i) noexcept nogil:
    cdef double values[LANES]
    cdef double scratch[LANES]
    cdef Order* order = order_of(solver, i)
    cdef const double* g = solver.fields.g + i * WIDTH
    cdef double change = order_change(solver, field, order), start = dot(WIDTH, field.g + i * WIDTH, AT_START)
    cdef double log_h = log(solver.step.h)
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


cdef inline double series(const double* chebyshev, double c) noexcept nogil:
    """Clenshaw's recurrence."""
    cdef double x = 2 * c - 1, b = 0, before = 0
    cdef int j
    for j in range(K + 1, 0, -1):
        b, before = 2 * x * b + (chebyshev[j] - before), b
    return x * b + (chebyshev[0] - before)


cdef void series_on_lanes(const double* chebyshev, const double* c, double* out) noexcept nogil:
    clenshaw(LANES, K + 1, chebyshev, c, out)


cdef double from_first(const Solver* solver, const Field* field, int i, double h, double c,
                       double polynomial) noexcept nogil:
    """The value on the first step, given that of its series."""
    cdef double taylor = 0
    cdef int j
    for j in range(L - 1, -1, -1):
        taylor = field.y0[j * M + i] + taylor * c * h / (j + 1)
    return taylor + pow(c, order_of(solver, i).a) * polynomial


cdef double interpolate(const Solver* solver, const Field* field, int i, double c) noexcept nogil:
    """State i of a field, at c in the present step."""
    cdef double value = series(field.chebyshev + i * LANES, c), change
    if not solver.step.first:
        return value
    change = order_change(solver, field, order_of(solver, i))
    if change != 0 and c > 0:
        value += change * log(c) * series(solver.fields.chebyshev + i * LANES, c)
    return from_first(solver, field, i, solver.step.h, c, value)


cdef void store_piece(Solver* solver, Store* store, bint mark_untrusted) noexcept nogil:
    cdef Piece* piece = <Piece*> append(solver, store, PIECE_SIZE)
    if piece != NULL:
        piece.anchor, piece.offset, piece.h = solver.step.anchor, solver.step.offset + solver.step.carry, solver.step.h
        piece.kind = FIRST if solver.step.first else POLYNOMIAL
        if mark_untrusted and not solver.step.trusted:
            piece.kind = UNTRUSTED
        copy(M * LANES, solver.fields.chebyshev, <double*> piece + PIECE_HEAD)


cdef inline void expand(int count, const double* g, const double* c, double* out) noexcept nogil:
    """The sum of g_j P_j at a row of places, by the basis's recurrence."""
    cdef double P[LANES + POINTS]
    cdef double before[LANES + POINTS]
    cdef double back, scale
    cdef int j, n
    for n in range(count):
        P[n], before[n], out[n] = 1, 0, g[0]
    for j in range(S - 1):
        back, scale = OFF_DIAGONAL[j - 1] if j else 0, 1 / OFF_DIAGONAL[j]
        for n in range(count):
            P[n], before[n] = ((c[n] - DIAGONAL[j]) * P[n] - back * before[n]) * scale, P[n]
            out[n] += g[j + 1] * P[n]
