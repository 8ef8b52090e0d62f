# The local error of a step, in units of the tolerance.

DEF NEAREST = 1e-80  # of the span: the tolerance is promised from this far after the start
DEF SHORTEST = 1e-100  # of the span
DEF SHORTEST_LATER = 1e-30  # of the time: the limit of a time held in two doubles
DEF TYPICAL_DECAY = 0.3  # from one term of a series to the next
DEF FEW_STATES = 8
DEF MANY_STATES_MARGIN = 3.0  # among many states, the error of some is sure to exceed its estimate
DEF PLATEAU = 12.0  # the most that the last eight terms of a series of noise differ by
DEF LEFTOVER_TAIL = 8.0  # the largest estimate that an iteration's last change can explain, in units of it
DEF ROUGHEST = 0.1  # the relative error beyond which no step is let through


cdef inline double shortest_step(const Solver* solver) noexcept nogil:
    cdef double span = solver.job.t_end - solver.job.t0
    return max(SHORTEST * span, SHORTEST_LATER * solver.step.offset)


cdef inline bint is_shortest(const Solver* solver) noexcept nogil:
    return solver.step.h <= 1.3 * shortest_step(solver)  # to within a point of the lattice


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


cdef inline double least_size(const double* Y) noexcept nogil:
    """The smallest that a state is on the step. A point counts with its neighbours, so that a zero does not."""
    return min(least_of_pairs(K + 1, Y), max(fabs(Y[START]), fabs(Y[min(1, K)])))


cdef inline double lasting_round_off(const Field* field, const Order* order, int i, double size) noexcept nogil:
    """What a shorter step would not remove: that of the memory, and that of values near `size`."""
    cdef double memory = field.magnitude[i] if order.a != order.l else 0
    cdef double whole = field.magnitude[i] + largest(LANES, field.Y + i * LANES)
    return ROUND_OFF * min(whole, memory + NEARBY_SIZES * size) + TINY


cdef inline bint is_blurred(const Solver* solver, const Field* field) noexcept nogil:
    """At a kink a sensitivity's f jumps, and round-off in Y blurs when. A step this short leaves no lasting error."""
    return KINKED and field.dc != NULL and solver.step.h < max(0.01 * solver.job.rtol, 1e-13) * solver.step.offset


cdef inline bint is_guarded(const Solver* solver, const Field* field) noexcept nogil:
    """Not where the step is too short to be shortened."""
    return not (is_shortest(solver) or is_blurred(solver, field))


cdef void estimate_error(Solver* solver, const Field* field) noexcept nogil:
    """Raise the step's error to this field's: the tails of f's series and of the interpolant."""
    cdef Step* step = &solver.step
    cdef bint visible = is_visible(solver), checks_ends = KINKED or HAS_SWITCHES or step.first
    cdef const double* g
    cdef const double* chebyshev
    cdef Order* order
    cdef double error, tail, size, noise, allowed
    cdef int i
    if is_blurred(solver, field):
        return
    for i in range(M):
        order, g, chebyshev = order_of(solver, i), field.g + i * WIDTH, field.chebyshev + i * LANES
        error = order.h_power * tail_of(S, g[S - 1] * order.reach[0], g[max(S - 2, 0)] * order.reach[1])
        tail = 0 if step.first else tail_of(K, chebyshev[DEGREE], chebyshev[DEGREE - 1])
        if S == 1 and not step.first:  # the one coefficient is f itself
            error = tail
        size = least_size(field.Y + i * LANES)
        noise = lasting_round_off(field, order, i, size) + noise_of_time(solver, order, g, chebyshev)
        if checks_ends:
            error = max(error, error_at_ends(solver, field, i))
        if visible:
            error = max(error, tail)
        elif max(error, tail) > solver.job.atol[i] * field.atol_factor + solver.job.rtol * size + noise:
            step.trusted = not is_near_start(solver)
        if error < noise and K >= 9:
            error = min(error, tail_below_noise(chebyshev, noise))
        allowed = tolerance(solver, field, i, size)
        noise = max(noise, 4 * solver.stages.noise[i])
        if field.dc == NULL and visible and noise > step.floor * allowed > 0:
            step.floor = noise / allowed
        allowed = max(allowed, noise)
        if step.first and not visible:
            allowed = allowed_at_start(solver, field, i, allowed)
        solver.guard.allowed[i] = allowed
        error *= (MANY_STATES_MARGIN if M > FEW_STATES and error > noise else 1) / allowed
        if L > 1 and order.l > 1 and visible:
            error = max(error, lasting_error(solver, field, i, allowed))
        if not error <= step.error:
            step.error, step.roughest, step.noise = error if isfinite(error) else INFINITY, chebyshev, noise
            step.leftover = solver.stages.leftover


cdef double lasting_error(const Solver* solver, const Field* field, int i, double allowed) noexcept nogil:
    """Above order 1, an error in the step's integral of f grows as t^(a-1) ever after, in tolerances.

    It passes if it stays within the tolerance to the end, or is as small as a first-order system would keep it.
    """
    cdef const double* g = field.g + i * WIDTH
    cdef Order* order = order_of(solver, i)
    cdef double h = solver.step.h, size = largest(WIDTH, g), tail = tail_of(S, g[S - 1], g[max(S - 2, 0)])
    if S == 1 or tail <= 8 * ROUND_OFF * size:
        return 0
    if solver.stages.used_newton and order.h_power * row_size(solver, i, NULL) > 1:
        # A stiff f damps it. But a large system has slow modes too, which show above the iteration's noise.
        if M <= FEW_STATES or tail * order.h_power < 0.1 * allowed + 1e3 * ROUND_OFF * field.magnitude[i]:
            return 0
    tail *= h * (fabs(MEAN[S - 1]) + tail / size)  # the term left out, and what the quadrature mistakes for the first
    return tail / max(allowed * tgamma(order.a) / pow(max(until(solver, solver.job.t_end), h), order.a - 1),
                      0.1 * solver.job.rtol * h * size,
                      0.1 * min(solver.job.atol[i] * field.atol_factor, allowed * h / order.h_power))


cdef double allowed_at_start(const Solver* solver, const Field* field, int i, double allowed) noexcept nogil:
    """What is left of the error at the end must be small against the initial value, or f cannot be integrated.

    For the shortest step that is enough.
    """
    cdef double asked = solver.job.atol[i] * field.atol_factor + solver.job.rtol * fabs(field.y0[i]) or solver.job.rtol
    asked *= pow((solver.job.t_end - solver.job.t0) / solver.step.h, max(1 - order_of(solver, i).a, 0.0))
    return asked if is_shortest(solver) else min(allowed, asked)


cdef inline double noise_of_time(const Solver* solver, const Order* order, const double* g,
                                 const double* chebyshev) noexcept nogil:
    """The rounding of t moves a forced f by its slope times eps |t|.

    A very short step must show that noise, since next to a breakpoint f may use the exact offset.
    """
    cdef double share = DBL_EPSILON * fabs(now(solver)) / solver.step.h
    if not TIME_TERMS or S < 3 or (share > 1e-5 and not (solver.step.offset > 0 and ends_in_noise(chebyshev))):
        return 0
    return min(share, 1.0) * order.h_power * (fabs(g[1]) + 4 * fabs(g[2]))


cdef inline double tail_of(int terms, double last, double before) noexcept nogil:
    """The last term may vanish by symmetry, so the one before counts too, unless it is the solution itself."""
    return fabs(last) + (TYPICAL_DECAY * fabs(before) if terms > 4 else 0)


cdef inline double tail_below_noise(const double* chebyshev, double noise) noexcept nogil:
    """A tail at round-off says only that the error is smaller. The decay of earlier coefficients says how much."""
    cdef double low = fabs(chebyshev[K // 3]) + fabs(chebyshev[K // 3 + 1])
    cdef double middle = fabs(chebyshev[2 * K // 3]) + fabs(chebyshev[2 * K // 3 + 1])
    return 1e-6 * middle if middle < noise else middle * (middle / max(low, middle))


cdef inline bint error_is_noise(const Step* step) noexcept nogil:
    """A slow iteration leaves rough errors as large as its last change, however short the step."""
    return step.error < LEFTOVER_TAIL * step.leftover or ends_in_noise(step.roughest)


cdef inline bint ends_in_noise(const double* chebyshev) noexcept nogil:
    """Whether a series has stopped decaying. Noise, from f or from the iteration, does not grow with the step."""
    if K < 12 or chebyshev == NULL:
        return False
    return largest(8, chebyshev + DEGREE - 7) < PLATEAU * max(fabs(chebyshev[DEGREE]), fabs(chebyshev[DEGREE - 1]))
