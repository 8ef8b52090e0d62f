# A field is the solution, or one of its sensitivities. A sensitivity solves the derivative of the discrete equations:
#     dg = P^T diag(b) (J dY + df),    dY = dphi + h^a I dg + da (d(h^a I)/da g + the memory with dweights/da).

ctypedef struct Field:
    int number  # 0 for the solution
    const Field* solution
    const double* y0
    double* dc  # for a sensitivity, the derivatives of the constants; NULL for the solution
    double atol_factor, least_atol
    double* y  # M: the values at the start of the step
    double* f  # M: the right-hand side there
    double* chebyshev  # M by LANES: the interpolant
    double solved  # the h of an earlier attempt at this step that `chebyshev` belongs to, or 0
    # The memory's part of the engine writes these three arrays.
    const double* phi  # M by LANES
    const double* magnitude  # M: the size of the terms that make up phi, which sets its round-off
    const double* density  # M by WIDTH: what the memory integrates. It is g, unless an order is variable or tempered.
    # The stage solve writes these three.
    const double* Y  # M by LANES, followed by the delayed states
    const double* F  # M by LANES
    const double* g  # M by WIDTH


cdef void set_up_field(Field* fields, int n, Host* host, const Job* job, const Model* model) noexcept nogil:
    cdef Field* field = fields + n
    field.number, field.solution, field.y0, field.atol_factor = n, fields, job.y0, 1
    if n > 0:
        set_up_direction(field, host, model, job.directions + <ptrdiff_t> (n - 1) * (PARAMETERS + L * M))
    if n > 0 and job.growth != NULL:  # a tangent has the length 1, whatever the states' units
        field.atol_factor, field.least_atol = 0, job.rtol
    field.y, field.f, field.chebyshev = take(host, M), zeros(host, M), take(host, M * LANES)
    if is_running(host):
        copy(M, field.y0, field.y)


cdef void set_up_direction(Field* field, Host* host, const Model* model, const double* direction) noexcept nogil:
    cdef double size = 0
    cdef int n
    field.y0, field.dc = direction + PARAMETERS, take(host, CONSTANTS)
    if field.dc == NULL:
        return
    set_direction(model, direction, field.dc)
    for n in range(PARAMETERS):
        size += fabs(direction[n] * model.c[n])
    field.atol_factor = 1 / max(size, 1.0)  # derivatives by a large parameter are small in proportion


cdef inline void show_memory(Field* field, const double* phi, const double* magnitude) noexcept nogil:
    field.phi, field.magnitude = phi, magnitude


cdef inline void show_stages(Field* field, const double* Y, const double* F, const double* g) noexcept nogil:
    field.Y, field.F, field.g = Y, F, g
    if not HAS_KERNELS:
        field.density = g


cdef inline void show_density(Field* field, const double* density) noexcept nogil:
    field.density = density


cdef inline double order_change(const Field* field, int order) noexcept nogil:
    """Return da, the change in the order with this number along a field's direction."""
    return field.dc[PARAMETERS + order] if field.dc != NULL else 0


cdef inline void set_guess(Field* field, double h) noexcept nogil:
    """Record the length of step that the interpolant solves. With h = 0, it is no guess for the next attempt."""
    field.solved = h


cdef inline void set_state(Field* field, int i, double value) noexcept nogil:
    field.y[i] = value


cdef inline void move_to_end(Field* field) noexcept nogil:
    cdef int i
    set_guess(field, 0)
    for i in range(M):
        field.y[i], field.f[i] = field.Y[i * LANES + END], dot(WIDTH, field.g + i * WIDTH, AT_END)
