# Constraints 0 = r(t, y). An algebraic state is the limit of a stiff one: D^a y = RIGIDITY r. So every iteration, error
# estimate and interpolant serves it as it is. What is left for here is where it jumps, its round-off, and where r
# fixes it weakly or not at all.

DEF MOST_SETTLING = 200  # Newton steps towards a consistent start
DEF LEAST_DAMPING = 1e-10
DEF SETTLED_CHANGE = 1e-9  # relative: one more Newton step after this reaches round-off
DEF FADED_PIVOT = 1e-3  # of its largest size: a constraint that is this weak where a solve fails is the cause
DEF STEEP_PIVOT = 1.5  # the factor from one node to the next beyond which a pivot is not resolved

ctypedef struct Constraints:
    Algebraic block
    double sign  # the determinant's, since the last breakpoint
    double* strongest  # CONSTRAINTS: each pivot's largest size
    double* values  # M: the consistent states that were last found
    double* change  # M: Newton's step
    double* trial  # M: the one that would follow it
    double* magnitude  # M: the size of the constraints' terms, in the units of each algebraic state
    double* terms  # CONSTRAINTS by LANES: scratch
    double* work  # M: scratch
    int culprit


cdef void set_up_constraints(Constraints* constraints, Host* host) noexcept nogil:
    set_up_algebraic(&constraints.block, host)
    constraints.strongest, constraints.values = zeros(host, CONSTRAINTS), take(host, M)
    constraints.change, constraints.trial = zeros(host, M), zeros(host, M)
    constraints.magnitude, constraints.work = zeros(host, M), zeros(host, M)
    constraints.terms = take(host, CONSTRAINTS * LANES)


cdef bint make_consistent(Constraints* constraints, Equations* equations) noexcept nogil:
    """Find the `values` of the posed field, from its own as a guess. The step must be negligibly short.

    This is Newton's method, damped until each step shortens the next. A sensitivity takes one whole step.
    """
    cdef double* values = constraints.values
    cdef double size, damping = 0
    cdef int _
    copy(M, equations.field.y, values)
    if equations.field.dc != NULL:
        newton_step(constraints, equations, 0, constraints.change)
        subtract_multiple(M, 1, constraints.change, values)
        return True
    constraints.culprit = 0
    for _ in range(MOST_SETTLING):
        while not factor_at_values(constraints, equations):  # the last step ended where a constraint is flat
            damping /= 2
            if damping < LEAST_DAMPING:
                return False
            subtract_multiple(M, -damping, constraints.change, values)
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
    """Factor the constraints' derivative at `values`. Return False if it is singular.

    A guess at which it happens to be singular, as 0 is for a square, is first moved a little.
    """
    cdef int count, singular, n, i
    for count in range(2):
        start_at_values(equations, constraints.values, 0, constraints.change)
        evaluate_jacobian(equations, equations.jacobian, False)
        singular = factor_algebraic(&constraints.block, equations.jacobian, LANES)
        if singular < 0:
            constraints.sign = constraints.block.sign
            measure_terms(constraints, equations, 0)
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


cdef double newton_step(Constraints* constraints, Equations* equations, double damping, double* step) noexcept nogil:
    """Compute Newton's step at values - damping change, and note the constraint with the largest one.

    Return the step's size relative to the states, or NaN.
    """
    cdef double size = 0, share
    cdef int n, i
    start_at_values(equations, constraints.values, damping, constraints.change)
    evaluate(equations)
    for n in range(CONSTRAINTS):
        step[ALGEBRAIC_STATE[n]] = equations.F[ALGEBRAIC_STATE[n] * LANES]
    divide_algebraic(&constraints.block, step)
    for n in range(CONSTRAINTS):
        i = ALGEBRAIC_STATE[n]
        share = fabs(step[i]) / (fabs(constraints.values[i]) + constraints.magnitude[i] + equations.goal.atol[i] + TINY)
        if not share <= size and size == size:
            size, constraints.culprit = share, n
    return size


cdef void measure_terms(Constraints* constraints, Equations* equations, int lane) noexcept nogil:
    """Set the magnitudes, from a lane at which the constraints are factored. Two choices of sign are tried."""
    cdef double* x = constraints.work
    cdef double size
    cdef int mixed, n, i
    model_constraint_terms(at_stages(equations), constraints.terms)
    for mixed in range(2 if CONSTRAINTS > 1 else 1):
        for n in range(CONSTRAINTS):
            size = RIGIDITY * constraints.terms[n * LANES + lane] * (irregular(n) if mixed else 1)
            x[ALGEBRAIC_STATE[n]] = size if isfinite(size) else 0
        divide_algebraic(&constraints.block, x)
        for n in range(CONSTRAINTS):
            i = ALGEBRAIC_STATE[n]
            constraints.magnitude[i] = max(constraints.magnitude[i] if mixed else 0.0, fabs(x[i]))


cdef void note_pivots(Constraints* constraints) noexcept nogil:
    """Update each pivot's largest size, and note the constraint that has weakened most as the culprit."""
    cdef const double* pivot = constraints.block.pivot
    cdef double* strongest = constraints.strongest
    cdef int n, worst = 0
    for n in range(CONSTRAINTS):
        strongest[n] = max(strongest[n], pivot[n])
        if pivot[n] * strongest[worst] < pivot[worst] * strongest[n]:
            worst = n
    constraints.culprit = worst


cdef bint stays_regular(Constraints* constraints, Equations* equations) noexcept nogil:
    """Tell whether the constraints' determinant still has its sign at the last node of an accepted step.

    If the sign has changed, the determinant has passed zero.
    """
    cdef int singular
    if VARYING_PIVOTS:
        if not equations.step.controlled:  # on a controlled step it has been evaluated already
            evaluate_jacobian(equations, equations.jacobian, True)
        singular = factor_algebraic(&constraints.block, equations.jacobian + K - 1, LANES)
        note_pivots(constraints)
        if singular >= 0:
            constraints.culprit = singular
        if constraints.block.sign != constraints.sign:
            return False
    measure_terms(constraints, equations, K - 1)
    return True


cdef bint hides_weak_pivot(Constraints* constraints, const Equations* equations) noexcept nogil:
    """Tell whether the constraints of a solved step may come close to singular between two of its nodes.

    An algebraic state is a quotient by their determinant, so it may have a narrow peak there, as z (k + t^2) = k has.
    Near its zero a pivot changes steeply in two gaps in a row. At a kink it does so in one.
    """
    cdef Algebraic* block = &constraints.block
    cdef double* size = constraints.work
    cdef double* pivots
    cdef double row[LANES]
    cdef int n, k
    if not VARYING_PIVOTS or is_shortest(equations.step):
        return False
    for k in range(CONSTRAINTS):
        measure_algebraic_row(equations.jacobian, ALGEBRAIC_STATE[k], row)
        size[k] = largest(LANES, row)
    for n in range(K + 2):  # in the order of time
        gather_algebraic(block, equations.jacobian + (n - 1 if n else START), LANES)
        if eliminate_algebraic(block, size) >= 0:
            return 0 < n <= K  # a derivative may be infinite at an end, and then counts as 0
        for k in range(CONSTRAINTS):
            pivots = constraints.terms + k * LANES + n
            pivots[0] = block.pivot[block.row[k]] / size[block.row[k]]
            if n >= 2 and is_steep(pivots[-2], pivots[-1]) and is_steep(pivots[-1], pivots[0]):
                return True
    return False


cdef inline bint is_steep(double before, double after) noexcept nogil:
    return max(before, after) > STEEP_PIVOT * min(before, after)


cdef inline bint has_faded(const Constraints* constraints) noexcept nogil:
    return constraints.block.pivot[constraints.culprit] < FADED_PIVOT * constraints.strongest[constraints.culprit]
