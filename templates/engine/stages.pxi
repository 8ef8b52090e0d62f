# The stage equations of one step:  g = P^T diag(b) f(Y),  Y = phi + h^a I g.

DEF ITERATION_SHARE = 0.04  # of the tolerance, left to the iteration's error
DEF LOOSEST_ITERATION = 1e-7  # so that a state below a loose atol still keeps its sign
DEF ITERATION_FLOOR = 2.220446049250313e-16
DEF NEARBY_SIZES = 100.0  # where a state passes zero, however short the step, its largest size is this times its least
DEF MOST_SWEEPS = 80
DEF LONGEST_STRIDE = 8
DEF SAFE_BITS = 1.5  # the margin for stopping on a forecast of the next change
DEF LONG_SWEEP = 64  # states, beyond which an iteration may outlast the patience of Ctrl-C
DEF SMALL_START = 1e4  # a first change below this many tolerances says that the states are tiny
DEF WILD_GROWTH = 1e4
DEF NOISY_CHANGE = 8.0  # an iteration that stalls within this many of its tolerances has met round-off

cdef enum Outcome:
    CONVERGED
    DIVERGED
    LEFT_DOMAIN  # f was not finite
    MISSED_FEATURE


cdef void set_up_stages(Solver* solver) noexcept nogil:
    cdef Stages* stages = &solver.stages
    stages.absolute, stages.atol = take(solver, M), take(solver, M)
    stages.allowance = take(solver, M)
    stages.noise, stages.sizes = take(solver, M), take(solver, M)
    solver.stiffness.vectors = zeros(solver, 2 * M)
    stages.fresh = take(solver, M * LANES)
    stages.previous = take(solver, M * LANES)
    stages.residual = take(solver, M * WIDTH)
    stages.forcing = take(solver, M * LANES)
    stages.jacobian = take(solver, <size_t> ENTRIES * LANES)
    stages.exact_jacobian = take(solver, <size_t> ENTRIES * LANES)
    trust_fixed_point(&solver.stiffness)
    solver.stiffness.watched = MATRIX_FREE  # a large model is often stiff from the start


cdef Outcome solve_stages(Solver* solver, Field* field) noexcept nogil:
    """On convergence, the field's g and Y agree, and F is f(Y) to the iteration's tolerance."""
    set_iteration_tolerance(solver, field)
    solver.stages.leftover = 0
    if field.dc == NULL:
        solver.stages.used_newton = expects_stiffness(solver)
    if not solver.stages.used_newton and iterate(solver, field):
        return CONVERGED
    if field.dc == NULL and prefers_shorter_step(solver):
        return DIVERGED
    solver.stages.used_newton = True
    return newton(solver, field)


cdef void set_iteration_tolerance(Solver* solver, const Field* field) noexcept nogil:
    """On a mesh, where no tolerance applies, the equations are solved to round-off."""
    cdef double share = min(ITERATION_SHARE, LOOSEST_ITERATION / solver.job.rtol, solver.guard.finest), size
    cdef double* atol = solver.stages.atol
    cdef int i
    share = share if solver.job.mesh == NULL else 0
    solver.stages.relative = share * solver.job.rtol
    for i in range(M):
        atol[i], size = solver.job.atol[i] * field.atol_factor, fabs(field.y[i])
        if solver.stages.allowance[i] != 1:
            atol[i] = max(atol[i], tolerance(solver, field, i, size) - solver.job.rtol * size)
        solver.stages.noise[i] = 0
        solver.stages.absolute[i] = ITERATION_FLOOR * field.magnitude[i] + TINY + share * atol[i]
        # What is left undone here drives the sensitivities, even once they have decayed to their atol.
        if field.dc == NULL and solver.field_count > 1 and solver.stages.relative * size > share * atol[i]:
            solver.stages.relative = share * atol[i] / size


cdef inline void evaluate(Solver* solver, Field* field) noexcept nogil:
    """F = f(Y), or for a sensitivity its linearisation."""
    if field.dc != NULL:
        apply_jacobian(solver, solver.stages.exact_jacobian, field.Y, solver.stages.forcing, field.F)
        return
    if DELAYS:
        look_within(solver)
    show_stages(solver)
    model_rhs(&solver.inputs, field.F)
    if solver.edges.count:
        follow_tangents(solver)
    solver.report.nfev += K


cdef bint stages_are_finite(const double* F, bint with_end) noexcept nogil:
    """At the nodes: f may well be singular at the ends of a step."""
    cdef int i, n, finite = 0
    for i in range(M):
        for n in range(K):
            finite += fabs(F[i * LANES + n]) < INFINITY
        finite += not with_end or fabs(F[i * LANES + END]) < INFINITY
    return finite == M * (K + 1)


cdef inline bint end_is_defined(const Solver* solver, const double* F) noexcept nogil:
    """The next step could not start where f is NaN."""
    cdef int i
    if solver.step.lands:  # f may change there
        return True
    for i in range(M):
        if F[i * LANES + END] != F[i * LANES + END]:
            return False
    return True


cdef void integrate(const Solver* solver, const double* g, const double* phi, double* Y) noexcept nogil:
    """Y = phi + h^a I g. A null phi is zero."""
    cdef const Run* run
    cdef int n
    for n in range(solver.run_count):
        run = solver.runs + n
        product(run.count, S, LANES, run.order.h_power, g + run.first * WIDTH, WIDTH, run.order.integral, LANES,
                phi + run.first * LANES if phi != NULL else NULL, Y + run.first * LANES, LANES)


cdef inline void project(int rows, bint closed, double scale, const double* F, const double* base, double* g,
                         ptrdiff_t stride) noexcept nogil:
    """g = base + scale P^T diag(b) F, or the same in the closed form. A null base is zero."""
    product(rows, K + closed, WIDTH, scale, F, LANES, CLOSED if closed else PROJECT, WIDTH, base, g, stride)


cdef inline void sweep(const Solver* solver, const Field* field, double* Y) noexcept nogil:
    """Y = phi + h^a A F: both products of an iteration in one."""
    cdef const Run* run
    cdef int n
    if ORDERS == 1:
        inline_product(M, K, LANES, solver.orders.h_power, field.F, LANES, solver.orders.butcher, LANES, field.phi, Y,
                       LANES)
        return
    for n in range(solver.run_count):
        run = solver.runs + n
        product(run.count, K, LANES, run.order.h_power, field.F + run.first * LANES, LANES, run.order.butcher, LANES,
                field.phi + run.first * LANES, Y + run.first * LANES, LANES)


cdef bint iterate(Solver* solver, Field* field) noexcept nogil:
    """Fixed-point iteration. Measuring the change costs most of a sweep, so that is done only between strides."""
    cdef Stages* stages = &solver.stages
    cdef double change, first = 0
    cdef double bits, last = 0, gain = 0  # log2 of the change, and its fall in one sweep
    cdef int count = 0, stride = 1, left
    cdef bint forecast, stalled
    if not start_from_attempt(solver, field):
        start_from_slope(solver, field)
        stride = min(max(stages.sweeps // 3, 1), <int> LONGEST_STRIDE)
        if field.dc != NULL:  # it converges as the solution just did
            stride = max(3 * stages.sweeps // 5, 1)
    while count < MOST_SWEEPS:
        for left in range(stride, 0, -1):
            evaluate(solver, field)
            sweep(solver, field, field.Y if left > 1 else stages.fresh)
        change = replace(M, LANES, stages.fresh, field.Y, stages.absolute, stages.relative)
        bits = rough_log2(change)
        if count <= 1:
            first = max(first, change)
        if count > 0:
            gain = (last - bits) / stride
        # On a mesh, what a forecast leaves undone would drift through the round-off of a conserved quantity.
        forecast = solver.job.mesh == NULL and gain > SAFE_BITS and bits - gain <= -SAFE_BITS
        stalled = count > 0 and gain <= 0 and change <= NOISY_CHANGE
        if change == 0 or (change <= 1 and count + stride > 1) or forecast or stalled:
            stages.leftover = 0 if gain > SAFE_BITS else change * stages.relative / solver.job.rtol
            return conclude(solver, field, count + stride, first)
        if not change <= WILD_GROWTH * first or (M > LONG_SWEEP and not keep_going(solver)):
            break
        count, last = count + stride, bits
        stride = <int> min(0.9 * bits / gain + 0.5 if gain > 0 else INFINITY, <double> min(count, <int> LONGEST_STRIDE))
        stride = max(stride, 1)
    return False


cdef inline bint conclude(Solver* solver, Field* field, int sweeps, double first_change) noexcept nogil:
    """Set g from a converged iteration. False if it converged outside the domain of f."""
    project(M, False, 1, field.F, NULL, field.g, WIDTH)
    note_sweeps(solver, sweeps)
    solver.stages.sweeps = sweeps
    if first_change > SMALL_START:
        return True
    evaluate(solver, field)  # states far below atol converge at once, even to the wrong side of a sqrt
    return stages_are_finite(field.F, False) and end_is_defined(solver, field.F)


cdef inline void start_from_slope(const Solver* solver, Field* field) noexcept nogil:
    """The guess that f keeps its last value."""
    cdef Order* order
    cdef int i
    for i in range(M):
        order = order_of(solver, i)
        copy(LANES, field.phi + i * LANES, field.Y + i * LANES)
        add_scaled(LANES, order.h_power * field.f[i], order.integral, field.Y + i * LANES)


cdef bint start_from_attempt(Solver* solver, Field* field) noexcept nogil:
    """Take Y from an earlier attempt at this step, if there is one: a part of a longer one, or a shorter stretched."""
    cdef double c[LANES]
    cdef int i
    if field.solved == 0:
        return False
    set_scaled(LANES, min(solver.step.h / field.solved, 1.0), LANE, 0, c)
    for i in range(M):
        series_on_lanes(field.chebyshev + i * LANES, c, field.Y + i * LANES)
        field.Y[i * LANES + START] = field.y[i]
    return True


cdef void start_flat(Solver* solver, Field* field) noexcept nogil:
    """Y = y at every lane. Where the step is stiff, that is far closer than phi."""
    cdef int i
    for i in range(M):
        fill_lanes(field.y[i], field.Y + i * LANES)
    if DELAYS:
        look_within(solver)
