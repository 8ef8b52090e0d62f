# Newton's linear systems for a large model: GMRES, preconditioned by the blended iteration of Brugnano and Magherini.
#
# With X = P^T diag(b) I and a number xi for each order, the preconditioner needs only solves with the M-by-M matrix
# 1 - h^a xi J. A factor_*.pxi provides those: a struct `Factors`, with `set_up_factors`, `factor` and `substitute`.

DEF FORCING = 1e-4  # a nonlinear problem gains nothing from solving a Newton step more closely
DEF LINEAR_FORCING = 1e-10
DEF SHORT_CYCLE = 4  # where GMRES does well, a restart costs less than orthogonalising against a longer basis
DEF SHORT_CYCLE_GAIN = 9e-3
DEF CLOSE_ENOUGH = 0.1  # of the iteration's tolerance
DEF WEIGHT_RANGE = 1e6  # between two states: beyond it, the round-off of one would swamp the other in the norm
DEF LEAST_UNIT = 1e-40  # of the loosest: for a state that the factors do not reach, although the Jacobian may
DEF LEAST_GAIN = 0.5  # of a cycle: a small correction from a stalled solve would pass for convergence
DEF STALE_RATIO = 1.6  # factors serve while h^a stays within this factor of theirs,
DEF STALE_PACE = 1.5  # and while a digit takes at most this many times the iterations that it took when they were new

cdef enum:
    MATRIX_FREE = 1
    DIMENSION = 40  # of the Krylov space; Newton's next iteration is the restart

cdef extern from *:
    """
    #define SIZE (M * WIDTH)
    """
    enum: SIZE

ctypedef struct Linear:
    bint factored
    bint closing  # X is that of the closed projection
    double pace, fresh_pace  # GMRES iterations for each digit: lately, and when the factors were new
    double* xi  # ORDERS
    double* shift  # ORDERS: h^a xi in the factors
    double* inverse  # ORDERS by S by WIDTH: X^-1, transposed
    double* values  # ENTRIES: those of -h^a xi J
    double* weight  # M
    double* basis  # DIMENSION + 1 by SIZE
    double* work  # M by LANES or by WIDTH
    LU X
    Factors factors
    double factorisations


cdef void set_up_linear(Linear* krylov, Host* host, const Orders* orders, bint closing) noexcept nogil:
    cdef int n
    krylov.closing, krylov.xi, krylov.shift = closing, zeros(host, ORDERS), zeros(host, ORDERS)
    krylov.inverse, krylov.values = take(host, ORDERS * S * WIDTH), take(host, ENTRIES)
    krylov.weight, krylov.work = take(host, M), take(host, M * max(LANES, WIDTH))
    krylov.basis = take(host, <size_t> (DIMENSION + 1) * SIZE)
    set_up_factors(&krylov.factors, host)
    set_up_lu(&krylov.X, host, S, WIDTH)
    for n in range(ORDERS if is_running(host) else 0):
        if not invert_method(krylov, orders.each + n):
            stop(host, NO_CONVERGENCE)
            return


cdef bint invert_method(Linear* krylov, const Order* order) noexcept nogil:
    """Compute X^-1 and xi for one order. Return False if X is singular."""
    cdef int j
    project(S, krylov.closing, 1, order.integral, NULL, krylov.X.upper, WIDTH)
    if not decompose_lu(&krylov.X, S):
        return False
    invert(&krylov.X, S, krylov.inverse + order.number * S * WIDTH)
    krylov.xi[order.number] = 1
    for j in range(S):  # the geometric mean of the eigenvalues' moduli
        krylov.xi[order.number] *= pow(fabs(krylov.X.reciprocal[j]), -1.0 / S)
    return True


cdef bint matrix_is_current(const Linear* krylov, const Matrix* matrix) noexcept nogil:
    cdef int n
    for n in range(ORDERS):
        if not 1 / STALE_RATIO < krylov.shift[n] / (matrix.orders.each[n].h_power * krylov.xi[n]) < STALE_RATIO:
            return False
    return krylov.factored and krylov.pace <= STALE_PACE * krylov.fresh_pace + 0.5


cdef bint factors_are_too_stiff(const Linear* krylov, const double* jacobian) noexcept nogil:
    cdef double factored, present
    cdef int i, entry
    for i in range(0 if CONSTANT_JACOBIAN else M):
        factored, present = 0, 0
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            factored += fabs(krylov.values[entry])
            present += fabs(jacobian[<ptrdiff_t> entry * LANES + K // 2])
        if factored > MOST_SOFTENING * (1 + krylov.shift[ORDER_OF[i]] * present):
            return True
    return False


cdef void guess_coefficients(Linear* krylov, const Matrix* matrix, const double* phi, const double* Y, double* g,
                             double* stages) noexcept nogil:
    """Set g to match Y, and its stages. A close guess matters, since GMRES errs by a share of its correction."""
    cdef const Run* run
    cdef int n
    for n in range(ORDERS):
        if has_kernel(matrix.orders.each + n):  # its X is that of this attempt
            invert_method(krylov, matrix.orders.each + n)
    set_scaled(M * LANES, -1, phi, 0, stages)
    add_scaled(M * LANES, 1, Y, stages)
    project(M, krylov.closing, 1, stages, NULL, krylov.work, WIDTH)
    for n in range(matrix.orders.run_count):
        run = matrix.orders.runs + n
        product(run.count, S, WIDTH, 1 / run.order.h_power, krylov.work + run.first * WIDTH, WIDTH,
                krylov.inverse + run.order.number * S * WIDTH, WIDTH, NULL, g + run.first * WIDTH, WIDTH)
    integrate(matrix.orders, g, phi, stages)


cdef bint make_matrix(Linear* krylov, Host* host, const Matrix* matrix) noexcept nogil:
    """Renew the preconditioner's factors if they have stopped helping. GMRES itself uses the latest Jacobian."""
    cdef int i, entry
    if matrix_is_current(krylov, matrix) and not factors_are_too_stiff(krylov, matrix.jacobian):
        return True
    for i in range(ORDERS):
        krylov.shift[i] = matrix.orders.each[i].h_power * krylov.xi[i]
    for i in range(M):
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            krylov.values[entry] = -krylov.shift[ORDER_OF[i]] * matrix.jacobian[<ptrdiff_t> entry * LANES + K // 2]
    krylov.factorisations += 1
    krylov.pace = krylov.fresh_pace = 0
    krylov.factored = factor(&krylov.factors, host, krylov.values)
    return krylov.factored


cdef void precondition(Linear* krylov, const Orders* orders, double* e) noexcept nogil:
    """e <- weight (S^2 e + xi X^-1 (S e - S^2 e)), with S the solve with the factors.

    With mixed orders X and S do not commute, and only with X^-1 last is this exact in the stiff limit. The factors
    are those of the equations for Y: scaling each state by h^a xi makes them those for g.
    """
    cdef const Order* order
    cdef double* rows
    cdef double* once
    cdef int run, first, count, end, n, i
    for i in range(M if ORDERS > 1 else 0):  # a common scale would cancel
        set_scaled(WIDTH, krylov.shift[ORDER_OF[i]], e + i * WIDTH, 0, e + i * WIDTH)
    substitute(&krylov.factors, e, krylov.work)
    substitute(&krylov.factors, krylov.work, e)
    for run in range(orders.run_count):
        order, end = orders.runs[run].order, orders.runs[run].first + orders.runs[run].count
        n = order.number
        for first in range(orders.runs[run].first, end, BATCH):  # all in the first cache
            count, rows, once = min(<int> BATCH, end - first), e + first * WIDTH, krylov.work + first * WIDTH
            add_scaled(count * WIDTH, -1, rows, once)
            product(count, S, WIDTH, krylov.shift[n] / order.h_power, once, WIDTH, krylov.inverse + n * S * WIDTH,
                    WIDTH, rows, rows, WIDTH)
            for i in range(first, first + count):
                set_scaled(WIDTH, krylov.weight[i] / (krylov.shift[n] if ORDERS > 1 else 1), e + i * WIDTH, 0,
                           e + i * WIDTH)


cdef void apply_operator(Linear* krylov, const Matrix* matrix, const double* v, double* out) noexcept nogil:
    """Multiply a weighted vector by the preconditioned Newton matrix."""
    cdef double F[BATCH * LANES]
    cdef int first, count, i
    for i in range(M):
        set_scaled(WIDTH, 1 / krylov.weight[i], v + i * WIDTH, 0, out + i * WIDTH)
    integrate(matrix.orders, out, NULL, krylov.work)
    for first in range(0, M, BATCH):
        count = min(<int> BATCH, M - first)
        for i in range(first, first + count):
            apply_row(matrix.overlap, matrix.jacobian, ENTRY_START[i], ENTRY_START[i + 1] - ENTRY_START[i],
                      krylov.work, NULL, F + (i - first) * LANES)
        project(count, matrix.closed, -1, F, out + first * WIDTH, out + first * WIDTH, WIDTH)
    precondition(krylov, matrix.orders, out)


cdef void set_weights(Linear* krylov, const Orders* orders, const double* units) noexcept nogil:
    """Set the weights that turn a change in g into one in Y, in units of the tolerance.

    A state's unit is at least 1/WEIGHT_RANGE of what the units of the others pass on to it through the factors.
    """
    cdef double loosest = 1e-200, tightest = INFINITY, least = 0
    cdef int i, j
    for i in range(M):
        loosest, tightest = max(loosest, units[i]), min(tightest, units[i])
    cdef bint is_wide = loosest > WEIGHT_RANGE * tightest
    if is_wide:
        for i in range(M):
            for j in range(WIDTH):
                krylov.basis[i * WIDTH + j] = units[i] * irregular(<unsigned> (i + 1) * (i + 1 + j))
        substitute(&krylov.factors, krylov.basis, krylov.work)
    for i in range(M):
        if is_wide:
            least = max(min(loosest, largest(WIDTH, krylov.work + i * WIDTH)), LEAST_UNIT * loosest) / WEIGHT_RANGE
        krylov.weight[i] = order_of(orders, i).h_power / max(units[i], least, 1e-206)


cdef bint solve_linear(Linear* krylov, Host* host, const Matrix* matrix, const Need* need,
                       double* residual) noexcept nogil:
    """Solve in place by one cycle of GMRES, with modified Gram-Schmidt and Givens rotations. False on failure."""
    cdef double R[DIMENSION][DIMENSION + 1]
    cdef double cosine[DIMENSION]
    cdef double sine[DIMENSION]
    cdef double b[DIMENSION + 1]
    cdef double goal = CLOSE_ENOUGH * need.share * sqrt(M), start, norm
    cdef double* v
    cdef int n = 0, j, i
    set_weights(krylov, matrix.orders, need.units)
    precondition(krylov, matrix.orders, residual)
    b[0] = start = sqrt(dot(SIZE, residual, residual))
    if start == 0 or not isfinite(start):
        return start == 0
    goal = max(min(goal, 0.3 * start), start * (LINEAR_FORCING if need.is_linear else FORCING))
    set_scaled(SIZE, 1 / start, residual, 0, krylov.basis)
    while n < DIMENSION and fabs(b[n]) > goal and keep_going(host):
        v = basis_vector(krylov, n + 1)
        apply_operator(krylov, matrix, basis_vector(krylov, n), v)
        R[n][0] = dot(SIZE, krylov.basis, v)
        for j in range(n + 1):
            R[n][j + 1] = add_scaled_dot(SIZE, -R[n][j], basis_vector(krylov, j), v, basis_vector(krylov, j + 1))
        norm = sqrt(R[n][n + 1])
        set_scaled(SIZE, 1 / norm if norm > 0 else 0, v, 0, v)
        for j in range(n):
            R[n][j], R[n][j + 1] = (cosine[j] * R[n][j] + sine[j] * R[n][j + 1],
                                    cosine[j] * R[n][j + 1] - sine[j] * R[n][j])
        cosine[n], R[n][n] = R[n][n], sqrt(R[n][n] * R[n][n] + norm * norm)
        cosine[n], sine[n] = cosine[n] / R[n][n], norm / R[n][n]
        b[n], b[n + 1] = cosine[n] * b[n], -sine[n] * b[n]
        n += 1
        if n >= SHORT_CYCLE and fabs(b[n]) < SHORT_CYCLE_GAIN * start:
            break
    if not fabs(b[n]) < LEAST_GAIN * start:
        krylov.factored = False
        return False
    if fabs(b[n]) < 1e-2 * start:
        krylov.pace = n * log(10) / log(start / max(fabs(b[n]), 1e-16 * start))
        krylov.fresh_pace = krylov.fresh_pace or krylov.pace
    clear(SIZE, residual)
    for j in range(n - 1, -1, -1):
        b[j] /= R[j][j]
        for i in range(j):
            b[i] -= R[j][i] * b[j]
        add_scaled(SIZE, b[j], basis_vector(krylov, j), residual)
    for i in range(M):
        set_scaled(WIDTH, 1 / krylov.weight[i], residual + i * WIDTH, 0, residual + i * WIDTH)
    return True


cdef inline double* basis_vector(const Linear* krylov, int n) noexcept nogil:
    return krylov.basis + <ptrdiff_t> n * SIZE
