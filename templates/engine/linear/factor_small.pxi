# The M-by-M matrix of krylov.pxi and growth.pxi, for a model too small to be worth a dependency on SciPy.

ctypedef struct Factors:
    double* inverse
    LU lu


cdef void set_up_factors(Factors* factors, Host* host) noexcept nogil:
    factors.inverse = take(host, M * PADDED_STATES)
    set_up_lu(&factors.lu, host, M, PADDED_STATES)


cdef bint factor(Factors* factors, Host* host, const double* values) noexcept nogil:
    """Invert the identity plus `values`, which are in the places of the Jacobian's entries. False if it is singular."""
    cdef int i, entry
    clear(M * PADDED_STATES, factors.lu.upper)
    for i in range(M):
        factors.lu.upper[i * PADDED_STATES + i] = 1
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            factors.lu.upper[i * PADDED_STATES + entry_state(entry)] += values[entry]
    if not decompose_lu(&factors.lu, M):
        return False
    invert(&factors.lu, M, factors.inverse)
    return True


cdef void substitute(Factors* factors, const double* rows, double* out) noexcept nogil:
    """Solve for the M by WIDTH right-hand sides."""
    product(M, M, WIDTH, 1, factors.inverse, PADDED_STATES, rows, WIDTH, NULL, out, WIDTH)
