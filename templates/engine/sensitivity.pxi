# Forward sensitivities. Each is a field like the solution, and solves the derivative of the discrete equations:
#     dg = P^T diag(b) (J dY + df),    dY = dphi + h^a I dg + da (d(h^a I)/da g + the memory with dweights/da).


cdef inline double order_change(const Solver* solver, const Field* field, const Order* order) noexcept nogil:
    """da: how far a field's direction moves this order."""
    return field.dc[PARAMETERS + (order - solver.orders)] if field.dc != NULL else 0


cdef void set_up_direction(Solver* solver, Field* field, const double* direction) noexcept nogil:
    cdef double size = 0
    cdef int n
    field.y0, field.dc = direction + PARAMETERS, take(solver, CONSTANTS)
    if field.dc == NULL:
        return
    copy(PARAMETERS, direction, field.dc)
    solver.inputs.dc = field.dc
    model_constants_tangent(&solver.inputs, field.dc + PARAMETERS)
    for n in range(PARAMETERS):
        size += fabs(direction[n] * solver.c[n])
    field.atol_factor = 1 / max(size, 1.0)  # derivatives by a large parameter are small in proportion


cdef void linearise(Solver* solver, Field* field) noexcept nogil:
    """Given the solution's stages and their Jacobian, set the terms that drive one sensitivity."""
    cdef const Field* solution = solver.fields
    cdef const Run* run
    cdef double* phi
    cdef const double* g
    cdef double change
    cdef int n
    solver.inputs.dc = field.dc
    model_time_terms_tangent(&solver.inputs, solver.dw)
    model_rhs_tangent(&solver.inputs, solver.stages.forcing)
    for n in range(solver.run_count):
        run = solver.runs + n
        change = order_change(solver, field, run.order)
        if change == 0:
            continue
        phi, g, change = field.phi + run.first * LANES, solution.g + run.first * WIDTH, change * run.order.h_power
        product(run.count, S, LANES, change, g, WIDTH, run.order.integral_slope, LANES, phi, phi, LANES)
        product(run.count, S, LANES, change * log(solver.step.h), g, WIDTH, run.order.integral, LANES, phi, phi, LANES)
    for n in range(M):
        field.phi[n * LANES + START] = field.y[n]
        field.magnitude[n] = max(field.magnitude[n], largest(LANES, field.phi + n * LANES))
