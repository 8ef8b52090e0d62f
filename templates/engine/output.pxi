# What a solve hands back: values at t_eval or at every step, and the pieces of the interpolant.


cdef inline double time_at(const Solver* solver, double c) noexcept nogil:
    if c == 1 and solver.step.lands:
        return solver.step.target
    return solver.step.anchor + (solver.step.offset + (solver.step.carry + c * solver.step.h))


cdef void write_values(const Solver* solver, double c, double* out) noexcept nogil:
    """Fields by states, at c in the step."""
    cdef const Field* field
    cdef int n, i
    for n in range(solver.field_count):
        field = solver.fields + n
        for i in range(M):
            if c >= 1:
                out[n * M + i] = field.Y[i * LANES + END]
            else:
                out[n * M + i] = interpolate(solver, field, i, c) if c > 0 else field.y[i]


cdef void record_start(Solver* solver) noexcept nogil:
    solver.output.last_t = solver.job.t0
    if solver.job.t_eval == NULL:
        record_point(solver, solver.job.t0, 0)
    while solver.report.filled < solver.job.t_eval_size and next_output(solver) == solver.job.t0:
        fill_output(solver, 0)


cdef void record_step(Solver* solver) noexcept nogil:
    if solver.job.t_eval == NULL:
        record_end(solver)
        if solver.job.dense:
            store_piece(solver, &solver.output.pieces, True)
    else:
        record_outputs(solver)


cdef void record_end(Solver* solver) noexcept nogil:
    cdef Step* step = &solver.step
    cdef double t = time_at(solver, 1), c = 1
    if solver.job.mesh != NULL and t != solver.job.mesh[solver.control.next_point] and not solver.events.ends:
        return  # a breakpoint between two points of the mesh
    if not step.lands:
        # Near a singular point y changes visibly within the rounding of t, so take it at a t that is exact.
        if fabs(until(solver, t) - step.h) > 2 * DBL_EPSILON * (step.offset + step.h):
            t = nextafter(t, -INFINITY) if until(solver, t) > step.h else t
            c = until(solver, t) / step.h
        if not step.trusted or c <= 0 or t >= step.target:
            return
    if t > solver.output.last_t:
        record_point(solver, t, c)


cdef void record_point(Solver* solver, double t, double c) noexcept nogil:
    cdef double* record = append(solver, &solver.output.points, 1 + solver.field_count * M)
    if record != NULL:
        record[0] = solver.output.last_t = t
        write_values(solver, c, record + 1)


cdef inline double next_output(const Solver* solver) noexcept nogil:
    return solver.job.t_eval[<Py_ssize_t> solver.report.filled]


cdef void record_outputs(Solver* solver) noexcept nogil:
    cdef Step* step = &solver.step
    cdef double t
    while solver.report.filled < solver.job.t_eval_size:
        t = next_output(solver)
        if (t > step.target if step.lands else until(solver, t) > step.h) or not keep_going(solver):
            break
        fill_output(solver, 1 if step.lands and t == step.target else until(solver, t) / step.h)


cdef void fill_output(Solver* solver, double c) noexcept nogil:
    cdef Py_ssize_t size = solver.field_count * M, n
    cdef double* out = solver.job.values + <Py_ssize_t> solver.report.filled * size
    write_values(solver, c, out)
    solver.report.filled += 1
    if c > 0 and not solver.step.trusted:
        solver.report.untrusted += 1
        for n in range(size):
            out[n] = NAN
