# The LU factors of a small matrix, laid out so that every loop runs over whole vectors.
#
# Each triangle has an array of its own, scaled to a unit diagonal, which holds zeros from its diagonal to the next
# multiple of BLOCK.

DEF BLOCK = 8
DEF PIVOT_THRESHOLD = 0.5

ctypedef struct LU:
    double* upper  # n by `stride`; the matrix goes here
    double* lower
    double* reciprocal  # of the pivots
    int* pivots
    int stride


cdef inline int padded(int n) noexcept nogil:
    return (n + BLOCK - 1) // BLOCK * BLOCK


cdef void set_up_lu(LU* lu, Host* host, int n, int stride) noexcept nogil:
    lu.upper, lu.lower, lu.stride = take(host, n * stride), zeros(host, n * stride), stride
    lu.reciprocal, lu.pivots = take(host, n), <int*> take(host, n)


cdef bint decompose_lu(LU* lu, int n) noexcept nogil:
    """Factor the matrix in Crout's form, with threshold pivoting. Return False if it is singular."""
    cdef int stride = lu.stride, width = padded(n), start, i, j
    cdef double* top
    cdef double factor
    for j in range(n):
        top, start = lu.upper + j * stride, j // BLOCK * BLOCK
        lu.pivots[j] = choose_pivot(n, j, lu.upper + j, stride)
        if lu.pivots[j] != j:
            swap(width, top, lu.upper + lu.pivots[j] * stride)
            swap(padded(j), lu.lower + j * stride, lu.lower + lu.pivots[j] * stride)
        factor = lu.reciprocal[j] = 1 / top[j]
        if not 0 < fabs(factor) < INFINITY:
            clear(n * stride, lu.lower)  # a NaN would outlive the masks
            return False
        set_product(BLOCK, STAIR + BLOCK - 1 - j % BLOCK, top + start, top + start)
        set_scaled(width - start, factor, top + start, 0, top + start)
        start = (j + 1) // BLOCK * BLOCK
        for i in range(j + 1, n):
            factor = lu.lower[i * stride + j] = lu.upper[i * stride + j]
            add_scaled(width - start, -factor, top + start, lu.upper + i * stride + start)
    join_rows(lu, n)
    return True


cdef void join_rows(LU* lu, int n) noexcept nogil:
    """Substitute within each block of rows beforehand, so that a solve takes a block in one product."""
    cdef int stride = lu.stride, start, i, j
    cdef double* row
    for j in range(n):
        row, start = lu.lower + j * stride, j // BLOCK * BLOCK
        set_product(BLOCK, STAIR + 2 * BLOCK - j % BLOCK, row + start, row + start)
        set_scaled(start + BLOCK, lu.reciprocal[j], row, 0, row)
        for i in range(start, j):
            add_scaled(start + BLOCK, -row[i], lu.lower + i * stride, row)
    for j in range(n - 1, -1, -1):
        row, start = lu.upper + j * stride, j // BLOCK * BLOCK
        for i in range(min(start + BLOCK, n) - 1, j, -1):
            add_scaled(padded(n) - start, -row[i], lu.upper + i * stride + start, row + start)


cdef inline int choose_pivot(int n, int diagonal, const double* column, int stride) noexcept nogil:
    """Return the row of the pivot: the diagonal's, unless that entry is much smaller than one below it."""
    cdef double most = fabs(column[diagonal * stride]) / PIVOT_THRESHOLD
    cdef int best = diagonal, i
    for i in range(diagonal + 1, n):
        if fabs(column[i * stride]) > most:
            best, most = i, fabs(column[i * stride])
    return best


cdef void divide(const LU* lu, int n, double* row) noexcept nogil:
    """row <- row times the inverse of the matrix. The row's padding must be finite."""
    cdef double known[BLOCK]
    cdef int start, j
    for start in range(0, n, BLOCK):
        copy(BLOCK, row + start, known)
        inline_product(1, min(<int> BLOCK, n - start), padded(n) - start, -1, known, 0,
                       lu.upper + start * lu.stride + start, lu.stride, row + start, row + start, 0)
    for start in range(padded(n) - BLOCK, -1, -BLOCK):
        copy(BLOCK, row + start, known)
        inline_product(1, min(<int> BLOCK, n - start), start + BLOCK, -1, known, 0, lu.lower + start * lu.stride,
                       lu.stride, row, row, 0)
    for j in range(n):
        row[j] *= lu.reciprocal[j]
    for j in range(n - 1, -1, -1):
        if lu.pivots[j] != j:
            row[j], row[lu.pivots[j]] = row[lu.pivots[j]], row[j]


cdef inline void invert(const LU* lu, int n, double* inverse) noexcept nogil:
    """Write the inverse of the factored matrix, as n rows with the factors' stride."""
    cdef int i
    clear(n * lu.stride, inverse)
    for i in range(n):
        inverse[i * lu.stride + i] = 1
        divide(lu, n, inverse + i * lu.stride)
