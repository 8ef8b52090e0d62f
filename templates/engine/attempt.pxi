# One attempt at a step of a given length: solve it for every field, and judge it.


cdef Outcome attempt(Solver* solver, bint controlled) noexcept nogil:
    """Solve the step for every field. If it is `controlled`, stop at the first that the verdict refuses."""
    cdef const Step* step = &solver.step
    cdef const Orders* orders = &solver.orders
    cdef Verdict* verdict = &solver.verdict
    cdef Field* field
    cdef Goal goal
    cdef Solved solved
    cdef bint suspects_noise = keeps_failing(&solver.controller, step) and ends_in_noise(verdict.roughest)
    cdef bint was_noisy = solver.stages.is_noisy  # in any field, so all are measured again
    cdef int n
    cdef Outcome outcome = prepare_attempt(solver, controlled)
    if outcome != CONVERGED:
        return outcome
    for n in range(solver.field_count):
        field = solver.fields + n
        recall_field(solver, field)
        if HAS_CONSTRAINTS and n == 0:
            raise_magnitudes(&solver.memory, solver.constraints.magnitude)
        if OWN_STATES < M and n == 0 and solver.tolerance.rising != NULL:
            raise_unread(&solver.tolerance, &solver.stages.equations, field, solver.job.atol, solver.past.delayed)
        goal = goal_for(&solver.tolerance, field, 0 if step.on_mesh else solver.guard.finest,
                        n == 0 and solver.field_count > 1)
        if HAS_READINGS:
            measure_readings(&solver.stages.equations, &solver.memory, field, goal, solver.past.delayed)
        solved = solve_stages(&solver.stages, &solver.host, field, goal, solver.past.delayed)
        if solved.outcome != CONVERGED:
            return solved.outcome
        if HAS_KERNELS:
            complete_density(&solver.kernels, orders, field)
        if HAS_CONSTRAINTS and controlled and n == 0 and hides_weak_pivot(&solver.constraints,
                                                                          &solver.stages.equations):
            return DIVERGED
        if controlled or DELAYS or HAS_EVENTS or WATCHED or solver.job.dense or solver.job.t_eval != NULL:
            fit_interpolant(field, step, orders)
        if controlled:
            if M > 1 and (was_noisy or solver.stages.is_noisy or suspects_noise):
                measure_noise(&solver.stages, &solver.host, suspects_noise, &solved)
            estimate_error(verdict, &solver.tolerance, step, orders, field, &solved)
            if not refuses(verdict) and is_guarded(&solver.tolerance, step, field):
                find_feature(&solver.guard, verdict, &solver.host, &solver.scene, field, &solved)
            if refuses(verdict):
                break
            if n == 0 and hides_growth(&solver.stages, &solver.host, &solved):
                open_verdict(verdict)
                return DIVERGED
    return CONVERGED


cdef inline Outcome prepare_attempt(Solver* solver, bint controlled) noexcept nogil:
    """Tell each part the step's length. Return CONVERGED, unless a variable or tempered order rules the step out."""
    cdef int undefined
    place_step(solver, controlled)
    prepare_memory(&solver.memory, &solver.step, &solver.orders)
    open_verdict(&solver.verdict)
    if not HAS_KERNELS:
        return CONVERGED
    undefined = count_undefined(&solver.kernels)
    if undefined == K or undefined and is_shortest(&solver.step):
        stop(&solver.host, ORDER_OUT_OF_RANGE)
    if undefined:
        return LEFT_DOMAIN
    return CONVERGED if prepare_kernels(&solver.kernels, &solver.memory, &solver.step, &solver.orders) else DIVERGED


cdef inline void recall_field(Solver* solver, const Field* field) noexcept nogil:
    recall(&solver.memory, &solver.step, &solver.orders, field)
    if HAS_KERNELS:
        recall_kernels(&solver.kernels, &solver.memory, &solver.step, &solver.orders, field)


cdef inline void place_step(Solver* solver, bint controlled) noexcept nogil:
    cdef Step* step = &solver.step
    place_lanes(step, controlled)
    scale_orders(&solver.orders, step.h)
    set_times(&solver.model, step.anchor, step.time)
    if HAS_KERNELS:
        vary_orders(&solver.kernels, &solver.orders, &solver.model, step)
    set_allowance(&solver.tolerance, step, &solver.orders)
    if DELAYS:
        mark_overlap(&solver.overlap, step, &solver.model)
        look_back(&solver.past, &solver.scene, &solver.overlap)
