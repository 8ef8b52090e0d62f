# The local error of a step, in units of the tolerance.

DEF NEAREST = 1e-80  # of the span: the tolerance is promised from this far after the start
DEF SHORTEST = 1e-100  # of the span
DEF SHORTEST_LATER = 1e-30  # of the time: the limit of a time held in two doubles
DEF TYPICAL_DECAY = 0.3  # from one term of a series to the next
DEF ROUGHEST = 0.1  # the relative error beyond which no step is let through


cdef inline double shortest_step(const Solver* solver) noexcept nogil:
    cdef double span = solver.job.t_end - solver.job.t0
    return max(SHORTEST * span, SHORTEST_LATER * solver.step.offset)


cdef inline double visible_step(const Solver* solver) noexcept nogil:
    """No output time falls within this distance of the step's start, unless it is the start."""
    return max(NEAREST * (solver.job.t_end - solver.job.t0), 0.25 * DBL_EPSILON * fabs(now(solver)))


cdef inline bint is_visible(const Solver* solver) noexcept nogil:
    return solver.step.h >= visible_step(solver) or (
        is_near_start(solver) and solver.step.offset + solver.step.h >= visible_step(solver))


cdef inline bint is_near_start(const Solver* solver) noexcept nogil:
    """Only near a start at 0 can an output time lie in a step that is not visible."""
    return fabs(now(solver)) < NEAREST * (solver.job.t_end - solver.job.t0)


cdef void set_allowance(Solver* solver) noexcept nogil:
    """The error of a step of length h has faded by (h/d)^(1 - a) at a distance d, where it is first seen."""
    cdef bint visible = solver.job.mesh != NULL or is_visible(solver)
    cdef double ratio = visible_step(solver) / solver.step.h
    cdef int i
    for i in range(M):
        solver.stages.allowance[i] = 1 if visible else pow(ratio, max(1 - order_of(solver, i).a, 0.0))


cdef inline double tolerance(const Solver* solver, const Field* field, int i, double size) noexcept nogil:
    cdef double atol = solver.job.atol[i] * field.atol_factor, asked = atol + solver.job.rtol * size
    if solver.stages.allowance[i] == 1:
        return asked
    return max(asked, min(asked * solver.stages.allowance[i], ROUGHEST * (size + atol / solver.job.rtol)))


cdef void estimate_error(Solver* solver, const Field* field) noexcept nogil:
    """Raise the step's error to this field's: the tails of f's series and of the interpolant."""
    cdef Step* step = &solver.step
    cdef bint visible = is_visible(solver), checks_ends = KINKED or HAS_SWITCHES or step.first
    cdef const double* Y
    cdef const double* g
    cdef const double* chebyshev
    cdef Order* order
    cdef double error, tail, size, noise
    cdef int i
    for i in range(M):
        order, Y, g = order_of(solver, i), field.Y + i * LANES, field.g + i * WIDTH
        chebyshev = field.chebyshev + i * LANES
        error = order.h_power * tail_of(S, g[S - 1] * order.reach[0], g[max(S - 2, 0)] * order.reach[1])
        tail = 0 if step.first else tail_of(K, chebyshev[DEGREE], chebyshev[DEGREE - 1])
        if S == 1 and not step.first:  # the one coefficient is f itself
            error = tail
        if checks_ends:
            error = max(error, error_at_ends(solver, field, i))
        size = largest(LANES, Y)
        noise = ROUND_OFF * (field.magnitude[i] + size) + 1e-290
        if field.dc == NULL:  # a sensitivity swings through zero, and its error there is that of its amplitude
            size = max(fabs(Y[END]), 0.01 * size)
        elif K > 4 and not step.first:  # it is held to the first term left out, with no margin
            error, tail = error * TYPICAL_DECAY / 2, tail * TYPICAL_DECAY / 2
        if visible:
            error = max(error, tail)
        elif max(error, tail) > solver.job.atol[i] * field.atol_factor + solver.job.rtol * size + noise:
            step.trusted = not is_near_start(solver)
        if error < noise and K >= 9:
            error = min(error, tail_below_noise(chebyshev, noise))
        error /= max(tolerance(solver, field, i, size), noise) * step.leniency
        if not error <= step.error:
            step.error, step.roughest, step.noise = error if isfinite(error) else INFINITY, chebyshev, noise


cdef inline double tail_of(int terms, double last, double before) noexcept nogil:
    """The last term may vanish by symmetry, so the one before counts too, unless it is the solution itself."""
    return fabs(last) + (TYPICAL_DECAY * fabs(before) if terms > 4 else 0)


cdef inline double tail_below_noise(const double* chebyshev, double noise) noexcept nogil:
    """A tail at round-off says only that the error is smaller. The decay of earlier coefficients says how much."""
    cdef double low = fabs(chebyshev[K // 3]) + fabs(chebyshev[K // 3 + 1])
    cdef double middle = fabs(chebyshev[2 * K // 3]) + fabs(chebyshev[2 * K // 3 + 1])
    return 1e-6 * middle if middle < noise else middle * (middle / max(low, middle))


cdef double error_at_ends(const Solver* solver, const Field* field, int i) noexcept nogil:
    """A kink or a boundary layer between an end of the step and its nearest node shows only in f at that end."""
    cdef Order* order = order_of(solver, i)
    cdef double worst = 0, defect, gap
    cdef int lane
    for lane in range(END, START + 1):
        defect = fabs(field.F[i * LANES + lane] - dot(WIDTH, field.g + i * WIDTH, AT_END if lane == END else AT_START))
        gap = order.h_power * order.gap[lane - END]
        if solver.stages.used_newton:  # a stiff f magnifies small errors in Y, and then damps their effect
            gap /= 1 + gap * row_size(solver, i, NULL)
        if isfinite(defect):
            worst = max(worst, defect * gap)
    return worst
