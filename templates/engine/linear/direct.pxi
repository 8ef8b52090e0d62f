# Newton's linear systems for a small model: the whole matrix of order M S, with each stage's own Jacobian.

cdef enum:
    MATRIX_FREE = 0

cdef extern from *:
    """
    #define UNKNOWNS (M * S)
    #define STRIDE ((UNKNOWNS + WIDTH - S + 7) / 8 * 8) /* the last block is written at its padded width */
    """
    enum: UNKNOWNS, STRIDE

ctypedef struct Linear:
    double h  # the step that the factors are for, or 0
    bint closed
    LU lu  # of the transposed matrix
    double* weighted  # S by LANES
    double* packed  # a right-hand side without its padding
    double factorisations


cdef void set_up_linear(Linear* direct, Host* host, const Orders* orders, bint closing) noexcept nogil:
    direct.weighted, direct.packed = take(host, S * LANES), take(host, STRIDE)
    set_up_lu(&direct.lu, host, UNKNOWNS, STRIDE)


cdef inline bint matrix_is_current(const Linear* direct, const Matrix* matrix) noexcept nogil:
    return direct.h == matrix.orders.h and direct.closed == matrix.closed


cdef inline void guess_coefficients(Linear* direct, const Matrix* matrix, const double* phi, const double* Y, double* g,
                                    double* stages) noexcept nogil:
    """Set the first guess for g, and its stages. The linear solves are exact, so g = 0 will do."""
    clear(M * WIDTH, g)
    copy(M * LANES, phi, stages)


cdef bint make_matrix(Linear* direct, Host* host, const Matrix* matrix) noexcept nogil:
    """Assemble Newton's matrix block by block, and factor it. Return False if it is singular."""
    cdef const Order* order
    cdef const double* row
    cdef double* block
    cdef double scratch[LANES]
    cdef int i, j, entry, source
    clear(UNKNOWNS * STRIDE, direct.lu.upper)
    for i in range(M):
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            source = entry_state(entry)
            order, block = order_of(matrix.orders, source), direct.lu.upper + source * S * STRIDE + i * S
            for j in range(S):
                row = as_seen_by(matrix.overlap, entry, order.integral + j * LANES, scratch)
                set_product(LANES, matrix.jacobian + entry * LANES, row, direct.weighted + j * LANES)
            project(S, matrix.closed, -order.h_power, direct.weighted, block, block, STRIDE)
    for i in range(UNKNOWNS):
        direct.lu.upper[i * STRIDE + i] += 1
    direct.factorisations += 1
    direct.closed = matrix.closed
    direct.h = matrix.orders.h if decompose_lu(&direct.lu, UNKNOWNS) else 0
    return direct.h != 0


cdef bint solve_linear(Linear* direct, Host* host, const Matrix* matrix, const Need* need,
                       double* residual) noexcept nogil:
    cdef int i
    for i in range(M):
        copy(S, residual + i * WIDTH, direct.packed + i * S)
    clear(STRIDE - UNKNOWNS, direct.packed + UNKNOWNS)
    divide(&direct.lu, UNKNOWNS, direct.packed)
    for i in range(M):
        copy(S, direct.packed + i * S, residual + i * WIDTH)
    return True
