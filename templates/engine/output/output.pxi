# What a solve hands back: values at t_eval or at every step, and the pieces of the interpolant.

ctypedef struct Output:
    const Job* job
    const Step* step
    const Orders* orders
    const Field* fields
    Store points  # records of t, then fields by states
    Store pieces
    const double* logs  # of the tangents' lengths, as far as those have been divided out
    double* scratch  # fields by states
    double last_t
    Py_ssize_t filled  # output times reached
    double untrusted  # output times that got NaN


cdef void set_up_output(Output* output, Host* host, const Job* job, const Step* step, const Orders* orders,
                        const Field* fields, const double* logs) noexcept nogil:
    output.logs, output.scratch = logs, take(host, (1 + job.sensitivities) * M) if HAS_READINGS else NULL
    output.job, output.step, output.orders, output.fields, output.last_t = job, step, orders, fields, job.t0


cdef inline Py_ssize_t record_size(const Output* output) noexcept nogil:
    return <Py_ssize_t> (1 + output.job.sensitivities) * M


cdef inline const double* coming_outputs(const Output* output) noexcept nogil:
    return output.job.t_eval + output.filled if output.job.t_eval != NULL else NULL


cdef inline Py_ssize_t outputs_left(const Output* output) noexcept nogil:
    return output.job.t_eval_size - output.filled


cdef inline bint is_at(const Output* output, Py_ssize_t n, double t) noexcept nogil:
    return fabs(output.job.t_eval[n] - t) <= (output.job.blur[n] if output.job.blur != NULL else 0)


cdef void write_values(const Output* output, double c, double* out) noexcept nogil:
    """Write the values at c in the step, as fields by states."""
    cdef const Field* field
    cdef int n, i
    for n in range(1 + output.job.sensitivities):
        field = output.fields + n
        for i in range(M):
            if c >= 1:
                out[n * M + i] = field.Y[i * LANES + END]
            else:
                out[n * M + i] = interpolate(field, output.step, output.orders, i, c) if c > 0 else field.y[i]


cdef void record_start(Output* output, Host* host) noexcept nogil:
    if output.job.t_eval == NULL:
        record_point(output, host, output.job.t0, 0)
    while outputs_left(output) > 0 and coming_outputs(output)[0] == output.job.t0:
        fill_output(output, 0, True)


cdef void revise_record(Output* output, double t) noexcept nogil:
    """Overwrite the output at time t with the present values, after algebraic states have jumped there."""
    cdef Py_ssize_t n = output.filled, size = record_size(output)
    if output.job.t_eval == NULL and output.last_t == t:
        write_values(output, 0, output.points.data + output.points.size - size)
    while n > 0 and is_at(output, n - 1, t):
        n -= 1
        write_values(output, 0, output.job.values + n * size)


cdef void record_step(Output* output, Host* host, bint trusted, bint with_end) noexcept nogil:
    """Record the output of an accepted step. With no output times, `with_end` makes its end one of the points."""
    if output.job.t_eval != NULL:
        record_outputs(output, host, trusted)
        return
    if with_end:
        record_end(output, host, trusted)
    if output.job.dense:
        store_piece(&output.pieces, host, output.step, output.fields, trusted)


cdef void record_end(Output* output, Host* host, bint trusted) noexcept nogil:
    cdef const Step* step = output.step
    cdef double t = time_at(step, 1), c = 1
    if not step.lands:
        # Near a singular point y changes visibly within the rounding of t, so take it at a t that is exact.
        if fabs(until(step, t) - step.h) > 2 * DBL_EPSILON * (step.offset + step.h):
            t = nextafter(t, -INFINITY) if until(step, t) > step.h else t
            c = until(step, t) / step.h
        if not trusted or c <= 0 or t >= step.target:
            return
    if t > output.last_t:
        record_point(output, host, t, c)


cdef void record_point(Output* output, Host* host, double t, double c) noexcept nogil:
    cdef double* record = append(host, &output.points, 1 + record_size(output))
    if record != NULL:
        record[0] = output.last_t = t
        write_values(output, c, record + 1)


cdef void record_outputs(Output* output, Host* host, bint trusted) noexcept nogil:
    cdef const Step* step = output.step
    cdef double t
    while outputs_left(output) > 0:
        t = step.target if step.lands and is_at(output, output.filled, step.target) else coming_outputs(output)[0]
        if (t > step.target if step.lands else until(step, t) > step.h) or not keep_going(host):
            break
        fill_output(output, 1 if step.lands and t == step.target else until(step, t) / step.h, trusted)


cdef void fill_output(Output* output, double c, bint trusted) noexcept nogil:
    cdef Py_ssize_t n
    cdef double* out = output.job.values + output.filled * record_size(output)
    write_values(output, c, out)
    if output.job.growth != NULL:
        copy(output.job.sensitivities, output.logs, output.job.growth + output.filled * output.job.sensitivities)
    output.filled += 1
    if c > 0 and not trusted:
        output.untrusted += 1
        for n in range(record_size(output)):
            out[n] = NAN
