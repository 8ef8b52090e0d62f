# Newton's linear systems for a small model: the whole matrix of order M S, with each stage's own Jacobian.

cdef enum:
    MATRIX_FREE = 0
    UNKNOWNS = M * S
    STRIDE = (UNKNOWNS + WIDTH - S + 7) // 8 * 8  # the last block is written at its padded width

ctypedef struct Direct:
    double h
    bint closed
    LU lu  # of the transposed matrix
    double* weighted  # S by LANES
    double* packed  # a right-hand side without its padding


cdef void set_up_linear(Solver* solver) noexcept nogil:
    cdef Direct* direct = <Direct*> take_zeros(solver, sizeof(Direct))
    if direct != NULL:
        direct.weighted, direct.packed = take(solver, S * LANES), take(solver, STRIDE)
        set_up_lu(solver, &direct.lu, UNKNOWNS, STRIDE)
    solver.linear = direct


cdef inline bint matrix_is_current(const Solver* solver) noexcept nogil:
    return (<Direct*> solver.linear).h == solver.step.h and (<Direct*> solver.linear).closed == solver.stages.closed


cdef bint has_softened(Solver* solver) noexcept nogil:
    cdef double excess[LANES]
    cdef int i, entry, n, count = 0
    evaluate_jacobian(solver, solver.stages.exact_jacobian, True)
    for i in range(M):
        fill_lanes(-MOST_SOFTENING * order_of(solver, i).easy / order_of(solver, i).h_power, excess)
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            for n in range(LANES):
                excess[n] += (fabs(solver.stages.jacobian[entry * LANES + n])
                              - MOST_SOFTENING * fabs(solver.stages.exact_jacobian[entry * LANES + n]))
        for n in range(K):
            count += excess[n] > 0
    return count > 0


cdef inline void guess_coefficients(Solver* solver, Field* field) noexcept nogil:
    """Set g, and its stages in `fresh`. The solves are exact, so any will do."""
    clear(M * WIDTH, field.g)
    copy(M * LANES, field.phi, solver.stages.fresh)


cdef bint make_matrix(Solver* solver) noexcept nogil:
    """1 - P^T diag(b) J h^a I, block by block, and its factors."""
    cdef Direct* direct = <Direct*> solver.linear
    cdef Order* order
    cdef double* block
    cdef double scratch[LANES]
    cdef int i, j, entry, source
    clear(UNKNOWNS * STRIDE, direct.lu.upper)
    for i in range(M):
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            source = entry_state(entry)
            order, block = order_of(solver, source), direct.lu.upper + source * S * STRIDE + i * S
            for j in range(S):
                set_product(LANES, solver.stages.jacobian + entry * LANES,
                            as_seen_by(solver, entry, order.integral + j * LANES, scratch), direct.weighted + j * LANES)
            project(S, solver.stages.closed, -order.h_power, direct.weighted, block, block, STRIDE)
    for i in range(UNKNOWNS):
        direct.lu.upper[i * STRIDE + i] += 1
    solver.report.nlu += 1
    direct.closed = solver.stages.closed
    direct.h = solver.step.h if decompose_lu(&direct.lu, UNKNOWNS) else 0
    return direct.h != 0


cdef bint solve_linear(Solver* solver, const Field* field, double* residual) noexcept nogil:
    cdef Direct* direct = <Direct*> solver.linear
    cdef int i
    for i in range(M):
        copy(S, residual + i * WIDTH, direct.packed + i * S)
    clear(STRIDE - UNKNOWNS, direct.packed + UNKNOWNS)
    divide(&direct.lu, UNKNOWNS, direct.packed)
    for i in range(M):
        copy(S, direct.packed + i * S, residual + i * WIDTH)
    return True
