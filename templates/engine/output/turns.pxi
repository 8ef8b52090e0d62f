# The maxima and minima of the user's states after a transient, from the interpolant.
#
# An extreme value counts once the state has come back from it by more than error could explain. So kinks and jumps
# need no care of their own, and a state at rest has none.

DEF TURN_BAND = 20.0  # in tolerances
DEF TURN_REFINEMENTS = 5

ctypedef struct Trend:  # of one state
    double direction  # 1 while it rises, -1 while it falls, and 0 until it has moved
    double t, value  # the furthest that it has got
    bint begun

ctypedef struct Turns:
    const Job* job
    Trend* trends


cdef inline void set_up_turns(Turns* turns, Host* host, const Job* job) noexcept nogil:
    turns.job = job
    if job.transient < INFINITY:
        turns.trends = <Trend*> take_zeros(host, OWN_STATES * sizeof(Trend))


cdef void record_turns(Turns* turns, Host* host, const Step* step, const Orders* orders,
                       const Field* field) noexcept nogil:
    """Visit each state's stationary points on the step, and its ends."""
    cdef double slope[LANES]
    cdef double at_lanes[LANES]
    cdef double first = until(step, turns.job.transient) / step.h, c
    cdef int i, n, before
    if not first <= 1:
        return
    for i in range(OWN_STATES):
        c = max(first, 0.0)
        visit(turns, host, i, time_at(step, c), interpolate(field, step, orders, i, c) if c > 0 else field.y[i])
        differentiate(field.chebyshev + i * LANES, slope)
        series_on_lanes(slope, LANE, at_lanes)
        for n in range(0 if step.first else K + 1):  # the first is singular, and far too short to turn in
            before = n - 1 if n else START
            if at_lanes[before] * at_lanes[n] <= 0 and at_lanes[n] != at_lanes[before]:
                c = zero_between(slope, LANE[before], at_lanes[before], LANE[n], at_lanes[n])
                if c >= first:
                    visit(turns, host, i, time_at(step, c), series(field.chebyshev + i * LANES, c))
        visit(turns, host, i, time_at(step, 1), field.Y[i * LANES + END])


cdef inline void differentiate(const double* chebyshev, double* slope) noexcept nogil:
    """Write the Chebyshev series of a series' derivative, up to a positive factor."""
    cdef int j
    clear(LANES, slope)
    for j in range(K + 1, 0, -1):
        slope[j - 1] = (slope[j + 1] if j <= K else 0) + 2 * j * chebyshev[j]
    slope[0] /= 2


cdef double zero_between(const double* chebyshev, double a, double at_a, double b, double at_b) noexcept nogil:
    """Find a zero of a series between a and b, by a few secant steps.

    A few are enough, since the error in an extreme value is the square of that in its place.
    """
    cdef double low = a, high = b, c = b
    cdef int _
    for _ in range(TURN_REFINEMENTS):
        if at_a == at_b:
            break
        c = min(max(b - at_b * (b - a) / (at_b - at_a), low), high)
        a, at_a, b, at_b = b, at_b, c, series(chebyshev, c)
    return c


cdef void visit(Turns* turns, Host* host, int i, double t, double value) noexcept nogil:
    cdef const Job* job = turns.job
    cdef Trend* trend = turns.trends + i
    cdef double change = value - trend.value
    cdef Turn* turn
    if trend.begun and not change * trend.direction > 0:
        if not fabs(change) > TURN_BAND * (job.atol[i] + job.rtol * max(fabs(value), fabs(trend.value))):
            return
        if trend.direction != 0:
            turn = <Turn*> append(host, <Store*> job.turns, sizeof(Turn) // sizeof(double))
            if turn != NULL:
                turn[0] = Turn(member=job.member, state=i, kind=trend.direction, t=trend.t, value=trend.value)
        trend.direction = sign(change)
    trend.begun, trend.t, trend.value = True, t, value
