# States that come to rest at 0, where a root of theirs has an infinite slope, as in y' = -y^0.1 or a draining tank.
#
# Round-off would carry such a state out of the root's domain, and no iteration converges at the cusp. So once it has
# fallen within its tolerance of 0 it is held: below an edge far inside that tolerance, f goes on along its tangent.

DEF EDGE_SHARE = 1e-3  # of the band. A root of power p rests at 1/p edges beyond 0.


cdef void set_up_edges(Solver* solver) noexcept nogil:
    if ROOTS:
        solver.edges.roots = <Root*> take_zeros(solver, ROOTS * sizeof(Root))
        solver.edges.Y, solver.edges.work = take(solver, (M + DELAYS) * LANES), take(solver, M * LANES)
        solver.edges.edge = zeros(solver, M)


cdef void hold_at_edges(Solver* solver) noexcept nogil:
    """Choose the states to hold on this attempt: those near 0 that f pulls towards it."""
    cdef const Field* field = solver.fields
    cdef Edges* edges = &solver.edges
    cdef Root* root
    cdef bint is_near
    cdef int n, i
    edges.count = 0
    for n in range(ROOTS):
        root, i = edges.roots + n, ROOT_STATE[n]
        root.band = max(solver.job.atol[i], 2 * ROUND_OFF * field.magnitude[i] / EDGE_SHARE)
        if fabs(field.y[i]) > root.band:
            root.side = sign(field.y[i])
        is_near = fabs(field.y[i]) <= root.band and order_of(solver, i).a <= 1
        edges.edge[i] = root.side * EDGE_SHARE * root.band if is_near else 0
        edges.count += edges.edge[i] != 0
    if edges.count:
        start_flat(solver, solver.fields)
        evaluate_jacobian(solver, solver.stages.exact_jacobian, True)
        for n in range(ROOTS):
            if edges.edge[ROOT_STATE[n]] != 0 and not own_slope(solver.stages.exact_jacobian, ROOT_STATE[n]) < 0:
                edges.edge[ROOT_STATE[n]], edges.count = 0, edges.count - 1


cdef void let_go(Solver* solver) noexcept nogil:
    clear(M, solver.edges.edge)
    solver.edges.count = 0


cdef double own_slope(const double* jacobian, int i) noexcept nogil:
    cdef int entry
    for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
        if ENTRY_COLUMN[entry] == i:
            return jacobian[<ptrdiff_t> entry * LANES + START]
    return 0


cdef inline double clamped(double y, double edge) noexcept nogil:
    return edge if (y - edge) * sign(edge) < 0 else y


cdef inline void show_stages(Solver* solver) noexcept nogil:
    """Point the model at the solution's stages, with the held states no further than their edges."""
    cdef int n
    solver.inputs.y = solver.fields.Y
    if solver.edges.count:
        copy((M + DELAYS) * LANES, solver.fields.Y, solver.edges.Y)
        for n in range(M * LANES):
            solver.edges.Y[n] = clamped(solver.edges.Y[n], solver.edges.edge[n // LANES])
        solver.inputs.y = solver.edges.Y


cdef void follow_tangents(Solver* solver) noexcept nogil:
    """From f at the edges to f at the stages."""
    cdef Field* field = solver.fields
    evaluate_jacobian(solver, solver.stages.exact_jacobian, True)
    copy(M * LANES, field.Y, solver.edges.work)
    add_scaled(M * LANES, -1, solver.edges.Y, solver.edges.work)
    apply_jacobian(solver, solver.stages.exact_jacobian, solver.edges.work, field.F, field.F)


cdef bint leans_on_edge(Solver* solver) noexcept nogil:
    """Whether a tangent holds back a state that would pass 0: it is then pushed harder than f does at 0."""
    cdef const Field* field = solver.fields
    cdef Edges* edges = &solver.edges
    cdef double f[LANES]
    cdef double side, excess
    cdef int r, i, n
    show_stages(solver)
    for n in range(M * LANES):
        if edges.Y[n] != field.Y[n]:
            edges.Y[n] = 0
    model_rhs(&solver.inputs, edges.work)
    show_stages(solver)
    for r in range(ROOTS):
        i, side = ROOT_STATE[r], edges.roots[r].side
        if edges.edge[i] == 0:
            continue
        expand(LANES, field.g + i * WIDTH, LANE, f)
        excess = 0
        for n in range(K):
            if edges.Y[i * LANES + n] != field.Y[i * LANES + n]:
                excess += side * (f[n] - edges.work[i * LANES + n]) * PROJECT[n * WIDTH]
            if -side * field.Y[i * LANES + n] > edges.roots[r].band:
                return True
        if not excess * order_of(solver, i).h_power <= edges.roots[r].band:
            return True
    return False
