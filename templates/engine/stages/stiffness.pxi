# The choice between the two iterations.
#
# Each is taken where it costs less. A correction with the split matrix costs about three sweeps of fixed-point
# iteration, so that takes over where sweeps become slow. The whole matrix costs hundreds, so there a step on which
# sweeps only just fail is shortened, unless accuracy would allow a far longer one.

DEF SLOW_SWEEPS = 50  # a step that takes more has the stiffness of the next measured
DEF GRADED_SHARE = 0.15  # of those, before a step that is longer than all before it together
# The stiffness from which Newton's iteration goes first: with the split matrix, linear and not; with a cheap whole one;
# and with a dear one on a nonlinear step, which is often far less stiff than its start.
DEF LINEAR_SPLIT_SHARE = 0.3
DEF SPLIT_SHARE = 1.2
DEF CHEAP_NEWTON_SHARE = 0.6
DEF DOUBT = 3.0
DEF SURELY_STIFF = 8.0  # from this many times that stiffness, the next attempt is not measured,
DEF FADING = 0.5  # and is taken to be less stiff by this factor
DEF MARGINAL = 4.0  # a stiffness up to which a shorter step is worth trying
DEF PATIENCE = 3  # such steps, with no sign that accuracy limits them
DEF LIMITING_ERROR = 1e-3
DEF EASY_SWEEPS = 30.0  # after a step that took fewer, the next may be many times longer
DEF LEAST_LENGTHENING = 3.0  # it may always be this many times longer, since slow sweeps may have another cause

ctypedef struct Stiffness:
    double value, h  # of this attempt, or 0 if it was not measured
    double limit  # the value from which Newton's iteration goes first
    bint newton_is_cheap
    bint watched  # high enough lately to be measured before each attempt
    bint measured  # the power method has started
    int shortened  # steps halved for the sake of fixed-point iteration
    int sweeps  # of the last fixed-point iteration that converged
    double* vectors  # 2 by M, for the power method


cdef void set_up_stiffness(Stiffness* stiffness, Host* host) noexcept nogil:
    stiffness.vectors = zeros(host, 2 * M)
    stiffness.watched = MATRIX_FREE  # a large model is often stiff from the start


cdef inline void weigh_costs(Stiffness* stiffness, const Step* step, bint splits) noexcept nogil:
    stiffness.newton_is_cheap = splits or M == 1 or (is_linear() and 8 * step.h < step.offset)
    if splits and (CONSTANT_JACOBIAN or M > 1):
        stiffness.limit = LINEAR_SPLIT_SHARE if CONSTANT_JACOBIAN else SPLIT_SHARE
    elif stiffness.newton_is_cheap:
        stiffness.limit = CHEAP_NEWTON_SHARE
    else:
        stiffness.limit = 1 if CONSTANT_JACOBIAN or MATRIX_FREE else DOUBT


cdef bint expects_stiffness(Stiffness* stiffness, Equations* equations, bint splits) noexcept nogil:
    """Tell whether Newton's iteration should go first on this attempt.

    This measures the stiffness if it is being watched, and decides whether to go on watching.
    """
    cdef const Step* step = equations.step
    if HAS_CONSTRAINTS:
        return True
    weigh_costs(stiffness, step, splits)
    cdef double limit = stiffness.limit
    stiffness.watched |= step.h > step.offset and stiffness.sweeps > GRADED_SHARE * SLOW_SWEEPS * min(limit, 1.0)
    if splits and not CONSTANT_JACOBIAN and stiffness.value * min(step.h / stiffness.h, 1.0) > SURELY_STIFF * limit:
        stiffness.value, stiffness.h = stiffness.value * min(step.h / stiffness.h, 1.0) * FADING, step.h
    elif not (CONSTANT_JACOBIAN and stiffness.h == step.h and stiffness.value):
        stiffness.value, stiffness.h = measure_stiffness(stiffness, equations) if stiffness.watched else 0, step.h
    stiffness.watched = stiffness.value > 0.5 * limit
    return stiffness.value > limit


cdef inline bint may_hide_growth(const Stiffness* stiffness, const Equations* equations) noexcept nogil:
    """Tell whether a state has more than doubled within atol, on a step whose stiffness was not measured.

    Such a state passes for converged after any sweep, however fast it ought to grow.
    """
    cdef double start
    cdef int i
    for i in range(M if stiffness.value == 0 and equations.step.controlled else 0):
        start = fabs(equations.field.y[i])
        if 0 < 2 * start < fabs(equations.Y[i * LANES + END]) <= equations.goal.atol[i]:
            return True
    return False


cdef inline void watch_stiffness(Stiffness* stiffness) noexcept nogil:
    stiffness.watched = True


cdef inline void note_sweeps(Stiffness* stiffness, int count) noexcept nogil:
    stiffness.sweeps = count
    stiffness.watched |= count > SLOW_SWEEPS * min(stiffness.limit, 1.0)


cdef inline double room_for_sweeps(const Stiffness* stiffness) noexcept nogil:
    """Return how many times longer the next step may be, for fixed-point iteration to have a fair chance on it."""
    cdef double ease = EASY_SWEEPS / stiffness.sweeps
    return max(ease * ease, LEAST_LENGTHENING)


cdef inline void note_error(Stiffness* stiffness, double error) noexcept nogil:
    """Reset the count of shortened steps if accuracy limits the step, since shortening it then costs little."""
    if error < LIMITING_ERROR or M == 1 or is_linear():
        return
    if stiffness.value < MARGINAL / 2 and (error > 1 or stiffness.sweeps < SLOW_SWEEPS):
        stiffness.shortened = 0


cdef bint prefers_shorter_step(Stiffness* stiffness, Equations* equations) noexcept nogil:
    """Tell whether to try a shorter step first, once fixed-point iteration has failed or is expected to."""
    cdef const Step* step = equations.step
    cdef bint shorten
    if HAS_CONSTRAINTS:
        return False
    stiffness.value, stiffness.watched = stiffness.value or measure_stiffness(stiffness, equations), True
    cdef bint unexpected = stiffness.value < stiffness.limit
    if not step.controlled or stiffness.shortened >= PATIENCE:
        return False
    if stiffness.newton_is_cheap:  # what defeated one iteration, if it was not stiffness, would defeat the other
        shorten = unexpected and M > 1 and not CONSTANT_JACOBIAN
    else:
        shorten = stiffness.value < MARGINAL and (step.h < step.offset or unexpected)
    stiffness.shortened += shorten
    return shorten


cdef bint prefers_shorter_start(Stiffness* stiffness, const Equations* equations) noexcept nogil:
    """Tell whether to shorten the first step, once the split iteration has failed on it.

    With constraints, no fixed-point iteration has tested that step's guessed length.
    """
    cdef bint shorten = equations.step.first and equations.field.dc == NULL and stiffness.shortened < PATIENCE
    stiffness.shortened += shorten
    return shorten


cdef double measure_stiffness(Stiffness* stiffness, Equations* equations) noexcept nogil:
    """Return the spectral radius of h^a J at the step's start, in units of what fixed-point iteration copes with.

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
