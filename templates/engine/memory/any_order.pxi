# I^d g at each lane, for an order d in (-1, 1] that differs from lane to lane.
#
# The stored numbers z do not depend on the order. Only the weights of the rates do, and the matrix I.

ctypedef struct Reader:  # of the memory, at one variable order
    double d[LANES]
    double constant[LANES]  # the weight of rate 0
    double* weights  # slots by LANES: weight(d) exp(-u c)
    int slots


cdef void integrate_lanes(const double* d, double h, double* out) noexcept nogil:
    """Write h^d I^d P_j(c), as S by LANES. The formulas are those of `integrate_basis`."""
    cdef double Q[LANES]
    cdef double before[LANES]
    cdef double factor[LANES]
    cdef double total = BASIS - 1, grow = (total + 2) / 2, shift = 0.5, back = 0, n2, divisor, norm, p, x
    cdef int i, j
    for i in range(LANES):
        factor[i] = pow(h * max(LANE[i], LANE[0]), d[i])
    for i in range(LANES):
        Q[i], before[i], factor[i] = 1, 0, factor[i] / tgamma(1 + d[i]) if i != START else 0
    copy(LANES, factor, out)
    for j in range(1, S):
        n2, norm = 2 * j + total, sqrt((2 * j + BASIS) / BASIS)
        if j > 1:
            divisor = 1 / (2 * j * (j + total) * (n2 - 2))
            grow, shift, back = (n2 - 1) * n2 * (n2 - 2) * divisor, (n2 - 1) * total * divisor, 2 * n2 * divisor
        for i in range(LANES):
            p = total - d[i]
            x = (grow * (2 * LANE[i] - 1) + shift * (p - d[i])) * Q[i]
            Q[i], before[i] = x - back * (j + p - 1) * (j - 1 + d[i]) * before[i], Q[i]
            factor[i] *= j / (j + d[i])
        set_product(LANES, factor, Q, out + j * LANES)
        set_scaled(LANES, norm, out + j * LANES, 0, out + j * LANES)


cdef void weigh_lanes(Reader* reader, const Memory* memory, const Step* step, const double* fold) noexcept nogil:
    """Compute the weights for the attempt: LOG_SPACING sin(pi d)/pi r^(1 - d) exp(-u c), for each rate r.

    `fold` is the transpose of the table FOLD.
    """
    cdef double exponent[LANES]
    cdef double scale[LANES]
    cdef double ratio[LANES]
    cdef double power[LANES]
    cdef const double* decay
    cdef double* weights = reader.weights
    cdef double rate
    cdef int slot, first, n, i
    for i in range(LANES):
        exponent[i] = 1 - reader.d[i]
        scale[i] = LOG_SPACING / M_PI * sin(M_PI * min(reader.d[i], exponent[i]))
        ratio[i] = exp(LOG_SPACING * exponent[i])
    reader.slots = live_slots(&memory.rates, step.n)
    for slot in range(0, reader.slots, PANEL):
        first = max(slot, FOLD_SLOTS)
        rate = memory.rates.rate[first]
        for i in range(LANES):  # anew for each panel, so that the products below do not drift
            power[i] = scale[i] * pow(rate, exponent[i])
        if slot == 0:
            fold_lanes(reader, rate, power, ratio, fold)
        for n in range(first, slot + PANEL):
            copy(LANES, power, weights + n * LANES)
            set_product(LANES, ratio, power, power)
        decay = decay_of(memory, step, slot)
        set_product(min(<int> PANEL, reader.slots - slot) * LANES, decay, weights + slot * LANES,
                    weights + slot * LANES)


cdef void fold_lanes(Reader* reader, double rate, const double* weight, const double* ratio,
                     const double* fold) noexcept nogil:
    """Fold all rates below `rate`, which has the given weights, as `fold_slow_rates` does for one order."""
    cdef double slower[FOLD_TERMS * LANES]
    cdef double step_down[LANES]
    cdef double highest_order = -1, x
    cdef int terms, n, i
    for i in range(LANES):
        step_down[i], highest_order = 1 / ratio[i], max(highest_order, reader.d[i])
    terms = fold_terms(1 - highest_order)
    set_product(LANES, step_down, weight, slower)
    for n in range(1, terms):
        set_product(LANES, step_down, slower + (n - 1) * LANES, slower + n * LANES)
    product(FOLD_SLOTS + 1, terms, LANES, 1, fold, FOLD_TERMS, slower, LANES, NULL, reader.weights, LANES)
    for i in range(LANES):  # the sum of all slower weights is a geometric series, which is 1 at the order 1
        x = expm1(LOG_SPACING * (1 - reader.d[i]))
        reader.constant[i] = reader.weights[FOLD_SLOTS * LANES + i] + (weight[i] / x if x > 0 else 1)


cdef void read_memory(const Reader* reader, const Trace* trace, const double* totals, int first, int count,
                      double* out) noexcept nogil:
    """Add I^d of all earlier steps to `count` rows, for the states from `first` on. `totals` is their I^1."""
    cdef int slot, i
    for slot in range(0, reader.slots, PANEL):
        product(count, min(<int> PANEL, reader.slots - slot), LANES, 1, panel_of(trace, slot, 0, first), PANEL,
                reader.weights + slot * LANES, LANES, out, out, LANES)
    for i in range(count):
        add_scaled(LANES, totals[first + i], reader.constant, out + i * LANES)
