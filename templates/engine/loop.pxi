# The step loop, for meshes and for step control alike. It carries what each part finds to the parts that need it.

DEF MOST_CONTINUATIONS = 200  # shorter steps on the way to one whose length is fixed


cdef void solve(Solver* solver, const Job* job) noexcept nogil:
    """Run one job. The caller takes over the stores of the output and the events."""
    cdef int i
    set_up(solver, job)
    if is_running(&solver.host):
        set_first_modes(&solver.model, job.t0, just_after_anchor(&solver.step))
        start_segment(solver, job.t0, solver.orders.lowest)
        clear_edge(solver)
        settle_for_output(solver)
        if is_running(&solver.host):
            record_start(&solver.output, &solver.host)
            settle_for_steps(solver)
            if has_escaped(solver.fields.y, job.escape):
                stop(&solver.host, ESCAPED)
        while keep_going(&solver.host):
            take_step(solver)
        if HAS_CONSTRAINTS and is_stuck(&solver.host) and has_faded(&solver.constraints):
            stop(&solver.host, SINGULAR)
        for i in range(M):
            solver.report.size = max(solver.report.size, fabs(solver.fields.y[i]))
    finish(solver)


cdef void take_step(Solver* solver) noexcept nogil:
    cdef Step* step = &solver.step
    cdef Host* host = &solver.host
    cdef Outcome outcome
    cdef double cut
    cdef bint escapes = False
    if step.on_mesh:
        adopt(step, follow_mesh(&solver.mesh, step, &solver.breakpoints))
        outcome = insist(solver)
    else:
        adopt(step, propose(&solver.controller, step, solver.breakpoints.next))
        outcome = attempt(solver, True)
    if not is_running(host) or not (step.on_mesh or accepts(solver, outcome)):
        return
    if solver.job.escape < INFINITY and outcome == CONVERGED:
        cut = find_escape(solver.fields, step, &solver.orders, solver.job.escape)
        escapes = cut < INFINITY
        if escapes:
            cut_short(step, cut)
            outcome = insist(solver)
    if HAS_EVENTS and outcome == CONVERGED:
        cut = find_events(&solver.events, host, coming_outputs(&solver.output), outputs_left(&solver.output))
        if cut < INFINITY:  # take the step again, to end at the event
            cut_short(step, cut)
            outcome, escapes = insist(solver), False
            record_fired_events(&solver.events, host)
    if outcome != CONVERGED:
        if is_running(host):
            stop(host, NOT_FINITE if outcome == LEFT_DOMAIN else NO_CONVERGENCE)
        return
    if HAS_CONSTRAINTS and not stays_regular(&solver.constraints, &solver.stages.equations):
        if not (step.controlled and close_in(&solver.controller, step)):
            stop(host, SINGULAR)
        return
    if WATCHED:
        stop(host, check_for_jumps(&solver.jumps, host, &solver.scene, solver.field_count))
        if not is_running(host):
            return
    if not step.on_mesh:
        watch_regrowth(&solver.regrowth, host, &solver.scene, solver.job, solver.stages.growth.seed)
    if HAS_READINGS and step.offset == 0 and not solver.is_held_back:
        record_limits(&solver.output, solver.fields, solver.stages.equations.jacobian)
    record_step(&solver.output, host, solver.verdict.trusted,
                not step.on_mesh or reaches_point(&solver.mesh, step) or solver.events.ends or escapes)
    if solver.turns.trends != NULL:
        record_turns(&solver.turns, host, step, &solver.orders, solver.fields)
    if is_running(host):
        advance(solver, escapes)


cdef bint accepts(Solver* solver, Outcome outcome) noexcept nogil:
    """Tell whether step control accepts the attempt. Either way, choose the length of the next."""
    cdef const Verdict* verdict = &solver.verdict
    cdef int n
    if HAS_KERNELS:
        follow_kernels(&solver.controller, solver.orders.lowest, solver.kernels.longest)
    if not error_is_noise(verdict):
        note_error(&solver.stages.stiffness, verdict.error)
    if outcome == CONVERGED and not refuses(verdict):
        after_acceptance(&solver.controller, &solver.step, verdict)
        if not solver.step.lands:
            limit_next_step(&solver.controller, &solver.step, room_to_converge(&solver.stages))
        return True
    solver.report.rejected += 1
    if outcome != CONVERGED or verdict.feature < INFINITY:
        for n in range(solver.field_count):  # too far off to start the next attempt from
            set_guess(solver.fields + n, 0)
    if not after_rejection(&solver.controller, &solver.step, verdict, outcome, solver.breakpoints.singularity):
        stop(&solver.host, NOT_FINITE if outcome == LEFT_DOMAIN else STEP_TOO_SMALL)
    return False


cdef Outcome insist(Solver* solver) noexcept nogil:
    """Solve a step whose length is fixed. If that fails, follow the solution of its equations up from shorter ones."""
    cdef Step* step = &solver.step
    cdef Outcome outcome = attempt(solver, False)
    cdef double h = step.h, reached = 0, trial = h / 4
    cdef int _
    if outcome == CONVERGED:
        return outcome
    for _ in range(MOST_CONTINUATIONS):
        set_guess(solver.fields, reached)
        leave_lattice(step, trial)
        if not is_running(&solver.host) or trial < 1.01 * reached and trial < h:
            break
        if attempt(solver, False) != CONVERGED:
            trial = sqrt(reached * trial) if reached else trial / 8
        elif trial == h:
            return CONVERGED
        else:
            fit_stages(solver.fields)
            reached, trial = trial, min(trial * (min(pow(trial / reached, 1.5), 4.0) if reached else 2), h)
    leave_lattice(step, h)
    return outcome


cdef void advance(Solver* solver, bint escapes) noexcept nogil:
    """Move everything to the end of the accepted step."""
    cdef Step* step = &solver.step
    cdef Host* host = &solver.host
    cdef double t = solver.breakpoints.next
    cdef int n
    solver.report.steps += 1
    solver.report.floor = max(solver.report.floor, solver.verdict.floor)
    solver.report.longest = max(solver.report.longest, step.h)
    if escapes or solver.events.ends or step.lands and step.target >= step.t_end:
        stop(host, ESCAPED if escapes else EVENT if solver.events.ends else FINISHED)
        anchor_at(step, step.target)
        if (HAS_CONSTRAINTS or HAS_KERNELS or HAS_READINGS) and HAS_INPUTS and not DELAYS and host.status == FINISHED:
            meet_last_sample(solver)
        return
    if DELAYS:
        keep_for_delays(&solver.past, host, &solver.scene)
    remember_step(solver)
    for n in range(solver.field_count):
        move_to_end(solver.fields + n)
    if solver.logs != NULL:
        limit_next_step(&solver.controller, step,
                        orthonormalise(&solver.memory, solver.fields, solver.logs, solver.job.rtol))
    pass_step(step)
    if step.on_mesh:
        pass_point(&solver.mesh, step)
    if HAS_EVENTS and solver.events.resets:
        start_segment(solver, step.target, 0)
        apply_resets(solver)
    elif reaches_breakpoint(&solver.breakpoints, step):
        t = max(step.target, t) if t < step.t_end else step.target
        start_segment(solver, t, solver.breakpoints.next_singularity)
        if HAS_SWITCHES and SWITCHES:
            clear_edge(solver)
        if settle_for_output(solver):
            revise_record(&solver.output, t)
        settle_for_steps(solver)
    if is_running(host):
        stop(host, check_pace(&solver.controller, step, solver.report.steps))
