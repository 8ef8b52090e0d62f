# The guard's view of a step: an expression of the model along the interpolant, on a window of equally spaced points.

DEF JITTER = 4 * 2.220446049250313e-16
DEF PIECE_GAPS = 8.0  # a stored step that spans fewer gaps than this may hold a feature that they miss

ctypedef struct View:
    Window window
    const Solver* solver
    double c[POINTS]  # the points, as places in the step
    const Field* field  # the states are the solution plus `shift` times this sensitivity
    double shift


cdef void open_view(const Solver* solver, View* view) noexcept nogil:
    view.solver, view.field, view.shift = solver, solver.fields, 0
    view.window.c, view.window.mode, view.window.anchor = solver.c, solver.mode, solver.step.anchor
    view.window.load, view.window.context, view.window.stack = load_state, view, solver.guard.stack
    view.window.fineness, view.window.jitter = 1, 0


cdef void place_view(View* view, double start, double end) noexcept nogil:
    cdef int n
    for n in range(POINTS):
        view.c[n] = start + (end - start) * (n / (POINTS - 1.0))
    time_view(view)


cdef inline void time_view(View* view) noexcept nogil:
    cdef const Step* step = &view.solver.step
    set_scaled(POINTS, step.h, view.c, step.offset + step.carry, view.window.offset)


cdef double measure_round_off(View* view, int program) noexcept nogil:
    """The most that a program's values move when each of its operations is rounded differently."""
    cdef double values[POINTS]
    cdef const Enclosure* jittered
    cdef double noise = 0, moved
    cdef int n
    copy(POINTS, model_enclose(program, &view.window).value, values)
    view.window.jitter = JITTER
    jittered = model_enclose(program, &view.window)
    view.window.jitter = 0
    for n in range(POINTS):
        moved = 2 * fabs(jittered.value[n] - values[n]) + ROUND_OFF * fabs(values[n])
        if noise < moved < INFINITY:
            noise = moved
    return noise


cdef void load_state(void* context, int state, Enclosure* x) noexcept nogil:
    cdef const View* view = <View*> context
    cdef double change[POINTS]
    cdef int n
    if DELAYS and state >= M:
        load_delayed(view, state - M, x)
        return
    interpolate_points(view.solver, view.solver.fields, state, view.c, x.value)
    if view.shift != 0:
        interpolate_points(view.solver, view.field, state, view.c, change)
        add_scaled(POINTS, view.shift, change, x.value)
    for n in range(POINTS if view.solver.edges.count else 0):
        x.value[n] = clamped(x.value[n], view.solver.edges.edge[state])


cdef void interpolate_points(const Solver* solver, const Field* field, int i, const double* c,
                             double* out) noexcept nogil:
    cdef double power[POINTS]
    cdef double a = order_of(solver, i).a
    cdef int n
    clenshaw(POINTS, K + 1, field.chebyshev + i * LANES, c, out)
    if solver.step.first and (L > 1 or field.dc != NULL):
        for n in range(POINTS):
            out[n] = interpolate(solver, field, i, c[n])
    elif solver.step.first:
        for n in range(POINTS):
            power[n] = pow(max(c[n], TINY), a) * (c[n] > 0)
        set_product(POINTS, power, out, out)
        set_scaled(POINTS, 1, out, field.y0[i], out)


cdef void load_delayed(const View* view, int d, Enclosure* x) noexcept nogil:
    """x holds the history. Its doubts stay where it applies, and short stored steps add their own."""
    cdef const Solver* solver = view.solver
    cdef double offset, nudged
    cdef bint is_history
    cdef int n
    for n in range(POINTS):
        offset, nudged = solver.step.h * view.c[n], nudged_offset(solver, view.c[n])
        is_history = False
        if lies_within(solver, d, offset, nudged):
            x.value[n] = interpolate(solver, solver.fields, DELAYED_STATE[d],
                                     max(view.c[n] - lag(solver, d) / solver.step.h, 0.0))
        elif is_stored(solver, d, nudged):
            x.value[n] = stored_value(solver, d, offset, nudged)
        elif not HAS_HISTORY[d]:
            x.value[n] = solver.job.y0[DELAYED_STATE[d]]
        else:
            is_history = True
        if not (x.doubtful and is_history) or n == POINTS - 1:
            x.doubt[n] = 0
        if not is_history:
            x.low[n], x.high[n] = -INFINITY, INFINITY
    if solver.delays.past.size > 0 and view.c[POINTS - 1] > view.c[0]:
        doubt_short_pieces(view, d, x)


cdef void doubt_short_pieces(const View* view, int d, Enclosure* x) noexcept nogil:
    """Where the past took far shorter steps than this one, it may leave the line through two points by their bends."""
    cdef const Solver* solver = view.solver
    cdef double start = solver.step.h * view.c[0], end = solver.step.h * view.c[POINTS - 1]
    cdef double gap = (end - start) / (POINTS - 1), bend, begins
    cdef const Piece* piece
    cdef const double* chebyshev
    cdef Py_ssize_t number
    cdef int n
    for number in range(piece_before(solver, d, start), piece_before(solver, d, end) + 1):
        piece = past_piece(solver, number)
        if piece.h * view.window.fineness >= PIECE_GAPS * gap:
            continue
        chebyshev, bend = <double*> piece + PIECE_HEAD + DELAYED_STATE[d] * LANES, 0
        for n in range(0 if piece.kind == FIRST else 2, K + 2):
            bend += 2 * fabs(chebyshev[n])
        begins = -place_in(solver, d, piece, start) * piece.h / gap
        for n in range(<int> min(max(begins, 0.0), POINTS - 1.0),
                       <int> max(min(begins + piece.h / gap + 1, POINTS - 1.0), 0.0)):
            x.doubt[n] = max(x.doubt[n], bend)
            x.low[n], x.high[n], x.doubtful = -INFINITY, INFINITY, True
