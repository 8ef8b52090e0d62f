# The outer eigenvalues of a matrix with the Jacobian's pattern, by Arnoldi's process. Up to RITZ states, all of them.

cdef enum:
    RITZ = 16  # the largest dimension of the Krylov space
    LARGEST_HESSENBERG = 24

DEF EXHAUSTED = 1e-13  # of the matrix's size: a smaller new direction is round-off
DEF CANCELLED = 0.1  # a direction that shrinks by more, as it is made orthogonal, is made so a second time
DEF MOST_QR_SWEEPS = 30  # for each eigenvalue

ctypedef struct Hessenberg:
    int n
    double size  # of the largest column
    double entry[LARGEST_HESSENBERG][LARGEST_HESSENBERG]

ctypedef struct Spectrum:  # one of each conjugate pair
    int count
    double real[LARGEST_HESSENBERG]
    double imaginary[LARGEST_HESSENBERG]


cdef inline double irregular(unsigned i) noexcept nogil:
    """Return entry i of a fixed pseudo-random vector, which has some part along every eigenvector."""
    return (i * 40503u + 12345u) % 65536 / 32768.0 - 1


cdef void project_on_krylov_space(const double* values, const Algebraic* block, double* basis,
                                  Hessenberg* H) noexcept nogil:
    """Project a matrix on a Krylov space by Arnoldi's process, which gives the Hessenberg matrix H.

    `values` are the matrix's entries. `basis` is RITZ + 1 rows of scratch, with zeros in their padding. With
    constraints, `block` has their factors, and the matrix is that of the differential states which keep to them.
    """
    cdef double* v = start_arnoldi(basis, H, HAS_CONSTRAINTS)
    cdef double total
    cdef int i, entry
    while v != NULL:
        if HAS_CONSTRAINTS:
            follow_constraints(block, values, v)
        for i in range(M):
            total = 0
            for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
                total += values[entry] * v[entry_state(entry)]
            v[PADDED_STATES + i] = total
        if HAS_CONSTRAINTS:
            leave_out_algebraic(v)
            leave_out_algebraic(v + PADDED_STATES)
        v = extend_arnoldi(basis, H)


cdef double* start_arnoldi(double* basis, Hessenberg* H, bint without_algebraic) noexcept nogil:
    """Return the first vector. The caller writes the matrix times a vector into the row after it."""
    cdef int i
    H.n, H.size = 0, 0
    clear(min(<int> M, <int> RITZ) * LARGEST_HESSENBERG, H.entry[0])
    for i in range(M):
        basis[i] = irregular(i)
    if without_algebraic:
        leave_out_algebraic(basis)
    set_scaled(PADDED_STATES, 1 / sqrt(dot(PADDED_STATES, basis, basis)), basis, 0, basis)
    return basis


cdef double* extend_arnoldi(double* basis, Hessenberg* H) noexcept nogil:
    """Add a column to H, and return the next vector, or NULL if the space is complete."""
    cdef int n = H.n
    cdef double* v = basis + <ptrdiff_t> (n + 1) * PADDED_STATES
    cdef double column = sqrt(dot(PADDED_STATES, v, v)), norm = remove_basis(basis, n, H)
    if norm < CANCELLED * column:  # once is not enough where the rates differ by many orders
        norm = remove_basis(basis, n, H)
    H.n, H.size = n + 1, max(H.size, column)
    if not norm > EXHAUSTED * H.size or H.n == min(<int> M, <int> RITZ):
        return NULL
    H.entry[n + 1][n] = norm
    set_scaled(PADDED_STATES, 1 / norm, v, 0, v)
    return v


cdef double remove_basis(double* basis, int n, Hessenberg* H) noexcept nogil:
    """Make row n + 1 orthogonal to the rows before it, add what it loses to column n of H, and return its norm."""
    cdef double* v = basis + <ptrdiff_t> (n + 1) * PADDED_STATES
    cdef double share = dot(PADDED_STATES, basis, v)
    cdef int j
    for j in range(n + 1):
        H.entry[j][n] += share
        share = add_scaled_dot(PADDED_STATES, -share, basis, v, basis + PADDED_STATES)
        basis += PADDED_STATES
    return sqrt(share)


cdef void reduce_to_hessenberg(const double* matrix, int n, int stride, Hessenberg* H) noexcept nogil:
    cdef int i, j
    H.n, H.size = n, 0
    for i in range(n):
        copy(n, matrix + i * stride, H.entry[i])
        H.size = max(H.size, largest(stride, matrix + i * stride))
    for j in range(n - 2):
        for i in range(n - 1, j + 1, -1):
            rotate(H, 0, n - 1, i - 1, H.entry[i - 1][j], H.entry[i][j])
            H.entry[i][j] = 0


cdef void find_eigenvalues(const Hessenberg* given, int n, Spectrum* spectrum) noexcept nogil:
    """Find the eigenvalues of the leading n by n block, by Francis's double shifts.

    Any that do not converge are left out.
    """
    cdef int last = n - 1, first, sweeps = 0
    cdef Hessenberg H
    H.size, spectrum.count = given.size, 0
    copy(n * LARGEST_HESSENBERG, given.entry[0], H.entry[0])
    while last >= 0 and sweeps < MOST_QR_SWEEPS:
        first = last
        while first > 0 and fabs(H.entry[first][first - 1]) > DBL_EPSILON * H.size:
            first -= 1
        if first < last - 1:
            sweeps += 1
            chase_bulge(&H, first, last, sweeps % 10 == 0)
            continue
        if first == last:
            add_eigenvalue(spectrum, H.entry[last][last], 0)
        else:
            add_pair(spectrum, &H, first)
        last, sweeps = first - 1, 0


cdef inline void add_eigenvalue(Spectrum* spectrum, double real, double imaginary) noexcept nogil:
    spectrum.real[spectrum.count], spectrum.imaginary[spectrum.count] = real, imaginary
    spectrum.count += 1


cdef void add_pair(Spectrum* spectrum, const Hessenberg* H, int i) noexcept nogil:
    cdef double mean = (H.entry[i][i] + H.entry[i + 1][i + 1]) / 2, half = H.entry[i][i] - mean
    cdef double square = half * half + H.entry[i][i + 1] * H.entry[i + 1][i]
    if square < 0:
        add_eigenvalue(spectrum, mean, sqrt(-square))
    else:
        add_eigenvalue(spectrum, mean + sqrt(square), 0)
        add_eigenvalue(spectrum, mean - sqrt(square), 0)


cdef void chase_bulge(Hessenberg* H, int first, int last, bint stuck) noexcept nogil:
    """Do one QR sweep on a block, shifted by the eigenvalues of its last two rows, or if `stuck` by others."""
    cdef double a = H.entry[last - 1][last - 1], d = H.entry[last][last], below = H.entry[last][last - 1]
    cdef double trace = a + d, determinant = a * d - H.entry[last - 1][last] * below
    cdef double top = H.entry[first][first], second = H.entry[first + 1][first], x, y, z
    cdef int i, j
    if stuck:
        trace, determinant = 2 * (d + fabs(below)), (d + fabs(below)) * (d + fabs(below))
    x = top * (top - trace) + determinant + H.entry[first][first + 1] * second
    y = second * (top + H.entry[first + 1][first + 1] - trace)
    z = second * H.entry[first + 2][first + 1]
    for j in range(first, last):
        if j > first:
            x, y, z = H.entry[j][j - 1], H.entry[j + 1][j - 1], H.entry[j + 2][j - 1] if j + 1 < last else 0
        rotate(H, first, last, j, x, rotate(H, first, last, j + 1, y, z))
        for i in range(j + 1, min(j + 2, last) + 1 if j > first else 0):  # round-off left here would stop convergence
            H.entry[i][j - 1] = 0


cdef double rotate(Hessenberg* H, int first, int last, int j, double x, double y) noexcept nogil:
    """Rotate rows and columns j and j + 1 by the similarity that takes (x, y) to (r, 0), and return r."""
    cdef double r = sqrt(x * x + y * y), p, q
    cdef int i
    if y == 0 or r == 0:
        return x
    x, y = x / r, y / r
    for i in range(first, last + 1):
        p, q = H.entry[j][i], H.entry[j + 1][i]
        H.entry[j][i], H.entry[j + 1][i] = x * p + y * q, x * q - y * p
    for i in range(first, last + 1):
        p, q = H.entry[i][j], H.entry[i][j + 1]
        H.entry[i][j], H.entry[i][j + 1] = x * p + y * q, x * q - y * p
    return r
