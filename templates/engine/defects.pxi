# What the nodes of a step do not see: f at other points, against the polynomial that stands for it.


cdef inline double effect_of(const Solver* solver, int i, double defect, double gap) noexcept nogil:
    """On Y, of a defect over a stretch whose length to the power a is `gap`. A singular point of f says nothing."""
    if solver.stages.used_newton:  # a stiff f magnifies small errors in Y, and then damps their effect
        gap /= 1 + gap * row_size(solver, i, NULL)
    return fabs(defect) * gap if isfinite(defect) else 0


cdef double error_at_ends(const Solver* solver, const Field* field, int i) noexcept nogil:
    """A kink or a boundary layer between an end of the step and its nearest node shows only in f at that end."""
    cdef Order* order = order_of(solver, i)
    cdef const double* F = field.F + i * LANES
    cdef const double* g = field.g + i * WIDTH
    cdef double defect = F[START] - dot(WIDTH, g, AT_START), gap = order.h_power * order.gap[1], at_start
    # Before the very first node the output comes from the polynomial itself, which nothing damps.
    at_start = fabs(defect) * gap if solver.step.first and isfinite(defect) else effect_of(solver, i, defect, gap)
    return max(at_start, effect_of(solver, i, F[END] - dot(WIDTH, g, AT_END), order.h_power * order.gap[0]))


cdef bint skips_a_pole(Solver* solver) noexcept nogil:
    """Whether f is far from its polynomial where a state passes zero.

    A rate such as y/(c + y), for a small c, is nearly constant on both sides of a pole that the solution never reaches.
    """
    cdef Field* field = solver.fields
    cdef Inputs inputs = solver.inputs
    cdef double c[LANES]
    cdef double time[LANES]
    cdef double fitted[LANES]
    cdef int state[LANES]
    cdef double* Y = solver.stages.previous
    cdef double* F = solver.stages.fresh
    cdef double defect, size, allowed
    cdef int count = 0, i, n
    fill_lanes(0.5, c)
    for i in range(M):
        if count < LANES and field.y[i] * field.Y[i * LANES + END] < 0:
            state[count], c[count] = i, zero_of(field.chebyshev + i * LANES)
            count += 1
    if count == 0:
        return False
    for i in range(M):
        series_on_lanes(field.chebyshev + i * LANES, c, Y + i * LANES)
    for n in range(count):
        Y[state[n] * LANES + n] = 0
    set_scaled(LANES, solver.step.h, c, solver.step.offset + solver.step.carry, time)
    inputs.y, inputs.offset, inputs.w = Y, time, solver.dw
    model_time_terms(&inputs, solver.dw)
    model_rhs(&inputs, F)
    solver.report.nfev += K
    for n in range(count):
        i = state[n]
        fit_rows(1, field.F + i * LANES, time, fitted)
        defect, size = F[i * LANES + n] - series(fitted, c[n]), largest(WIDTH, field.g + i * WIDTH)
        allowed = 10 * (tolerance(solver, field, i, fabs(field.y[i])) + ROUND_OFF * field.magnitude[i])
        if fabs(defect) > 0.1 * size and effect_of(solver, i, defect, order_of(solver, i).h_power) > allowed:
            return True
    return False


cdef double zero_of(const double* chebyshev) noexcept nogil:
    """Of a series whose ends differ in sign, by the Illinois form of false position."""
    cdef double a = 0, b = 1, at_a = series(chebyshev, 0), at_b = series(chebyshev, 1), c, at_c
    cdef int _
    for _ in range(30):
        c = b - at_b * (b - a) / (at_b - at_a)
        at_c = series(chebyshev, c)
        if not fabs(c - b) > 1e-13:
            break
        if at_c * at_b < 0:
            a, at_a = b, at_b
        else:
            at_a /= 2
        b, at_b = c, at_c
    return b
