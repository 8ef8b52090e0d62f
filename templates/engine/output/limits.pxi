# The output at an anchor, for the states that are derivatives of f. Where such a state is unbounded, that is infinite.
#
# The step from the anchor shows how f leaves its value there: as offset^p, with p = 0 for a jump. The state then goes
# as offset^(p + a), for its order a < 0.

DEF CLEAR_POWER = 0.02  # how far p + a must be from 0 for its sign to be sure
DEF CLEAR_JUMP = 100.0  # tolerances of f


cdef void record_limits(Output* output, Field* fields, const double* jacobian) noexcept nogil:
    """Revise the output at the anchor, after the first step from it."""
    cdef bint is_revised = False
    cdef double* kept = output.scratch
    cdef double limit
    cdef int n, i
    for n in range(1 + output.job.sensitivities):
        copy(M, fields[n].y, kept + n * M)
        for i in range(M):
            if is_derivative(order_of(output.orders, i)):
                limit = limit_at_anchor(output, fields + n, jacobian, i)
                is_revised |= limit != fields[n].y[i]
                set_state(fields + n, i, limit)
    if is_revised:
        revise_record(output, output.step.anchor)
    for n in range(1 + output.job.sensitivities):
        for i in range(M):
            set_state(fields + n, i, kept[n * M + i])


cdef double limit_at_anchor(const Output* output, const Field* field, const double* jacobian, int i) noexcept nogil:
    """Return infinity if the state is unbounded. At the start, return NaN if its limit may be other than 0."""
    cdef const double* F = field.F + i * LANES
    cdef double jump = F[START] - field.f[i], rise = F[END] - F[START], power
    cdef double doubt = 0 if output.step.first else tolerance_at_anchor(output, field, jacobian, i)
    if fabs(jump) > doubt + ROUND_OFF * (terms_in_row(field, jacobian, i) if output.step.first else 0):
        return jump * INFINITY
    if is_visible(output.step):  # it met the tolerance, which no step from an unbounded value does
        return field.y[i]
    if not fabs(rise) > 1e3 * ROUND_OFF * (fabs(F[START]) + terms_in_row(field, jacobian, i)):
        return field.y[i]
    power = log((F[K // 2] - F[START]) / rise) / log(LANE[K // 2]) + order_of(output.orders, i).a
    return rise * INFINITY if power < -CLEAR_POWER else NAN if power < CLEAR_POWER and output.step.first else field.y[i]


cdef double tolerance_at_anchor(const Output* output, const Field* field, const double* jacobian, int i) noexcept nogil:
    """Return the largest gap in f between two steps that is no jump."""
    cdef const Job* job = output.job
    cdef double a = order_of(output.orders, i).a
    cdef double own = (job.atol[i] + job.rtol * fabs(field.y[i])) / pow(span_of(output.step), a)
    return CLEAR_JUMP * (own + job.rtol * (fabs(field.f[i]) + terms_in_row(field, jacobian, i)))


cdef double terms_in_row(const Field* field, const double* jacobian, int i) noexcept nogil:
    cdef double total = 0
    cdef int entry
    for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
        total += fabs(jacobian[<ptrdiff_t> entry * LANES]) * field.magnitude[entry_state(entry)]
    return total if isfinite(total) else 0
