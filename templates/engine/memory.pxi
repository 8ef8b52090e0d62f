# The memory of earlier steps, at constant cost per step.
#
# The kernel is a sum of decaying exponentials, so each state keeps one number per rate r and moment p < l:
#     z = integral of (t - x)^p exp(-r (t - x)) f(x) dx.
# Rate 0 contributes a polynomial, which is kept together with the Taylor term. With u = r h, a step on the lattice
# h = 2^(n/3) finds exp(-u c) and M_j(u) in the linked tables, shifted by n.

DEF BATCH = 16  # states handled at a time, so that their scratch rows stay in the first cache
DEF REACH = 37  # exp(-37) is below round-off
DEF STRETCH = 4 * PANEL


cdef inline double lattice(int n) noexcept nogil:
    """2^(n/3), correctly rounded."""
    cdef int rest = (n % 3 + 3) % 3
    return exp2((n - rest) // 3) * (1.0 if rest == 0 else 1.2599210498948732 if rest == 1 else 1.5874010519681996)


cdef inline int whole_panels(int slots) noexcept nogil:
    return (slots + PANEL - 1) // PANEL * PANEL


cdef inline int live_slots(const Memory* memory, int n) noexcept nogil:
    """How many rates reach the first node of a step of at least 2^(n/3)."""
    return max(TOP_COLUMN - n - memory.slowest + 1, PANEL)


cdef inline int lanes_reached(const Solver* solver, int slot) noexcept nogil:
    """A panel of fast rates has died away before the later nodes."""
    return 8 if K > 8 and solver.memory.rate[slot] * solver.step.h * LANE[8] > REACH else LANES


cdef inline double* panel_of(const Field* field, int slot, int p, int state) noexcept nogil:
    return field.z + (<ptrdiff_t> slot * L * M + (p * M + state) * PANEL)


cdef inline int column_of(const Solver* solver, int slot) noexcept nogil:
    """Where a panel starts in the linked tables. Their first panel stands in for all slower ones."""
    return max(solver.memory.slowest + slot + solver.step.n - LOWEST_COLUMN, 0)


cdef void set_up_memory(Solver* solver, double shortest_step) noexcept nogil:
    cdef Memory* memory = &solver.memory
    memory.slowest = <int> floor(-3 * log2(solver.job.t_end - solver.job.t0)) - FOLD_SLOTS
    memory.capacity = whole_panels(live_slots(memory, <int> floor(3 * log2(shortest_step)) - 1))
    memory.rate = take(solver, memory.capacity)
    memory.weighted = FOLD_SLOTS
    set_up_rows(solver)


cdef void wake_rates(Solver* solver, int slots) noexcept nogil:
    """Bring in faster rates, as a shorter step needs. They remember the last step alone."""
    cdef Memory* memory = &solver.memory
    cdef Order* order
    cdef int n, first = memory.weighted
    slots = whole_panels(slots)
    if slots > first:
        for n in range(first if first > FOLD_SLOTS else 0, slots):
            memory.rate[n] = lattice(memory.slowest + n) if n < 3 else 2 * memory.rate[n - 3]
        for n in range(ORDERS):
            order = solver.orders + n
            if first == FOLD_SLOTS:
                fold_slow_rates(order, memory.slowest + FOLD_SLOTS)
            weigh_rates(order, memory.slowest + first, 1, slots - first, order.kernel.weight + first,
                        order.kernel_slope.weight + first if order.kernel_slope.weight != NULL else NULL)
        memory.weighted = slots
    while memory.valid < slots:
        for n in range(solver.field_count):
            rebuild_panel(memory, solver.fields + n, memory.valid)
        memory.valid += PANEL


cdef void rebuild_panel(const Memory* memory, Field* field, int slot) noexcept nogil:
    """For large u, integration by parts gives M_j(u) as the sum of P_j^(n)(1) (-1)^n/u^(n + 1)."""
    cdef double powers[SERIES_TERMS * PANEL]
    cdef double derivatives[SERIES_TERMS]
    cdef double* z = panel_of(field, slot, 0, 0)
    cdef double value
    cdef int row, n, i
    if memory.last_h == 0:
        clear(L * M * PANEL, z)
        return
    for i in range(PANEL):
        powers[i] = 1 / (memory.rate[slot + i] * memory.last_h)
    for n in range(PANEL, SERIES_TERMS * PANEL, PANEL):
        for i in range(PANEL):
            value = -powers[n - PANEL + i] * powers[i]
            powers[n + i] = value if fabs(value) > 1e-150 else 0
    for row in range(L * M):
        for n in range(SERIES_TERMS):
            derivatives[n] = dot(WIDTH, field.last_g + row * WIDTH, AT_END + n * WIDTH)
        product(1, SERIES_TERMS, PANEL, memory.last_h, derivatives, 0, powers, PANEL, NULL, z + row * PANEL, 0)


cdef void prepare_memory(Solver* solver) noexcept nogil:
    """Get the rates and rows ready for the step's length."""
    cdef int slots = live_slots(&solver.memory, solver.step.n) if solver.memory.needed else PANEL
    if slots > solver.memory.valid:
        wake_rates(solver, slots)
    if solver.memory.needed and not solver.step.on_lattice and not solver.step.first:
        compute_decay(&solver.memory, solver.step.h, slots)


cdef void recall(Solver* solver, Field* field) noexcept nogil:
    """phi at each lane: the Taylor term plus the memory."""
    cdef double* phi
    cdef double term[LANES]
    cdef int i, j
    clear(M * LANES, field.phi)
    for i in range(solver.run_count):
        add_rates(solver, solver.runs + i, field)
    for i in range(M):
        phi = field.phi + i * LANES
        fill_lanes(field.taylor[(L - 1) * M + i], term)
        for j in range(L - 1, 0, -1):
            set_product(LANES, solver.step.lane_offset, term, term)
            set_scaled(LANES, 1.0 / j, term, field.taylor[(j - 1) * M + i], term)
        set_scaled(LANES, 1, phi, field.taylor_carry[i], phi)
        add_scaled(LANES, 1, term, phi)
        phi[START] = field.y[i]  # the rates that were left out would still count at c = 0
        field.magnitude[i] = fabs(field.taylor[i]) + largest(LANES, phi)


cdef void add_rates(Solver* solver, const Run* run, Field* field) noexcept nogil:
    """phi = the sum over rates of weight exp(-u c) (t + c h - x)^(l - 1), expanded in the moments."""
    cdef int l = run.order.l if L > 1 else 1, first, count, p, i
    cdef double binomial
    cdef double* phi
    if solver.step.first or (run.order.a == run.order.l and order_change(solver, field, run.order) == 0):
        return
    for first in range(run.first, run.first + run.count, BATCH):
        count = M if ORDERS == 1 and M <= BATCH else min(<int> BATCH, run.first + run.count - first)
        phi, binomial = field.phi + first * LANES, 1
        for p in range(l):
            for i in range(count if p else 0):
                set_product(LANES, solver.step.lane_offset, phi + i * LANES, phi + i * LANES)
            add_moment(solver, run.order, field, p * M + first, count, binomial, phi)
            binomial *= (l - 1.0 - p) / (p + 1)


cdef inline void add_moment(const Solver* solver, const Order* order, const Field* field, int row, int count,
                            double scale, double* phi) noexcept nogil:
    """For `count` rows of z, in stretches of panels that follow each other in the table and reach the same lanes."""
    cdef double weighted[BATCH * STRETCH]
    cdef int slots = live_slots(&solver.memory, solver.step.n), start = 0, slot, end, i
    for slot in range(0, slots, PANEL):
        for i in range(count):
            weigh_panel(solver, order, field, slot, row + i, weighted + i * STRETCH + slot - start)
        end = min(slot + PANEL, slots)
        if (end == slots or end - start == STRETCH or lanes_reached(solver, end) != lanes_reached(solver, start)
                or decay_of(solver, end) != decay_of(solver, slot) + PANEL * LANES):
            product(count, end - start, lanes_reached(solver, start), scale, weighted, STRETCH, decay_of(solver, start),
                    LANES, phi, phi, LANES)
            start = end


cdef inline const double* decay_of(const Solver* solver, int slot) noexcept nogil:
    if solver.step.on_lattice:
        return DECAY + column_of(solver, slot) * LANES
    return solver.memory.rows.decay + slot * LANES


cdef inline void weigh_panel(const Solver* solver, const Order* order, const Field* field, int slot, int row,
                             double* out) noexcept nogil:
    """weight z, or for a sensitivity its derivative."""
    cdef double slope[PANEL]
    cdef double change = order_change(solver, field, order)
    set_product(PANEL, order.kernel.weight + slot, panel_of(field, slot, 0, row), out)
    if change != 0:
        set_product(PANEL, order.kernel_slope.weight + slot, panel_of(solver.fields, slot, 0, row), slope)
        add_scaled(PANEL, change, slope, out)


cdef void remember(Solver* solver) noexcept nogil:
    """Move the memory of every field past the accepted step."""
    cdef Memory* memory = &solver.memory
    cdef Field* field
    cdef int n, i
    if memory.needed:
        memory.valid = whole_panels(live_slots(memory, solver.step.n))
        if not solver.step.on_lattice:
            compute_gain(memory, solver.step.h, memory.valid)
    memory.last_h = solver.step.h
    for n in range(solver.field_count):
        field = solver.fields + n
        copy(M * WIDTH, field.g, field.last_g)
        for i in range(M, L * M):
            times_distance(solver.step.h, field.last_g + (i - M) * WIDTH, field.last_g + i * WIDTH)
        for i in range(M):
            advance_taylor(solver, field, i)
        if memory.needed:
            advance_rates(solver, field)


cdef void times_distance(double h, const double* g, double* out) noexcept nogil:
    """The coefficients of h (1 - c) times the polynomial, by the basis's recurrence."""
    cdef int j
    for j in range(MOMENTS):
        out[j] = (1 - DIAGONAL[j]) * g[j]
        if j > 0:
            out[j] -= OFF_DIAGONAL[j - 1] * g[j - 1]
        if j + 1 < MOMENTS:
            out[j] -= OFF_DIAGONAL[j] * g[j + 1]
        out[j] *= h


cdef inline void advance_taylor(Solver* solver, Field* field, int i) noexcept nogil:
    cdef Order* order = order_of(solver, i)
    cdef int l = order.l if L > 1 else 1, j, n, row
    cdef double h = solver.step.h, falling = 1, change, gain
    for j in range(l):
        change = 0
        for n in range(l - 1, j, -1):
            change = (change + field.taylor[n * M + i]) * h / (n - j)
        row = ((l - 1 - j) * M + i) * WIDTH
        gain = order.kernel.constant * dot(WIDTH, field.last_g + row, MEAN)
        if order_change(solver, field, order) != 0:
            gain += (order_change(solver, field, order) * order.kernel_slope.constant
                     * dot(WIDTH, solver.fields.last_g + row, MEAN))
        add_carefully(change + falling * h * gain, field.taylor + j * M + i, field.taylor_carry + j * M + i)
        falling *= l - 1 - j


cdef inline void add_carefully(double term, double* total, double* carry) noexcept nogil:
    """Kahan's summation."""
    cdef double before = total[0]
    term += carry[0]
    total[0] = before + term
    carry[0] = term - (total[0] - before)


cdef void advance_rates(Solver* solver, Field* field) noexcept nogil:
    """z += (exp(-u) - 1) z + h sum of M_j(u) g_j. Multiplying by a rounded exp(-u) would bias the slow rates."""
    cdef double change[BATCH * PANEL]
    cdef const double* loss
    cdef const double* gain
    cdef double* z
    cdef double h = solver.step.h
    cdef int slot, stride, p, n, first, count, i
    for slot in range(0, solver.memory.valid, PANEL):
        if solver.step.on_lattice:
            loss, gain, stride = LOSS + column_of(solver, slot), GAIN + column_of(solver, slot), COLUMNS
        else:
            loss, gain, stride = solver.memory.rows.loss + slot, solver.memory.rows.gain + slot * MOMENTS, PANEL
        for n in range(1, L):  # Pascal's triangle moves the moments from t to t + h
            for p in range(L - 1, n - 1, -1):
                add_scaled(M * PANEL, h, panel_of(field, slot, p - 1, 0), panel_of(field, slot, p, 0))
        for first in range(0, L * M, BATCH):
            count = min(<int> BATCH, L * M - first)
            z = panel_of(field, slot, 0, first)
            for i in range(count):
                set_product(PANEL, loss, z + i * PANEL, change + i * PANEL)
            inline_product(count if L * M > BATCH else L * M, MOMENTS, PANEL, h, field.last_g + first * WIDTH, WIDTH,
                           gain, stride, change, change, PANEL)
            add_scaled(count * PANEL, 1, change, z)
