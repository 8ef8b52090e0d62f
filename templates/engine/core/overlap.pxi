# A delay that is shorter than the step reaches into the step itself, and so becomes part of its equations.

ctypedef struct Overlap:
    double* within  # DELAYS by LANES: 1 where the delayed time lies in the present step
    double* place  # DELAYS by LANES: the c of that time


cdef void set_up_overlap(Overlap* overlap, Host* host) noexcept nogil:
    if DELAYS:
        overlap.within, overlap.place = take(host, DELAYS * LANES), take(host, DELAYS * LANES)


cdef inline double gap_to(const Step* step, double delay, double anchor) noexcept nogil:
    """Return the time from an earlier `anchor` to one delay before the present anchor.

    A result within rounding of 0 becomes 0, so that an echo maps exactly onto its source.
    """
    cdef double gap = (step.anchor - anchor) - delay
    return 0 if fabs(gap) <= SAME_TIME * max(fabs(step.anchor), fabs(anchor)) else gap


cdef inline bint rests(const Model* model, int d) noexcept nogil:
    return VARYING_DELAYS and model.rests[d]


cdef inline double delayed_since(const Step* step, const Model* model, int d, double anchor, double since,
                                 double offset) noexcept nogil:
    """Return the time from anchor + since to the delayed time, at `offset` into the present step.

    A delayed time that stands still is computed at the present anchor, since a rounding that varied would be noise at a
    singular point.
    """
    if rests(model, d):
        return gap_to(step, lag_at(model, d, step.anchor, 0), anchor) - since
    return ((gap_to(step, lag_in(step, model, d, offset), anchor) + step.offset) - since) + offset


cdef inline double nudged_offset(const Step* step, double c) noexcept nogil:
    """Return c h, limited to the range of the nodes, so that the ends of a step stay on its own side of a jump."""
    return step.h * min(max(c, LANE[0]), LANE[K - 1])


cdef inline double lag_in(const Step* step, const Model* model, int d, double offset) noexcept nogil:
    return lag_at(model, d, step.anchor, step.offset + offset)


cdef inline bint lies_within(const Step* step, const Model* model, int d, double offset, double nudged) noexcept nogil:
    """Tell whether the delayed time lies in the present step."""
    cdef double delay = lag_in(step, model, d, offset)
    if rests(model, d):
        return delayed_since(step, model, d, step.anchor, step.offset, offset) >= 0
    if (gap_to(step, delay, step.anchor) + step.offset) - step.offset == 0:
        return True
    return offset > delay and nudged > lag_in(step, model, d, nudged)


cdef inline double place_within(const Step* step, const Model* model, int d, double c) noexcept nogil:
    return 0 if rests(model, d) else max(c - lag_in(step, model, d, step.h * c) / step.h, 0.0)


cdef void mark_overlap(Overlap* overlap, const Step* step, const Model* model) noexcept nogil:
    cdef int d, n
    for d in range(DELAYS):
        for n in range(LANES):
            overlap.place[d * LANES + n] = place_within(step, model, d, LANE[n])
            overlap.within[d * LANES + n] = lies_within(step, model, d, step.lane_offset[n],
                                                        nudged_offset(step, LANE[n]))


cdef void shift_back(const Overlap* overlap, int d, const double* source, double* row) noexcept nogil:
    """Interpolate a row of stage values one delay earlier, for the lanes where that is within the step."""
    cdef const double* within = overlap.within + d * LANES
    cdef double chebyshev[LANES]
    cdef double values[LANES]
    cdef int n
    if within[START] and not VARYING_DELAYS:  # no delay at all
        copy(LANES, source, row)
    elif largest(LANES, within) if VARYING_DELAYS else within[END]:
        fit_rows(1, source, values, chebyshev)
        series_on_lanes(chebyshev, overlap.place + d * LANES, values)
        for n in range(LANES):
            if within[n]:
                row[n] = values[n]
