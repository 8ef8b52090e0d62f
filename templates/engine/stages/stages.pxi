# Solve the stage equations of one field, by whichever iteration suits the step.

DEF MOST_ASTRAY = 4  # failures in a row, after which the split matrix, and not the guess, is suspected
DEF NOTABLE_NOISE = 0.05  # of the tolerance

ctypedef struct Stages:
    Equations equations
    Simplified simplified
    Newton newton
    Stiffness stiffness
    Growth growth
    int astray  # attempts in a row on which the simplified iteration went astray
    bint used_newton  # on the last field
    bint is_noisy  # the round-off that the states pass to each other may be near the tolerance, and is being measured
    bint time_is_noisy  # the rounding of t counts too: steps have failed on noise since the last singular point

ctypedef struct Solved:
    Outcome outcome
    double leftover  # in tolerances: what a slow fixed-point iteration left undone
    const double* jacobian  # Newton's, which damps errors; NULL if the step was not stiff
    const double* noise  # M: the round-off that Newton's iteration met or measured, or NULL


cdef void set_up_stages(Stages* stages, Host* host, const Job* job, const Step* step, const Orders* orders,
                        const Model* model, const Overlap* overlap, Field* fields) noexcept nogil:
    cdef Equations* equations = &stages.equations
    equations.step, equations.orders, equations.model, equations.overlap = step, orders, model, overlap
    set_up_equations(equations, host, job, fields)
    open_simplified(&stages.simplified, orders)
    set_up_stiffness(&stages.stiffness, host)
    set_up_growth(&stages.growth, host)


cdef Solved solve_stages(Stages* stages, Host* host, const Field* field, Goal goal,
                         const double* delayed) noexcept nogil:
    """Solve the stage equations of one field.

    On convergence, the field's g and Y agree, and F is f(Y) to the iteration's tolerance. `delayed` holds the delayed
    states, in the lanes that the step does not overlap.
    """
    cdef Equations* equations = &stages.equations
    cdef Edges* edges = &equations.edges
    cdef Solved solved
    pose(equations, field, goal, delayed)
    solved = solve_posed(stages, host)
    if not (field.dc == NULL and edges.count and solved.outcome == CONVERGED and leans(equations)):
        return solved
    if change_sides(edges):  # an odd root lets a state through
        solved = solve_posed(stages, host)
        if solved.outcome == CONVERGED and not leans(equations):
            return solved
        change_sides(edges)
    let_go(edges)
    return solve_posed(stages, host)


cdef inline bint leans(Equations* equations) noexcept nogil:
    return leans_on_edge(&equations.edges, equations.model, equations.orders, equations.field)


cdef Solved solve_posed(Stages* stages, Host* host) noexcept nogil:
    """Solve the equations that `pose` set up, by fixed-point iteration or by Newton's.

    A sensitivity starts with the iteration that the field before it ended with.
    """
    cdef Equations* equations = &stages.equations
    cdef bint is_solution = equations.field.dc == NULL
    cdef Iteration iteration = Iteration(False, 0, 0)
    cdef Solved solved
    if is_solution:
        begin_attempt(&stages.simplified, equations.step)
        forget_seed(&stages.growth)
        stages.used_newton = expects_stiffness(&stages.stiffness, equations,
                                               may_simplify(&stages.simplified, equations))
    if not stages.used_newton:
        iteration = iterate(equations, host, stages.stiffness.sweeps)
    if is_solution and iteration.solved and may_hide_growth(&stages.stiffness, equations):
        watch_stiffness(&stages.stiffness)
        stages.used_newton = expects_stiffness(&stages.stiffness, equations,
                                               may_simplify(&stages.simplified, equations))
        iteration = Iteration(False, 0, 0) if stages.used_newton else iterate(equations, host, stages.stiffness.sweeps)
    if iteration.sweeps:
        note_sweeps(&stages.stiffness, iteration.sweeps)
    if iteration.solved:
        stages.astray = 0
        return Solved(CONVERGED, iteration.leftover, NULL, NULL)
    if is_solution and prefers_shorter_step(&stages.stiffness, equations):
        return Solved(DIVERGED, 0, NULL, NULL)
    stages.used_newton = True
    solved = solve_stiff(stages, host)
    solved.leftover = max(solved.leftover, iteration.leftover)
    return solved


cdef inline bint hides_growth(Stages* stages, Host* host, const Solved* solved) noexcept nogil:
    """Tell whether the solution's step, just solved under step control, damps a mode that ought to grow."""
    cdef const Equations* equations = &stages.equations
    return solved.jacobian != NULL and damps_growth(&stages.growth, host, equations,
                                                    solved.jacobian if CONSTANT_JACOBIAN else equations.jacobian)


cdef Solved solve_stiff(Stages* stages, Host* host) noexcept nogil:
    """Solve by Newton's iteration: with the split matrix if possible, and otherwise with the whole one.

    Under step control, the solution of a nonlinear problem leaves the Jacobian at its stages in the equations.
    """
    cdef Equations* equations = &stages.equations
    cdef Corrected corrected
    cdef Outcome outcome
    if may_simplify(&stages.simplified, equations):
        corrected = solve_simplified(&stages.simplified, equations, host)
        stages.astray = stages.astray + 1 if corrected.astray else 0
        if corrected.solved:
            return Solved(CONVERGED, corrected.leftover, stages.simplified.jacobian, NULL)
        if corrected.astray and stages.astray <= MOST_ASTRAY and not KINKED and equations.step.offset > 0:
            return Solved(DIVERGED, 0, NULL, NULL)
        if HAS_CONSTRAINTS and prefers_shorter_start(&stages.stiffness, equations):
            return Solved(DIVERGED, 0, NULL, NULL)
    outcome = solve_by_newton(&stages.newton, equations, host)
    note_whole_factors(&stages.simplified, stages.newton.linear.factorisations)
    stages.is_noisy |= outcome == DIVERGED and stages.newton.stalled
    if outcome == CONVERGED and equations.field.dc == NULL and equations.step.controlled and not CONSTANT_JACOBIAN:
        evaluate_jacobian(equations, equations.jacobian, True)
    return Solved(outcome, 0, stages.newton.jacobian, stages.newton.noise)


cdef void measure_noise(Stages* stages, Host* host, bint is_suspected, Solved* solved) noexcept nogil:
    """Give the solved field the round-off that its states pass to each other. That costs a factorisation."""
    cdef Equations* equations = &stages.equations
    cdef const Field* field = equations.field
    stages.time_is_noisy = TIME_TERMS and (is_suspected or stages.time_is_noisy and equations.step.offset > 0)
    cdef const double* noise = propagate_round_off(&stages.newton, equations, host, stages.time_is_noisy)
    cdef double size
    cdef int i
    stages.is_noisy &= field.number > 0
    for i in range(M if noise != NULL else 0):
        size = largest(LANES, field.Y + i * LANES)
        stages.is_noisy |= noise[i] > max(NOTABLE_NOISE * (equations.goal.atol[i] + equations.goal.rtol * size),
                                          ROUND_OFF * field.magnitude[i])
    if stages.is_noisy and noise != NULL:
        solved.noise = noise
    else:
        forget_round_off(&stages.newton, field)


cdef inline double room_to_converge(const Stages* stages) noexcept nogil:
    """Return how many times longer than the solved step the next may be, for its iteration to converge."""
    return INFINITY if CONSTANT_JACOBIAN or stages.used_newton else room_for_sweeps(&stages.stiffness)
