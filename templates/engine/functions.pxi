# The model's functions for the Python side, without a solve.


def constants(params, directions, out, int first, int size):
    """Write `size` of the model's constants, from number `first` on, for each row of `params`.

    With `directions`, write their derivatives along each direction instead.
    """
    cdef Host host
    cdef Model model
    cdef Py_ssize_t count = 0, n
    cdef const double* rows = <double*> address(params)
    cdef const double* along = <double*> address(directions)
    cdef double* result = <double*> address(out, &count)
    set_up_alone(&model, &host, rows, NULL)
    cdef double* dc = take(&host, CONSTANTS)
    check_allocations(&host)
    for n in range(count // size):
        if along == NULL:
            set_parameters(&model, rows + n * PARAMETERS)
        else:
            set_direction(&model, along + n * PARAMETERS, dc)
        copy(size, (model.c if along == NULL else dc) + PARAMETERS + first, result + n * size)
    release(&host)


def evaluate_once(double t, y, params, samples, out, bint jacobian):
    """Write f(t, y) to `out`, or add its dense Jacobian. Delayed states take present values, and the start is 0."""
    cdef Host host
    cdef Model model
    cdef const double* values = <double*> address(y)
    cdef double* result = <double*> address(out)
    cdef double times[LANES]
    cdef int i, entry
    set_up_alone(&model, &host, <double*> address(params), <double*> address(samples))
    cdef double* Y = take(&host, (M + DELAYS) * LANES)
    cdef double* rows = take(&host, <size_t> (ENTRIES if jacobian else M) * LANES)
    check_allocations(&host)
    for i in range(M + DELAYS):
        fill_lanes(values[i if i < M else DELAYED_STATE[i - M]], Y + i * LANES)
    fill_lanes(t, times)
    set_first_modes(&model, 0, TINY)
    set_modes(&model, t, t)
    show_pieces(&model, t)
    set_times(&model, 0, times)
    cdef Inputs inputs = inputs_at(&model, Y)
    if jacobian:
        model_jacobian(&inputs, rows)
        for i in range(M):
            for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
                result[<ptrdiff_t> i * M + entry_state(entry)] += rows[<ptrdiff_t> entry * LANES]
    else:
        model_rhs(&inputs, rows)
        for i in range(M):
            result[i] = rows[i * LANES]
    release(&host)


def observe(t, values, params, directions, samples, out):
    """Compute the observables. `values` is members by times by fields by states, and `out` has observables last."""
    cdef Host host
    cdef Model model
    cdef Py_ssize_t times = 0, changes = 0, count = 0, member, first, n
    cdef const double* moments = <double*> address(t, &times)
    cdef const double* states = <double*> address(values, &count)
    cdef const double* rows = <double*> address(params)
    cdef const double* along = <double*> address(directions, &changes)
    cdef double* result = <double*> address(out)
    cdef int fields = 1 + changes // (PARAMETERS + L * M), length = 1 if HAS_INPUTS else LANES
    set_up_alone(&model, &host, rows, <double*> address(samples))
    cdef double* dc = take(&host, <size_t> fields * CONSTANTS)
    cdef double* work = take(&host, <size_t> (2 * M + OBSERVABLES) * LANES)
    check_allocations(&host)
    with nogil:
        for member in range(count // (times * fields * M) if times else 0):
            set_parameters(&model, rows + member * PARAMETERS)
            for n in range(1, fields):
                set_direction(&model, along + (n - 1) * (PARAMETERS + L * M), dc + n * CONSTANTS)
            first = 0
            while first < times:
                n = (member * times + first) * fields
                observe_lanes(&model, <int> min(<Py_ssize_t> length, times - first), moments + first, fields,
                              states + n * M, dc, work, result + n * OBSERVABLES)
                first += length
    release(&host)


cdef void observe_lanes(Model* model, int count, const double* t, int fields, const double* states, const double* dc,
                        double* work, double* result) noexcept nogil:
    """Compute the observables at `count` times, which must lie in the same pieces of the inputs."""
    cdef double times[LANES]
    cdef double* rows = work + 2 * M * LANES
    cdef Inputs inputs = model.inputs
    cdef Py_ssize_t field, n, i
    show_pieces(model, t[0])
    inputs.anchor, inputs.offset, inputs.w, inputs.dw = 0, times, work, work + M * LANES
    for field in range(fields):
        for n in range(LANES):
            times[n] = t[min(n, count - 1)]
            for i in range(M):
                work[(i + M * (field > 0)) * LANES + n] = states[(min(n, count - 1) * fields + field) * M + i]
        inputs.dc = dc + field * CONSTANTS
        if field:
            model_observables_tangent(&inputs, rows)
        else:
            model_observables(&inputs, rows)
        for n in range(count):
            for i in range(OBSERVABLES):
                result[(n * fields + field) * OBSERVABLES + i] = rows[i * LANES + n]


def signals(t, params, samples, out):
    """Write the size of each signal just after each of the times t, as times by signals."""
    cdef Host host
    cdef Model model
    cdef Py_ssize_t times = 0, count = 0, n, i
    cdef const double* moments = <double*> address(t, &times)
    cdef double* result = <double*> address(out, &count)
    cdef double offset[LANES]
    set_up_alone(&model, &host, <double*> address(params), <double*> address(samples))
    cdef double* rows = take(&host, count // times * LANES)
    check_allocations(&host)
    for n in range(times):
        show_pieces(&model, moments[n])
        fill_lanes(just_after(moments[n]) - moments[n] + 1e-200, offset)
        model.inputs.anchor, model.inputs.offset = moments[n], offset
        model_signals(&model.inputs, rows)
        for i in range(count // times):
            result[n * (count // times) + i] = rows[i * LANES]
    release(&host)


cdef set_up_alone(Model* model, Host* host, const double* params, const double* samples):
    memset(model, 0, sizeof(Model))
    memset(host, 0, sizeof(Host))
    host.status = RUNNING
    set_up_model(model, host, params, samples)
    check_allocations(host)
