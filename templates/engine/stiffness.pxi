# The choice between the two iterations.
#
# Fixed-point iteration is many times cheaper than Newton's, so it goes first unless the Jacobian says it will fail.
# Where it only just fails, a shorter step is still cheaper, unless accuracy would allow a far longer one.

DEF SLOW_SWEEPS = 50  # a step that takes more has the stiffness of the next measured
DEF CHEAP_NEWTON_SHARE = 0.6
DEF DOUBT = 3.0  # a nonlinear step is often far less stiff than its start
DEF MARGINAL = 4.0  # a stiffness up to which a shorter step is worth trying
DEF PATIENCE = 3  # such steps, with no sign that accuracy limits them
DEF LIMITING_ERROR = 1e-3


cdef inline bint is_linear() noexcept nogil:
    """Whether Newton's matrix is exact, and lasts while the step repeats."""
    return CONSTANT_JACOBIAN and not MATRIX_FREE


cdef inline bint newton_is_cheap(const Solver* solver) noexcept nogil:
    return M == 1 or (is_linear() and 8 * solver.step.h < solver.step.offset)


cdef inline double stiffness_limit(const Solver* solver) noexcept nogil:
    if newton_is_cheap(solver):
        return solver.stiffness.trust * CHEAP_NEWTON_SHARE
    return solver.stiffness.trust * (1 if CONSTANT_JACOBIAN or MATRIX_FREE else DOUBT)


cdef inline void trust_fixed_point(Stiffness* stiffness) noexcept nogil:
    stiffness.trust, stiffness.shortened = 1, 0


cdef bint expects_stiffness(Solver* solver) noexcept nogil:
    """Measure it if it is being watched, and decide whether to go on watching."""
    cdef Stiffness* stiffness = &solver.stiffness
    if not (CONSTANT_JACOBIAN and stiffness.h == solver.step.h and stiffness.value):
        stiffness.value, stiffness.h = measure_stiffness(solver) if stiffness.watched else 0, solver.step.h
    stiffness.watched = stiffness.value > 0.5 * stiffness_limit(solver)
    return stiffness.value > stiffness_limit(solver)


cdef inline void note_sweeps(Solver* solver, int count) noexcept nogil:
    solver.stiffness.watched |= count > SLOW_SWEEPS * min(stiffness_limit(solver), 1.0)


cdef inline void note_error(Solver* solver) noexcept nogil:
    """Where accuracy limits the step, shortening it for fixed-point iteration costs little."""
    if solver.step.error < LIMITING_ERROR or error_is_noise(&solver.step) or M == 1 or is_linear():
        return
    if solver.stiffness.value < MARGINAL / 2 and (solver.step.error > 1 or solver.stages.sweeps < SLOW_SWEEPS):
        trust_fixed_point(&solver.stiffness)


cdef bint prefers_shorter_step(Solver* solver) noexcept nogil:
    """Once fixed-point iteration has failed or is expected to: spend patience on a shorter step, or lose trust."""
    cdef Stiffness* stiffness = &solver.stiffness
    stiffness.value, stiffness.watched = stiffness.value or measure_stiffness(solver), True
    cdef bint unexpected = stiffness.value < stiffness_limit(solver)
    if solver.step.controlled and not newton_is_cheap(solver) and stiffness.value < MARGINAL:
        # While steps grow with the time, stiffness does too.
        if stiffness.shortened < PATIENCE and (solver.step.h < solver.step.offset or unexpected):
            stiffness.shortened += 1
            return True
    if unexpected:
        stiffness.trust = max(0.8 * stiffness.trust * stiffness.value / stiffness_limit(solver), 0.1)
    return False


cdef double measure_stiffness(Solver* solver) noexcept nogil:
    """The spectral radius of h^a J at the step's start, in units of what fixed-point iteration copes with.

    Unlike a norm it does not depend on the units of the states. The power method goes on from the last step's vector.
    """
    cdef Stiffness* stiffness = &solver.stiffness
    cdef double* jacobian = solver.stages.exact_jacobian
    cdef double* x = stiffness.vectors
    cdef double* y = stiffness.vectors + M
    cdef double radius = 1, total, size
    cdef Order* order
    cdef int i, entry, count
    start_flat(solver, solver.fields)
    evaluate_jacobian(solver, jacobian, True)
    for i in range(M):  # an irregular part, so that no eigenvector is ever missing
        x[i] += (1e-3 if stiffness.measured else 1) * ((i * 40503u + 12345u) % 65536 / 32768.0 - 1)
    for count in range(0 if stiffness.measured else -4, 4 if M > 1 else 1):  # the negative ones only warm up
        size = 1e-300
        for i in range(M):
            order, total = order_of(solver, i), 0
            for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
                total += jacobian[<ptrdiff_t> entry * LANES + K // 2] * x[entry_state(entry)]
            y[i] = total * (order.h_power / order.easy)
            size = max(size, fabs(y[i]))
        if size < 1e-70 or size > 1e70:
            return size
        radius *= size if count >= 0 else 1
        for i in range(M):
            x[i] = y[i] * (1 / size)
    stiffness.measured = True
    return sqrt(sqrt(radius)) if M > 1 else radius
