# The stage equations of one field on one attempt:  g = P^T diag(b) f(Y),  Y = phi + h^a I g.

DEF ITERATION_SHARE = 0.04  # of the tolerance, left to the iteration's error
DEF LOOSEST_ITERATION = 1e-6  # relative; a loose rtol so tightens the share of atol too, for small states
DEF ITERATION_FLOOR = 2.220446049250313e-16
DEF MOST_NOISE = 1e-7  # relative: a larger change is never put down to round-off
DEF SEED_SHARE = 1e-3  # of atol: the least that is asked for the sake of sensitivities, where a state is near 0
DEF RIGIDITY = 2.0 ** 300  # the factor on a constraint, which makes its state's derivative count for nothing beside it

cdef enum Outcome:
    CONVERGED
    DIVERGED
    LEFT_DOMAIN  # f was not finite

ctypedef struct Goal:  # the accuracy that the step must have
    const double* atol  # M
    double rtol
    double finest  # the largest share of that which the iteration may leave undone; 0 asks for round-off
    bint drives  # the field is a solution that sensitivities depend on

ctypedef struct Unknowns:  # of one field, which points to them
    double* Y
    double* F
    double* g

ctypedef struct Equations:
    const Step* step
    const Orders* orders
    const Model* model
    const Overlap* overlap
    Unknowns* unknowns  # of each field
    int fields
    const Field* field  # the one that is being solved for, and its unknowns
    double* Y
    double* F
    double* g
    Inputs inputs  # the model's, with the solution's stages
    Goal goal
    double* absolute  # M: with `relative`, the tolerance of the iteration
    double relative
    double share  # of the goal, before any tightening for the sake of sensitivities
    double* slack  # M: scratch
    double* fresh  # M by LANES: the next iterate
    double* jacobian  # ENTRIES by LANES: the latest, which for a sensitivity is that of the converged solution
    double* forcing  # M by LANES: a sensitivity's inhomogeneous term
    double* dw  # the derivatives of the terms in time, on the way to that
    double* shifted  # the terms in time, their derivatives and f, at times that are moved by a rounding
    Edges edges
    double evaluations, jacobians  # of f at one point, and of J at all


cdef void set_up_equations(Equations* equations, Host* host, const Job* job, Field* fields) noexcept nogil:
    cdef Unknowns* unknowns
    cdef int n
    equations.fields = 1 + job.sensitivities
    equations.unknowns = <Unknowns*> take_zeros(host, equations.fields * sizeof(Unknowns))
    for n in range(equations.fields if is_running(host) else 0):
        unknowns = equations.unknowns + n
        unknowns.Y, unknowns.F = take(host, (M + DELAYS) * LANES), take(host, M * LANES)
        unknowns.g = take(host, M * WIDTH)
        show_stages(fields + n, unknowns.Y, unknowns.F, unknowns.g)
    equations.absolute, equations.slack, equations.fresh = take(host, M), take(host, M), take(host, M * LANES)
    equations.jacobian = take(host, <size_t> ENTRIES * LANES)
    if job.sensitivities:
        equations.forcing, equations.dw = take(host, M * LANES), take(host, <size_t> TIME_TERMS * LANES)
    if TIME_TERMS:
        equations.shifted = take(host, <size_t> (2 * TIME_TERMS + M) * LANES)
    set_up_edges(&equations.edges, host, job.atol)


cdef void pose(Equations* equations, const Field* field, Goal goal, const double* delayed) noexcept nogil:
    """Set up the stage equations of a field whose phi is ready. The solution comes first, then its sensitivities."""
    pose_without_memory(equations, field, goal, delayed)
    if ROOTS and field.dc == NULL and hold_near_zero(&equations.edges, equations.orders, field):
        start_flat(equations)
        evaluate_jacobian(equations, equations.jacobian, True)
        keep_attracted(&equations.edges, equations.jacobian)
    set_iteration_tolerance(equations)


cdef inline void pose_without_memory(Equations* equations, const Field* field, Goal goal,
                                     const double* delayed) noexcept nogil:
    """Set up just enough of a field's equations for `evaluate`."""
    cdef const Unknowns* unknowns = equations.unknowns + field.number
    equations.field, equations.goal, equations.inputs = field, goal, equations.model.inputs
    equations.Y, equations.F, equations.g = unknowns.Y, unknowns.F, unknowns.g
    if DELAYS:
        copy(DELAYS * LANES, delayed, equations.Y + M * LANES)
    if field.dc != NULL:
        linearise(equations)


cdef inline const Inputs* at_stages(Equations* equations) noexcept nogil:
    equations.inputs.y = within_edges(&equations.edges, equations.unknowns.Y)
    return &equations.inputs


cdef void linearise(Equations* equations) noexcept nogil:
    """From the solution's stages, set the terms that drive a sensitivity."""
    if equations.field.number == 1:
        evaluate_jacobian(equations, equations.jacobian, False)
    equations.inputs.dc, equations.inputs.dw = equations.field.dc, equations.dw
    model_time_terms_tangent(&equations.inputs, equations.dw)
    model_rhs_tangent(at_stages(equations), equations.forcing)
    stiffen(equations.forcing, False)


cdef inline void stiffen(double* rows, bint of_entries) noexcept nogil:
    """Scale the constraints, among rows for each state or for each entry of the Jacobian."""
    cdef ptrdiff_t first, end
    cdef int n
    for n in range(CONSTRAINTS if HAS_CONSTRAINTS else 0):
        first, end = ALGEBRAIC_STATE[n], ALGEBRAIC_STATE[n] + 1
        if of_entries:
            first, end = ENTRY_START[first], ENTRY_START[end]
        set_scaled((end - first) * LANES, RIGIDITY, rows + first * LANES, 0, rows + first * LANES)


cdef void set_iteration_tolerance(Equations* equations) noexcept nogil:
    """Set the absolute and the relative tolerance of the iteration.

    A solution that drives sensitivities gets the smaller of the two, and not their sum. The sensitivities may have
    decayed to their atol where the solution is large, and be large where the solution is near its own atol.
    """
    cdef const Goal* goal = &equations.goal
    cdef const Field* field = equations.field
    cdef double share = min(ITERATION_SHARE, LOOSEST_ITERATION / goal.rtol, goal.finest), atol, size
    cdef int i
    equations.relative, equations.share = share * goal.rtol, share
    for i in range(M):
        atol, size = goal.atol[i], fabs(field.y[i])
        if goal.drives and equations.relative * size > share * atol:
            equations.relative = share * atol / size
        if goal.drives:
            atol = min(atol, max(goal.rtol * size, SEED_SHARE * atol))
        if L > 1 and order_of(equations.orders, i).present > 1:  # what the iteration leaves in g grows ever after
            atol *= pow(equations.step.h / span_of(equations.step), order_of(equations.orders, i).present - 1)
        equations.absolute[i] = ITERATION_FLOOR * field.magnitude[i] + TINY + share * atol


cdef inline double take_fresh(Equations* equations) noexcept nogil:
    """Make `fresh` the iterate. Returns the change in units of the iteration's tolerance, or NaN."""
    return replace(M, LANES, equations.fresh, equations.Y, equations.absolute, equations.relative)


cdef inline void evaluate(Equations* equations) noexcept nogil:
    """F = f(Y), or for a sensitivity its linearisation."""
    if equations.field.dc != NULL:
        apply_jacobian(equations.overlap, equations.jacobian, equations.Y, equations.forcing, equations.F)
        return
    if DELAYS:
        look_within(equations)
    model_rhs(at_stages(equations), equations.F)
    stiffen(equations.F, False)
    if equations.edges.count:
        follow_tangents(equations)
    equations.evaluations += K


cdef void add_rounding_of_time(Equations* equations, double* out) noexcept nogil:
    """Add to `out` how far f moves at each lane when t moves by a rounding, with irregular signs.

    The change in f over a step does not show this, where terms with steep slopes cancel.
    """
    cdef double offset[LANES]
    cdef double* w = equations.shifted
    cdef double* F = w + 2 * TIME_TERMS * LANES
    cdef Inputs inputs = at_stages(equations)[0]
    cdef int later, n
    inputs.offset, inputs.w, inputs.dw = offset, w, w + TIME_TERMS * LANES
    for later in range(2):
        set_scaled(LANES, 1, equations.step.time, later * DBL_EPSILON * fabs(now(equations.step)), offset)
        model_time_terms(&inputs, w)
        if equations.field.dc == NULL:
            model_rhs(&inputs, F)
        else:
            model_time_terms_tangent(&inputs, w + TIME_TERMS * LANES)
            model_rhs_tangent(&inputs, F)
        stiffen(F, False)
        for n in range(M * LANES):
            out[n] += (2 * later - 1) * F[n] * irregular(<unsigned> n * n + 1)


cdef void follow_tangents(Equations* equations) noexcept nogil:
    """Extend F from the edges to the stages of the held states, along the tangent of f."""
    evaluate_jacobian(equations, equations.jacobian, True)
    apply_jacobian(equations.overlap, equations.jacobian, beyond_edges(&equations.edges, equations.Y), equations.F,
                   equations.F)


cdef void evaluate_jacobian(Equations* equations, double* jacobian, bint finite) noexcept nogil:
    """Evaluate the Jacobian at the solution's present stages. With `finite`, pass it through `keep_finite`."""
    model_jacobian(at_stages(equations), jacobian)
    stiffen(jacobian, True)
    equations.jacobians += 1
    if finite:
        keep_finite(jacobian, equations.overlap)


cdef void look_within(Equations* equations) noexcept nogil:
    """Fill in the delayed states that lie in this step, from its present iterate."""
    cdef int d
    for d in range(DELAYS):
        shift_back(equations.overlap, d, equations.Y + DELAYED_STATE[d] * LANES, equations.Y + (M + d) * LANES)


cdef bint stages_are_finite(const double* F, bint with_end) noexcept nogil:
    """Tell whether f is finite at the nodes, and `with_end` at c = 1. It may well be singular at the ends of a step."""
    cdef int i, n, finite = 0
    for i in range(M):
        for n in range(K):
            finite += fabs(F[i * LANES + n]) < INFINITY
        finite += not with_end or fabs(F[i * LANES + END]) < INFINITY
    return finite == M * (K + 1)


cdef inline bint is_solved_by_corrections() noexcept nogil:
    """Tell whether small corrections show that the equations are solved, so that the residual need not be looked at.

    They do for a linear f, whose matrix never goes stale. A constraint's row is too large for that argument.
    """
    return CONSTANT_JACOBIAN and not HAS_CONSTRAINTS


cdef inline bint end_is_defined(const Step* step, const double* F) noexcept nogil:
    """Tell whether f is not NaN at the end of the step, so that the next step can start there."""
    cdef int i
    if step.lands:  # f may change there
        return True
    for i in range(M):
        if F[i * LANES + END] != F[i * LANES + END]:
            return False
    return True


cdef inline void start_from_slope(Equations* equations) noexcept nogil:
    """Set Y to the guess that f keeps its last value."""
    cdef const Order* order
    cdef const Field* field = equations.field
    cdef int i
    for i in range(M):
        order = order_of(equations.orders, i)
        copy(LANES, field.phi + i * LANES, equations.Y + i * LANES)
        add_scaled(LANES, order.h_power * field.f[i], order.integral, equations.Y + i * LANES)


cdef bint start_from_attempt(Equations* equations) noexcept nogil:
    """Take Y from an earlier attempt at this step, if there is one: a part of a longer one, or a shorter stretched."""
    cdef double c[LANES]
    cdef const Field* field = equations.field
    cdef int i
    if field.solved == 0:
        return False
    set_scaled(LANES, min(equations.step.h / field.solved, 1.0), LANE, 0, c)
    for i in range(M):
        series_on_lanes(field.chebyshev + i * LANES, c, equations.Y + i * LANES)
        equations.Y[i * LANES + START] = field.y[i]
    return True


cdef void start_flat(Equations* equations) noexcept nogil:
    """Y = y at every lane. Where the step is stiff, that is far closer than phi."""
    cdef const Field* field = equations.field
    cdef int i
    for i in range(M):
        fill_lanes(field.y[i], equations.Y + i * LANES)
    if DELAYS:
        look_within(equations)


cdef void start_at_values(Equations* equations, const double* values, double damping,
                          const double* change) noexcept nogil:
    """Set Y = values - damping change at every lane."""
    cdef int i
    for i in range(M):
        fill_lanes(values[i] - damping * change[i] if damping else values[i], equations.Y + i * LANES)
    if DELAYS:
        look_within(equations)


cdef bint is_held_back(Equations* equations, const double* jacobian, bint closed, const double* noise) noexcept nogil:
    """Tell whether the equations are far from solved, although the corrections are small.

    A huge derivative does that: a sqrt's near 0, which holds for less than a tolerance, or one that swamps the other
    lanes in Newton's matrix.
    """
    cdef const Field* field = equations.field
    cdef double residual[WIDTH]
    cdef double* slack = equations.slack  # an error in each state that the Jacobian may be trusted for
    cdef double size, allowed
    cdef int i
    for i in range(M):
        size, allowed = largest(LANES, field.Y + i * LANES), equations.absolute[i] / ITERATION_SHARE
        slack[i] = MOST_NOISE * size + ROUND_OFF * field.magnitude[i]
        if size > allowed:
            slack[i] += (noise[i] if noise != NULL else 0) + allowed + equations.relative * size / ITERATION_SHARE
    for i in range(M):
        project(1, closed, -1, field.F + i * LANES, field.g + i * WIDTH, residual, 0)
        allowed = max(slack[i], equations.absolute[i] / ITERATION_SHARE) / order_of(equations.orders, i).h_power
        allowed += row_size(jacobian, i, slack) + MOST_NOISE * largest(WIDTH, field.g + i * WIDTH)
        if not largest(WIDTH, residual) <= allowed < INFINITY:
            return True
    return False
