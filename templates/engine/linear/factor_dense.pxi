# The M-by-M matrix of krylov.pxi and growth.pxi, dense, through LAPACK and BLAS.

ctypedef void (*Dgetrf)(int*, int*, double*, int*, int*, int*) noexcept nogil
ctypedef void (*Dtrsm)(char*, char*, char*, char*, int*, int*, double*, double*, int*, double*, int*) noexcept nogil

cdef Dgetrf dgetrf = <Dgetrf> scipy_routine("lapack", "dgetrf", "iidiii")
cdef Dtrsm dtrsm = <Dtrsm> scipy_routine("blas", "dtrsm", "cccciiddidi")

ctypedef struct Factors:
    double* lu
    int* pivots


cdef void set_up_factors(Factors* factors, Host* host) noexcept nogil:
    factors.lu, factors.pivots = take(host, <size_t> M * M), <int*> take(host, M)


cdef bint factor(Factors* factors, Host* host, const double* values) noexcept nogil:
    cdef int m = M, info, i, entry
    clear(<ptrdiff_t> M * M, factors.lu)
    for i in range(M):
        factors.lu[<ptrdiff_t> i * M + i] = 1
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            factors.lu[<ptrdiff_t> entry_state(entry) * M + i] += values[entry]
    dgetrf(&m, &m, factors.lu, &m, factors.pivots, &info)
    return info == 0


cdef void substitute(Factors* factors, const double* rows, double* out) noexcept nogil:
    """Solve for the M by WIDTH right-hand sides. Fortran sees them transposed, so the triangles act from the right."""
    cdef int m = M, s = S, width = WIDTH, i
    cdef double one = 1
    copy(M * WIDTH, rows, out)
    for i in range(M):
        swap(WIDTH, out + i * WIDTH, out + (factors.pivots[i] - 1) * WIDTH)
    dtrsm(b"R", b"L", b"T", b"U", &s, &m, &one, factors.lu, &m, out, &width)
    dtrsm(b"R", b"U", b"T", b"N", &s, &m, &one, factors.lu, &m, out, &width)
