# Delayed states: from the history, or from the stored steps that the longest delay can still reach.

DEF PIECE_GAPS = 8.0  # a stored step that spans fewer gaps of a window than this may hold a feature that they miss

ctypedef struct Past:
    Store pieces
    Py_ssize_t oldest  # the first piece that is still needed
    double* delayed  # DELAYS by LANES: the delayed states of the present attempt, where it does not overlap them


cdef void set_up_past(Past* past, Host* host) noexcept nogil:
    if DELAYS:
        past.delayed = zeros(host, DELAYS * LANES)


cdef inline const Piece* past_piece(const Past* past, Py_ssize_t n) noexcept nogil:
    return <Piece*> (past.pieces.data + n * piece_size())


cdef inline double place_in(const Scene* scene, int d, const Piece* piece, double offset) noexcept nogil:
    """Return the c in a stored step of the time that lies one delay before `offset` into the present step."""
    return delayed_since(scene.step, scene.model, d, piece.anchor, piece.offset, offset) / piece.h


cdef inline bint is_after(const Scene* scene, int d, double elapsed) noexcept nogil:
    """Tell whether a delayed time is past the start of a step. If it stands still exactly there, it counts as past."""
    return elapsed > 0 or elapsed == 0 and rests(scene.model, d)


cdef inline bint is_stored(const Past* past, const Scene* scene, int d, double nudged) noexcept nogil:
    cdef const Step* step = scene.step
    return past.pieces.size > 0 and is_after(scene, d, delayed_since(step, scene.model, d, step.t0, 0, nudged))


cdef void look_back(Past* past, const Scene* scene, const Overlap* overlap) noexcept nogil:
    """Find the delayed states that do not depend on this step."""
    cdef const Step* step = scene.step
    cdef double nudged
    cdef int d, n
    if step.anchor - step.t0 <= longest_lag(scene.model):
        model_history(&scene.model.inputs, past.delayed)
    for d in range(DELAYS):
        for n in range(LANES):
            if overlap.within[d * LANES + n]:
                continue
            nudged = nudged_offset(step, LANE[n])
            if is_stored(past, scene, d, nudged):
                past.delayed[d * LANES + n] = stored_value(past, scene, d, step.lane_offset[n], nudged)
            elif not HAS_HISTORY[d]:
                past.delayed[d * LANES + n] = scene.solution.y0[HISTORY_STATE[d]]


cdef Py_ssize_t piece_before(const Past* past, const Scene* scene, int d, double offset) noexcept nogil:
    """Return the number of the last stored step that starts before the delayed time."""
    cdef Py_ssize_t low = past.oldest, high = past.pieces.size // piece_size() - 1, middle
    while low < high:
        middle = (low + high + 1) // 2
        if is_after(scene, d, place_in(scene, d, past_piece(past, middle), offset)):
            low = middle
        else:
            high = middle - 1
    return low


cdef double stored_value(const Past* past, const Scene* scene, int d, double offset, double nudged) noexcept nogil:
    cdef const Piece* piece
    cdef double c, value
    if DELAYS and offset != nudged:  # an end: its own step, unless a jump lies between it and its neighbouring node
        nudged = offset + 1e-6 * (nudged - offset)
    piece = past_piece(past, piece_before(past, scene, d, nudged))
    c = min(max(place_in(scene, d, piece, offset), 0.0), 1.0)
    value = series(<double*> piece + PIECE_HEAD + DELAYED_STATE[d] * LANES, c)
    if piece.kind != FIRST:
        return value
    return from_first(scene.solution, DELAYED_STATE[d], order_of(scene.orders, DELAYED_STATE[d]).a, piece.h, c, value)


cdef double longest_lag(const Model* model) noexcept nogil:
    """Return the longest delay, or infinity if the delays vary, since they may then reach any distance."""
    cdef double longest = INFINITY if VARYING_DELAYS else 0
    cdef int d
    for d in range(DELAYS):
        longest = max(longest, lag(model, d))
    return longest


cdef void keep_for_delays(Past* past, Host* host, const Scene* scene) noexcept nogil:
    """Store the accepted step, and drop those that no delay will reach again."""
    cdef Py_ssize_t count = past.pieces.size // piece_size()
    cdef double horizon = now(scene.step) - longest_lag(scene.model) - 4 * SAME_TIME * fabs(now(scene.step))
    cdef const Piece* following
    while past.oldest + 1 < count:
        following = past_piece(past, past.oldest + 1)
        if following.anchor + following.offset >= horizon:
            break
        past.oldest += 1
    if 2 * past.oldest > count:
        past.pieces.size -= past.oldest * piece_size()
        memmove(past.pieces.data, past_piece(past, past.oldest), past.pieces.size * sizeof(double))
        past.oldest = 0
    store_piece(&past.pieces, host, scene.step, scene.solution, True)


cdef void load_delayed(const View* view, int d, Enclosure* x) noexcept nogil:
    """Fill x with delayed state d at the view's points.

    On entry x holds the history. Its doubts stay where the history applies, and short stored steps add their own.
    """
    cdef const Scene* scene = view.scene
    cdef const Past* past = <const Past*> scene.past
    cdef const Step* step = scene.step
    cdef double offset, nudged
    cdef bint is_history
    cdef int n
    for n in range(POINTS):
        offset, nudged = step.h * view.c[n], nudged_offset(step, view.c[n])
        is_history = False
        if lies_within(step, scene.model, d, offset, nudged):
            x.value[n] = interpolate(scene.solution, step, scene.orders, DELAYED_STATE[d],
                                     place_within(step, scene.model, d, view.c[n]))
        elif is_stored(past, scene, d, nudged):
            x.value[n] = stored_value(past, scene, d, offset, nudged)
        elif not HAS_HISTORY[d]:
            x.value[n] = scene.solution.y0[HISTORY_STATE[d]]
        else:
            is_history = True
        if not (x.doubtful and is_history) or n == POINTS - 1:
            x.doubt[n] = 0
        if not is_history:
            x.low[n], x.high[n] = -INFINITY, INFINITY
    if past.pieces.size > 0 and view.c[POINTS - 1] > view.c[0]:
        doubt_short_pieces(view, d, x)


cdef void doubt_short_pieces(const View* view, int d, Enclosure* x) noexcept nogil:
    """Add doubt to the gaps in which the delayed time passes stored steps that are far shorter than the present one.

    There the delayed state may leave the line through two points, by as much as those steps' interpolants bend.
    """
    cdef int n
    if VARYING_DELAYS:  # the delayed time is near a line only from point to point
        for n in range(POINTS - 1):
            doubt_gaps(view, d, x, n, 1)
    else:
        doubt_gaps(view, d, x, 0, POINTS - 1)


cdef void doubt_gaps(const View* view, int d, Enclosure* x, int first, int gaps) noexcept nogil:
    cdef const Scene* scene = view.scene
    cdef const Past* past = <const Past*> scene.past
    cdef double start = scene.step.h * view.c[first], end = scene.step.h * view.c[first + gaps]
    cdef double gap = end - start, bend, begins
    cdef const Piece* piece
    cdef const double* chebyshev
    cdef Py_ssize_t number
    cdef int n
    gap = (gap - (lag_in(scene.step, scene.model, d, end) - lag_in(scene.step, scene.model, d, start))) / gaps
    if rests(scene.model, d):
        return
    if gap < 0:
        start, end, gap = end, start, -gap
    for number in range(piece_before(past, scene, d, start), piece_before(past, scene, d, end) + 1):
        piece = past_piece(past, number)
        if piece.h * view.window.fineness >= PIECE_GAPS * gap:
            continue
        chebyshev, bend = <double*> piece + PIECE_HEAD + DELAYED_STATE[d] * LANES, 0
        for n in range(0 if piece.kind == FIRST else 2, K + 2):
            bend += 2 * fabs(chebyshev[n])
        begins = -place_in(scene, d, piece, start) * piece.h / gap
        for n in range(first + <int> min(max(begins, 0.0), <double> gaps),
                       first + <int> max(min(begins + piece.h / gap + 1, <double> gaps), 0.0)):
            x.doubt[n] = max(x.doubt[n], bend)
            x.low[n], x.high[n], x.doubtful = -INFINITY, INFINITY, True
