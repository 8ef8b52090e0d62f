# Newton's iteration for stiff steps. The unknown is g, since recovering it from Y or from f(Y) amplifies round-off.
#
# The linear algebra (direct.pxi or krylov.pxi) provides `set_up_linear`, `matrix_is_current`, `make_matrix` and
# `solve_linear`.

DEF MOST_ITERATIONS = 14
DEF MOST_ON_A_MESH = 120  # there is no shorter step to fall back on
DEF SLOW_RATE = 0.2  # a slower contraction is worth a new matrix
DEF STALLED_RATE = 0.7
DEF FRESH_RATE = 1e-11  # of an exact matrix on a linear problem: round-off in its inverse
DEF MOST_RETREATS = 30


cdef Outcome newton(Solver* solver, Field* field) noexcept nogil:
    cdef Stages* stages = &solver.stages
    cdef bint on_mesh = solver.job.mesh != NULL
    cdef bint apart = True  # whether f is evaluated at a point other than phi + h^a I g
    cdef bint renew, renewed = False
    cdef double change, last = INFINITY, rate
    cdef int count, setbacks = 0
    if solver.linear == NULL:
        set_up_linear(solver)
        if solver.status != RUNNING:
            return DIVERGED
    renew = not matrix_is_current(solver) or (stages.rate > SLOW_RATE / 2 and not CONSTANT_JACOBIAN)
    if not start_from_attempt(solver, field):
        start_flat(solver, field)
    evaluate(solver, field)
    if not stages_are_finite(field.F):
        return LEFT_DOMAIN
    clear(M * WIDTH, field.g)
    copy(M * LANES, field.phi, stages.fresh)
    for count in range(MOST_ON_A_MESH if on_mesh else MOST_ITERATIONS):
        if renew or (MATRIX_FREE and not CONSTANT_JACOBIAN):
            if not (CONSTANT_JACOBIAN and solver.report.nlu):
                evaluate_jacobian(solver, stages.jacobian, True)
            if not make_matrix(solver):
                return DIVERGED
        if apart:  # linearise f about Y, out to the stages of g
            add_scaled(M * LANES, -1, field.Y, stages.fresh)
            apply_jacobian(stages.jacobian, stages.fresh, field.F, field.F)
        project(field.F, stages.residual)
        add_scaled(M * WIDTH, -1, field.g, stages.residual)
        if not solve_linear(solver, field, stages.residual) or not keep_going(solver):
            return DIVERGED
        add_scaled(M * WIDTH, 1, stages.residual, field.g)
        integrate(solver, field.g, field.phi, stages.fresh)
        copy(M * LANES, field.Y, stages.previous)
        change = replace(M, LANES, stages.fresh, field.Y, stages.absolute, stages.relative)
        if not isfinite(change):
            return DIVERGED
        rate = change / last if count else FRESH_RATE if CONSTANT_JACOBIAN and not MATRIX_FREE else 1
        if count == 1 or (count > 1 and change > 1e3):
            stages.rate = rate
        if change <= 1 or (rate < SLOW_RATE and count != 1 and rate * change <= 0.5 and not apart):
            return CONVERGED
        if count == 0 and rate * change <= 1:
            return CONVERGED
        if count and rate > STALLED_RATE and (renew or renewed or CONSTANT_JACOBIAN):
            if is_round_off(solver, field, change):
                return CONVERGED
            setbacks += 1
            if setbacks > 1 and not on_mesh:
                return DIVERGED
        renewed, renew = renew, count > 0 and rate > SLOW_RATE and not CONSTANT_JACOBIAN
        last, apart = change, False
        evaluate(solver, field)
        if not stages_are_finite(field.F):
            if not (on_mesh and retreat(solver, field)):
                return LEFT_DOMAIN
            renew = apart = True
    return DIVERGED


cdef bint stages_are_finite(const double* F) noexcept nogil:
    """At the nodes: f may well be singular at the ends of a step."""
    cdef int i, n, finite = 0
    for i in range(M):
        for n in range(K):
            finite += fabs(F[i * LANES + n]) < INFINITY
    return finite == M * K


cdef bint retreat(Solver* solver, Field* field) noexcept nogil:
    """Move Y back towards the previous iterate, until it is in the domain of f."""
    cdef int _
    for _ in range(MOST_RETREATS):
        set_scaled(M * LANES, 0.5, field.Y, 0, field.Y)
        add_scaled(M * LANES, 0.5, solver.stages.previous, field.Y)
        evaluate(solver, field)
        if stages_are_finite(field.F):
            return True
    return False


cdef bint is_round_off(Solver* solver, const Field* field, double change) noexcept nogil:
    """Whether the last change is no more than the round-off in f explains, which is about eps |J| |Y|."""
    cdef const double* Y = field.Y
    cdef double difference[LANES]
    cdef double terms, size, bound
    cdef int i, entry
    for i in range(M):
        terms, size = 0, largest(LANES, Y + i * LANES)
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            terms += (largest(LANES, solver.stages.jacobian + <ptrdiff_t> entry * LANES)
                      * largest(LANES, Y + entry_state(entry) * LANES))
        bound = 16 * ROUND_OFF * (field.magnitude[i] + size + order_of(solver, i).h_power * terms)
        bound = min(bound, 1e-7 * (field.magnitude[i] + size) + 16 * ROUND_OFF * terms / max(row_size(solver, i), 1.0))
        set_scaled(LANES, -1, solver.stages.previous + i * LANES, 0, difference)
        add_scaled(LANES, 1, Y + i * LANES, difference)
        if largest(LANES, difference) > bound + ITERATION_SHARE * tolerance(solver, field, i, size):
            return False
    solver.step.leniency = max(solver.step.leniency, 4 * ITERATION_SHARE * change)
    return True


cdef double row_size(const Solver* solver, int i) noexcept nogil:
    """The sum of |J| over a row of Newton's Jacobian."""
    cdef double total = 0
    cdef int entry
    for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
        total += largest(LANES, solver.stages.jacobian + <ptrdiff_t> entry * LANES)
    return total
