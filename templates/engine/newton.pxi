# Newton's iteration for stiff steps. The unknown is g, since recovering it from Y or from f(Y) amplifies round-off.
#
# The linear algebra (direct.pxi or krylov.pxi) provides `set_up_linear`, `matrix_is_current`, `make_matrix`,
# `guess_coefficients` and `solve_linear`.

DEF MOST_ITERATIONS = 16
DEF MOST_UNCONTROLLED = 40  # there is no shorter step to fall back on
DEF SLOW_RATE = 0.2  # a slower contraction is worth a new matrix
DEF STALLED_RATE = 0.7
DEF FRESH_RATE = 1e-11  # round-off in the factors of an exact matrix, until a second solve has measured it
DEF UNREFINED = 3.0  # tolerances of round-off from an exact matrix that are not worth a second solve
DEF MOST_RETREATS = 30
DEF MOST_NOISE = 1e-7  # relative: a larger change is never put down to round-off


cdef Outcome newton(Solver* solver, Field* field) noexcept nogil:
    cdef Stages* stages = &solver.stages
    cdef bint apart = not CONSTANT_JACOBIAN  # whether f is evaluated at a point other than phi + h^a I g
    cdef bint renew, renewed = False, converged, trusted
    cdef double change, last = INFINITY, rate
    cdef int count, setbacks = 0
    if not start_newton(solver, field):
        return LEFT_DOMAIN
    renew = not matrix_is_current(solver) or (stages.contraction > SLOW_RATE / 2 and not CONSTANT_JACOBIAN)
    if not (renew or CONSTANT_JACOBIAN or MATRIX_FREE) and field.dc == NULL:
        renew = has_softened(solver)
    for count in range(MOST_ITERATIONS if solver.step.controlled else MOST_UNCONTROLLED):
        change = correct(solver, field, renew, apart)
        if not isfinite(change):
            return DIVERGED
        rate = change / last
        if count == 1 or (count > 1 and change > 1e3):
            stages.contraction = max(rate, DBL_EPSILON)
        if count == 0:
            if renew and is_linear():
                stages.contraction = FRESH_RATE
            trusted = is_linear() and solver.step.controlled
            converged = change <= 1 or (trusted and stages.contraction * change <= UNREFINED)
        else:  # on a nonlinear problem the first rate flatters, since the first correction is that of the guess
            trusted = not apart and (count > 1 or (is_linear() and change * ITERATION_SHARE < 1))
            converged = change <= 1 or (trusted and rate < SLOW_RATE and rate * change <= 0.5)
        if not converged and rate > STALLED_RATE and (renew or renewed or CONSTANT_JACOBIAN):
            converged = is_round_off(solver, field)
            setbacks += not apart
            if setbacks > 1 and not converged:
                return DIVERGED
        renewed, renew = renew, rate > SLOW_RATE and not CONSTANT_JACOBIAN
        last, apart = change, False
        if converged and CONSTANT_JACOBIAN and not HAS_SWITCHES and not solver.step.first:
            return CONVERGED  # f has no edge to its domain, and the error estimate will not look at it
        evaluate(solver, field)
        if not stages_are_finite(field.F, solver.stages.closed):
            if not retreat(solver, field):
                return LEFT_DOMAIN
            renew = apart = True
        elif converged and not CONSTANT_JACOBIAN and is_held_back(solver, field):
            renew, last, converged = True, INFINITY, False
        elif converged and end_is_defined(solver, field.F):
            return CONVERGED
    return LEFT_DOMAIN if apart or converged else DIVERGED


cdef inline bint is_closing(const Solver* solver) noexcept nogil:
    """From order 1 up, the paper's projection does not damp the errors of long stiff steps, and the closed one does."""
    return solver.job.mesh == NULL and solver.highest_order >= 1


cdef bint start_newton(Solver* solver, Field* field) noexcept nogil:
    if solver.linear == NULL:
        set_up_linear(solver)
    if solver.status != RUNNING:
        return False
    if CONSTANT_JACOBIAN:
        copy(M * LANES, field.phi, field.Y)
    elif not start_from_attempt(solver, field):
        start_flat(solver, field)
    evaluate(solver, field)
    solver.stages.closed = is_closing(solver) and stages_are_finite(field.F, True)
    guess_coefficients(solver, field)
    return stages_are_finite(field.F, solver.stages.closed)


cdef double correct(Solver* solver, Field* field, bint renew, bint apart) noexcept nogil:
    """One iteration. Returns the change in Y in units of its tolerance, or NaN."""
    cdef Stages* stages = &solver.stages
    if renew or (MATRIX_FREE and not CONSTANT_JACOBIAN):
        if not (CONSTANT_JACOBIAN and solver.report.nlu):
            evaluate_jacobian(solver, stages.jacobian, True)
        if not make_matrix(solver):
            return NAN
    if apart:  # linearise f about Y, out to the stages of g
        add_scaled(M * LANES, -1, field.Y, stages.fresh)
        apply_jacobian(solver, stages.jacobian, stages.fresh, field.F, field.F)
    project(M, stages.closed, 1, field.F, NULL, stages.residual, WIDTH)
    add_scaled(M * WIDTH, -1, field.g, stages.residual)
    if not solve_linear(solver, field, stages.residual) or not keep_going(solver):
        return NAN
    add_scaled(M * WIDTH, 1, stages.residual, field.g)
    integrate(solver, field.g, field.phi, stages.fresh)
    copy(M * LANES, field.Y, stages.previous)
    return replace(M, LANES, stages.fresh, field.Y, stages.absolute, stages.relative)


cdef bint retreat(Solver* solver, Field* field) noexcept nogil:
    """Move Y back towards the previous iterate, until it is in the domain of f."""
    cdef int _
    for _ in range(MOST_RETREATS):
        set_scaled(M * LANES, 0.5, field.Y, 0, field.Y)
        add_scaled(M * LANES, 0.5, solver.stages.previous, field.Y)
        evaluate(solver, field)
        if stages_are_finite(field.F, solver.stages.closed):
            return True
    return False


cdef bint is_round_off(Solver* solver, const Field* field) noexcept nogil:
    """Whether the last change is no more than the round-off in f explains, which is about eps |J| |Y|.

    That reaches Y times h^a at most. A stiff row damps it, unless the terms cancel, as in a conserved total. The
    round-off of a step's largest values does not count where a shorter step would be free of it.
    """
    cdef double difference[LANES]
    cdef double* noise = solver.stages.noise
    cdef double* size = solver.stages.sizes
    cdef double terms, known, undamped, damped
    cdef int i
    for i in range(M):
        size[i] = largest(LANES, field.Y + i * LANES)
        if solver.step.controlled:
            size[i] = min(size[i], NEARBY_SIZES * least_size(field.Y + i * LANES))
    for i in range(M):
        terms, known = row_size(solver, i, size), field.magnitude[i] + size[i]
        undamped = 16 * ROUND_OFF * (known + order_of(solver, i).h_power * terms)
        damped = 16 * ROUND_OFF * terms / max(row_size(solver, i, NULL), 1.0) + MOST_NOISE * known
        set_scaled(LANES, -1, solver.stages.previous + i * LANES, 0, difference)
        add_scaled(LANES, 1, field.Y + i * LANES, difference)
        noise[i] = largest(LANES, difference)
        if noise[i] > min(undamped, damped) + solver.stages.absolute[i] + solver.stages.relative * size[i]:
            clear(M, noise)
            return False
    return True


cdef bint is_held_back(const Solver* solver, const Field* field) noexcept nogil:
    """Whether the equations are far from solved, although the corrections are small.

    A huge derivative does that: a sqrt's near 0, which holds for less than a tolerance, or one that swamps the other
    lanes in Newton's matrix.
    """
    cdef double residual[WIDTH]
    cdef double* slack = solver.stages.sizes  # an error in each state that the Jacobian may be trusted for
    cdef double size, allowed
    cdef int i
    for i in range(M):
        size, allowed = largest(LANES, field.Y + i * LANES), solver.stages.absolute[i] / ITERATION_SHARE
        slack[i] = MOST_NOISE * size + ROUND_OFF * field.magnitude[i]
        if size > allowed:
            slack[i] += solver.stages.noise[i] + allowed + solver.stages.relative * size / ITERATION_SHARE
    for i in range(M):
        project(1, solver.stages.closed, -1, field.F + i * LANES, field.g + i * WIDTH, residual, 0)
        allowed = max(slack[i], solver.stages.absolute[i] / ITERATION_SHARE) / order_of(solver, i).h_power
        allowed += row_size(solver, i, slack) + MOST_NOISE * largest(WIDTH, field.g + i * WIDTH)
        if largest(WIDTH, residual) > allowed:
            return True
    return False
