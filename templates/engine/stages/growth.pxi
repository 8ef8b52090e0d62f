# A long implicit step damps a mode that ought to grow, and so can follow a branch that has become unstable. Its
# polynomial is smooth, and no error estimate objects. So a stiff step must be short enough to resolve what grows.
#
# A mode with the eigenvalue lambda grows as exp(lambda^(1/a) t). In units of (S/h)^a, the method follows it while
# |lambda| is below 1.

DEF BLURRED_RATE = 1e-7  # of the matrix's size: how far round-off may move a double eigenvalue
DEF SETTLING = 3  # an eigenvalue of a large model counts if it stands still over this many Krylov dimensions,
DEF SETTLED = 0.1  # to within this share

ctypedef struct Growth:
    double* values  # ENTRIES: (h/S)^a J at one node
    double* basis
    double* work  # for `suspect_nodes`
    Algebraic block
    double safe  # for a constant Jacobian, a step in which nothing grows
    int seed  # a state within atol of 0 whose growth this attempt damps, or -1


cdef void set_up_growth(Growth* growth, Host* host) noexcept nogil:
    growth.values, growth.basis = take(host, ENTRIES), zeros(host, <size_t> (RITZ + 1) * PADDED_STATES)
    growth.work = take(host, M * M * TESTED if <int> M <= MOST_TESTED_STATES else 2 * M * LANES)
    if HAS_CONSTRAINTS:
        set_up_algebraic(&growth.block, host)


cdef inline void forget_seed(Growth* growth) noexcept nogil:
    growth.seed = -1


cdef bint damps_growth(Growth* growth, const Equations* equations, const double* jacobian) noexcept nogil:
    """Tell whether the solved step hides the growth of states that matter."""
    cdef bint grows = False
    cdef unsigned suspects
    cdef int place
    if equations.step.h <= growth.safe or is_shortest(equations.step):
        return False
    suspects = suspect_nodes(growth.work, equations.orders, jacobian)
    for place in range(TESTED - 1, TESTED - 2 if CONSTANT_JACOBIAN else -1, -1):
        if not suspects >> place & 1:
            continue
        gather_node(growth.values, equations.orders, jacobian, tested_node(place))
        if HAS_CONSTRAINTS and factor_algebraic(&growth.block, growth.values, 1) >= 0:
            return True
        if has_growing_mode(growth, equations.orders.lowest):
            grows = True
            if still_grows(growth, equations):
                return True
    if CONSTANT_JACOBIAN and not DELAYS and not grows:
        growth.safe = equations.step.h
    return False


cdef void gather_node(double* values, const Orders* orders, const double* jacobian, int node) noexcept nogil:
    cdef const Run* run
    cdef double scale
    cdef int n, entry
    for n in range(orders.run_count):
        run = orders.runs + n
        scale = run.order.h_power / run.order.resolved
        for entry in range(ENTRY_START[run.first], ENTRY_START[run.first + run.count]):
            values[entry] = scale * jacobian[<ptrdiff_t> entry * LANES + node]


cdef bint still_grows(Growth* growth, const Equations* equations) noexcept nogil:
    """Tell whether a mode still grows without the states that are exactly at rest, and those within atol of 0.

    The former may stay on an unstable point, and the latter have no reliable sign to grow from. If the growth was that
    of the latter, the one with the largest diagonal entry is noted as the seed.
    """
    cdef double fastest = -INFINITY, rate
    cdef int seed = -1, i
    for i in range(M):
        if not is_algebraic(i) and largest(WIDTH, equations.g + i * WIDTH) == 0:
            clear(ENTRY_START[i + 1] - ENTRY_START[i], growth.values + ENTRY_START[i])
    if not has_growing_mode(growth, equations.orders.lowest):
        return False
    for i in range(M):
        if not is_algebraic(i) and 0 < largest(LANES, equations.Y + i * LANES) <= equations.goal.atol[i]:
            rate = own_entry(growth.values, i, 1)
            if rate > fastest:
                seed, fastest = i, rate
            clear(ENTRY_START[i + 1] - ENTRY_START[i], growth.values + ENTRY_START[i])
    if seed < 0 or has_growing_mode(growth, equations.orders.lowest):
        return True
    growth.seed = seed
    return False


cdef bint has_growing_mode(Growth* growth, double a) noexcept nogil:
    cdef Hessenberg H
    cdef double rate
    project_on_krylov_space(growth.values, &growth.block, growth.basis, &H)
    rate = fastest_growth(&H, H.n, a)
    if rate * S <= NOTABLE_GROWTH:
        return False
    return <int> M <= RITZ or H.n < RITZ or fabs(fastest_growth(&H, RITZ - SETTLING, a) - rate) < SETTLED * rate


cdef double fastest_growth(const Hessenberg* H, int n, double a) noexcept nogil:
    """Return the largest real part of lambda^(1/a), among the eigenvalues that the step does not resolve."""
    cdef Spectrum spectrum
    cdef double fastest = 0, real, size, angle
    cdef int i
    find_eigenvalues(H, n, &spectrum)
    for i in range(spectrum.count):
        real = spectrum.real[i] - BLURRED_RATE * H.size
        size = hypot(real, spectrum.imaginary[i])
        if size > 1 and (real > 0 or a > 1 and hypot(spectrum.real[i], spectrum.imaginary[i]) > size / 2):
            angle = atan2(spectrum.imaginary[i], real) / a
            if angle < M_PI / 2 - BLURRED_RATE:
                fastest = max(fastest, pow(size, 1 / a) * cos(angle))
    return fastest
