# Compute phi, the part of each stage that the memory and the Taylor term give.

cdef enum:
    STRETCH = 4 * PANEL  # the slots that one product takes


cdef void recall(Memory* memory, const Step* step, const Orders* orders, const Field* field) noexcept nogil:
    """Compute phi at each lane: the Taylor term plus the memory."""
    cdef Trace* trace = memory.traces + field.number
    cdef double* phi
    cdef double term[LANES]
    cdef int i, j
    clear(M * LANES, trace.phi)
    for i in range(orders.run_count):
        add_rates(memory, step, orders.runs + i, field, trace.phi)
    for i in range(M):
        phi = trace.phi + i * LANES
        fill_lanes(trace.taylor[(L - 1) * M + i], term)
        for j in range(L - 1, 0, -1):
            set_product(LANES, step.lane_offset, term, term)
            set_scaled(LANES, 1.0 / j, term, trace.taylor[(j - 1) * M + i], term)
        set_scaled(LANES, 1, phi, trace.taylor_carry[i], phi)
        add_scaled(LANES, 1, term, phi)
        phi[START] = field.y[i]  # the rates that were left out would still count at c = 0
        trace.magnitude[i] = fabs(trace.taylor[i]) + largest(LANES, phi)
    if field.dc != NULL:
        add_order_terms(trace, step, orders, field)


cdef void add_order_terms(Trace* trace, const Step* step, const Orders* orders, const Field* field) noexcept nogil:
    """Add da d(h^a I)/da g to a sensitivity's phi, for the g that the solution has just found."""
    cdef const Run* run
    cdef double* phi
    cdef const double* g
    cdef double change
    cdef int n
    for n in range(orders.run_count):
        run = orders.runs + n
        change = order_change(field, run.order.number)
        if change == 0:
            continue
        phi, g = trace.phi + run.first * LANES, field.solution.g + run.first * WIDTH
        change *= run.order.h_power
        product(run.count, S, LANES, change, g, WIDTH, run.order.integral_slope, LANES, phi, phi, LANES)
        product(run.count, S, LANES, change * log(step.h), g, WIDTH, run.order.integral, LANES, phi, phi, LANES)
    for n in range(M):
        trace.phi[n * LANES + START] = field.y[n]
        trace.magnitude[n] = max(trace.magnitude[n], largest(LANES, trace.phi + n * LANES))


cdef void add_rates(const Memory* memory, const Step* step, const Run* run, const Field* field,
                    double* out) noexcept nogil:
    """Add the sum over rates of weight exp(-u c) (t + c h - x)^(l - 1), expanded in the moments, to `out`."""
    cdef int l = run.order.l if L > 1 else 1, first, count, p, i
    cdef double binomial
    cdef double* phi
    if step.first or (run.order.a == run.order.l and order_change(field, run.order.number) == 0):
        return
    if is_of_kind(run.order, VARIABLE_INTEGRAL):
        return
    for first in range(run.first, run.first + run.count, BATCH):
        count = M if ORDERS == 1 and M <= BATCH else min(<int> BATCH, run.first + run.count - first)
        phi, binomial = out + first * LANES, 1
        for p in range(l):
            for i in range(count if p else 0):
                set_product(LANES, step.lane_offset, phi + i * LANES, phi + i * LANES)
            add_moment(memory, step, run.order, field, p * M + first, count, binomial, phi)
            binomial *= (l - 1.0 - p) / (p + 1)


cdef inline void add_moment(const Memory* memory, const Step* step, const Order* order, const Field* field, int row,
                            int count, double scale, double* phi) noexcept nogil:
    """Add `scale` times the memory in `count` rows of z to phi.

    One product takes a stretch of panels that follow each other in the table and reach the same lanes.
    """
    cdef double weighted[BATCH * STRETCH]
    cdef const Rates* rates = &memory.rates
    cdef int slots = live_slots(rates, step.n), start = 0, slot, end, i
    for slot in range(0, slots, PANEL):
        for i in range(count):
            weigh_panel(memory, order.number, field, slot, row + i, weighted + i * STRETCH + slot - start)
        end = min(slot + PANEL, slots)
        if (end == slots or end - start == STRETCH
                or lanes_reached(rates, step, end) != lanes_reached(rates, step, start)
                or decay_of(memory, step, end) != decay_of(memory, step, slot) + PANEL * LANES):
            product(count, end - start, lanes_reached(rates, step, start), scale, weighted, STRETCH,
                    decay_of(memory, step, start), LANES, phi, phi, LANES)
            start = end


cdef inline int lanes_reached(const Rates* rates, const Step* step, int slot) noexcept nogil:
    """Return how many lanes a panel contributes to. Fast rates have died away before the later nodes."""
    return 8 if K > 8 and rates.rate[slot] * step.h * LANE[8] > REACH else LANES


cdef inline const double* decay_of(const Memory* memory, const Step* step, int slot) noexcept nogil:
    if step.on_lattice:
        return DECAY + column_of(&memory.rates, step, slot) * LANES
    return memory.rows.decay + slot * LANES


cdef inline void weigh_panel(const Memory* memory, int order, const Field* field, int slot, int row,
                             double* out) noexcept nogil:
    """Write weight times z for one panel, or for a sensitivity the derivative of that product."""
    cdef double slope[PANEL]
    cdef double change = order_change(field, order)
    set_product(PANEL, memory.rates.kernels[order].weight + slot, panel_of(memory.traces + field.number, slot, 0, row),
                out)
    if change != 0:
        set_product(PANEL, memory.rates.slopes[order].weight + slot, panel_of(memory.traces, slot, 0, row), slope)
        add_scaled(PANEL, change, slope, out)


cdef void raise_magnitudes(Memory* memory, const double* least) noexcept nogil:
    """Raise each algebraic state's magnitude to that of its constraint's terms, which also set its round-off.

    Call this after `recall` for the solution.
    """
    cdef int n, i
    for n in range(CONSTRAINTS):
        i = ALGEBRAIC_STATE[n]
        memory.traces.magnitude[i] = max(memory.traces.magnitude[i], least[i])


cdef inline void raise_magnitude(Memory* memory, const Field* field, int i, double least) noexcept nogil:
    memory.traces[field.number].magnitude[i] = max(field.magnitude[i], least)
