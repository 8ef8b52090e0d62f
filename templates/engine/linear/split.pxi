# Newton's linear system for a model of one order, split by the eigenvectors of X = P^T diag(b) I.
#
# With one Jacobian J for the step, the system falls apart into 1 - h^a lambda J for each eigenvalue of X. Each stage's
# own Jacobian enters through a first solve with 1 - gamma J(c), which is undone by a product with 1 - gamma J. The
# whole is exact where the step is very stiff, where it is not stiff at all, and where the Jacobian stands still.

DEF STAGE_SHIFT = 0.7  # gamma, in units of h^a and of the mean eigenvalue

ctypedef struct Split:
    Modes modes
    double h  # the step that the factors are for
    bint is_sound  # the diagonal pivots were large enough
    Pattern pattern
    double* stages  # entries of the pattern by LANES: the factors of 1 - gamma J(c)
    double* factors  # the same, of 1 - h^a lambda J
    double* residual  # M by LANES: scratch
    double* amplitudes
    double share[LANES]  # gamma/(h^a lambda)
    double factorisations


cdef void set_up_split(Split* split, Host* host, const Order* order) noexcept nogil:
    cdef double real, imaginary, scale
    cdef int n
    split.pattern = Pattern(FACTOR_LOWER, FACTOR_UPPER, FACTOR_COLUMN, FACTOR_RANK)
    split.factors = take(host, <size_t> FACTOR_UPPER[2 * M - 1] * LANES)
    split.stages = NULL if CONSTANT_JACOBIAN else take(host, <size_t> FACTOR_UPPER[2 * M - 1] * LANES)
    split.residual, split.amplitudes = take(host, M * LANES), take(host, M * LANES)
    split.modes = BUILT_MODES
    if order.a != BASIS:
        find_modes(&split.modes, host, order)
    for n in range(LANES // 2 if split.modes.mean and not CONSTANT_JACOBIAN else 0):
        real, imaginary = split.modes.eigenvalue[n], split.modes.eigenvalue[LANES // 2 + n]
        scale = STAGE_SHIFT * split.modes.mean / (real * real + imaginary * imaginary)
        split.share[n], split.share[LANES // 2 + n] = scale * real, -scale * imaginary


cdef inline const Pattern* pattern_of(const Split* split) noexcept nogil:
    """Return NULL for the few states whose factors are full, if the compiler knows their number."""
    if SPECIALISED and M <= FULL_STATES:
        return NULL
    return &split.pattern


cdef void factor_split(Split* split, const Orders* orders, const double* jacobian) noexcept nogil:
    """Factor both matrices. A singular one shows later, as an iteration that fails."""
    cdef double h_power = orders.each.h_power, gamma = STAGE_SHIFT * split.modes.mean * h_power
    cdef Shifted given = Shifted(jacobian, split.modes.eigenvalue, FACTOR_ENTRY, K // 2, -gamma, -h_power)
    split.is_sound = factor_lanewise(M, pattern_of(split), &given, split.stages, split.factors, <int*> split.residual)
    split.h = orders.h
    split.factorisations += 1


cdef inline void correct_slopes(const Split* split, const double* F, double* G) noexcept nogil:
    """Apply one Newton correction to G, the values at the nodes of the polynomial that stands for F."""
    cdef const Modes* modes = &split.modes
    cdef double* residual = split.residual
    cdef double* row
    cdef int i
    for i in range(M):
        row = residual + i * LANES
        set_difference(LANES, F + i * LANES, G + i * LANES, row)
        if modes.closed:
            add_scaled(LANES, F[i * LANES + END] - dot(LANES, modes.to_end, F + i * LANES), modes.closing, row)
            row[END] -= dot(LANES, modes.to_end, G + i * LANES)
    if not CONSTANT_JACOBIAN:
        divide_real(M, pattern_of(split), split.stages, residual)
    inline_product(M, K + modes.closed, LANES, 1, residual, LANES, modes.into, LANES, NULL, split.amplitudes, LANES)
    blend_complex(M, pattern_of(split), split.factors, split.share, split.amplitudes, residual)
    inline_product(M, LANES, LANES, 1, split.amplitudes, LANES, modes.back, LANES, G, G, LANES)
