# The M-by-M matrix of krylov.pxi and growth.pxi, banded once its states stand at BAND_POSITION, through LAPACK.

ctypedef void (*Dgbtrf)(int*, int*, int*, int*, double*, int*, int*, int*) noexcept nogil

cdef Dgbtrf dgbtrf = <Dgbtrf> scipy_routine("lapack", "dgbtrf", "iiiidiii")

ctypedef struct Factors:
    double* band  # LAPACK's band storage, with room for the fill that pivoting brings
    double* rows  # the right-hand sides, reordered
    int* pivots
    bint reordered


cdef inline int band_height() noexcept nogil:
    return 2 * BANDS_BELOW + BANDS_ABOVE + 1


cdef inline double* diagonal_of(const Factors* factors, int column) noexcept nogil:
    return factors.band + <ptrdiff_t> column * band_height() + BANDS_BELOW + BANDS_ABOVE


cdef void set_up_factors(Factors* factors, Host* host) noexcept nogil:
    cdef int i
    for i in range(M):
        factors.reordered |= BAND_POSITION[i] != i
    factors.band = take(host, <size_t> M * band_height())
    factors.rows, factors.pivots = take(host, M * WIDTH), <int*> take(host, M)


cdef bint factor(Factors* factors, Host* host, const double* values) noexcept nogil:
    cdef int m = M, below = BANDS_BELOW, above = BANDS_ABOVE, height = band_height(), info, i, entry, column
    clear(<ptrdiff_t> M * height, factors.band)
    for i in range(M):
        diagonal_of(factors, BAND_POSITION[i])[0] += 1
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            column = BAND_POSITION[entry_state(entry)]
            diagonal_of(factors, column)[BAND_POSITION[i] - column] += values[entry]
    dgbtrf(&m, &m, &below, &above, factors.band, &height, factors.pivots, &info)
    return info == 0


cdef void substitute(Factors* factors, const double* rows, double* out) noexcept nogil:
    """Solve for all the right-hand sides at once. LAPACK's dgbtrs does the same, but takes them one by one."""
    cdef double* x = factors.rows if factors.reordered else out
    cdef const double* column
    cdef int i, j
    for i in range(M):
        copy(WIDTH, rows + i * WIDTH, x + BAND_POSITION[i] * WIDTH)
    for j in range(M):
        column = diagonal_of(factors, j)
        if factors.pivots[j] != j + 1:
            swap(WIDTH, x + j * WIDTH, x + (factors.pivots[j] - 1) * WIDTH)
        for i in range(1, min(BANDS_BELOW, M - 1 - j) + 1):
            add_scaled(WIDTH, -column[i], x + j * WIDTH, x + (j + i) * WIDTH)
    for j in range(M - 1, -1, -1):
        column = diagonal_of(factors, j)
        set_scaled(WIDTH, 1 / column[0], x + j * WIDTH, 0, x + j * WIDTH)
        for i in range(1, min(BANDS_BELOW + BANDS_ABOVE, j) + 1):
            if column[-i] != 0:
                add_scaled(WIDTH, -column[-i], x + j * WIDTH, x + (j - i) * WIDTH)
    for i in range(M if factors.reordered else 0):
        copy(WIDTH, x + BAND_POSITION[i] * WIDTH, out + i * WIDTH)
