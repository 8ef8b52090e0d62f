# The memory of earlier steps, at constant cost per step.
#
# The kernel is a sum of decaying exponentials, so each state keeps one number per rate r and moment p < l:
#     z = integral of (t - x)^p exp(-r (t - x)) f(x) dx.
# Rate 0 contributes a polynomial, which is kept together with the Taylor term. With u = r h, a step on the lattice
# finds exp(-u c) and M_j(u) in the linked tables, shifted by its point n.

ctypedef struct Trace:  # of one field
    double* taylor  # L by M: the derivatives, at the step's start, of the Taylor term plus the memory of rate 0
    double* taylor_carry  # what rounding has left out of `taylor`
    double* z  # panels by L by M by PANEL: the memory of the other rates
    double* last_g  # L by M by WIDTH: the last step's polynomial, times (h (1 - c))^p
    double* phi  # the field points to these two
    double* magnitude

ctypedef struct Memory:
    Rates rates
    Rows rows
    Trace* traces
    int count  # of the traces
    int valid  # slots with an up-to-date z
    bint needed  # whole orders need rate 0 alone
    double last_h


cdef void set_up_memory(Memory* memory, Host* host, const Step* step, const Orders* orders, Field* fields,
                        int count) noexcept nogil:
    cdef Trace* trace
    cdef int n
    set_up_rates(&memory.rates, host, step, orders)
    set_up_rows(&memory.rows, host, memory.rates.capacity)
    for n in range(ORDERS):
        memory.needed |= orders.each[n].integral_slope != NULL or orders.each[n].a != orders.each[n].l
    memory.traces, memory.count = <Trace*> take_zeros(host, count * sizeof(Trace)), count
    for n in range(count if is_running(host) else 0):
        trace = memory.traces + n
        trace.taylor, trace.taylor_carry = take(host, L * M), zeros(host, L * M)
        trace.z = take(host, <size_t> memory.rates.capacity * L * M)  # the panels that are never used cost nothing
        trace.last_g, trace.phi, trace.magnitude = zeros(host, L * M * WIDTH), take(host, M * LANES), zeros(host, M)
        show_memory(fields + n, trace.phi, trace.magnitude)
        if is_running(host):
            copy(L * M, fields[n].y0, trace.taylor)


cdef inline double* panel_of(const Trace* trace, int slot, int p, int state) noexcept nogil:
    return trace.z + (<ptrdiff_t> slot * L * M + (p * M + state) * PANEL)


cdef void prepare_memory(Memory* memory, const Step* step, const Orders* orders) noexcept nogil:
    """Get the rates and rows ready for the step's length."""
    cdef int slots = live_slots(&memory.rates, step.n) if memory.needed else PANEL
    if slots > memory.valid:
        wake_rates(memory, orders, whole_panels(slots))
    if memory.needed and not step.on_lattice and not step.first:
        compute_decay(&memory.rows, &memory.rates, step.h, slots)


cdef void wake_rates(Memory* memory, const Orders* orders, int slots) noexcept nogil:
    """Add the faster rates that a shorter step needs. Their z depends on the last step alone."""
    cdef int n
    weigh_up_to(&memory.rates, orders, slots)
    while memory.valid < slots:
        for n in range(memory.count):
            rebuild_panel(memory.traces + n, &memory.rates, memory.last_h, memory.valid)
        memory.valid += PANEL


cdef void rebuild_panel(Trace* trace, const Rates* rates, double last_h, int slot) noexcept nogil:
    """Compute z for a panel of fast rates, from the last step's polynomial.

    For large u, integration by parts gives M_j(u) as the sum of P_j^(n)(1) (-1)^n/u^(n + 1).
    """
    cdef double powers[SERIES_TERMS * PANEL]
    cdef double derivatives[SERIES_TERMS]
    cdef double* z = panel_of(trace, slot, 0, 0)
    cdef double value
    cdef int row, n, i
    if last_h == 0:
        clear(L * M * PANEL, z)
        return
    for i in range(PANEL):
        powers[i] = 1 / (rates.rate[slot + i] * last_h)
    for n in range(PANEL, SERIES_TERMS * PANEL, PANEL):
        for i in range(PANEL):
            value = -powers[n - PANEL + i] * powers[i]
            powers[n + i] = value if fabs(value) > 1e-150 else 0
    for row in range(L * M):
        for n in range(SERIES_TERMS):
            derivatives[n] = dot(WIDTH, trace.last_g + row * WIDTH, AT_END + n * WIDTH)
        product(1, SERIES_TERMS, PANEL, last_h, derivatives, 0, powers, PANEL, NULL, z + row * PANEL, 0)


cdef inline void jump_to(Memory* memory, Field* field, int i, double value) noexcept nogil:
    """Let state i jump to `value`. The jump is added to its Taylor term, and the memory of f stays as it is."""
    cdef Trace* trace = memory.traces + field.number
    add_carefully(value - field.y[i], trace.taylor + i, trace.taylor_carry + i)
    set_state(field, i, value)


cdef inline void start_at(Memory* memory, Field* field, int i, double value) noexcept nogil:
    """Replace the initial value of state i, before the first step. Unlike a jump, this keeps none of its round-off."""
    memory.traces[field.number].taylor[i] = value
    set_state(field, i, value)
