# Time: where the present step starts, and how long it is.
#
# Steps and the memory's rates lie on the lattice 2^(n/RATES_PER_OCTAVE), so that one table serves every product of two.

DEF SAME_TIME = 32 * 2.220446049250313e-16  # sums of delays that differ by less, relatively, are one time
DEF SHORTEST = 1e-100  # of the span
DEF SHORTEST_LATER = 1e-30  # of the time: the limit of a time held in two doubles

ctypedef struct Proposal:  # for the next step, with the meanings that Step gives
    double h, target
    int n
    bint on_lattice, lands

ctypedef struct Step:
    double t0, t_end
    bint on_mesh
    double shortest  # the memory has no rates for a shorter step
    double anchor  # time is anchor + offset + carry, the anchor being the last singular point
    double offset, carry
    double h
    int n  # the point of the lattice at h, or the one below it
    bint on_lattice
    bint lands  # it ends exactly at `target`
    double target
    bint first  # the first of the solve
    bint controlled  # its error is checked, and a shorter step may follow a failure
    double lane_offset[LANES]  # c h
    double time[LANES]  # from the anchor


cdef void set_up_step(Step* step, const Job* job) noexcept nogil:
    cdef Py_ssize_t n
    step.t0, step.t_end, step.on_mesh = job.t0, job.t_end, job.mesh != NULL
    step.anchor, step.first = job.t0, True
    step.shortest = 0.5 * SHORTEST * (job.t_end - job.t0)
    for n in range(1, job.mesh_size):
        step.shortest = min(step.shortest, 0.5 * (job.mesh[n] - job.mesh[n - 1]))


cdef inline double lattice(int n) noexcept nogil:
    """Return point n of the lattice, 2^(n/RATES_PER_OCTAVE), correctly rounded."""
    cdef int rest = (n % RATES_PER_OCTAVE + RATES_PER_OCTAVE) % RATES_PER_OCTAVE
    return exp2((n - rest) // RATES_PER_OCTAVE) * OCTAVE[rest]


cdef inline int point_below(double h) noexcept nogil:
    return <int> floor(RATES_PER_OCTAVE * log2(h))


cdef inline double span_of(const Step* step) noexcept nogil:
    return step.t_end - step.t0


cdef inline double now(const Step* step) noexcept nogil:
    return step.anchor + (step.offset + step.carry)


cdef inline double until(const Step* step, double t) noexcept nogil:
    """Return the time from the start of the step to t, without the rounding of `now`."""
    return ((t - step.anchor) - step.offset) - step.carry


cdef inline double time_at(const Step* step, double c) noexcept nogil:
    if c == 1 and step.lands:
        return step.target
    return step.anchor + (step.offset + (step.carry + c * step.h))


cdef inline bint same_time(double a, double b) noexcept nogil:
    return fabs(a - b) <= SAME_TIME * fabs(a)


cdef inline double shortest_step(const Step* step) noexcept nogil:
    return max(SHORTEST * span_of(step), SHORTEST_LATER * step.offset)


cdef inline bint is_shortest(const Step* step) noexcept nogil:
    return step.h <= 1.3 * shortest_step(step)  # to within a point of the lattice


cdef inline void adopt(Step* step, Proposal proposal) noexcept nogil:
    step.target, step.lands = proposal.target, proposal.lands
    if proposal.on_lattice:
        step.h, step.n, step.on_lattice = proposal.h, proposal.n, True
    elif proposal.h != step.h or step.on_lattice:
        leave_lattice(step, proposal.h)


cdef void leave_lattice(Step* step, double h) noexcept nogil:
    h = max(h, step.shortest)
    step.h, step.n, step.on_lattice = h, point_below(h), False


cdef inline void cut_short(Step* step, double c) noexcept nogil:
    step.target, step.lands = min(time_at(step, c), step.target), True
    leave_lattice(step, c * step.h)


cdef inline void place_lanes(Step* step, bint controlled) noexcept nogil:
    """Set the times of the lanes, at the start of an attempt."""
    cdef double offset[LANES]
    set_scaled(LANES, step.h, LANE, 0, step.lane_offset)
    set_scaled(LANES, 1, step.lane_offset, step.carry, offset)
    set_scaled(LANES, 1, offset, step.offset, step.time)
    step.controlled = controlled


cdef inline void pass_step(Step* step) noexcept nogil:
    add_carefully(step.h, &step.offset, &step.carry)
    step.first = False


cdef inline void anchor_at(Step* step, double t) noexcept nogil:
    step.anchor, step.offset, step.carry = t, 0, 0
