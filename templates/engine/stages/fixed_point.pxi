# Fixed-point iteration, Y <- phi + h^a A f(Y), for steps that are not stiff.

DEF MOST_SWEEPS = 80  # beyond these, Newton's iteration is cheaper at any size
DEF LONGEST_STRIDE = 8  # sweeps between two measurements
DEF SAFE_BITS = 1.5  # the margin for stopping on a forecast of the next change
DEF LONG_SWEEP = 64  # states, beyond which an iteration may outlast the patience of Ctrl-C
DEF SMALL_START = 1e4  # a first change below this many tolerances says that the states are tiny
DEF WILD_GROWTH = 1e4  # of the first change: the iteration has failed, or would lose four digits on its way back
DEF NOISY_CHANGE = 8.0  # an iteration that stalls within this many of its tolerances has met round-off

ctypedef struct Iteration:
    bint solved
    int sweeps  # that it took to converge, if only to a point outside the domain of f; otherwise 0
    double leftover  # in tolerances: what it left undone, if it ended slowly


cdef inline void sweep(const Equations* equations, double* Y) noexcept nogil:
    """Y = phi + h^a A F: both products of an iteration in one."""
    cdef const Orders* orders = equations.orders
    cdef const double* phi = equations.field.phi
    cdef const Run* run
    cdef int n
    if ORDERS == 1:
        inline_product(M, K, LANES, orders.each.h_power, equations.F, LANES, orders.each.butcher, LANES, phi, Y, LANES)
        return
    for n in range(orders.run_count):
        run = orders.runs + n
        product(run.count, K, LANES, run.order.h_power, equations.F + run.first * LANES, LANES, run.order.butcher,
                LANES, phi + run.first * LANES, Y + run.first * LANES, LANES)


cdef Iteration iterate(Equations* equations, Host* host, int last_sweeps) noexcept nogil:
    """Solve by fixed-point iteration. The change costs most of a sweep to measure, so that is done between strides."""
    cdef double change, first = 0
    cdef double bits, last = 0, gain = 0  # log2 of the change, and its fall in one sweep
    cdef double gain_before = 0, sure_gain
    cdef int count = 0, stride = 1, left
    cdef bint forecast, stalled
    if not start_from_attempt(equations):
        start_from_slope(equations)
        stride = min(max(last_sweeps // 3, 1), <int> LONGEST_STRIDE)
        if equations.field.dc != NULL:  # it converges as the solution just did
            stride = max(3 * last_sweeps // 5, 1)
    while count < MOST_SWEEPS:
        for left in range(stride, 0, -1):
            evaluate(equations)
            sweep(equations, equations.Y if left > 1 else equations.fresh)
        change = take_fresh(equations)
        bits = rough_log2(change)
        if count <= 1:
            first = max(first, change)
        if count > 0:
            gain, gain_before = (last - bits) / stride, gain
        # With mixed orders, a change can fall steeply on one sweep, and then pass on through a very small order.
        sure_gain = min(gain, gain_before) if ORDERS > 1 else gain
        # On a mesh, what a forecast leaves undone would drift through the round-off of a conserved quantity.
        forecast = not equations.step.on_mesh and sure_gain > SAFE_BITS and bits - sure_gain <= -SAFE_BITS
        stalled = count > 0 and gain <= 0 and change <= NOISY_CHANGE
        if change == 0 or (change <= 1 and count + stride > 1) or forecast or stalled:
            return Iteration(conclude(equations, first), count + stride,
                             0 if gain > SAFE_BITS else change * equations.relative / equations.goal.rtol)
        if not change <= WILD_GROWTH * first or (M > LONG_SWEEP and not keep_going(host)):
            break
        count, last = count + stride, bits
        stride = <int> min(0.9 * bits / gain + 0.5 if gain > 0 else INFINITY, <double> min(count, <int> LONGEST_STRIDE))
        stride = max(stride, 1)
    return Iteration(False, 0, 0)


cdef inline bint conclude(Equations* equations, double first_change) noexcept nogil:
    """Set g from a converged iteration. False if it converged outside the domain of f."""
    project(M, False, 1, equations.F, NULL, equations.g, WIDTH)
    if first_change > SMALL_START:
        return True
    evaluate(equations)  # states far below atol converge at once, even to the wrong side of a sqrt
    return stages_are_finite(equations.F, False) and end_is_defined(equations.step, equations.F)
