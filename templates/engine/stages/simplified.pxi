# Newton's iteration with the split matrix. It converges only linearly, but its factors cost no more than a correction.
#
# It takes the smooth cases alone. At a kink, at an edge of f's domain or on round-off, the full one follows.

DEF MOST_CORRECTIONS = 24
DEF MOVED = 0.1  # relative: once the stages have changed by this much, the Jacobian is taken again
DEF NUDGED = 0.01  # the same, where the iteration is slow
DEF MODES_COST = 50  # in factorisations of the whole matrix for one state
DEF ASTRAY = 1e-7  # relative: larger corrections are not round-off, so a shorter step cures them for less than Newton's

ctypedef struct Simplified:
    bint ready  # its arrays have been allocated, which happens on the first stiff step
    bint current  # the factors are those of this attempt's solution
    bint usable
    Split split
    double* G  # M by LANES: at the nodes, the polynomial that stands for f
    double* jacobian  # ENTRIES by LANES: the factors'

ctypedef struct Corrected:
    bint solved, astray
    double leftover  # in tolerances


cdef inline void open_simplified(Simplified* simplified, const Orders* orders) noexcept nogil:
    simplified.usable = SPLITS != 0 and orders.lowest == BASIS and BUILT_MODES.mean != 0
    note_whole_factors(simplified, 0)


cdef inline void note_whole_factors(Simplified* simplified, double count) noexcept nogil:
    """Allow the split matrix for an order that was not built, once the `count` whole factorisations justify it.

    That is when they are about to cost more than finding the eigenvectors for that order.
    """
    if SPLITS and BUILT_MODES.mean != 0 and not simplified.ready and (count + 1) * M * M * M >= MODES_COST:
        simplified.usable = True


cdef void set_up_simplified(Simplified* simplified, Host* host, const Orders* orders) noexcept nogil:
    simplified.ready, simplified.G = True, take(host, M * LANES)
    simplified.jacobian = take(host, <size_t> ENTRIES * LANES)
    set_up_split(&simplified.split, host, orders.each)
    simplified.usable = is_running(host) and simplified.split.modes.mean != 0


cdef inline bint may_simplify(const Simplified* simplified, const Equations* equations) noexcept nogil:
    return SPLITS != 0 and simplified.usable and equations.step.controlled and not equations.edges.count


cdef inline void begin_attempt(Simplified* simplified, const Step* step) noexcept nogil:
    simplified.current = CONSTANT_JACOBIAN and simplified.split.h == step.h


cdef inline void stages_from_slopes(const Equations* equations, const double* G, double* Y) noexcept nogil:
    cdef const Order* order = equations.orders.each
    inline_product(M, K, LANES, order.h_power, G, LANES, order.butcher, LANES, equations.field.phi, Y, LANES)


cdef void start_simplified(Simplified* simplified, Equations* equations) noexcept nogil:
    """Set G and its stages: those of an earlier attempt, or flat ones. A linear problem can do without a guess."""
    if not start_from_attempt(equations):
        if CONSTANT_JACOBIAN:
            clear(M * LANES, simplified.G)
            copy(M * LANES, equations.field.phi, equations.Y)
            return
        start_flat(equations)
    add_scaled(M * LANES, -1, equations.field.phi, equations.Y)
    product(M, K, LANES, 1 / equations.orders.each.h_power, equations.Y, LANES, simplified.split.modes.slopes, LANES,
            NULL, simplified.G, LANES)
    stages_from_slopes(equations, simplified.G, equations.Y)


cdef Corrected solve_simplified(Simplified* simplified, Equations* equations, Host* host) noexcept nogil:
    """Solve the stage equations by Newton's iteration with the split matrix.

    If that succeeds for the solution of a nonlinear problem, `equations` holds the Jacobian at its stages.
    """
    cdef bint linear = CONSTANT_JACOBIAN or equations.field.dc != NULL
    cdef double change = INFINITY, last, rate = 0, last_rate, moved = 0, undone
    cdef int count
    if not simplified.ready:
        set_up_simplified(simplified, host, equations.orders)
    if not simplified.usable:
        return Corrected(False, False, 0)
    start_simplified(simplified, equations)
    evaluate(equations)
    for count in range(1, MOST_CORRECTIONS + 1):
        if not simplified.current or not linear and moved > (NUDGED if rate > SLOW_RATE else MOVED):
            evaluate_jacobian(equations, simplified.jacobian, True)
            factor_split(&simplified.split, equations.orders, simplified.jacobian)
            simplified.current, moved = True, 0
        if not simplified.split.is_sound:
            return Corrected(False, False, 0)
        correct_slopes(&simplified.split, equations.F, simplified.G)
        stages_from_slopes(equations, simplified.G, equations.fresh)
        last, change = change, take_fresh(equations)
        last_rate, rate, moved = rate, change / last, moved + change * equations.relative
        # On a nonlinear problem the first rate is too low, since the first correction is that of the guess.
        undone = change * (min(2 * max(rate, last_rate), 1.0) if count > (1 if CONSTANT_JACOBIAN else 2) else 1)
        if undone <= 1 and is_solved_by_corrections() and not HAS_SWITCHES and not equations.step.first:
            project(M, False, 1, simplified.G, NULL, equations.g, WIDTH)
            return Corrected(True, False, 0)  # f has no edge to its domain, and the error estimate will not look at it
        if not change < INFINITY or undone > 1 and count > 3 and rate * last_rate > STALLED_RATE * STALLED_RATE:
            break
        evaluate(equations)
        if undone <= 1 and (count > 1 or linear):
            return Corrected(holds_up(simplified, equations), False, undone * equations.relative / equations.goal.rtol)
    return Corrected(False, not linear and (ASTRAY < change * equations.relative or rate < STALLED_RATE), 0)


cdef bint holds_up(const Simplified* simplified, Equations* equations) noexcept nogil:
    """Set g, and tell whether the stages are in the domain of f and the residual is as small as the corrections."""
    cdef bint closed = simplified.split.modes.closed
    project(M, False, 1, simplified.G, NULL, equations.g, WIDTH)
    if not (stages_are_finite(equations.F, closed) and end_is_defined(equations.step, equations.F)):
        return False
    if CONSTANT_JACOBIAN or equations.field.dc != NULL:
        return not (HAS_CONSTRAINTS and is_held_back(equations, simplified.jacobian, closed, NULL))
    evaluate_jacobian(equations, equations.jacobian, True)
    return not (has_softened(equations.orders, simplified.jacobian, equations.jacobian)
                or is_held_back(equations, equations.jacobian, closed, NULL))
