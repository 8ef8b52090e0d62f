# Newton's linear system for a small model of one order, split by the eigenvectors of X = P^T diag(b) I.
#
# With one Jacobian J for the step, the system falls apart into 1 - h^a lambda J for each eigenvalue of X. Each stage's
# own Jacobian enters through a first solve with 1 - gamma J(c), which is undone by a product with 1 - gamma J. The
# whole is exact where the step is very stiff, where it is not stiff at all, and where the Jacobian stands still.

DEF STAGE_SHIFT = 0.5  # gamma, in units of h^a and of the mean eigenvalue

ctypedef struct Split:
    Modes modes
    double h  # the step that the factors are for
    double* stages  # M by M by LANES: the factors of 1 - gamma J(c)
    double* factors  # M by M by LANES: the factors of 1 - h^a lambda J
    int stage_order[SPLIT_ROOM]  # of the equations in those two
    int order[SPLIT_ROOM]
    double share[LANES]  # gamma/(h^a lambda)
    double factorisations


cdef void set_up_split(Split* split, Host* host, const Order* order) noexcept nogil:
    cdef double real, imaginary, scale
    cdef int n
    split.stages, split.factors = take(host, SPLIT_M * SPLIT_M * LANES), take(host, SPLIT_M * SPLIT_M * LANES)
    split.modes = BUILT_MODES
    if order.a != BASIS:
        find_modes(&split.modes, host, order)
    for n in range(LANES // 2 if split.modes.mean and not CONSTANT_JACOBIAN else 0):
        real, imaginary = split.modes.eigenvalue[n], split.modes.eigenvalue[LANES // 2 + n]
        scale = STAGE_SHIFT * split.modes.mean / (real * real + imaginary * imaginary)
        split.share[n], split.share[LANES // 2 + n] = scale * real, -scale * imaginary


cdef void factor_split(Split* split, const Orders* orders, const double* jacobian) noexcept nogil:
    """Factor the matrices of the split system. If one is singular, that shows later as an iteration that fails."""
    cdef double h_power = orders.each.h_power, gamma = STAGE_SHIFT * split.modes.mean * h_power
    cdef int i, entry, place
    if ENTRIES < SPLIT_M * SPLIT_M:
        clear(SPLIT_M * SPLIT_M * LANES, split.stages)
        clear(SPLIT_M * SPLIT_M * LANES, split.factors)
    for i in range(SPLIT_M):
        for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
            place = (i * SPLIT_M + ENTRY_COLUMN[entry]) * LANES
            set_scaled(LANES, -gamma, jacobian + entry * LANES, 0, split.stages + place)
            set_scaled(LANES, -h_power * jacobian[entry * LANES + K // 2], split.modes.eigenvalue, 0,
                       split.factors + place)
        place = (i * SPLIT_M + i) * LANES
        set_scaled(LANES, 1, split.stages + place, 1, split.stages + place)
        for entry in range(LANES // 2):
            split.factors[place + entry] += 1
    if not CONSTANT_JACOBIAN:
        factor_real(SPLIT_M, LANES, split.stages, split.stage_order)
    factor_complex(SPLIT_M, LANES, split.factors, split.order, True)
    split.h = orders.h
    split.factorisations += 1


cdef inline void correct_slopes(const Split* split, const double* F, double* G) noexcept nogil:
    """Apply one Newton correction to G, the values at the nodes of the polynomial that stands for F."""
    cdef double residual[SPLIT_ROOM * LANES]
    cdef double amplitudes[SPLIT_ROOM * LANES]
    cdef const Modes* modes = &split.modes
    cdef double* row
    cdef int i
    for i in range(SPLIT_M):
        row = residual + i * LANES
        copy(LANES, F + i * LANES, row)
        add_scaled(LANES, -1, G + i * LANES, row)
        if modes.closed:
            add_scaled(LANES, F[i * LANES + END] - dot(LANES, modes.to_end, F + i * LANES), modes.closing, row)
            row[END] -= dot(LANES, modes.to_end, G + i * LANES)
    if not CONSTANT_JACOBIAN:
        divide_real(SPLIT_M, LANES, split.stages, split.stage_order, residual)
    inline_product(SPLIT_M, K + modes.closed, LANES, 1, residual, LANES, modes.into, LANES, NULL, amplitudes, LANES)
    blend_complex(SPLIT_M, LANES, split.factors, split.order, split.share, amplitudes)
    inline_product(SPLIT_M, LANES, LANES, 1, amplitudes, LANES, modes.back, LANES, G, G, LANES)
