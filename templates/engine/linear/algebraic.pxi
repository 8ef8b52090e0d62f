# The derivative of the constraints by the algebraic states, at one point. Index 1 means that it is regular.
#
# It is stored in full, but each row knows where its entries lie, so many local constraints cost little.

ctypedef struct Algebraic:
    int* place  # M: each state's number among the algebraic ones, or -1
    double* factors  # CONSTRAINTS by CONSTRAINTS
    int* row  # the constraint in each place of the elimination
    int* first  # for each constraint, the span of its columns
    int* last
    double* scratch  # CONSTRAINTS
    double sign  # of the determinant; 0 if it is singular
    double* pivot  # CONSTRAINTS: the size of each constraint's pivot


cdef inline int* take_integers(Host* host, size_t count) noexcept nogil:
    return <int*> take_zeros(host, count * sizeof(int))


cdef void set_up_algebraic(Algebraic* block, Host* host) noexcept nogil:
    cdef int n
    block.place, block.row = take_integers(host, M), take_integers(host, CONSTRAINTS)
    block.first, block.last = take_integers(host, CONSTRAINTS), take_integers(host, CONSTRAINTS)
    block.factors = zeros(host, <size_t> CONSTRAINTS * CONSTRAINTS)
    block.scratch, block.pivot = take(host, CONSTRAINTS), zeros(host, CONSTRAINTS)
    if is_running(host):
        memset(block.place, -1, M * sizeof(int))
        for n in range(CONSTRAINTS):
            block.place[ALGEBRAIC_STATE[n]] = n


cdef inline double* row_of(const Algebraic* block, int n) noexcept nogil:
    return block.factors + <ptrdiff_t> n * CONSTRAINTS


cdef void gather_algebraic(Algebraic* block, const double* entries, ptrdiff_t stride) noexcept nogil:
    cdef int n, entry, column
    for n in range(CONSTRAINTS):
        clear(block.last[n] + 1 - block.first[n], row_of(block, n) + block.first[n])
        block.row[n], block.first[n], block.last[n], block.scratch[n] = n, n, n, 0
        for entry in range(ENTRY_START[ALGEBRAIC_STATE[n]], ENTRY_START[ALGEBRAIC_STATE[n] + 1]):
            column = block.place[ENTRY_COLUMN[entry]] if ENTRY_COLUMN[entry] < M else -1
            if column >= 0:
                row_of(block, n)[column] = entries[entry * stride]
                block.first[n], block.last[n] = min(block.first[n], column), max(block.last[n], column)
                block.scratch[n] = max(block.scratch[n], fabs(entries[entry * stride]))


cdef int factor_algebraic(Algebraic* block, const double* entries, ptrdiff_t stride) noexcept nogil:
    """Factor the block from the Jacobian's entries. Return -1, or a constraint that depends on the others."""
    gather_algebraic(block, entries, stride)
    return eliminate_algebraic(block, block.scratch)


cdef int eliminate_algebraic(Algebraic* block, const double* size) noexcept nogil:
    """Factor what was gathered. `size` is that of each row, since its units must not choose the pivots."""
    cdef int* row = block.row
    cdef double* pivot
    cdef double* other
    cdef int k, i, best, below = 0
    for i in range(CONSTRAINTS):
        below = max(below, i - block.first[i])
    block.sign = 1
    for k in range(CONSTRAINTS):
        best = k
        for i in range(k + 1, min(k + below + 1, CONSTRAINTS)):
            if fabs(row_of(block, row[i])[k]) * size[row[best]] > fabs(row_of(block, row[best])[k]) * size[row[i]]:
                best = i
        row[k], row[best] = row[best], row[k]
        pivot = row_of(block, row[k])
        block.pivot[row[k]], block.sign = fabs(pivot[k]), block.sign * sign(pivot[k]) * (1 if best == k else -1)
        if not 0 < fabs(pivot[k]) < INFINITY:
            block.sign = 0
            return row[k]
        for i in range(k + 1, min(k + below + 1, CONSTRAINTS)):
            other = row_of(block, row[i])
            if other[k] != 0:
                other[k] /= pivot[k]
                subtract_cleanly(block.last[row[k]] - k, other[k], pivot + k + 1, other + k + 1)
                block.last[row[i]] = max(block.last[row[i]], block.last[row[k]])
    return -1


cdef inline void subtract_cleanly(int count, double a, const double* x, double* y) noexcept nogil:
    """y -= a x, with 0 where only round-off is left. So a pivot is judged by its own terms, in any units."""
    cdef double rest
    cdef int j
    for j in range(count):
        rest = y[j] - a * x[j]
        y[j] = 0 if fabs(rest) <= ROUND_OFF * fabs(y[j]) else rest


cdef void divide_algebraic(const Algebraic* block, double* x) noexcept nogil:
    """Solve with the block in place: the algebraic entries of x go from residuals to changes. x has M entries."""
    cdef double* z = block.scratch
    cdef const double* row
    cdef int k, n, first
    for k in range(CONSTRAINTS):
        n = block.row[k]
        first = min(block.first[n], k)
        z[k] = x[ALGEBRAIC_STATE[n]] - plain_dot(k - first, row_of(block, n) + first, z + first)
    for k in range(CONSTRAINTS - 1, -1, -1):
        row = row_of(block, block.row[k])
        z[k] = (z[k] - plain_dot(block.last[block.row[k]] - k, row + k + 1, z + k + 1)) / row[k]
        x[ALGEBRAIC_STATE[k]] = z[k]


cdef void follow_constraints(const Algebraic* block, const double* entries, double* x) noexcept nogil:
    """Given a change x in the differential states, set its algebraic entries so that the constraints still hold."""
    cdef int n, i, entry
    for n in range(CONSTRAINTS):
        i = ALGEBRAIC_STATE[n]
        x[i] = 0
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            x[i] -= entries[entry] * x[entry_state(entry)] if block.place[entry_state(entry)] < 0 else 0
    divide_algebraic(block, x)


cdef inline void leave_out_algebraic(double* x) noexcept nogil:
    cdef int n
    for n in range(CONSTRAINTS):
        x[ALGEBRAIC_STATE[n]] = 0


cdef void measure_algebraic_row(const double* jacobian, int i, double* size) noexcept nogil:
    """Set `size`, in each lane, to the largest derivative of state i's constraint by an algebraic state."""
    cdef int entry, n
    clear(LANES, size)
    for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
        for n in range(LANES if is_algebraic(ENTRY_COLUMN[entry]) else 0):
            size[n] = max(size[n], fabs(jacobian[<ptrdiff_t> entry * LANES + n]))
