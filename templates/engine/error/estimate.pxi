# The local error of an attempt, in units of the tolerance.

DEF TYPICAL_DECAY = 0.3  # from one term of a series to the next
DEF FEW_STATES = 8  # beyond this, a model is taken to have modes of every rate
DEF MANY_STATES_MARGIN = 3.0  # among many states, the error of some is sure to exceed its estimate
DEF LASTING_SHARE = 0.1  # of a step's tolerance, for an error that is not forgotten
DEF STAGE_NOISE = 1e3 * ROUND_OFF  # what a stiff iteration may leave in the last terms of f, in terms of Y
DEF WITHIN_FIRST = 0.01  # of f's change: what a polynomial mistakes in a delayed value that is close to the start
DEF FLEETING = 1e-6  # of the span: this close to a singular point, the rounding of t moves the true solution as much
DEF MOST_JOINT = 8.0  # tolerances. A larger gap between two steps' polynomials is a jump in f, and no noise.
DEF LEFTOVER_TAIL = 8.0  # the largest estimate that an iteration's last change can explain, in units of it

ctypedef struct Verdict:  # the error test's result, over the fields that have been solved so far
    double error
    const double* roughest  # the interpolant of the state with that error, or NULL
    double noise  # its round-off
    double leftover  # what its iteration left undone
    double feature  # the place c of a feature that the guard found, or infinity
    bint trusted  # the step meets the tolerance, which one very close to the start need not
    double floor  # how far round-off exceeds the tolerance, in the worst state
    double* allowed  # M: each state's tolerance on this step, or its round-off, in the last field
    double* blur  # M: for each derivative of f, the part of that which no shorter step removes, in the solution


cdef void set_up_verdict(Verdict* verdict, Host* host) noexcept nogil:
    verdict.allowed, verdict.blur = take(host, M), take(host, M if HAS_READINGS else 0)


cdef inline void open_verdict(Verdict* verdict) noexcept nogil:
    verdict.error, verdict.roughest, verdict.noise, verdict.leftover = 0, NULL, 0, 0
    verdict.feature, verdict.trusted, verdict.floor = INFINITY, True, 1


cdef inline bint refuses(const Verdict* verdict) noexcept nogil:
    return verdict.error > 1 or verdict.feature < INFINITY


cdef void estimate_error(Verdict* verdict, const Tolerance* tolerance, const Step* step, const Orders* orders,
                         const Field* field, const Solved* solved) noexcept nogil:
    """Raise the verdict's error to this field's, estimated from the last terms of f's series and of the interpolant."""
    cdef bint visible = is_visible(step), checks_ends = KINKED or HAS_SWITCHES or step.first
    cdef const double* g
    cdef const double* chebyshev
    cdef const Order* order
    cdef double error, tail, size, noise, lasting, notable, allowed, joint
    cdef int i
    if is_blurred(tolerance, step, field):
        return
    for i in range(M):
        order, g, chebyshev = order_of(orders, i), field.g + i * WIDTH, field.chebyshev + i * LANES
        error = order.h_power * tail_of(S, g[S - 1] * order.reach[0], g[max(S - 2, 0)] * order.reach[1])
        tail = 0 if step.first else tail_of(K, chebyshev[DEGREE], chebyshev[DEGREE - 1])
        if S == 1 and not step.first:  # the one coefficient is f itself
            error = tail
        if has_kernel(order):
            error = max(error, error_of_kernel(step, order, field, i))
        if VARYING_DELAYS and step.first and S > 1:
            error = max(error, WITHIN_FIRST * order.h_power * fabs(g[1]))
        size = least_size(field.Y + i * LANES)
        lasting = lasting_round_off(field, order, i, size)
        noise = lasting + noise_of_time(step, order, field, i) + noise_of_order(step, field, i)
        if checks_ends:
            error = max(error, error_at_ends(step, order, field, solved.jacobian, i))
        if visible:
            error = max(error, tail)
        elif max(error, tail) > atol_of(tolerance, field, i) + tolerance.rtol * size + noise:
            verdict.trusted = not is_near_start(step)
        if error < noise and K >= 9:
            error = min(error, tail_below_noise(chebyshev, noise))
        allowed = allowed_error(tolerance, field, i, size)
        if solved.noise != NULL:
            noise = max(noise, 4 * solved.noise[i])
        notable = lasting if TIME_TERMS and step.offset < FLEETING * span_of(step) else noise
        if is_derivative(order) and step.offset < FLEETING * span_of(step):
            notable = 0
        if field.dc == NULL and visible and notable > verdict.floor * allowed > 0 and (i < OWN_STATES or OBSERVABLES):
            verdict.floor = notable / allowed
        allowed = max(allowed, noise)
        if is_derivative(order):
            joint = min(noise_of_joint(step, order, field, i), MOST_JOINT * allowed)
            if field.dc == NULL:
                verdict.blur[i] = noise + joint
            allowed += joint + (verdict.blur[i] * factor_of_order(step, field, i) if field.dc != NULL else 0)
        if not visible and (step.first or step.offset == 0 and is_shortest(step)):
            allowed = max(allowed_at_start(tolerance, step, order, field, i, allowed), noise_of_order(step, field, i))
        verdict.allowed[i] = allowed
        error *= (MANY_STATES_MARGIN if M > FEW_STATES and error > noise else 1) / allowed
        if L > 1 and order.l > 1 and visible:
            error = max(error, lasting_error(tolerance, step, order, field, solved.jacobian, i, allowed))
        if not error <= verdict.error:
            verdict.error, verdict.roughest = error if isfinite(error) else INFINITY, chebyshev
            verdict.noise, verdict.leftover = noise, solved.leftover


cdef double error_of_kernel(const Step* step, const Order* order, const Field* field, int i) noexcept nogil:
    """Return the further errors of a variable or tempered order: those of the density, and of the first step's fit."""
    cdef const double* density = field.density + i * WIDTH
    cdef double error = order.density_reach * tail_of(S, density[S - 1], density[max(S - 2, 0)]) if S > 1 else 0
    return max(error, error_of_rough_fit(field, order, step.h, i)) if step.first else error


cdef double lasting_error(const Tolerance* tolerance, const Step* step, const Order* order, const Field* field,
                          const double* jacobian, int i, double allowed) noexcept nogil:
    """Return the lasting error of a state of order a > 1, in tolerances.

    An error in the step's integral of f grows as t^(a-1) ever after. It passes if it stays within the tolerance to the
    end, or is as small as a first-order system would keep it.
    """
    cdef const double* g = field.g + i * WIDTH
    cdef double h = step.h, size = largest(WIDTH, g), tail = tail_of(S, g[S - 1], g[max(S - 2, 0)])
    if S == 1 or tail <= 8 * ROUND_OFF * size:
        return 0
    if jacobian != NULL and order.h_power * row_size(jacobian, i, NULL) > 1:
        # A stiff f damps it. But a large system has slow modes too, which show above the iteration's noise.
        if M <= FEW_STATES or tail * order.h_power < LASTING_SHARE * allowed + STAGE_NOISE * field.magnitude[i]:
            return 0
    tail *= h * (fabs(MEAN[S - 1]) + tail / size)  # the term left out, and what the quadrature mistakes for the first
    return tail / max(allowed * tgamma(order.a) / pow(max(until(step, step.t_end), h), order.a - 1),
                      LASTING_SHARE * tolerance.rtol * h * size,
                      LASTING_SHARE * min(atol_of(tolerance, field, i), allowed * h / order.h_power))


cdef inline double tail_of(int terms, double last, double before) noexcept nogil:
    """Return the size of a series' tail, from its last two terms.

    The last term may vanish by symmetry, so the one before counts too, unless it is the solution itself.
    """
    return fabs(last) + (TYPICAL_DECAY * fabs(before) if terms > 4 else 0)


cdef inline bint error_is_noise(const Verdict* verdict) noexcept nogil:
    """Tell whether the estimated error comes from noise, and not from the length of the step.

    A slow iteration leaves rough errors as large as its last change, however short the step.
    """
    return verdict.error < LEFTOVER_TAIL * verdict.leftover or ends_in_noise(verdict.roughest)
