# The step loop, for meshes and for step control alike. It carries what each part finds to the parts that need it.

DEF MOST_ROUNDINGS = 5  # places that are tried for an anchor, all within SAME_TIME of each other
DEF MOST_CONTINUATIONS = 200  # shorter steps on the way to one whose length is fixed


cdef void solve(Solver* solver, const Job* job) noexcept nogil:
    """Run one job. The caller takes over the stores of the output and the events."""
    cdef int i
    set_up(solver, job)
    if is_running(&solver.host):
        set_first_modes(&solver.model, job.t0, just_after_anchor(&solver.step))
        start_segment(solver, job.t0, solver.orders.lowest)
        clear_edge(solver)
        if not HAS_CONSTRAINTS or meet_constraints(solver):
            record_start(&solver.output, &solver.host)
            if has_escaped(solver.fields.y, job.escape):
                stop(&solver.host, ESCAPED)
        while keep_going(&solver.host):
            take_step(solver)
        if HAS_CONSTRAINTS and is_stuck(&solver.host) and has_faded(&solver.constraints):
            stop(&solver.host, SINGULAR)
        for i in range(M):
            solver.report.size = max(solver.report.size, fabs(solver.fields.y[i]))
    finish(solver)


cdef void start_segment(Solver* solver, double t, double singularity) noexcept nogil:
    """Make t the anchor: the solution is singular there, as offset^singularity."""
    anchor_at(&solver.step, t)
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


cdef Outcome attempt(Solver* solver, bint controlled) noexcept nogil:
    """Solve the step for every field. If it is `controlled`, stop at the first that the verdict refuses."""
    cdef const Step* step = &solver.step
    cdef const Orders* orders = &solver.orders
    cdef Verdict* verdict = &solver.verdict
    cdef Field* field
    cdef Goal goal
    cdef Solved solved
    cdef bint suspects_noise = keeps_failing(&solver.controller, step) and ends_in_noise(verdict.roughest)
    cdef int n
    prepare_attempt(solver, controlled)
    for n in range(solver.field_count):
        field = solver.fields + n
        recall(&solver.memory, step, orders, field)
        if HAS_CONSTRAINTS and n == 0:
            raise_magnitudes(&solver.memory, solver.constraints.magnitude)
        goal = goal_for(&solver.tolerance, field, 0 if step.on_mesh else solver.guard.finest,
                        n == 0 and solver.field_count > 1)
        solved = solve_stages(&solver.stages, &solver.host, field, goal, solver.past.delayed)
        if solved.outcome != CONVERGED:
            return solved.outcome
        if HAS_CONSTRAINTS and controlled and n == 0 and hides_weak_pivot(&solver.constraints,
                                                                          &solver.stages.equations):
            return DIVERGED
        if controlled or DELAYS or HAS_EVENTS or WATCHED or solver.job.dense or solver.job.t_eval != NULL:
            fit_interpolant(field, step, orders)
        if controlled:
            if M > 1 and (solver.stages.is_noisy or suspects_noise):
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


cdef inline void prepare_attempt(Solver* solver, bint controlled) noexcept nogil:
    """Tell each part the step's length."""
    place_step(solver, controlled)
    prepare_memory(&solver.memory, &solver.step, &solver.orders)
    open_verdict(&solver.verdict)


cdef inline void place_step(Solver* solver, bint controlled) noexcept nogil:
    cdef Step* step = &solver.step
    place_lanes(step, controlled)
    scale_orders(&solver.orders, step.h)
    set_times(&solver.model, step.anchor, step.time)
    set_allowance(&solver.tolerance, step, &solver.orders)
    if DELAYS:
        mark_overlap(&solver.overlap, step, &solver.model)
        look_back(&solver.past, &solver.scene, &solver.overlap)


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
        if HAS_CONSTRAINTS and HAS_INPUTS and not DELAYS and host.status == FINISHED:
            meet_last_sample(solver)
        return
    if DELAYS:
        keep_for_delays(&solver.past, host, &solver.scene)
    remember(&solver.memory, step, &solver.orders, solver.fields)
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
        if HAS_CONSTRAINTS and meet_constraints(solver):
            revise_record(&solver.output, t)
    if is_running(host):
        stop(host, check_pace(&solver.controller, step, solver.report.steps))


cdef void meet_last_sample(Solver* solver) noexcept nogil:
    """Solve the constraints again at the end of the span, since a held input takes its new value at a sample there."""
    cdef int n
    for n in range(solver.field_count):
        move_to_end(solver.fields + n)
    pass_step(&solver.step)
    anchor_at(&solver.step, solver.step.t_end)
    set_pieces(&solver.model, solver.step.t_end)
    if meet_constraints(solver):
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
    if HAS_CONSTRAINTS and is_running(&solver.host):
        meet_constraints(solver)
    after_reset(&solver.controller, &solver.step, after_resets(&solver.events, &solver.host))
