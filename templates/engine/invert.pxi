# The inverse of a small matrix. Applying it is one product, with none of the waits of a triangular solve.


cdef inline int padded(int n) noexcept nogil:
    return (n + 7) // 8 * 8


cdef double invert(int n, double* a, int ld, int* pivots) noexcept nogil:
    """Gauss-Jordan elimination in place, with partial pivoting. Returns log |det|, which is not finite on failure."""
    cdef int width = padded(n), step, row, best, j
    cdef double* top
    cdef double* other
    cdef double factor, log_size = 0, size = 1
    for step in range(n):
        top, best = a + step * ld, step
        for row in range(step + 1, n):
            if fabs(a[row * ld + step]) > fabs(a[best * ld + step]):
                best = row
        pivots[step], other = best, a + best * ld
        for j in range(width if best != step else 0):
            top[j], other[j] = other[j], top[j]
        factor, top[step] = top[step], 1
        size *= fabs(factor)
        if not 1e-100 < size < 1e100:
            log_size, size = log_size + log(size), 1
        set_scaled(width, 1 / factor, top, 0, top)
        for row in range(n):
            other = a + row * ld
            if row != step and other[step] != 0:
                factor = other[step]
                add_scaled(width, -factor, top, other)
                other[step] = -factor * top[step]
    for step in range(n - 1, -1, -1):
        best = pivots[step]
        for row in range(n if best != step else 0):
            other = a + row * ld
            other[step], other[best] = other[best], other[step]
    return log_size + log(size)
