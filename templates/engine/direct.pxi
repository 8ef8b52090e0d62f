# Newton's linear systems for a small model: the whole matrix of order M S, with each stage's own Jacobian.

cdef enum:
    MATRIX_FREE = 0
    UNKNOWNS = M * S
    STRIDE = (UNKNOWNS + WIDTH - S + 7) // 8 * 8  # the last block is written at its padded width

ctypedef struct Direct:
    double h
    double* inverse  # of the transposed matrix, so that a solve is a row times it
    double* weighted  # S by LANES
    double* scratch


cdef void set_up_linear(Solver* solver) noexcept nogil:
    cdef Direct* direct = <Direct*> take_zeros(solver, sizeof(Direct))
    if direct != NULL:
        direct.inverse, direct.weighted = take(solver, UNKNOWNS * STRIDE), take(solver, S * LANES)
        direct.scratch = take(solver, inversion_scratch(UNKNOWNS))
    solver.linear = direct


cdef inline bint matrix_is_current(const Solver* solver) noexcept nogil:
    return (<Direct*> solver.linear).h == solver.step.h


cdef bint make_matrix(Solver* solver) noexcept nogil:
    """1 - P^T diag(b) J h^a I, block by block, and its inverse."""
    cdef Direct* direct = <Direct*> solver.linear
    cdef Order* order
    cdef double* block
    cdef double scratch[LANES]
    cdef int i, j, entry, source
    clear(UNKNOWNS * STRIDE, direct.inverse)
    for i in range(M):
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            source = entry_state(entry)
            order, block = order_of(solver, source), direct.inverse + source * S * STRIDE + i * S
            for j in range(S):
                set_product(LANES, solver.stages.jacobian + entry * LANES,
                            as_seen_by(solver, entry, order.integral + j * LANES, scratch), direct.weighted + j * LANES)
            product(S, K, WIDTH, -order.h_power, direct.weighted, LANES, PROJECT, WIDTH, block, block, STRIDE)
    for i in range(UNKNOWNS):
        direct.inverse[i * STRIDE + i] += 1
    solver.report.nlu += 1
    direct.h = solver.step.h if isfinite(invert(UNKNOWNS, direct.inverse, STRIDE, direct.scratch)) else 0
    return direct.h != 0


cdef bint solve_linear(Solver* solver, const Field* field, double* residual) noexcept nogil:
    cdef double packed[STRIDE]
    cdef double result[STRIDE]
    cdef int i
    for i in range(M):
        copy(S, residual + i * WIDTH, packed + i * S)
    product(1, UNKNOWNS, padded(UNKNOWNS), 1, packed, 0, (<Direct*> solver.linear).inverse, STRIDE, NULL, result, 0)
    for i in range(M):
        copy(S, result + i * S, residual + i * WIDTH)
    return True
