# The Jacobian at each lane, stored by rows as the entries that are not always zero.

# Factors of a row that has since softened by more than this make its corrections small, however wrong it still is.
DEF MOST_SOFTENING = 4.0


cdef inline int entry_state(int entry) noexcept nogil:
    """The state that an entry of the Jacobian differentiates by, whether delayed or not."""
    cdef int column = ENTRY_COLUMN[entry]
    return DELAYED_STATE[column - M] if DELAYS and column >= M else column


cdef void evaluate_jacobian(Solver* solver, double* jacobian, bint finite) noexcept nogil:
    """At the solution's present stages. If `finite`, entries that are not, as of sqrt(x) at 0, become 0."""
    cdef double* row
    cdef int entry, n
    show_stages(solver)
    model_jacobian(&solver.inputs, jacobian)
    solver.report.njev += 1
    for entry in range(ENTRIES if finite else 0):
        row = jacobian + <ptrdiff_t> entry * LANES
        if DELAYS and ENTRY_COLUMN[entry] >= M:
            set_product(LANES, solver.delays.overlap + (ENTRY_COLUMN[entry] - M) * LANES, row, row)
        for n in range(LANES):
            row[n] = row[n] if fabs(row[n]) < INFINITY else 0


cdef inline const double* as_seen_by(const Solver* solver, int entry, const double* change,
                                     double* scratch) noexcept nogil:
    """A change in a state's stages, delayed if the entry differentiates by a delayed state."""
    if not DELAYS or ENTRY_COLUMN[entry] < M:
        return change
    clear(LANES, scratch)
    shift_back(solver, ENTRY_COLUMN[entry] - M, change, scratch)
    return scratch


cdef inline void apply_jacobian(const Solver* solver, const double* jacobian, const double* x, const double* base,
                                double* out) noexcept nogil:
    """out = base + J x at each lane. A null base is zero."""
    cdef int i
    if M <= 8 and not DELAYS and ENTRIES == M * M:  # rows of a known length unroll
        for i in range(M):
            apply_row(solver, jacobian, i * M, M, x, base + i * LANES if base != NULL else NULL, out + i * LANES)
        return
    for i in range(M):
        apply_row(solver, jacobian, ENTRY_START[i], ENTRY_START[i + 1] - ENTRY_START[i], x,
                  base + i * LANES if base != NULL else NULL, out + i * LANES)


cdef inline void apply_row(const Solver* solver, const double* jacobian, int first, int count, const double* x,
                           const double* base, double* out) noexcept nogil:
    cdef double total[LANES]
    cdef double scratch[LANES]
    cdef int entry
    set_scaled(LANES, base != NULL, base if base != NULL else LANE, 0, total)
    for entry in range(first, first + count):
        add_product(LANES, jacobian + <ptrdiff_t> entry * LANES,
                    as_seen_by(solver, entry, x + entry_state(entry) * LANES, scratch), total)
    set_scaled(LANES, 1, total, 0, out)


cdef double row_size(const Solver* solver, int i, const double* sizes) noexcept nogil:
    """The sum over a row of Newton's Jacobian of |J| times each state's size. Null sizes are 1."""
    cdef double total = 0
    cdef int entry
    for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
        total += (largest(LANES, solver.stages.jacobian + <ptrdiff_t> entry * LANES)
                  * (sizes[entry_state(entry)] if sizes != NULL else 1))
    return total
