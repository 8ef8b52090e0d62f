# Constraints 0 = r(t, y). An algebraic state is the limit of a stiff one: D^a y = RIGIDITY r. So every iteration, error
# estimate and interpolant serves it as it is. What is left for here is where it jumps, and where r stops fixing it.

DEF MOST_SETTLING = 200  # Newton steps towards a consistent start
DEF LEAST_DAMPING = 1e-10
DEF SETTLED_CHANGE = 1e-9  # relative: one more Newton step after this reaches round-off
DEF FADED_PIVOT = 1e-3  # of its largest size: a constraint that is this weak where a solve fails is the cause

ctypedef struct Constraints:
    Algebraic block
    double sign  # the determinant's, since the last breakpoint
    double* strongest  # CONSTRAINTS: each pivot's largest size
    double* values  # M: the consistent states that were last found
    double* change  # M: Newton's step
    double* trial  # M: the one that would follow it
    int culprit


cdef void set_up_constraints(Constraints* constraints, Host* host) noexcept nogil:
    set_up_algebraic(&constraints.block, host)
    constraints.strongest, constraints.values = zeros(host, CONSTRAINTS), take(host, M)
    constraints.change, constraints.trial = zeros(host, M), zeros(host, M)


cdef bint make_consistent(Constraints* constraints, Equations* equations) noexcept nogil:
    """Find the `values` of the posed field, from its own as a guess. The step must be negligibly short.

    This is Newton's method, damped until each step shortens the next. A sensitivity takes one whole step.
    """
    cdef double* values = constraints.values
    cdef double size, damping
    cdef int _
    copy(M, equations.field.y, values)
    if equations.field.dc != NULL:
        newton_step(constraints, equations, 0, constraints.change)
        subtract_multiple(M, 1, constraints.change, values)
        return True
    constraints.culprit = 0
    for _ in range(MOST_SETTLING):
        if not factor_at_values(constraints, equations):
            return False
        size, damping = newton_step(constraints, equations, 0, constraints.change), 1
        if size <= SETTLED_CHANGE:
            subtract_multiple(M, 1, constraints.change, values)
            if not factor_at_values(constraints, equations):
                return False
            note_pivots(constraints)
            return True
        while not newton_step(constraints, equations, damping, constraints.trial) < (1 - damping / 4) * size:
            damping /= 2
            if damping < LEAST_DAMPING:
                return False
        subtract_multiple(M, damping, constraints.change, values)
    return False


cdef bint factor_at_values(Constraints* constraints, Equations* equations) noexcept nogil:
    """A guess at which the derivative happens to be singular, as 0 is for a square, is moved a little."""
    cdef int count, singular, n, i
    for count in range(2):
        set_stages(equations, constraints.values, 0, constraints.change)
        evaluate_jacobian(equations, equations.jacobian, False)
        singular = factor_algebraic(&constraints.block, equations.jacobian, LANES)
        if singular < 0:
            constraints.sign = constraints.block.sign
            return True
        if count == 0 and newton_step_is_needed(equations):
            for n in range(CONSTRAINTS):
                i = ALGEBRAIC_STATE[n]
                constraints.values[i] += (1e-3 + 5e-4 * irregular(n)) * (fabs(constraints.values[i]) or 1)
    constraints.culprit = singular
    return False


cdef bint newton_step_is_needed(Equations* equations) noexcept nogil:
    cdef int n
    evaluate(equations)
    for n in range(CONSTRAINTS):
        if equations.F[ALGEBRAIC_STATE[n] * LANES] != 0:
            return True
    return False


cdef void set_stages(Equations* equations, const double* values, double damping, const double* change) noexcept nogil:
    cdef int i
    for i in range(M):
        fill_lanes(values[i] - damping * change[i] if damping else values[i], equations.Y + i * LANES)
    if DELAYS:
        look_within(equations)


cdef double newton_step(Constraints* constraints, Equations* equations, double damping, double* step) noexcept nogil:
    """The step from `damping` along the last one. Returns its size against the states, or NaN, and notes the worst."""
    cdef double size = 0, share, scale
    cdef int n, i
    set_stages(equations, constraints.values, damping, constraints.change)
    evaluate(equations)
    for n in range(CONSTRAINTS):
        step[ALGEBRAIC_STATE[n]] = equations.F[ALGEBRAIC_STATE[n] * LANES]
    divide_algebraic(&constraints.block, step)
    for n in range(CONSTRAINTS):
        i = ALGEBRAIC_STATE[n]
        scale = row_size(equations.jacobian, i, NULL)  # its terms set the round-off of a state that is near 0
        scale = fabs(constraints.values[i]) + terms_of(equations.jacobian, i, constraints.values) / scale
        share = fabs(step[i]) / (scale + equations.goal.atol[i] + TINY)
        if not share <= size and size == size:
            size, constraints.culprit = share, n
    return size


cdef double terms_of(const double* jacobian, int i, const double* values) noexcept nogil:
    cdef double total = 0
    cdef int entry
    for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
        total += fabs(jacobian[<ptrdiff_t> entry * LANES] * values[entry_state(entry)])
    return total if total < INFINITY else 0


cdef void note_pivots(Constraints* constraints) noexcept nogil:
    """The culprit is the constraint that has weakened most."""
    cdef const double* pivot = constraints.block.pivot
    cdef double* strongest = constraints.strongest
    cdef int n, worst = 0
    for n in range(CONSTRAINTS):
        strongest[n] = max(strongest[n], pivot[n])
        if pivot[n] * strongest[worst] < pivot[worst] * strongest[n]:
            worst = n
    constraints.culprit = worst


cdef bint stays_regular(Constraints* constraints, Equations* equations) noexcept nogil:
    """At the last node of an accepted step. A determinant that has changed its sign has passed zero."""
    cdef int singular
    if CONSTANT_JACOBIAN:
        return True
    if not equations.step.controlled:  # or it is there already
        evaluate_jacobian(equations, equations.jacobian, True)
    singular = factor_algebraic(&constraints.block, equations.jacobian + K - 1, LANES)
    note_pivots(constraints)
    if singular >= 0:
        constraints.culprit = singular
    return constraints.block.sign == constraints.sign


cdef inline bint has_faded(const Constraints* constraints) noexcept nogil:
    return constraints.block.pivot[constraints.culprit] < FADED_PIVOT * constraints.strongest[constraints.culprit]
