# The Jacobian at each lane, stored by rows as the entries that are not always zero.

# If a row has become less stiff by more than this factor, its old factors give small corrections even far from the
# solution.
DEF MOST_SOFTENING = 4.0


cdef inline int entry_state(int entry) noexcept nogil:
    """Return the state that an entry of the Jacobian differentiates by, whether delayed or not."""
    cdef int column = ENTRY_COLUMN[entry]
    return DELAYED_STATE[column - M] if DELAYS and column >= M else column


cdef inline int entry_at(int row, int column) noexcept nogil:
    """Return the entry of the Jacobian in this place, or -1 if it is always zero."""
    cdef int low = ENTRY_START[row], high = ENTRY_START[row + 1], middle
    while low < high:
        middle = (low + high) // 2
        if ENTRY_COLUMN[middle] < column:
            low = middle + 1
        else:
            high = middle
    return low if low < ENTRY_START[row + 1] and ENTRY_COLUMN[low] == column else -1


cdef bint is_algebraic(int state) noexcept nogil:
    cdef int low = 0, high = CONSTRAINTS - 1 if HAS_CONSTRAINTS else -1, middle
    while low < high:
        middle = (low + high) // 2
        if ALGEBRAIC_STATE[middle] < state:
            low = middle + 1
        else:
            high = middle
    return high >= 0 and ALGEBRAIC_STATE[low] == state


cdef void keep_finite(double* jacobian, const Overlap* overlap) noexcept nogil:
    """Set to 0 the entries that are not finite, as for sqrt(x) at 0, and those by a delayed state before this step."""
    cdef double* row
    cdef int entry, n
    if not DELAYS and isfinite(dot(<ptrdiff_t> ENTRIES * LANES, jacobian, jacobian)):
        return
    for entry in range(ENTRIES):
        row = jacobian + <ptrdiff_t> entry * LANES
        if DELAYS and ENTRY_COLUMN[entry] >= M:
            set_product(LANES, overlap.within + (ENTRY_COLUMN[entry] - M) * LANES, row, row)
        for n in range(LANES):
            row[n] = row[n] if fabs(row[n]) < INFINITY else 0


cdef inline const double* as_seen_by(const Overlap* overlap, int entry, const double* change,
                                     double* scratch) noexcept nogil:
    """Return a change in a state's stages, delayed if the entry differentiates by a delayed state."""
    if not DELAYS or ENTRY_COLUMN[entry] < M:
        return change
    clear(LANES, scratch)
    shift_back(overlap, ENTRY_COLUMN[entry] - M, change, scratch)
    return scratch


cdef inline void apply_jacobian(const Overlap* overlap, const double* jacobian, const double* x, const double* base,
                                double* out) noexcept nogil:
    """out = base + J x at each lane. A null base is zero."""
    cdef int i
    if M <= 8 and not DELAYS and ENTRIES == M * M:  # rows of a known length unroll
        for i in range(M):
            apply_row(overlap, jacobian, i * M, M, x, base + i * LANES if base != NULL else NULL, out + i * LANES)
        return
    for i in range(M):
        apply_row(overlap, jacobian, ENTRY_START[i], ENTRY_START[i + 1] - ENTRY_START[i], x,
                  base + i * LANES if base != NULL else NULL, out + i * LANES)


cdef inline void apply_row(const Overlap* overlap, const double* jacobian, int first, int count, const double* x,
                           const double* base, double* out) noexcept nogil:
    cdef double total[LANES]
    cdef double scratch[LANES]
    cdef int entry
    set_scaled(LANES, base != NULL, base if base != NULL else LANE, 0, total)
    for entry in range(first, first + count):
        add_product(LANES, jacobian + <ptrdiff_t> entry * LANES,
                    as_seen_by(overlap, entry, x + entry_state(entry) * LANES, scratch), total)
    set_scaled(LANES, 1, total, 0, out)


cdef double row_size(const double* jacobian, int i, const double* sizes) noexcept nogil:
    """Return the sum over row i of |J| times each state's size. Null sizes are 1."""
    cdef double total = 0
    cdef int entry
    for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
        total += (largest(LANES, jacobian + <ptrdiff_t> entry * LANES)
                  * (sizes[entry_state(entry)] if sizes != NULL else 1))
    return total


cdef double own_entry(const double* entries, int i, ptrdiff_t stride) noexcept nogil:
    """Return the derivative of state i's f by that state."""
    cdef int entry
    for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
        if ENTRY_COLUMN[entry] == i:
            return entries[entry * stride]
    return 0


cdef bint has_softened(const Orders* orders, const double* factored, const double* present) noexcept nogil:
    """Tell whether some row, at some node, is far less stiff than it was."""
    cdef double excess[LANES]
    cdef int i, entry, n, count = 0
    for i in range(M):
        fill_lanes(-MOST_SOFTENING * order_of(orders, i).easy / order_of(orders, i).h_power, excess)
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            for n in range(LANES):
                excess[n] += fabs(factored[entry * LANES + n]) - MOST_SOFTENING * fabs(present[entry * LANES + n])
        for n in range(K):
            count += excess[n] > 0
    return count > 0
