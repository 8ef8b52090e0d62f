# What "within the tolerance" means: below atol + rtol |y| at every point of a step that an output time can fall in.

DEF ROUGHEST = 0.1  # the relative error beyond which no step is let through
DEF BLURRED_SHARE = 0.01  # of rtol, times the time: a step across a kink that is shorter leaves no lasting error
DEF BLURRED_TIME = 1e-13  # of the time: nor can round-off place the kink more closely

ctypedef struct Tolerance:
    const double* atol  # M
    double* rising  # the same array, if unread.pxi changes it, and otherwise NULL
    double rtol
    double* allowance  # M: the factor on each tolerance, for steps too short to hold an output time
    double* absolute  # M: the part that does not scale with the state, for the last goal that was given


cdef void set_up_tolerance(Tolerance* tolerance, Host* host, const Job* job) noexcept nogil:
    tolerance.atol, tolerance.rising, tolerance.rtol = job.atol, NULL, job.rtol
    tolerance.allowance, tolerance.absolute = take(host, M), take(host, M)


cdef inline double visible_step(const Step* step) noexcept nogil:
    """Return the distance from the step's start within which no output time falls, apart from the start itself."""
    return max(NEAREST * span_of(step), 0.25 * DBL_EPSILON * fabs(now(step)))


cdef inline bint is_visible(const Step* step) noexcept nogil:
    return step.h >= visible_step(step) or (
        is_near_start(step) and step.offset + step.h >= visible_step(step))


cdef inline bint is_near_start(const Step* step) noexcept nogil:
    """Tell whether the step is near a start at 0. Only there can an output time lie in a step that is not visible."""
    return fabs(now(step)) < NEAREST * span_of(step)


cdef void set_allowance(Tolerance* tolerance, const Step* step, const Orders* orders) noexcept nogil:
    """Loosen the tolerances of a step that is too short to hold an output time.

    The error of a step of length h has faded by (h/d)^(1 - a) at the distance d where it is first seen.
    """
    cdef bint visible = step.on_mesh or is_visible(step)
    cdef double ratio = visible_step(step) / step.h
    cdef int i
    for i in range(M):
        tolerance.allowance[i] = 1 if visible else pow(ratio, max(1 - order_of(orders, i).present, 0.0))


cdef inline double atol_of(const Tolerance* tolerance, const Field* field, int i) noexcept nogil:
    return tolerance.atol[i] * field.atol_factor + field.least_atol


cdef inline double allowed_error(const Tolerance* tolerance, const Field* field, int i, double size) noexcept nogil:
    cdef double atol = atol_of(tolerance, field, i), asked = atol + tolerance.rtol * size
    if tolerance.allowance[i] == 1:
        return asked
    return max(asked, min(asked * tolerance.allowance[i], ROUGHEST * (size + atol / tolerance.rtol)))


cdef inline Goal goal_for(Tolerance* tolerance, const Field* field, double finest, bint drives) noexcept nogil:
    """Return the accuracy that the stage equations must reach, from the tolerance at the step's start."""
    cdef double* absolute = tolerance.absolute
    cdef double size
    cdef int i
    for i in range(M):
        absolute[i], size = atol_of(tolerance, field, i), fabs(field.y[i])
        if tolerance.allowance[i] != 1:
            absolute[i] = max(absolute[i], allowed_error(tolerance, field, i, size) - tolerance.rtol * size)
    return Goal(absolute, tolerance.rtol, finest, drives)


cdef double allowed_at_start(const Tolerance* tolerance, const Step* step, const Order* order, const Field* field,
                             int i, double allowed) noexcept nogil:
    """Return the error allowed on a step from a singular point that is too short to hold an output time.

    What is left of it at the end of the span must be small against the state, or f cannot be integrated. For
    the shortest step, that is the only condition.
    """
    cdef double asked = atol_of(tolerance, field, i) + tolerance.rtol * fabs(field.y[i]) or tolerance.rtol
    asked *= pow(span_of(step) / step.h, max(1 - order.present, 0.0))
    return asked if is_shortest(step) else min(allowed, asked)


cdef inline bint is_blurred(const Tolerance* tolerance, const Step* step, const Field* field) noexcept nogil:
    """Tell whether a sensitivity's step is too short for its error to be tested.

    At a kink a sensitivity's f jumps, and round-off in Y makes the time of that jump uncertain.
    """
    return KINKED and field.dc != NULL and step.h < max(BLURRED_SHARE * tolerance.rtol, BLURRED_TIME) * step.offset
