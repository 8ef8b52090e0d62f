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

ctypedef struct Stiffness:
    double value, h  # of this attempt, or 0 if it was not measured
    bint watched  # high enough lately to be measured before each attempt
    bint measured  # the power method has started
    int shortened  # steps halved for the sake of fixed-point iteration
    int sweeps  # of the last fixed-point iteration that converged
    double* vectors  # 2 by M, for the power method


cdef void set_up_stiffness(Stiffness* stiffness, Host* host) noexcept nogil:
    stiffness.vectors = zeros(host, 2 * M)
    stiffness.watched = MATRIX_FREE  # a large model is often stiff from the start


cdef inline bint newton_is_cheap(const Step* step) noexcept nogil:
    return M == 1 or (is_linear() and 8 * step.h < step.offset)


cdef inline double stiffness_limit(const Step* step) noexcept nogil:
    if newton_is_cheap(step):
        return CHEAP_NEWTON_SHARE
    return 1 if CONSTANT_JACOBIAN or MATRIX_FREE else DOUBT


cdef bint expects_stiffness(Stiffness* stiffness, Equations* equations) noexcept nogil:
    """Measure it if it is being watched, and decide whether to go on watching."""
    cdef const Step* step = equations.step
    if not (CONSTANT_JACOBIAN and stiffness.h == step.h and stiffness.value):
        stiffness.value, stiffness.h = measure_stiffness(stiffness, equations) if stiffness.watched else 0, step.h
    stiffness.watched = stiffness.value > 0.5 * stiffness_limit(step)
    return stiffness.value > stiffness_limit(step)


cdef inline void note_sweeps(Stiffness* stiffness, const Step* step, int count) noexcept nogil:
    stiffness.sweeps = count
    stiffness.watched |= count > SLOW_SWEEPS * min(stiffness_limit(step), 1.0)


cdef inline void note_error(Stiffness* stiffness, double error) noexcept nogil:
    """Where accuracy limits the step, shortening it for fixed-point iteration costs little."""
    if error < LIMITING_ERROR or M == 1 or is_linear():
        return
    if stiffness.value < MARGINAL / 2 and (error > 1 or stiffness.sweeps < SLOW_SWEEPS):
        stiffness.shortened = 0


cdef bint prefers_shorter_step(Stiffness* stiffness, Equations* equations) noexcept nogil:
    """Once fixed-point iteration has failed or is expected to: whether to spend patience on a shorter step."""
    cdef const Step* step = equations.step
    stiffness.value, stiffness.watched = stiffness.value or measure_stiffness(stiffness, equations), True
    cdef bint unexpected = stiffness.value < stiffness_limit(step)
    if step.controlled and not newton_is_cheap(step) and stiffness.value < MARGINAL:
        # While steps grow with the time, stiffness does too.
        if stiffness.shortened < PATIENCE and (step.h < step.offset or unexpected):
            stiffness.shortened += 1
            return True
    return False


cdef double measure_stiffness(Stiffness* stiffness, Equations* equations) noexcept nogil:
    """The spectral radius of h^a J at the step's start, in units of what fixed-point iteration copes with.

    Unlike a norm it does not depend on the units of the states. The power method goes on from the last step's vector.
    """
    cdef double* jacobian = equations.jacobian
    cdef double* x = stiffness.vectors
    cdef double* y = stiffness.vectors + M
    cdef double radius = 1, total, size
    cdef const Order* order
    cdef int i, entry, count
    start_flat(equations)
    evaluate_jacobian(equations, jacobian, True)
    for i in range(M):
        x[i] += (1e-3 if stiffness.measured else 1) * irregular(i)
    for count in range(0 if stiffness.measured else -4, 4 if M > 1 else 1):  # the negative ones only warm up
        size = 1e-300
        for i in range(M):
            order, total = order_of(equations.orders, i), 0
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
