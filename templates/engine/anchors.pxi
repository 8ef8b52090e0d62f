# What happens at an anchor, which is the start or a breakpoint: the modes change, and some states jump.

DEF MOST_ROUNDINGS = 5  # places that are tried for an anchor, all within SAME_TIME of each other


cdef void start_segment(Solver* solver, double t, double singularity) noexcept nogil:
    """Make t the anchor: the solution is singular there, as offset^singularity."""
    anchor_at(&solver.step, t)
    solver.is_held_back = False
    if HAS_SWITCHES or VARYING_DELAYS:
        set_modes(&solver.model, t, just_after_anchor(&solver.step))
    find_breakpoint(&solver.breakpoints, &solver.host, &solver.scene, solver.job.rtol, singularity)


cdef void clear_edge(Solver* solver) noexcept nogil:
    """Move a new anchor on by a few roundings, if f is finite only from there on.

    A root that starts at t0 or at a switch may round otherwise than that time does, and start outside its domain.
    """
    cdef Step* step = &solver.step
    cdef Equations* equations = &solver.stages.equations
    cdef Proposal last = Proposal(step.h, step.target, step.n, step.on_lattice, step.lands)
    cdef Goal goal = Goal(solver.job.atol, solver.job.rtol, 0, False)
    cdef double anchor = step.anchor
    cdef int _
    if not TIME_TERMS or anchor == 0 or step.on_mesh:
        return
    for _ in range(MOST_ROUNDINGS):
        place_instant(solver)
        pose_without_memory(equations, solver.fields, goal, solver.past.delayed)
        start_flat(equations)
        evaluate(equations)
        if stages_are_finite(equations.F, False):
            anchor = step.anchor
            break
        anchor_at(step, min(just_after(step.anchor), (step.anchor + solver.breakpoints.next) / 2))
    anchor_at(step, anchor)
    adopt(step, last)


cdef Proposal place_instant(Solver* solver) noexcept nogil:
    """Place a step that is too short to change anything, and return the one that it replaces."""
    cdef Step* step = &solver.step
    cdef Proposal last = Proposal(step.h, step.target, step.n, step.on_lattice, step.lands)
    leave_lattice(step, shortest_step(step))
    place_step(solver, False)
    return last


cdef bint settle(Solver* solver) noexcept nogil:
    """Move the states that may jump at a new anchor. Return whether any may have."""
    cdef bint has_moved = (HAS_KERNELS or HAS_READINGS) and follow_orders(solver)
    if not HAS_CONSTRAINTS:
        return has_moved
    if not meet_constraints(solver):
        return False
    if has_moved:  # a state of order 0 may read an algebraic one
        follow_orders(solver)
    return True


cdef bint settle_for_output(Solver* solver) noexcept nogil:
    """Settle the states for the output at a new anchor, where an input that is held back still has its old value."""
    solver.is_held_back = HAS_INPUTS and is_held_back_at(&solver.model, solver.step.anchor)
    if solver.is_held_back:
        show_pieces(&solver.model, solver.step.anchor)
    return settle(solver)


cdef void settle_for_steps(Solver* solver) noexcept nogil:
    if solver.is_held_back and is_running(&solver.host):
        set_pieces(&solver.model, solver.step.anchor)
        settle(solver)


cdef bint follow_orders(Solver* solver) noexcept nogil:
    """Move the states of order 0, and those in the integral form whose order has jumped. Return whether any are."""
    cdef Proposal last = place_instant(solver)
    cdef Goal goal = Goal(solver.job.atol, solver.job.rtol, 0, False)
    cdef bint has_jumped = HAS_KERNELS and not solver.step.first and order_has_jumped(&solver.kernels, &solver.orders)
    cdef bint has_moved = has_jumped
    cdef const Order* order
    cdef Field* field
    cdef int n, i
    has_jumped = has_jumped and prepare_attempt(solver, False) == CONVERGED
    for n in range(solver.field_count):
        field = solver.fields + n
        if has_jumped:
            recall_field(solver, field)
        for i in range(M if has_jumped else 0):
            order = order_of(&solver.orders, i)
            if order.kind == VARIABLE_INTEGRAL:  # the instant's own share counts at a very small order
                set_state(field, i, field.phi[i * LANES + END] + order.h_power * order.integral[END] * field.f[i])
        has_moved |= follow_f(&solver.stages.equations, field, goal, solver.past.delayed)
    adopt(&solver.step, last)
    return has_moved


cdef bint meet_constraints(Solver* solver) noexcept nogil:
    """At a new anchor, move the algebraic states of each field to where the constraints now hold."""
    cdef Step* step = &solver.step
    cdef Equations* equations = &solver.stages.equations
    cdef const double* values = solver.constraints.values
    cdef Proposal last = place_instant(solver)
    cdef Goal goal = Goal(solver.job.atol, solver.job.rtol, 0, False)  # a step's own would grow with the guess
    cdef Field* field
    cdef int n, i, c
    for n in range(solver.field_count):
        field = solver.fields + n
        pose_without_memory(equations, field, goal, solver.past.delayed)
        if not make_consistent(&solver.constraints, equations):
            stop(&solver.host, INCONSISTENT)
            return False
        for c in range(CONSTRAINTS):
            i = ALGEBRAIC_STATE[c]
            if step.first:
                start_at(&solver.memory, field, i, values[i])
                initial_values_of(solver.job, n)[i] = values[i]
            else:
                jump_to(&solver.memory, field, i, values[i])
    adopt(step, last)
    return True


cdef inline void remember_step(Solver* solver) noexcept nogil:
    remember(&solver.memory, &solver.step, &solver.orders, solver.fields)
    if HAS_KERNELS:
        pass_kernels(&solver.kernels, &solver.memory, &solver.step, &solver.orders)


cdef void meet_last_sample(Solver* solver) noexcept nogil:
    """Settle the states at the end of the span too, since a held input takes its new value at a sample there."""
    cdef int n
    if HAS_KERNELS:
        remember_step(solver)
    for n in range(solver.field_count):
        move_to_end(solver.fields + n)
    pass_step(&solver.step)
    anchor_at(&solver.step, solver.step.t_end)
    show_pieces(&solver.model, solver.step.t_end)
    if settle(solver):
        revise_record(&solver.output, solver.step.t_end)


cdef void apply_resets(Solver* solver) noexcept nogil:
    """Apply the resets of the events that fired, in their order. Each sees the result of the one before."""
    cdef const double* values
    cdef int e, n
    before_resets(&solver.events)
    for e in range(EVENTS):
        if not solver.events.watch[e].fired:
            continue
        values = reset_values(&solver.events)
        for n in range(RESETS):
            if RESET_EVENT[n] == e:
                jump_to(&solver.memory, solver.fields, RESET_STATE[n], values[n * LANES])
                if not isfinite(values[n * LANES]):
                    stop(&solver.host, NOT_FINITE)
    if is_running(&solver.host):
        settle(solver)
    after_reset(&solver.controller, &solver.step, after_resets(&solver.events, &solver.host))
