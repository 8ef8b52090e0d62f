# Newton's iteration for stiff steps. The unknown is g, since recovering it from Y or from f(Y) amplifies round-off.

DEF MOST_ITERATIONS = 16
DEF MOST_UNCONTROLLED = 40  # there is no shorter step to fall back on
DEF SLOW_RATE = 0.2  # a slower contraction is worth a new matrix
DEF STALLED_RATE = 0.7  # a slower one with a new matrix is round-off, or a failure
DEF FRESH_RATE = 1e-11  # round-off in the factors of an exact matrix, until a second solve has measured it
DEF UNREFINED = 3.0  # tolerances of round-off from an exact matrix that are not worth a second solve
DEF MOST_RETREATS = 30  # halvings of a correction that left the domain of f
DEF ROUGHEST_STALL = 0.01  # relative: larger changes are not suspected of being round-off
DEF PASSED_MARGIN = 16.0  # a change is the difference of two noisy iterates, and the noise was sampled only once
DEF NOISE_KEPT = 0.7  # of the last sample of the noise, in case the next happens to be small
DEF TERMS_NOISE = 16 * ROUND_OFF  # of a row's terms, once it has been through the projection and the factors

ctypedef struct Newton:
    bint ready  # its arrays have been allocated, which happens on the first stiff step
    Linear linear
    Matrix matrix
    double* jacobian  # ENTRIES by LANES: the matrix's
    bint has_jacobian
    bint stalled  # the last iteration failed with changes that were small, but no longer shrank
    double contraction  # the last that was measured
    double* noise  # M: the change at which the iteration stalled on round-off, or 0
    double* passed  # fields by M: the round-off that reaches each state from the others, as it was last measured
    double* previous  # M by LANES: the iterate before
    double* residual  # M by WIDTH
    double* sizes  # M: scratch


cdef void set_up_newton(Newton* newton, Host* host, const Equations* equations) noexcept nogil:
    newton.ready, newton.jacobian = True, take(host, <size_t> ENTRIES * LANES)
    newton.matrix = Matrix(newton.jacobian, equations.orders, equations.overlap, False)
    newton.noise, newton.sizes = zeros(host, M), take(host, M)
    newton.passed = zeros(host, <size_t> equations.fields * M)
    newton.previous, newton.residual = take(host, M * LANES), take(host, M * WIDTH)
    set_up_linear(&newton.linear, host, equations.orders, is_closing(equations))


cdef inline double* passed_to(const Newton* newton, const Field* field) noexcept nogil:
    return newton.passed + <ptrdiff_t> field.number * M


cdef inline bint is_linear() noexcept nogil:
    """Tell whether Newton's matrix is exact, and lasts while the step repeats."""
    return CONSTANT_JACOBIAN and not MATRIX_FREE


cdef inline bint is_closing(const Equations* equations) noexcept nogil:
    """Tell whether Newton's iteration uses the closed projection.

    From order 1 up, the paper's projection does not damp the errors of long stiff steps, and the closed one does.
    """
    return not equations.step.on_mesh and equations.orders.highest >= 1


cdef Outcome solve_by_newton(Newton* newton, Equations* equations, Host* host) noexcept nogil:
    cdef const Step* step = equations.step
    cdef bint apart = not CONSTANT_JACOBIAN  # whether f is evaluated at a point other than phi + h^a I g
    cdef bint renew, renewed = False, converged, trusted
    cdef double change, last = INFINITY, rate
    cdef int count, setbacks = 0
    if not start_newton(newton, equations, host):
        return LEFT_DOMAIN
    renew = needs_matrix(newton, equations)
    for count in range(MOST_ITERATIONS if step.controlled else MOST_UNCONTROLLED):
        change = correct(newton, equations, host, renew, apart)
        if not isfinite(change):
            return DIVERGED
        rate = change / last
        if count == 1:
            newton.contraction = max(rate, DBL_EPSILON)
        if count == 0:
            if renew and is_linear():
                newton.contraction = FRESH_RATE
            trusted = is_linear() and step.controlled
            converged = change <= 1 or (trusted and newton.contraction * change <= UNREFINED)
        else:  # on a nonlinear problem the first rate is too low, since the first correction is that of the guess
            trusted = not apart and count > 1
            converged = change <= 1 or (trusted and rate < SLOW_RATE and rate * change <= 0.5)
        if not converged and rate > STALLED_RATE and (renew or renewed or CONSTANT_JACOBIAN):
            converged = is_round_off(newton, equations)
            if not converged and rate > 1 and not (renew or CONSTANT_JACOBIAN or MATRIX_FREE):
                take_back(newton, equations)  # the factors are to blame, as when the last iterate crossed a kink
                renew = True
                continue
            setbacks += not apart
            if setbacks > 1 and not converged:
                newton.stalled = change * equations.relative < ROUGHEST_STALL
                return DIVERGED
        renewed, renew = renew, rate > SLOW_RATE and not CONSTANT_JACOBIAN
        last, apart = change, False
        if converged and is_solved_by_corrections() and not HAS_SWITCHES and not step.first:
            return CONVERGED  # f has no edge to its domain, and the error estimate will not look at it
        evaluate(equations)
        if not stages_are_finite(equations.F, newton.matrix.closed):
            if not retreat(newton, equations):
                return LEFT_DOMAIN
            renew = apart = True
        elif converged and not is_solved_by_corrections() and is_held_back(equations, newton.jacobian,
                                                                           newton.matrix.closed, newton.noise):
            renew, last, converged = True, INFINITY, False
        elif converged and end_is_defined(step, equations.F):
            return CONVERGED
    return LEFT_DOMAIN if apart or converged else DIVERGED


cdef bint prepare_newton(Newton* newton, const Equations* equations, Host* host) noexcept nogil:
    if not newton.ready:
        set_up_newton(newton, host, equations)
    return is_running(host)


cdef bint start_newton(Newton* newton, Equations* equations, Host* host) noexcept nogil:
    if not prepare_newton(newton, equations, host):
        return False
    clear(M, newton.noise)
    newton.stalled = False
    if CONSTANT_JACOBIAN:
        copy(M * LANES, equations.field.phi, equations.Y)
    elif not start_from_attempt(equations):
        start_flat(equations)
    evaluate(equations)
    newton.matrix.closed = is_closing(equations) and stages_are_finite(equations.F, True)
    guess_coefficients(&newton.linear, &newton.matrix, equations.field.phi, equations.Y, equations.g, equations.fresh)
    return stages_are_finite(equations.F, newton.matrix.closed)


cdef inline bint needs_matrix(const Newton* newton, Equations* equations) noexcept nogil:
    if not matrix_is_current(&newton.linear, &newton.matrix):
        return True
    if CONSTANT_JACOBIAN or newton.contraction > SLOW_RATE / 2:
        return not CONSTANT_JACOBIAN
    if MATRIX_FREE or equations.field.dc != NULL:  # GMRES looks at each Jacobian itself
        return False
    evaluate_jacobian(equations, equations.jacobian, True)
    return has_softened(equations.orders, newton.jacobian, equations.jacobian)


cdef double correct(Newton* newton, Equations* equations, Host* host, bint renew, bint apart) noexcept nogil:
    """Do one Newton iteration. Return the change in Y in units of its tolerance, or NaN."""
    cdef Need need
    if renew or (MATRIX_FREE and not CONSTANT_JACOBIAN):
        if not (CONSTANT_JACOBIAN and newton.has_jacobian):
            evaluate_jacobian(equations, newton.jacobian, True)
        newton.has_jacobian = True
        if not make_matrix(&newton.linear, host, &newton.matrix):
            return NAN
    if apart:  # linearise f about Y, out to the stages of g
        add_scaled(M * LANES, -1, equations.Y, equations.fresh)
        apply_jacobian(equations.overlap, newton.jacobian, equations.fresh, equations.F, equations.F)
    project(M, newton.matrix.closed, 1, equations.F, NULL, newton.residual, WIDTH)
    add_scaled(M * WIDTH, -1, equations.g, newton.residual)
    need = linear_need(newton, equations)
    if not solve_linear(&newton.linear, host, &newton.matrix, &need, newton.residual) or not keep_going(host):
        return NAN
    add_scaled(M * WIDTH, 1, newton.residual, equations.g)
    integrate(equations.orders, equations.g, equations.field.phi, equations.fresh)
    copy(M * LANES, equations.Y, newton.previous)
    return take_fresh(equations)


cdef inline Need linear_need(Newton* newton, const Equations* equations) noexcept nogil:
    cdef int i
    for i in range(M if MATRIX_FREE else 0):
        newton.sizes[i] = equations.goal.atol[i] + equations.goal.rtol * largest(LANES, equations.Y + i * LANES)
    return Need(newton.sizes, 0 if equations.step.on_mesh else ITERATION_SHARE,
                CONSTANT_JACOBIAN or equations.field.dc != NULL)


cdef void take_back(const Newton* newton, Equations* equations) noexcept nogil:
    """Undo the last correction. F is still that of the iterate before."""
    add_scaled(M * WIDTH, -1, newton.residual, equations.g)
    copy(M * LANES, newton.previous, equations.Y)


cdef bint retreat(const Newton* newton, Equations* equations) noexcept nogil:
    """Move Y back towards the previous iterate, until it is in the domain of f."""
    cdef int _
    for _ in range(MOST_RETREATS):
        set_scaled(M * LANES, 0.5, equations.Y, 0, equations.Y)
        add_scaled(M * LANES, 0.5, newton.previous, equations.Y)
        evaluate(equations)
        if stages_are_finite(equations.F, newton.matrix.closed):
            return True
    return False


cdef bint is_round_off(Newton* newton, const Equations* equations) noexcept nogil:
    """Tell whether the last change is no more than the round-off in f explains, which is about eps |J| |Y|.

    That reaches Y times h^a at most. A stiff row damps it, unless the terms cancel, as in a conserved total. The
    round-off of a step's largest values does not count where a shorter step would be free of it.
    """
    cdef const Field* field = equations.field
    cdef double difference[LANES]
    cdef double* noise = newton.noise
    cdef double* size = newton.sizes
    cdef double terms, known, undamped, damped, explained
    cdef int i
    for i in range(M):
        size[i] = largest(LANES, field.Y + i * LANES)
        if equations.step.controlled:
            size[i] = min(size[i], NEARBY_SIZES * least_size(field.Y + i * LANES))
    for i in range(M):
        terms, known = row_size(newton.jacobian, i, size), field.magnitude[i] + size[i]
        undamped = TERMS_NOISE * (known + order_of(equations.orders, i).h_power * terms)
        damped = TERMS_NOISE * terms / max(row_size(newton.jacobian, i, NULL), 1.0) + MOST_NOISE * known
        set_scaled(LANES, -1, newton.previous + i * LANES, 0, difference)
        add_scaled(LANES, 1, field.Y + i * LANES, difference)
        noise[i] = largest(LANES, difference)
        explained = max(min(undamped, damped), PASSED_MARGIN * passed_to(newton, field)[i])
        if equations.goal.drives:  # more digits would help the sensitivities, but the solution does not need them
            explained += equations.share * equations.goal.atol[i]
        if not noise[i] <= explained + equations.absolute[i] + equations.relative * size[i] < INFINITY:
            clear(M, noise)
            return False
    return True


cdef const double* propagate_round_off(Newton* newton, Equations* equations, Host* host,
                                       bint with_time) noexcept nogil:
    """Return how far the round-off of the memory, and of t, moves each state of the solved step, or NULL.

    A stiff row magnifies it: where D^a y = v and D^b v = -k y, a rounding d of y moves v by up to d/h^a.
    """
    cdef Need need
    cdef double size
    cdef int n
    if not prepare_newton(newton, equations, host):
        return NULL
    evaluate_jacobian(equations, newton.jacobian, True)
    newton.has_jacobian, newton.matrix.closed = True, is_closing(equations)
    if not make_matrix(&newton.linear, host, &newton.matrix):
        return NULL
    for n in range(M * LANES):
        newton.previous[n] = 2 * DBL_EPSILON * equations.field.magnitude[n // LANES] * irregular(<unsigned> n * n)
    apply_jacobian(equations.overlap, newton.jacobian, newton.previous, NULL, equations.fresh)
    if with_time:
        add_rounding_of_time(equations, equations.fresh)
    project(M, newton.matrix.closed, 1, equations.fresh, NULL, newton.residual, WIDTH)
    need = linear_need(newton, equations)
    need.share = 0
    if not solve_linear(&newton.linear, host, &newton.matrix, &need, newton.residual):
        return NULL
    integrate(equations.orders, newton.residual, newton.previous, equations.fresh)
    for n in range(M):
        size = largest(LANES, equations.fresh + n * LANES)
        if not is_derivative(order_of(equations.orders, n)):  # whose noise falls fast as the steps grow
            size = max(size, NOISE_KEPT * passed_to(newton, equations.field)[n])
        passed_to(newton, equations.field)[n] = size if size < INFINITY else 0
    return passed_to(newton, equations.field)


cdef inline void forget_round_off(Newton* newton, const Field* field) noexcept nogil:
    if newton.ready:
        clear(M, passed_to(newton, field))
