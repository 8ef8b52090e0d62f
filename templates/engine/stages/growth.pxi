# A long implicit step damps a mode that ought to grow, and so can follow a branch that has become unstable. Its
# polynomial is smooth, and no error estimate objects. So a stiff step must be short enough to resolve what grows.
#
# A mode with the eigenvalue lambda grows as exp(lambda^(1/a) t). In units of (S/h)^a, the method follows it while
# |lambda| is below 1.

DEF BLURRED_RATE = 1e-7  # of the matrix's size: how far round-off may move a double eigenvalue
DEF SETTLING = 3  # an eigenvalue of a large model counts if it stands still over this many Krylov dimensions,
DEF SETTLED = 0.1  # to within this share
DEF FIRST_SHIFT = 8.0
DEF SHIFT_REACH = 20.0  # Arnoldi's process finds the growing modes within this factor of its shift

ctypedef struct Growth:
    double* values  # ENTRIES: (h/S)^a J at one node
    double* basis
    double* work  # for `suspect_nodes`
    Algebraic block
    double reach  # a bound on the size of the eigenvalues that may grow
    bint is_blind  # the last search without a shift saw stiff modes alone, and would do so at the other nodes too
    Factors factors  # of 1 - values/shift. These and the next two are allocated when a large model first needs them.
    double* shifted  # ENTRIES
    double* rows  # 2 by M by WIDTH
    double safe  # for a constant Jacobian, a step in which nothing grows
    int seed  # a state within atol of 0 whose growth this attempt damps, or -1


cdef void set_up_growth(Growth* growth, Host* host) noexcept nogil:
    growth.values, growth.basis = take(host, ENTRIES), zeros(host, <size_t> (RITZ + 1) * PADDED_STATES)
    growth.work = take(host, M * M * TESTED if <int> M <= MOST_TESTED_STATES else 2 * M * LANES)
    if HAS_CONSTRAINTS:
        set_up_algebraic(&growth.block, host)


cdef inline void forget_seed(Growth* growth) noexcept nogil:
    growth.seed = -1


cdef bint damps_growth(Growth* growth, Host* host, const Equations* equations, const double* jacobian) noexcept nogil:
    """Tell whether the solved step hides the growth of states that matter."""
    cdef bint grows = False
    cdef unsigned suspects
    cdef int place
    if equations.step.h <= growth.safe or is_shortest(equations.step):
        return False
    suspects = suspect_nodes(growth.work, equations.orders, jacobian, &growth.reach)
    for place in range(TESTED - 1, TESTED - 2 if CONSTANT_JACOBIAN else -1, -1):
        if not suspects >> place & 1:
            continue
        gather_node(growth.values, equations.orders, jacobian, tested_node(place))
        if HAS_CONSTRAINTS and factor_algebraic(&growth.block, growth.values, 1) >= 0:
            return True
        if has_growing_mode(growth, host if place == TESTED - 1 else NULL, equations.orders.lowest):
            grows = True
            if still_grows(growth, host if place == TESTED - 1 else NULL, equations):
                return True
        if growth.is_blind:
            break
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


cdef bint still_grows(Growth* growth, Host* host, const Equations* equations) noexcept nogil:
    """Tell whether a mode still grows without the states that are exactly at rest, and those within atol of 0.

    The former may stay on an unstable point, and the latter have no reliable sign to grow from. If the growth was that
    of the latter, the one with the largest diagonal entry is noted as the seed.
    """
    cdef double fastest = -INFINITY, rate
    cdef int seed = -1, i
    for i in range(M):
        if not is_algebraic(i) and largest(WIDTH, equations.g + i * WIDTH) == 0:
            clear(ENTRY_START[i + 1] - ENTRY_START[i], growth.values + ENTRY_START[i])
    if not has_growing_mode(growth, host, equations.orders.lowest):
        return False
    for i in range(M):
        if not is_algebraic(i) and 0 < largest(LANES, equations.Y + i * LANES) <= equations.goal.atol[i]:
            rate = own_entry(growth.values, i, 1)
            if rate > fastest:
                seed, fastest = i, rate
            clear(ENTRY_START[i + 1] - ENTRY_START[i], growth.values + ENTRY_START[i])
    if seed < 0 or has_growing_mode(growth, host, equations.orders.lowest):
        return True
    growth.seed = seed
    return False


cdef bint has_growing_mode(Growth* growth, Host* host, double a) noexcept nogil:
    """Search the outer eigenvalues. With a host to allocate from, search the inner ones of a large model too."""
    cdef Hessenberg H
    cdef double shift = min(2 * growth.reach, FIRST_SHIFT), highest_hidden
    project_on_krylov_space(growth.values, &growth.block, growth.basis, &H)
    growth.is_blind = False
    if shows_growth(&H, 0, a):
        return True
    highest_hidden = min(growth.reach, H.size / SHIFT_REACH)
    growth.is_blind = <int> M > RITZ and H.n == RITZ and least_size_of(&H) > growth.reach
    if <int> M <= RITZ or H.n < RITZ or host == NULL or H.size < 1:
        return False
    while project_inverse(growth, host, shift, &H):
        if shows_growth(&H, shift, a):
            return True
        if not shift * SHIFT_REACH < highest_hidden:
            break
        shift *= SHIFT_REACH * SHIFT_REACH
    return False


cdef double least_size_of(const Hessenberg* H) noexcept nogil:
    cdef Spectrum spectrum
    cdef double least = INFINITY
    cdef int i
    find_eigenvalues(H, H.n, &spectrum)
    for i in range(spectrum.count):
        least = min(least, hypot(spectrum.real[i], spectrum.imaginary[i]))
    return least


cdef bint project_inverse(Growth* growth, Host* host, double shift, Hessenberg* H) noexcept nogil:
    """Project (1 - values/shift)^-1 on a Krylov space. Return False if that cannot be done.

    This moves all stiff modes close to 0, so that a slow growing one, as in a Turing pattern, is an outer one.
    """
    cdef double* v = start_arnoldi(growth.basis, H, HAS_CONSTRAINTS)
    cdef ptrdiff_t i
    if growth.rows == NULL:
        growth.shifted, growth.rows = take(host, ENTRIES), zeros(host, <size_t> 2 * M * WIDTH)
        set_up_factors(&growth.factors, host)
    if not is_running(host):
        return False
    for i in range(ENTRIES):
        growth.shifted[i] = -growth.values[i] / shift
    if not factor(&growth.factors, host, growth.shifted):
        return False
    while v != NULL:
        for i in range(M):
            growth.rows[i * WIDTH] = v[i]
        substitute(&growth.factors, growth.rows, growth.rows + <ptrdiff_t> M * WIDTH)
        for i in range(M):
            v[PADDED_STATES + i] = growth.rows[(M + i) * WIDTH]
        if HAS_CONSTRAINTS:
            leave_out_algebraic(v + PADDED_STATES)
        v = extend_arnoldi(growth.basis, H)
    return True


cdef bint shows_growth(const Hessenberg* H, double shift, double a) noexcept nogil:
    """Tell whether a projection has a growing mode that has settled. A shift of 0 means that it is not inverted."""
    cdef double rate = fastest_growth(H, H.n, shift, a)
    if rate * S <= NOTABLE_GROWTH:
        return False
    if <int> M <= RITZ or H.n < RITZ:
        return True
    return fabs(pow(fastest_growth(H, RITZ - SETTLING, shift, a) / rate, min(a, 1.0)) - 1) < SETTLED


cdef double fastest_growth(const Hessenberg* H, int n, double shift, double a) noexcept nogil:
    """Return the largest real part of lambda^(1/a), among the eigenvalues that the step does not resolve."""
    cdef Spectrum spectrum
    cdef double fastest = 0, real, imaginary, blurred, square, size, angle
    cdef int i
    find_eigenvalues(H, n, &spectrum)
    for i in range(spectrum.count):
        real, imaginary = spectrum.real[i], spectrum.imaginary[i]
        if shift:  # lambda = shift (1 - 1/mu)
            square = real * real + imaginary * imaginary
            if not square * SHIFT_REACH * SHIFT_REACH > 1:
                continue
            real, imaginary = shift * (1 - real / square), shift * imaginary / square
        blurred = real - BLURRED_RATE * (shift or H.size)
        size = hypot(blurred, imaginary)
        if size > 1 and (blurred > 0 or a > 1 and hypot(real, imaginary) > size / 2):
            angle = atan2(imaginary, blurred) / a
            if angle < M_PI / 2 - BLURRED_RATE:
                fastest = max(fastest, pow(size, 1 / a) * cos(angle))
    return fastest
