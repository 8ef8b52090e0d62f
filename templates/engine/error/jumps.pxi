# Jumps of the terms that could not be shown to be continuous, such as x/sqrt(x^2) or atan(1/x).
#
# Step control passes a jump of f, and the solution is right. But a sensitivity misses the shift of the jump, and the
# derivative of a function of time misses its impulse. So each accepted step is searched, with the guard's windows.
# A jump is a difference between neighbouring points that stays, however close together they are taken.

DEF LEAST_JUMP = 1e-6  # of the term's largest size: a smaller one cannot be told from a cusp that is rounded
DEF CUSP_GROWTH = 4.0

ctypedef struct Jumps:
    View view
    double* size  # WATCHED: the largest that each term has been
    double* params  # nudged along a sensitivity's direction
    int term, windows
    double start, end, height  # the last gap that was looked at, and the change across it


cdef void set_up_jumps(Jumps* jumps, Host* host) noexcept nogil:
    if WATCHED:
        jumps.size, jumps.params = zeros(host, WATCHED), take(host, PARAMETERS)


cdef Status check_for_jumps(Jumps* jumps, Host* host, const Scene* scene, int fields) noexcept nogil:
    """Return the status after the accepted step: RUNNING, unless the step passes a jump that matters."""
    for jumps.term in range(WATCHED if fields > 1 else DIFFERENTIATED):
        open_view(&jumps.view, scene)
        jumps.windows = 0
        if find_jump(jumps, host, 0, 1, fields):
            return IMPULSE if jumps.term < DIFFERENTIATED else MOVING_JUMP
    return host.status


cdef bint jump_matters(Jumps* jumps, int fields) noexcept nogil:
    """Tell whether the jump that was found makes a result wrong.

    A jump at a time that does not move with the parameters does no harm to a sensitivity.
    """
    cdef const Scene* scene = jumps.view.scene
    cdef bint matters = jumps.term < DIFFERENTIATED
    cdef int n
    if WATCHED_IN_STATE[jumps.term] and not comes_from_time(jumps, fields):
        matters = not is_rounded_cusp(jumps, fields)
    else:
        open_view(&jumps.view, scene)
        for n in range(1, fields):
            matters |= follows_parameters(jumps, scene.solution + n)
    open_view(&jumps.view, scene)
    return matters


cdef inline const Enclosure* enclose_term(Jumps* jumps, double start, double end) noexcept nogil:
    place_view(&jumps.view, start, end)
    return model_enclose(FIRST_WATCHED + jumps.term, &jumps.view.window)


cdef bint find_jump(Jumps* jumps, Host* host, double start, double end, int fields) noexcept nogil:
    """Tell whether a window has a jump that matters. Search each gap that is in doubt, or has most of the change."""
    cdef double values[POINTS]
    cdef double doubt[POINTS]
    cdef double gap = (end - start) / (POINTS - 1), whole = jumps.height if jumps.windows else INFINITY
    cdef const Enclosure* x = enclose_term(jumps, start, end)
    cdef bint is_last = gap <= NARROWEST_WINDOW, is_open
    cdef int before = -1, n
    if jumps.windows == 0:
        jumps.size[jumps.term] = max(jumps.size[jumps.term], typical_size(x.value))
    jumps.windows += 1
    if jumps.windows > MOST_WINDOWS or not keep_going(host):
        return False
    copy(POINTS, x.value, values)
    for n in range(POINTS):
        doubt[n] = x.doubt[n] if x.doubtful else 0
    for n in range(POINTS):
        if not isfinite(values[n]):  # the very point of a jump
            continue
        jumps.height = fabs(values[n] - values[before]) if before >= 0 else 0
        is_open = before >= 0 and (max(doubt[before], doubt[n - 1]) > 0 or jumps.height > whole / 2)
        if is_open and jumps.height > LEAST_JUMP * jumps.size[jumps.term] + TINY:  # underflow is no jump
            jumps.start, jumps.end = start + before * gap, start + n * gap
            if (jump_matters(jumps, fields) if is_last or 2 * (n - before) > POINTS
                    else find_jump(jumps, host, jumps.start, jumps.end, fields)):
                return True
        before = n
    return False


cdef double typical_size(const double* values) noexcept nogil:
    """Return the largest size that two neighbouring values both reach, so that a point close to a pole is ignored."""
    cdef double size = 0
    cdef int n
    for n in range(POINTS - 1):
        if isfinite(values[n] + values[n + 1]):
            size = max(size, min(fabs(values[n]), fabs(values[n + 1])))
    return size


cdef bint comes_from_time(Jumps* jumps, int fields) noexcept nogil:
    """Tell whether the jump is still there with the states held fixed, a little along each field."""
    cdef View* view = &jumps.view
    cdef const Enclosure* x
    cdef int n
    for n in range(fields):
        view.field, view.shift = view.scene.solution, NUDGE
        if n > 0 and not nudge(view, view.scene.solution + n, jumps.params):
            continue
        place_view(view, jumps.start, jumps.end)
        hold_states(view)
        x = model_enclose(FIRST_WATCHED + jumps.term, &view.window)
        if not fabs(x.value[POINTS - 1] - x.value[0]) > jumps.height / 2:
            return False
    return True


cdef bint is_rounded_cusp(Jumps* jumps, int fields) noexcept nogil:
    """Tell whether the jump is only the rounding of a state under a root.

    Such a difference grows as the state moves further, and that across a true jump does not.
    """
    cdef View* view = &jumps.view
    cdef double sides[2]
    cdef int n, side
    for n in range(fields):
        view.field, view.shift = view.scene.solution, NUDGE
        if n > 0 and not nudge(view, view.scene.solution + n, jumps.params):
            continue
        for side in range(2):
            sides[side], view.shift = enclose_term(jumps, jumps.start, jumps.end).value[0], -view.shift
        if not fabs(sides[1] - sides[0]) < CUSP_GROWTH * jumps.height:
            return True
    return False


cdef bint follows_parameters(Jumps* jumps, const Field* field) noexcept nogil:
    """Tell whether a small change along a sensitivity takes the jump of a function of time out of its gap."""
    cdef const double* c = jumps.view.scene.model.c
    cdef const Enclosure* x
    cdef int is_absolute, n
    jumps.view.window.c = jumps.params
    for is_absolute in range(2):  # a relative change of a tiny parameter may be lost in a sum
        for n in range(PARAMETERS):
            jumps.params[n] = c[n] + NUDGE * field.dc[n] * (1 if is_absolute else fabs(c[n]))
        x = enclose_term(jumps, jumps.start, jumps.end)
        if not fabs(x.value[POINTS - 1] - x.value[0]) > jumps.height / 2:
            return True
    return False
