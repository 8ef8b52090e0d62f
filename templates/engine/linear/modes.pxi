# The eigenvectors of X = P^T diag(b) I, which split Newton's system. A complex row has its real parts in the first half
# of the lanes, with one of each conjugate pair.
#
# They are ill-conditioned, by up to 1e10. But they only speed an iteration up: its residual does not pass through them.

ctypedef struct Modes:
    bint closed  # the projection in X
    double mean  # the geometric mean of the eigenvalues' moduli, or 0 if there is no splitting
    double* eigenvalue  # a complex row. The rest have rows of LANES too, and act on a row from the right.
    double* into  # from values at the nodes and at c = 1
    double* back  # to values at the nodes
    double* slopes  # the Butcher matrix's inverse
    double* to_end  # the weights that extrapolate from the nodes to c = 1
    double* closing  # what the closed projection adds at the nodes, for a unit defect there

cdef Modes BUILT_MODES  # of the order that was built. They are found on import, and are constant from then on.


cdef void find_modes(Modes* modes, Host* host, const Order* order) noexcept nogil:
    cdef double* X = take(host, S * WIDTH)
    cdef double* vectors = take(host, S * LANES)
    cdef double* basis = zeros(host, S * LANES)  # P_j at the nodes
    cdef int i, j
    cdef LU lu
    set_up_lu(&lu, host, S, LANES)
    modes.eigenvalue, modes.to_end, modes.closing = take(host, LANES), zeros(host, LANES), take(host, LANES)
    modes.into, modes.back, modes.slopes = take(host, LANES * LANES), zeros(host, LANES * LANES), take(host, S * LANES)
    modes.closed, modes.mean = order.a >= 1, 0
    if not is_running(host):
        return
    for i in range(K):
        modes.to_end[i] = dot(WIDTH, PROJECT + i * WIDTH, AT_END)
        for j in range(S):
            basis[j * LANES + i] = PROJECT[i * WIDTH + j] / PROJECT[i * WIDTH]
    product(1, S, LANES, 1, CLOSED + K * WIDTH, 0, basis, LANES, NULL, modes.closing, 0)
    project(S, modes.closed, 1, order.integral, NULL, X, WIDTH)
    if not (list_eigenvalues(X, modes.eigenvalue) and find_eigenvectors(host, X, modes.eigenvalue, vectors)):
        return
    product(K + modes.closed, S, LANES, 1, CLOSED if modes.closed else PROJECT, WIDTH, vectors, LANES, NULL, modes.into,
            LANES)
    if not (find_way_back(&lu, vectors, basis, modes.back) and invert_butcher(&lu, order, modes.slopes)):
        return
    modes.mean = 1
    for i in range(S // 2):
        modes.mean *= pow(hypot(modes.eigenvalue[i], modes.eigenvalue[LANES // 2 + i]), 2.0 / S)


cdef bint list_eigenvalues(const double* X, double* row) noexcept nogil:
    """Write the eigenvalues of X as a complex row, padded with the last one.

    Return False unless they all come in conjugate pairs, as they do for an even S and the usual orders.
    """
    cdef Hessenberg H
    cdef Spectrum spectrum
    cdef int n, pairs = 0
    reduce_to_hessenberg(X, S, WIDTH, &H)
    find_eigenvalues(&H, S, &spectrum)
    for n in range(spectrum.count):
        pairs += spectrum.imaginary[n] != 0
    for n in range(LANES // 2 if 2 * pairs == S else 0):
        row[n], row[LANES // 2 + n] = spectrum.real[min(n, pairs - 1)], spectrum.imaginary[min(n, pairs - 1)]
    return 2 * pairs == S


cdef bint find_eigenvectors(Host* host, const double* X, const double* eigenvalue, double* vectors) noexcept nogil:
    """Find the eigenvectors of X by one step of inverse iteration.

    The eigenvalues are so sensitive that a second step would leave a larger residual.
    """
    cdef double* shifted = zeros(host, (S * S + 1 + S) * LANES)
    cdef int i, j, n
    if shifted == NULL:
        return False
    for i in range(S):
        fill_lanes(irregular(i), vectors + i * LANES)
        set_scaled(LANES, -1, eigenvalue, 0, shifted + (i * S + i) * LANES)
        for j in range(S):
            for n in range(LANES // 2):
                shifted[(i * S + j) * LANES + n] += X[i * WIDTH + j]
    factor_lanewise(S, NULL, NULL, NULL, shifted, NULL)
    blend_complex(S, NULL, shifted, shifted + S * S * LANES, vectors, shifted + (S * S + 1) * LANES)
    return True


cdef inline int lane_of_mode(int n) noexcept nogil:
    """Return the lane of number n, among S real numbers that are the real parts and then the imaginary ones."""
    return n if n < S // 2 else n - S // 2 + LANES // 2


cdef bint find_way_back(LU* lu, const double* vectors, const double* basis, double* back) noexcept nogil:
    """Compute `back`, the map from the amplitudes of the eigenvectors to values at the nodes. False if singular.

    The inverse is taken in real form, and from the side on which it is applied: after the eigenvectors.
    """
    cdef double row[LANES]
    cdef int n, j
    clear(S * LANES, lu.upper)
    for n in range(S):
        for j in range(S):
            lu.upper[n * LANES + j] = vectors[j * LANES + lane_of_mode(n)]
    if not decompose_lu(lu, S):
        return False
    for j in range(K):
        clear(LANES, row)
        for n in range(S):
            row[n] = basis[n * LANES + j]
        divide(lu, S, row)
        for n in range(S):
            back[lane_of_mode(n) * LANES + j] = row[n]
    return True


cdef bint invert_butcher(LU* lu, const Order* order, double* inverse) noexcept nogil:
    cdef int i
    clear(S * LANES, lu.upper)
    for i in range(K):
        copy(K, order.butcher + i * LANES, lu.upper + i * LANES)
    if not decompose_lu(lu, S):
        return False
    invert(lu, S, inverse)
    return True
