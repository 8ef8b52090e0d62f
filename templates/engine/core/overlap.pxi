# A delay that is shorter than the step reaches into the step itself, and so becomes part of its equations.

ctypedef struct Overlap:
    double* within  # DELAYS by LANES: 1 where the delayed time lies in the present step
    double* shift  # DELAYS: each delay, in steps


cdef void set_up_overlap(Overlap* overlap, Host* host) noexcept nogil:
    if DELAYS:
        overlap.within, overlap.shift = take(host, DELAYS * LANES), take(host, DELAYS)


cdef inline double delayed_offset(const Step* step, double delay, double anchor) noexcept nogil:
    """From an earlier anchor to the delayed start of the step. An echo maps exactly onto its source."""
    cdef double gap = (step.anchor - anchor) - delay
    if fabs(gap) <= SAME_TIME * max(fabs(step.anchor), fabs(anchor)):
        gap = 0
    return gap + step.offset


cdef inline double nudged_offset(const Step* step, double c) noexcept nogil:
    """The ends of a step take the value on its own side of a jump."""
    return step.h * min(max(c, LANE[0]), LANE[K - 1])


cdef inline bint lies_within(const Step* step, double delay, double offset, double nudged) noexcept nogil:
    """Whether the delayed time lies in the present step."""
    return delayed_offset(step, delay, step.anchor) - step.offset == 0 or min(offset, nudged) > delay


cdef void mark_overlap(Overlap* overlap, const Step* step, const Model* model) noexcept nogil:
    cdef int d, n
    for d in range(DELAYS):
        overlap.shift[d] = lag(model, d) / step.h
        for n in range(LANES):
            overlap.within[d * LANES + n] = lies_within(step, lag(model, d), step.lane_offset[n],
                                                        nudged_offset(step, LANE[n]))


cdef void shift_back(const Overlap* overlap, int d, const double* source, double* row) noexcept nogil:
    """Interpolate a row of stage values one delay earlier, for the lanes where that is within the step."""
    cdef const double* within = overlap.within + d * LANES
    cdef double chebyshev[LANES]
    cdef double values[LANES]
    cdef double c[LANES]
    cdef int n
    if within[START]:  # no delay at all
        copy(LANES, source, row)
    elif within[END]:
        fit_rows(1, source, values, chebyshev)
        set_scaled(LANES, 1, LANE, -overlap.shift[d], c)
        series_on_lanes(chebyshev, c, values)
        for n in range(LANES):
            if within[n]:
                row[n] = values[n]
