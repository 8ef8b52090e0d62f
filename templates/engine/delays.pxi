# Delayed states: from the history, from stored steps or, if the delay is shorter than the step, from the step itself.


cdef inline double lag(const Solver* solver, int d) noexcept nogil:
    return solver.c[PARAMETERS + ORDERS + d]


cdef inline Piece* past_piece(const Solver* solver, Py_ssize_t n) noexcept nogil:
    return <Piece*> (solver.delays.past.data + n * PIECE_SIZE)


cdef inline double delayed_offset(const Solver* solver, int d, double anchor) noexcept nogil:
    """From an earlier anchor to the delayed start of the step. An echo maps exactly onto its source."""
    cdef double gap = (solver.step.anchor - anchor) - lag(solver, d)
    if fabs(gap) <= SAME_TIME * max(fabs(solver.step.anchor), fabs(anchor)):
        gap = 0
    return gap + solver.step.offset


cdef inline double place_in(const Solver* solver, int d, const Piece* piece, double offset) noexcept nogil:
    """The c in a stored step of the time that lies one delay before `offset` into the present step."""
    return ((delayed_offset(solver, d, piece.anchor) - piece.offset) + offset) / piece.h


cdef inline double nudged_offset(const Solver* solver, double c) noexcept nogil:
    """The ends of a step take the value on its own side of a jump."""
    return solver.step.h * min(max(c, LANE[0]), LANE[K - 1])


cdef inline bint lies_within(const Solver* solver, int d, double offset, double nudged) noexcept nogil:
    """Whether the delayed time lies in the present step."""
    return (delayed_offset(solver, d, solver.step.anchor) - solver.step.offset == 0
            or min(offset, nudged) > lag(solver, d))


cdef inline bint is_stored(const Solver* solver, int d, double nudged) noexcept nogil:
    return delayed_offset(solver, d, solver.job.t0) + nudged > 0 and solver.delays.past.size > 0


cdef void look_back(Solver* solver) noexcept nogil:
    """Fill in the delayed states that do not depend on this step, and mark the others."""
    cdef double* rows = solver.fields.Y + M * LANES
    cdef double* overlap = solver.delays.overlap
    cdef double offset, nudged
    cdef int d, n
    if solver.step.anchor - solver.job.t0 <= longest_lag(solver):
        model_history(&solver.inputs, rows)
    for d in range(DELAYS):
        for n in range(LANES):
            offset, nudged = solver.step.lane_offset[n], nudged_offset(solver, LANE[n])
            overlap[d * LANES + n] = lies_within(solver, d, offset, nudged)
            if overlap[d * LANES + n]:
                continue
            if is_stored(solver, d, nudged):
                rows[d * LANES + n] = stored_value(solver, d, offset, nudged)
            elif not HAS_HISTORY[d]:
                rows[d * LANES + n] = solver.job.y0[DELAYED_STATE[d]]


cdef Py_ssize_t piece_before(const Solver* solver, int d, double offset) noexcept nogil:
    """The last stored step that starts before the delayed time."""
    cdef Py_ssize_t low = solver.delays.oldest, high = solver.delays.past.size // PIECE_SIZE - 1, middle
    while low < high:
        middle = (low + high + 1) // 2
        if place_in(solver, d, past_piece(solver, middle), offset) > 0:
            low = middle
        else:
            high = middle - 1
    return low


cdef double stored_value(const Solver* solver, int d, double offset, double nudged) noexcept nogil:
    cdef const Piece* piece
    cdef double c, value
    if DELAYS and offset != nudged:  # an end: its own step, unless a jump lies between it and its neighbouring node
        nudged = offset + 1e-6 * (nudged - offset)
    piece = past_piece(solver, piece_before(solver, d, nudged))
    c = min(max(place_in(solver, d, piece, offset), 0.0), 1.0)
    value = series(<double*> piece + PIECE_HEAD + DELAYED_STATE[d] * LANES, c)
    return from_first(solver, solver.fields, DELAYED_STATE[d], piece.h, c, value) if piece.kind == FIRST else value


cdef void look_within(Solver* solver) noexcept nogil:
    """Fill in the delayed states that lie in this step, from its present iterate."""
    cdef int d
    for d in range(DELAYS):
        shift_back(solver, d, solver.fields.Y + DELAYED_STATE[d] * LANES, solver.fields.Y + (M + d) * LANES)


cdef void shift_back(const Solver* solver, int d, const double* source, double* row) noexcept nogil:
    """Interpolate a row of stage values one delay earlier, for the lanes where that is within the step."""
    cdef const double* overlap = solver.delays.overlap + d * LANES
    cdef double chebyshev[LANES]
    cdef double values[LANES]
    cdef double c[LANES]
    cdef int n
    if overlap[START]:  # no delay at all
        copy(LANES, source, row)
    elif overlap[END]:
        fit_rows(1, source, values, chebyshev)
        set_scaled(LANES, 1, LANE, -lag(solver, d) / solver.step.h, c)
        series_on_lanes(chebyshev, c, values)
        for n in range(LANES):
            if overlap[n]:
                row[n] = values[n]


cdef double longest_lag(const Solver* solver) noexcept nogil:
    cdef double longest = 0
    cdef int d
    for d in range(DELAYS):
        longest = max(longest, lag(solver, d))
    return longest


cdef void keep_for_delays(Solver* solver) noexcept nogil:
    """Store the accepted step, and drop those that no delay will reach again."""
    cdef Delays* delays = &solver.delays
    cdef Py_ssize_t count = delays.past.size // PIECE_SIZE
    cdef double horizon = now(solver) - longest_lag(solver) - 4 * SAME_TIME * fabs(now(solver))
    cdef Piece* following
    while delays.oldest + 1 < count:
        following = past_piece(solver, delays.oldest + 1)
        if following.anchor + following.offset >= horizon:
            break
        delays.oldest += 1
    if 2 * delays.oldest > count:
        delays.past.size -= delays.oldest * PIECE_SIZE
        memmove(delays.past.data, past_piece(solver, delays.oldest), delays.past.size * sizeof(double))
        delays.oldest = 0
    store_piece(solver, &delays.past, False)
