# Cheap proofs that a step hides no growing mode, which spare growth.pxi its search for eigenvalues.
#
# With z = (h/S)^a lambda, a mode matters only if |z| > 1, and if it grows by exp(NOTABLE_GROWTH) on the step. Up to
# order 1 that needs a real part above `harmless_rate`.

DEF NOTABLE_GROWTH = 2.3  # the logarithm of a growth on one step that may not be lost
DEF ALL_NODES = 0xffff


cdef inline int tested_node(int place) noexcept nogil:
    """Return one of the TESTED nodes that are looked at, of which the last is the last node."""
    return (K - 1) * (place + 1) // TESTED


cdef unsigned suspect_nodes(double* work, const Orders* orders, const double* jacobian, double* reach) noexcept nogil:
    """Return a bit for each tested node at which growth has not been ruled out.

    `reach` receives a bound on the size of the growing eigenvalues at any of them, which may be infinity.
    """
    cdef double harmless_rate = max(NOTABLE_GROWTH / S, cos(orders.lowest * M_PI / 2))
    reach[0] = INFINITY
    if HAS_CONSTRAINTS or orders.lowest > 1:
        return ALL_NODES
    if discs_lie_left(orders, jacobian, harmless_rate):
        return 0
    if <int> M > MOST_TESTED_STATES:
        return outside_harmless_range(work, orders, jacobian, harmless_rate, reach)
    gather_matrices(work, orders, jacobian)
    return unproved_lanes(M, work, harmless_rate)


cdef inline double rate_scale(const Orders* orders, int i) noexcept nogil:
    return order_of(orders, i).h_power / order_of(orders, i).resolved


cdef bint discs_lie_left(const Orders* orders, const double* jacobian, double bound) noexcept nogil:
    """Tell whether Gershgorin's discs lie to the left of the bound, at every lane."""
    cdef double edge[LANES]
    cdef int i, entry
    for i in range(M):
        clear(LANES, edge)
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            if entry_state(entry) == i:
                add_scaled(LANES, 1, jacobian + <ptrdiff_t> entry * LANES, edge)
            else:
                add_size(LANES, 1, jacobian + <ptrdiff_t> entry * LANES, edge)
        if not highest(LANES, edge) * rate_scale(orders, i) <= bound:
            return False
    return True


cdef void gather_matrices(double* matrices, const Orders* orders, const double* jacobian) noexcept nogil:
    cdef double* target
    cdef int i, entry, place
    clear(M * M * TESTED, matrices)
    for i in range(M):
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            target = matrices + (i * M + entry_state(entry)) * TESTED
            for place in range(TESTED):
                target[place] += rate_scale(orders, i) * jacobian[entry * LANES + tested_node(place)]


cdef unsigned outside_harmless_range(double* work, const Orders* orders, const double* jacobian,
                                     double bound, double* reach) noexcept nogil:
    """Return a bit for each tested node that may have an eigenvalue right of the bound and outside the unit disc.

    By Bendixson's theorem, the symmetric part of the matrix bounds the real parts, and the skew part the imaginary
    ones. Diffusion, however stiff, adds to neither bound.
    """
    cdef double* real = work
    cdef double* imaginary = work + M * LANES
    cdef double even[LANES]
    cdef double odd[LANES]
    cdef double rightmost, topmost, size
    cdef unsigned suspects = 0
    cdef int i, j, entry, mirror, place
    if DELAYS:
        return ALL_NODES
    clear(2 * M * LANES, work)
    for i in range(M):
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            j = ENTRY_COLUMN[entry]
            if j == i:
                add_scaled(LANES, rate_scale(orders, i), jacobian + <ptrdiff_t> entry * LANES, real + i * LANES)
                continue
            mirror = entry_at(j, i)
            if j < i and mirror >= 0:  # row j has taken the pair
                continue
            set_scaled(LANES, rate_scale(orders, i), jacobian + <ptrdiff_t> entry * LANES, 0, even)
            copy(LANES, even, odd)
            if mirror >= 0:
                add_scaled(LANES, rate_scale(orders, j), jacobian + <ptrdiff_t> mirror * LANES, even)
                add_scaled(LANES, -rate_scale(orders, j), jacobian + <ptrdiff_t> mirror * LANES, odd)
            add_size(LANES, 0.5, even, real + i * LANES)
            add_size(LANES, 0.5, even, real + j * LANES)
            add_size(LANES, 0.5, odd, imaginary + i * LANES)
            add_size(LANES, 0.5, odd, imaginary + j * LANES)
    reach[0] = 0
    for place in range(TESTED):
        rightmost = topmost = 0
        for i in range(M):
            j = i * LANES + tested_node(place)
            rightmost, topmost = max(real[j], rightmost), max(imaginary[j], topmost)
        size = hypot(rightmost, topmost)
        reach[0] = max(reach[0], size)
        suspects |= (not (rightmost <= bound or size <= 1)) << place
    return suspects
