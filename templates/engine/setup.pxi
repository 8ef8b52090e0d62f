# From a job to a solver that is ready for its first step.


cdef void set_up(Solver* solver) noexcept nogil:
    cdef Job* job = solver.job
    cdef Py_ssize_t n
    solver.status = RUNNING
    solver.step.anchor, solver.step.first, solver.step.trusted = job.t0, True, True
    solver.step.shortest = 0.5 * SHORTEST * (job.t_end - job.t0)
    for n in range(1, job.mesh_size):
        solver.step.shortest = min(solver.step.shortest, 0.5 * (job.mesh[n] - job.mesh[n - 1]))
    solver.control.wish, solver.control.pace_mark = first_step(job.t_end - job.t0), job.t0
    solver.control.next_point = 1
    set_up_memory(solver, solver.step.shortest)
    set_up_stages(solver)
    set_up_guard(solver)
    set_up_edges(solver)
    if HAS_EVENTS:
        set_up_events(solver)
    if DELAYS:
        solver.delays.overlap = take(solver, DELAYS * LANES)
    solver.field_count = 1 + job.sensitivities
    solver.fields = <Field*> take_zeros(solver, solver.field_count * sizeof(Field))
    solver.orders = <Order*> take_zeros(solver, ORDERS * sizeof(Order))
    solver.runs = <Run*> take_zeros(solver, (M if ORDERS > 1 else 1) * sizeof(Run))
    set_up_inputs(solver, job.params)
    for n in range(solver.field_count):
        if solver.status == RUNNING:
            set_up_field(solver, n)
    if solver.status == RUNNING:
        solver.inputs.y = solver.fields.Y
        set_up_orders(solver)


cdef void set_up_inputs(Solver* solver, const double* params) noexcept nogil:
    solver.inputs.c = solver.c = take(solver, CONSTANTS)
    solver.inputs.mode = solver.mode = take(solver, SWITCHES)
    solver.inputs.w = solver.w = take(solver, <size_t> TIME_TERMS * LANES)
    solver.inputs.dw = solver.dw = take(solver, <size_t> TIME_TERMS * LANES)
    solver.inputs.offset = solver.step.time
    if solver.status == RUNNING:
        copy(PARAMETERS, params, solver.c)
        model_constants(&solver.inputs, solver.c + PARAMETERS)


cdef void set_up_field(Solver* solver, int n) noexcept nogil:
    cdef Field* field = solver.fields + n
    field.y0, field.atol_factor = solver.job.y0, 1
    if n > 0:
        set_up_direction(solver, field, solver.job.directions + <ptrdiff_t> (n - 1) * (PARAMETERS + L * M))
    field.y, field.f, field.magnitude = take(solver, M), zeros(solver, M), zeros(solver, M)
    field.taylor, field.taylor_carry = take(solver, L * M), zeros(solver, L * M)
    field.z = take(solver, <size_t> solver.memory.capacity * L * M)  # the panels that are never used cost nothing
    field.g, field.last_g = take(solver, M * WIDTH), zeros(solver, L * M * WIDTH)
    field.phi, field.F = take(solver, M * LANES), take(solver, M * LANES)
    field.Y, field.chebyshev = take(solver, (M + DELAYS) * LANES), take(solver, M * LANES)
    if solver.status == RUNNING:
        copy(M, field.y0, field.y)
        copy(L * M, field.y0, field.taylor)


cdef void set_up_orders(Solver* solver) noexcept nogil:
    cdef Order* order
    cdef bint moves
    cdef int n, i
    solver.lowest_order = INFINITY
    for n in range(ORDERS):
        order, moves = solver.orders + n, False
        for i in range(1, solver.field_count):
            moves |= order_change(solver, solver.fields + i, order) != 0
        set_up_order(solver, order, solver.c[PARAMETERS + n], ORDER_CEILING[n], moves)
        solver.lowest_order = min(solver.lowest_order, order.a)
        solver.highest_order = max(solver.highest_order, order.a)
        solver.memory.needed |= moves or order.a != order.l
    for i in range(M):
        if i == 0 or ORDER_OF[i] != ORDER_OF[i - 1]:
            solver.runs[solver.run_count].first, solver.runs[solver.run_count].order = i, order_of(solver, i)
            solver.run_count += 1
        solver.runs[solver.run_count - 1].count += 1
