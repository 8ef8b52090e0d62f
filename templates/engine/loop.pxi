# The step loop, for meshes and for step control alike.

DEF MOST_CONTINUATIONS = 200


cdef void solve(Solver* solver) noexcept nogil:
    """Run one job. The solver is zeroed, except for its job. The caller takes over the output's stores."""
    cdef int i
    set_up(solver)
    if solver.status == RUNNING:
        record_start(solver)
        start_segment(solver, solver.lowest_order)
        while keep_going(solver):
            take_step(solver)
        for i in range(M):
            solver.report.size = max(solver.report.size, fabs(solver.fields.y[i]))
    solver.report.status, solver.report.t, solver.report.h = <int> solver.status, now(solver), solver.step.h
    release(solver)


cdef void take_step(Solver* solver) noexcept nogil:
    cdef Step* step = &solver.step
    cdef Outcome outcome
    cdef double cut
    choose_step(solver)
    outcome = attempt(solver, True) if solver.job.mesh == NULL else insist(solver)
    if solver.status != RUNNING:
        return
    if solver.job.mesh == NULL:
        note_error(solver)
        if outcome != CONVERGED or step.error > 1:
            after_rejection(solver, outcome)
            return
        after_acceptance(solver)
    if HAS_EVENTS and outcome == CONVERGED:
        cut = find_events(solver)
        if cut < INFINITY:  # take the step again, to end at the event
            step.target, step.lands = min(time_at(solver, cut), step.target), True
            leave_lattice(solver, cut * step.h)
            outcome = insist(solver)
            record_fired_events(solver)
    if outcome != CONVERGED:
        if solver.status == RUNNING:
            solver.status = NOT_FINITE if outcome == LEFT_DOMAIN else NO_CONVERGENCE
        return
    record_step(solver)
    if solver.status == RUNNING:
        advance(solver)


cdef Outcome insist(Solver* solver) noexcept nogil:
    """Solve a step whose length is fixed. If that fails, follow the solution of its equations up from shorter ones."""
    cdef Step* step = &solver.step
    cdef Outcome outcome = attempt(solver, False)
    cdef double h = step.h, reached = 0, trial = h / 4
    cdef int _
    if outcome == CONVERGED:
        return outcome
    for _ in range(MOST_CONTINUATIONS):
        solver.fields.solved = reached
        leave_lattice(solver, trial)
        if solver.status != RUNNING or trial < 1.01 * reached and trial < h:
            break
        if attempt(solver, False) != CONVERGED:
            trial = sqrt(reached * trial) if reached else trial / 8
        elif trial == h:
            return CONVERGED
        else:
            fit_rows(M, solver.fields.Y, solver.stages.fresh, solver.fields.chebyshev)
            reached, trial = trial, min(trial * (min(pow(trial / reached, 1.5), 4.0) if reached else 2), h)
    step.h = h
    return outcome


cdef Outcome attempt(Solver* solver, bint controlled) noexcept nogil:
    """Solve the step for every field, stopping early if it is `controlled` and already too inaccurate."""
    cdef Step* step = &solver.step
    cdef double offset[LANES]
    cdef Field* field
    cdef Outcome outcome
    cdef int n
    if step.h != step.prepared:
        for n in range(ORDERS):
            solver.orders[n].h_power = pow(step.h, solver.orders[n].a)
        set_scaled(LANES, step.h, LANE, 0, step.lane_offset)
        step.prepared = step.h
    set_scaled(LANES, 1, step.lane_offset, step.carry, offset)
    set_scaled(LANES, 1, offset, step.offset, step.time)
    step.error, step.floor, step.trusted, step.controlled = 0, 1, True, controlled
    step.roughest, step.noise, step.leftover = NULL, 0, 0
    model_time_terms(&solver.inputs, solver.w)
    prepare_memory(solver)
    set_allowance(solver)
    if DELAYS:
        look_back(solver)
    for n in range(solver.field_count):
        field = solver.fields + n
        recall(solver, field)
        if n == 1:
            evaluate_jacobian(solver, solver.stages.exact_jacobian, False)
        if n > 0:
            linearise(solver, field)
        elif ROOTS:
            hold_at_edges(solver)
        outcome = solve_stages(solver, field)
        if n == 0 and solver.edges.count and outcome == CONVERGED and leans_on_edge(solver):
            let_go(solver)
            outcome = solve_stages(solver, field)
        if outcome != CONVERGED:
            return outcome
        if controlled or DELAYS or HAS_EVENTS or solver.job.dense or solver.job.t_eval != NULL:
            fit_interpolant(solver, field)
            field.solved = 0 if step.first else step.h
        if controlled:
            estimate_error(solver, field)
            if step.error > 1:
                break
            if GUARDED and is_guarded(solver, field):
                step.feature = find_feature(solver, field)
                if step.feature < INFINITY:
                    return MISSED_FEATURE
    return CONVERGED


cdef void advance(Solver* solver) noexcept nogil:
    """Move everything to the end of the accepted step."""
    cdef Step* step = &solver.step
    cdef bint ends = step.lands and step.target >= solver.job.t_end
    cdef Field* field
    cdef int n, i
    solver.report.steps += 1
    solver.report.floor = max(solver.report.floor, step.floor)
    solver.report.longest = max(solver.report.longest, step.h)
    if ends or solver.events.ends:
        solver.status = EVENT if solver.events.ends else FINISHED
        step.anchor, step.offset, step.carry = step.target, 0, 0
        return
    if DELAYS:
        keep_for_delays(solver)
    remember(solver)
    for n in range(solver.field_count):
        field = solver.fields + n
        field.solved = 0
        for i in range(M):
            field.y[i], field.f[i] = field.Y[i * LANES + END], dot(WIDTH, field.g + i * WIDTH, AT_END)
    add_carefully(step.h, &step.offset, &step.carry)
    step.first = False
    if solver.job.mesh != NULL and step.target == solver.job.mesh[solver.control.next_point]:
        solver.control.next_point += 1
    if HAS_EVENTS and solver.events.resets:
        step.anchor = step.target
        start_segment(solver, 0)
        apply_resets(solver)
    elif step.lands and (step.target >= solver.breakpoint or same_time(step.target, solver.breakpoint)):
        step.anchor = max(step.target, solver.breakpoint) if solver.breakpoint < solver.job.t_end else step.target
        start_segment(solver, solver.next_singularity)
    if solver.status == RUNNING:
        check_pace(solver)
