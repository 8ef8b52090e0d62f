# For Lyapunov exponents, the sensitivities to the initial values are kept orthonormal.
#
# Their equation is linear, so a combination of them solves it too, if their memories are combined alike. Nothing is
# forgotten, and the result does not depend on how often this is done.

DEF SHRINKING_SHARE = 0.4  # of the tolerance's digits: the most that a tangent may shrink on one step


cdef double orthonormalise(Memory* memory, Field* fields, double* logs, double rtol) noexcept nogil:
    """Orthonormalise the tangents by modified Gram-Schmidt, and add the logarithms of their lengths to `logs`.

    Return the factor by which the step could be longer.
    """
    cdef double length, most = 0
    cdef int n, earlier
    for n in range(1, memory.count):
        for earlier in range(1, n):
            combine(memory, fields, n, plain_dot(M, fields[earlier].y, fields[n].y), earlier, 1)
        length = max(sqrt(plain_dot(M, fields[n].y, fields[n].y)), TINY)
        combine(memory, fields, n, 0, 0, 1 / length)
        logs[n - 1] += log(length)
        most = max(most, fabs(log(length)))
    return SHRINKING_SHARE * -log(rtol) / most


cdef void combine(Memory* memory, Field* fields, int n, double share, int other, double scale) noexcept nogil:
    """Subtract `share` times tangent `other` from tangent n, and multiply by `scale`. Its memory changes alike."""
    cdef Trace* own = memory.traces + n
    cdef const Trace* source = memory.traces + other
    mix(M, share, fields[other].y, scale, fields[n].y)
    mix(M, share, fields[other].f, scale, fields[n].f)
    mix(L * M, share, source.taylor, scale, own.taylor)
    mix(L * M, share, source.taylor_carry, scale, own.taylor_carry)
    if memory.needed:
        mix(L * M * WIDTH, share, source.last_g, scale, own.last_g)
        mix(<ptrdiff_t> memory.valid * L * M, share, source.z, scale, own.z)


cdef inline void mix(ptrdiff_t count, double share, const double* x, double scale, double* y) noexcept nogil:
    cdef ptrdiff_t i
    if share != 0:
        subtract_multiple(count, share, x, y)
    for i in range(count if scale != 1 else 0):
        y[i] *= scale
