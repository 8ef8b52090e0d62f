# Set up a solver for a job, and write its report at the end.
#
# All that one solve knows lives on that solve's stack and heap, so threads share nothing but constants.

ctypedef struct Solver:
    const Job* job
    Host host
    Step step
    Model model
    Orders orders
    Field* fields  # the solution, then its sensitivities
    int field_count
    Overlap overlap
    Memory memory
    Kernels kernels
    Stages stages
    Constraints constraints
    Tolerance tolerance
    bint is_held_back  # an input changed just after the anchor, and so after the output there
    Verdict verdict
    Scene scene
    Guard guard
    Jumps jumps
    Regrowth regrowth
    Past past
    Events events
    Output output
    Turns turns
    double* logs  # of the tangents' lengths
    Breakpoints breakpoints
    Mesh mesh
    Controller controller
    Report report


cdef void set_up(Solver* solver, const Job* job) noexcept nogil:
    """Prepare every part of the solver. If RAM runs out, the host's status says so."""
    cdef Host* host = &solver.host
    memset(solver, 0, sizeof(Solver))
    solver.job = job
    set_up_core(solver)
    if not is_running(host):
        return
    set_up_memory(&solver.memory, host, &solver.step, &solver.orders, solver.fields, solver.field_count)
    if HAS_KERNELS:
        set_up_kernels(&solver.kernels, host, &solver.memory, &solver.orders, solver.fields,
                       1 if job.mesh != NULL else job.rtol)
    set_up_stages(&solver.stages, host, job, &solver.step, &solver.orders, &solver.model, &solver.overlap,
                  solver.fields)
    if HAS_CONSTRAINTS:
        set_up_constraints(&solver.constraints, host)
    set_up_tolerance(&solver.tolerance, host, job)
    if OWN_STATES < M and (OBSERVABLES or HAS_EVENTS):
        set_up_unread(&solver.tolerance, host)
    set_up_verdict(&solver.verdict, host)
    set_up_guard(&solver.guard, host)
    set_up_jumps(&solver.jumps, host)
    set_up_regrowth(&solver.regrowth, host)
    set_up_past(&solver.past, host)
    solver.scene = Scene(step=&solver.step, orders=&solver.orders, model=&solver.model, solution=solver.fields,
                         edge=solver.stages.equations.edges.edge, past=&solver.past, load_delayed=load_delayed,
                         stack=take_stack(host))
    if HAS_EVENTS:
        set_up_events(&solver.events, host, &solver.scene, &solver.tolerance)
    if job.growth != NULL:
        solver.logs = zeros(host, job.sensitivities)
    set_up_output(&solver.output, host, job, &solver.step, &solver.orders, solver.fields, solver.logs)
    set_up_turns(&solver.turns, host, job)
    set_up_mesh(&solver.mesh, job)
    set_up_controller(&solver.controller, job, solver.orders.lowest)


cdef void set_up_core(Solver* solver) noexcept nogil:
    cdef Host* host = &solver.host
    cdef bint moves
    cdef int n, i
    set_up_step(&solver.step, solver.job)
    set_up_host(host, solver.job, &solver.step)
    set_up_model(&solver.model, host, solver.job.params, solver.job.samples)
    set_up_orders(&solver.orders, host)
    set_up_overlap(&solver.overlap, host)
    solver.field_count = 1 + solver.job.sensitivities
    solver.fields = <Field*> take_zeros(host, solver.field_count * sizeof(Field))
    for n in range(solver.field_count if is_running(host) else 0):
        set_up_field(solver.fields, n, host, solver.job, &solver.model)
    for n in range(ORDERS if is_running(host) else 0):
        moves = False
        for i in range(1, solver.field_count):
            moves |= order_change(solver.fields + i, n) != 0
        set_order(&solver.orders, host, n, order_value(&solver.model, n), moves)
    if is_running(host):
        bound_orders(&solver.orders)


cdef void finish(Solver* solver) noexcept nogil:
    """Complete the report, and free all but the stores of the output and the events."""
    cdef Report* report = &solver.report
    report.status, report.t, report.h = <int> solver.host.status, now(&solver.step), solver.step.h
    report.nfev, report.njev = solver.stages.equations.evaluations, solver.stages.equations.jacobians
    report.nlu = solver.stages.newton.linear.factorisations + solver.stages.simplified.split.factorisations
    report.filled, report.untrusted = solver.output.filled, solver.output.untrusted
    report.culprit = solver.constraints.culprit
    report.regrown, report.trough = solver.regrowth.state, solver.regrowth.least
    release(&solver.host)
    free(solver.past.pieces.data)
    free(solver.breakpoints.echoes.data)
