# Solve the stage equations of one field, by whichever iteration suits the step.

ctypedef struct Stages:
    Equations equations
    Newton newton
    Stiffness stiffness
    Growth growth
    bint used_newton  # on the last field

ctypedef struct Solved:
    Outcome outcome
    double leftover  # in tolerances: what a slow fixed-point iteration left undone
    const double* jacobian  # Newton's, which damps errors; NULL if the step was not stiff
    const double* noise  # M: the round-off that Newton met; likewise


cdef void set_up_stages(Stages* stages, Host* host, const Job* job, const Step* step, const Orders* orders,
                        const Model* model, const Overlap* overlap, Field* fields) noexcept nogil:
    cdef Equations* equations = &stages.equations
    equations.step, equations.orders, equations.model, equations.overlap = step, orders, model, overlap
    set_up_equations(equations, host, job, fields)
    set_up_stiffness(&stages.stiffness, host)
    set_up_growth(&stages.growth, host)


cdef Solved solve_stages(Stages* stages, Host* host, const Field* field, Goal goal,
                         const double* delayed) noexcept nogil:
    """On convergence, the field's g and Y agree, and F is f(Y) to the iteration's tolerance.

    `delayed` holds the delayed states, in the lanes that the step does not overlap.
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
    """A sensitivity starts with the iteration that the field before it ended with."""
    cdef Equations* equations = &stages.equations
    cdef bint is_solution = equations.field.dc == NULL
    cdef Iteration iteration = Iteration(False, 0, 0)
    cdef Outcome outcome
    if is_solution:
        stages.used_newton = expects_stiffness(&stages.stiffness, equations)
    if not stages.used_newton:
        iteration = iterate(equations, host, stages.stiffness.sweeps)
    if iteration.sweeps:
        note_sweeps(&stages.stiffness, equations.step, iteration.sweeps)
    if iteration.solved:
        return Solved(CONVERGED, iteration.leftover, NULL, NULL)
    if is_solution and prefers_shorter_step(&stages.stiffness, equations):
        return Solved(DIVERGED, 0, NULL, NULL)
    stages.used_newton = True
    outcome = solve_by_newton(&stages.newton, equations, host)
    if outcome == CONVERGED and is_solution and equations.step.controlled:
        if damps_growth(&stages.growth, equations, stages.newton.jacobian):
            outcome = DIVERGED
    return Solved(outcome, iteration.leftover, stages.newton.jacobian, stages.newton.noise)
