# The inverse of a small matrix. Applying it is one product, with none of the waits of a triangular solve.

DEF BLOCK = 8  # columns eliminated at a time, so that most of the work is one product


cdef inline int padded(int n) noexcept nogil:
    return (n + BLOCK - 1) // BLOCK * BLOCK


cdef inline int inversion_scratch(int n) noexcept nogil:
    return (2 * BLOCK + 1) * padded(n)


cdef double invert(int n, double* a, int ld, double* scratch) noexcept nogil:
    """Gauss-Jordan elimination in place, with partial pivoting. Returns log |det|, which is not finite on failure."""
    cdef int width = padded(n), first, count, row, j
    cdef double* columns = scratch
    cdef double* rows = scratch + BLOCK * width
    cdef int* pivots = <int*> (rows + BLOCK * width)
    cdef double log_size = 0
    for first in range(0, n, BLOCK):
        count = min(<int> BLOCK, n - first)
        for row in range(n):
            copy(BLOCK, a + row * ld + first, columns + row * BLOCK)
        log_size += eliminate_block(n, first, count, columns, pivots)
        for j in range(count):  # each pivot row moves to `rows`, and the row that it displaces takes its place
            row = first + j
            set_scaled(width, 1, a + pivots[row] * ld, 0, rows + j * width)
            set_scaled(width, 1, a + row * ld, 0, a + pivots[row] * ld)
            set_scaled(width, 0, a + row * ld, 0, a + row * ld)
        product(n, count, width, 1, columns, BLOCK, rows, width, a, a, ld)
        for row in range(n):
            copy(BLOCK, columns + row * BLOCK, a + row * ld + first)
    for j in range(n - 1, -1, -1):
        for row in range(n if pivots[j] != j else 0):
            a[row * ld + j], a[row * ld + pivots[j]] = a[row * ld + pivots[j]], a[row * ld + j]
    return log_size


cdef inline double eliminate_block(int n, int first, int count, double* columns, int* pivots) noexcept nogil:
    """Turn n by BLOCK columns into those of the transformation that eliminates them. Returns log |pivots|."""
    cdef double top[BLOCK]
    cdef double others[BLOCK]
    cdef double* row
    cdef double factor, most, size = 1, log_size = 0
    cdef int j, i, best
    for j in range(count):
        best, most = first + j, 0
        for i in range(first + j, n):
            if fabs(columns[i * BLOCK + j]) > most:
                best, most = i, fabs(columns[i * BLOCK + j])
        pivots[first + j], factor = best, 1 / columns[best * BLOCK + j]
        for i in range(BLOCK):
            others[i] = i != j
            top[i] = factor * (columns[best * BLOCK + i] if i != j else 1)
        copy(BLOCK, columns + (first + j) * BLOCK, columns + best * BLOCK)
        for i in range(n):
            row = columns + i * BLOCK
            factor = row[j]
            set_product(BLOCK, others, row, row)
            add_scaled(BLOCK, -factor, top, row)
        copy(BLOCK, top, columns + (first + j) * BLOCK)
        size *= most
        if not 1e-100 < size < 1e100:
            log_size, size = log_size + log(size), 1
    return log_size + log(size)
