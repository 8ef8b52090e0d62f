# The tolerance of an added state that no equation reads, such as an integral in an observable.
#
# No other state's error test notices its error. Its unit is that of f times a power of time, so the user's atol may be
# far above its size. Its own atol starts at 0, and rises with the size that the integral could reach, up to the user's.
# In a model with no state of the user's, such as a transfer function, atol suits no state. There all of them rise.

DEF UNREAD_SHARE = 0.01  # of rtol, times that size


cdef void set_up_unread(Tolerance* tolerance, Host* host) noexcept nogil:
    cdef double* atol = zeros(host, M)
    cdef int i, entry
    if not is_running(host):
        return
    copy(OWN_STATES, tolerance.atol, atol)
    for i in range(M if OWN_STATES else 0):
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            atol[entry_state(entry)] = tolerance.atol[entry_state(entry)]
    tolerance.atol = tolerance.rising = atol


cdef void raise_unread(Tolerance* tolerance, Equations* equations, const Field* field, const double* asked,
                       const double* delayed) noexcept nogil:
    """Raise each atol that is below the one `asked` for, from f on this step. This costs nothing once none is."""
    cdef bint is_evaluated = False
    cdef double a, error
    cdef int i
    for i in range(OWN_STATES, M):
        if tolerance.rising[i] == asked[i]:
            continue
        if not OWN_STATES and is_read(i):
            error = UNREAD_SHARE * tolerance.rtol * fabs(field.y[i])
            tolerance.rising[i] = min(max(tolerance.rising[i], error), asked[i])
            continue
        if not is_evaluated:
            evaluate_flat(equations, field, Goal(tolerance.rising, tolerance.rtol, 0, False), delayed)
            evaluate_jacobian(equations, equations.jacobian, True)
            is_evaluated = True
        a = order_of(equations.orders, i).present
        error = UNREAD_SHARE * tolerance_of_f(equations, i) * pow(span_of(equations.step), a)
        if isfinite(error):  # a derivative of f is resolved with the states in f
            tolerance.rising[i] = asked[i] if a < 0 else min(max(tolerance.rising[i], error), asked[i])


cdef bint is_read(int i) noexcept nogil:
    cdef int entry
    for entry in range(ENTRIES):
        if entry_state(entry) == i:
            return True
    return False


cdef double tolerance_of_f(const Equations* equations, int i) noexcept nogil:
    """Return rtol times f in row i, plus what the tolerances of the states leave uncertain in it."""
    cdef Goal goal = equations.goal
    cdef double total = goal.rtol * largest(LANES, equations.F + i * LANES), slope
    cdef int entry, j
    for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
        j, slope = entry_state(entry), largest(LANES, equations.jacobian + <ptrdiff_t> entry * LANES)
        if isfinite(slope):
            total += slope * (goal.atol[j] + goal.rtol * equations.field.magnitude[j])
    return total
