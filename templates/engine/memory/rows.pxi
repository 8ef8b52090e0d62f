# The rows of the tables DECAY, LOSS and GAIN for a step off the lattice. They are kept while the step repeats.

DEF SQUARINGS = 2  # octaves that share one exponential. Each squaring doubles its round-off.

ctypedef struct Rows:  # exp(-u c), exp(-u) - 1 and M_j(u)
    double h
    double floor  # of exponents. As a constant, it would let the compiler take exp first, which is slow on underflow.
    int decay_count, gain_count
    double* decay
    double* loss
    double* gain
    double* work  # the gains in Legendre's basis


cdef void set_up_rows(Rows* rows, Host* host, int capacity) noexcept nogil:
    rows.decay = take(host, capacity * LANES)
    rows.loss = take(host, capacity)
    rows.gain = take(host, capacity * MOMENTS)
    rows.floor = log(NEGLIGIBLE)
    rows.work = take(host, (MOMENTS + 1) * PANEL)


cdef inline void use_rows_of(Rows* rows, double h) noexcept nogil:
    if rows.h != h:
        rows.h, rows.decay_count, rows.gain_count = h, 0, 0


cdef void compute_decay(Rows* rows, const Rates* rates, double h, int count) noexcept nogil:
    """Compute exp(-u c), as slots by lanes."""
    cdef double row[LANES]
    cdef const double* below
    cdef double u, lowest = rows.floor
    cdef int slot, i
    use_rows_of(rows, h)
    for slot in range(rows.decay_count, count):
        if slot // RATES_PER_OCTAVE % SQUARINGS and rates.rate[slot] * h < REACH:  # twice the rate of an octave below
            below = rows.decay + (slot - RATES_PER_OCTAVE) * LANES
            set_product(LANES, below, below, rows.decay + slot * LANES)
            continue
        u = rates.rate[slot] * h
        for i in range(LANES):
            row[i] = exp(max(-u * LANE[i], lowest))
        copy(LANES, row, rows.decay + slot * LANES)
    rows.decay_count = max(rows.decay_count, count)


cdef void compute_gain(Rows* rows, const Rates* rates, double h, int count) noexcept nogil:
    """Compute exp(-u) - 1 by slots, and M_j(u) as panels by j by slots."""
    cdef double u[PANEL]
    cdef double lowest = rows.floor
    cdef int slot, i
    use_rows_of(rows, h)
    for slot in range(rows.gain_count, count, PANEL):
        set_scaled(PANEL, h, rates.rate + slot, NEGLIGIBLE, u)
        for i in range(PANEL):
            rows.loss[slot + i] = expm1(max(-u[i], lowest))
        legendre_gains(u, rows.loss + slot, rows.work)
        product(MOMENTS, MOMENTS, PANEL, 1, LEGENDRE, MOMENTS, rows.work, PANEL, NULL, rows.gain + slot * MOMENTS,
                PANEL)
    rows.gain_count = max(rows.gain_count, count)


cdef void legendre_gains(const double* u, const double* loss, double* out) noexcept nogil:
    """Compute the integrals of exp(-u (1 - x)) L_n(2x - 1), which are exp(-u/2) i_n(u/2), for a panel of rising u.

    The Bessel recurrence is stable downwards, as a continued fraction, from far enough above n. For large u that is
    too far, but there it is stable upwards.
    """
    cdef double ratio[PANEL]
    cdef double upwards = 2.0 * MOMENTS * MOMENTS + 40, value
    cdef int n, i
    clear(PANEL, ratio)
    for n in range(<int> sqrt(MOMENTS * MOMENTS + 20 * min(u[PANEL - 1], upwards)) + 8, 0, -1):
        for i in range(PANEL):
            ratio[i] = u[i] / (4 * n + 2 + u[i] * ratio[i])
        if n < MOMENTS:
            copy(PANEL, ratio, out + n * PANEL)
    for i in range(PANEL):
        out[i] = -loss[i] / u[i]
    for n in range(1, MOMENTS):
        for i in range(PANEL):
            value = out[n * PANEL + i] * out[(n - 1) * PANEL + i]
            out[n * PANEL + i] = value if value > NEGLIGIBLE else 0
    for i in range(PANEL):
        if u[i] > upwards:
            out[PANEL + i] = (1 - 2 / u[i]) / u[i]
            for n in range(2, MOMENTS):
                out[n * PANEL + i] = out[(n - 2) * PANEL + i] - (4 * n - 2) / u[i] * out[(n - 1) * PANEL + i]
