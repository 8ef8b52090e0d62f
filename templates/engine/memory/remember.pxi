# Add an accepted step to the memory.


cdef void remember(Memory* memory, const Step* step, const Orders* orders, const Field* fields) noexcept nogil:
    """Move the memory of every field past the step."""
    cdef Trace* trace
    cdef int n, i
    if memory.needed:
        memory.valid = whole_panels(live_slots(&memory.rates, step.n))
        if not step.on_lattice:
            compute_gain(&memory.rows, &memory.rates, step.h, memory.valid)
    memory.last_h = step.h
    for n in range(memory.count):
        trace = memory.traces + n
        copy(M * WIDTH, fields[n].density, trace.last_g)
        for i in range(M, L * M):
            times_distance(step.h, trace.last_g + (i - M) * WIDTH, trace.last_g + i * WIDTH)
        for i in range(M):
            if not is_of_kind(order_of(orders, i), VARIABLE_INTEGRAL):
                advance_taylor(memory, step.h, order_of(orders, i), fields + n, i)
        if memory.needed:
            advance_rates(memory, step, trace)


cdef void times_distance(double h, const double* g, double* out) noexcept nogil:
    """Write the coefficients of h (1 - c) times the polynomial, by the basis's recurrence."""
    cdef int j
    for j in range(MOMENTS):
        out[j] = (1 - DIAGONAL[j]) * g[j]
        if j > 0:
            out[j] -= OFF_DIAGONAL[j - 1] * g[j - 1]
        if j + 1 < MOMENTS:
            out[j] -= OFF_DIAGONAL[j] * g[j + 1]
        out[j] *= h


cdef inline void advance_taylor(Memory* memory, double h, const Order* order, const Field* field, int i) noexcept nogil:
    cdef Trace* trace = memory.traces + field.number
    cdef int l = order.l if L > 1 else 1, j, n, row
    cdef double falling = 1, change, gain
    for j in range(l):
        change = 0
        for n in range(l - 1, j, -1):
            change = (change + trace.taylor[n * M + i]) * h / (n - j)
        row = ((l - 1 - j) * M + i) * WIDTH
        gain = memory.rates.kernels[order.number].constant * dot(WIDTH, trace.last_g + row, MEAN)
        if order_change(field, order.number) != 0:
            gain += (order_change(field, order.number) * memory.rates.slopes[order.number].constant
                     * dot(WIDTH, memory.traces.last_g + row, MEAN))
        add_carefully(change + falling * h * gain, trace.taylor + j * M + i, trace.taylor_carry + j * M + i)
        falling *= l - 1 - j


cdef void advance_rates(const Memory* memory, const Step* step, Trace* trace) noexcept nogil:
    """z += (exp(-u) - 1) z + h sum of M_j(u) g_j. Multiplying by a rounded exp(-u) would bias the slow rates."""
    cdef double change[BATCH * PANEL]
    cdef const double* loss
    cdef const double* gain
    cdef double* z
    cdef double h = step.h
    cdef int slot, column, stride, p, n, first, count, i
    for slot in range(0, memory.valid, PANEL):
        if step.on_lattice:
            column = column_of(&memory.rates, step, slot)
            loss, gain, stride = LOSS + column, GAIN + column, COLUMNS
        else:
            loss, gain, stride = memory.rows.loss + slot, memory.rows.gain + slot * MOMENTS, PANEL
        for n in range(1, L):  # Pascal's triangle moves the moments from t to t + h
            for p in range(L - 1, n - 1, -1):
                add_scaled(M * PANEL, h, panel_of(trace, slot, p - 1, 0), panel_of(trace, slot, p, 0))
        for first in range(0, L * M, BATCH):
            count = min(<int> BATCH, L * M - first)
            z = panel_of(trace, slot, 0, first)
            for i in range(count):
                set_product(PANEL, loss, z + i * PANEL, change + i * PANEL)
            inline_product(count if L * M > BATCH else L * M, MOMENTS, PANEL, h, trace.last_g + first * WIDTH, WIDTH,
                           gain, stride, change, change, PANEL)
            add_scaled(count * PANEL, 1, change, z)
