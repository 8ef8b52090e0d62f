# The kernel as a sum of exponentials: t^(a-1)/Gamma(a) = t^(l-1) (constant + sum of weight exp(-rate t)).
#
# Each rate has a slot, and slots are handled a PANEL at a time. Rates are weighed as shorter steps come to need them.

ctypedef struct Kernel:
    double constant
    double* weight

ctypedef struct Rates:
    int slowest  # slot n has the rate lattice(slowest + n)
    int capacity, weighted  # slots: allocated, and with weights
    double* rate
    Kernel* kernels  # for each order
    Kernel* slopes  # their derivatives by it; without weights, unless a sensitivity moves it


cdef void set_up_rates(Rates* rates, Host* host, const Step* step, const Orders* orders) noexcept nogil:
    cdef int n
    rates.slowest = <int> floor(-RATES_PER_OCTAVE * log2(span_of(step))) - FOLD_SLOTS
    rates.capacity, rates.weighted = whole_panels(live_slots(rates, point_below(step.shortest) - 1)), FOLD_SLOTS
    rates.rate = take(host, rates.capacity)
    rates.kernels = <Kernel*> take_zeros(host, ORDERS * sizeof(Kernel))
    rates.slopes = <Kernel*> take_zeros(host, ORDERS * sizeof(Kernel))
    for n in range(ORDERS if is_running(host) else 0):
        rates.kernels[n].weight = take(host, rates.capacity)
        if orders.each[n].integral_slope != NULL:
            rates.slopes[n].weight = take(host, rates.capacity)


cdef inline int whole_panels(int slots) noexcept nogil:
    return (slots + PANEL - 1) // PANEL * PANEL


cdef inline int live_slots(const Rates* rates, int n) noexcept nogil:
    """Return how many rates have not died away by the first node of a step of at least lattice(n)."""
    return max(TOP_COLUMN - n - rates.slowest + 1, PANEL)


cdef inline int column_of(const Rates* rates, const Step* step, int slot) noexcept nogil:
    """Return the column at which a panel starts in the linked tables. Their first panel stands for all slower ones."""
    return max(rates.slowest + slot + step.n - LOWEST_COLUMN, 0)


cdef void weigh_up_to(Rates* rates, const Orders* orders, int slots) noexcept nogil:
    cdef double* slope
    cdef int n, first = rates.weighted
    if slots <= first:
        return
    for n in range(first if first > FOLD_SLOTS else 0, slots):
        rates.rate[n] = lattice(rates.slowest + n) if n < RATES_PER_OCTAVE else 2 * rates.rate[n - RATES_PER_OCTAVE]
    for n in range(ORDERS):
        if first == FOLD_SLOTS:
            fold_slow_rates(orders.each + n, rates.slowest + FOLD_SLOTS, rates.kernels + n, rates.slopes + n)
        slope = rates.slopes[n].weight + first if rates.slopes[n].weight != NULL else NULL
        weigh_rates(orders.each + n, rates.slowest + first, 1, slots - first, rates.kernels[n].weight + first, slope)
    rates.weighted = slots


cdef void weigh_rates(const Order* order, int q, int step, int count, double* weight, double* slope) noexcept nogil:
    """Compute the weights of the rates q, q + step, ..., and their derivatives by the order.

    The weight of the rate r is LOG_SPACING r^d/(Gamma(d) Gamma(a)), with d = l - a.
    """
    cdef double d = order.l - order.a
    cdef double scale = LOG_SPACING / (tgamma(1 + d) * tgamma(order.a))
    cdef double digammas = f_digamma(1 + d) - f_digamma(order.a) if slope != NULL else 0
    cdef long double ratio = long_exp2(step * <long double> d / RATES_PER_OCTAVE), power = 0
    cdef int n
    for n in range(count):
        # A fresh start now and then stops a drift where long double is no wider than double.
        power = power * ratio if n % 64 else scale * long_exp2((q + n * step) * <long double> d / RATES_PER_OCTAVE)
        weight[n] = power * d
        if slope != NULL:
            slope[n] = power * (d * (digammas - (q + n * step) * LOG_SPACING) - 1)


cdef void fold_slow_rates(const Order* order, int unfolded, Kernel* kernel, Kernel* kernel_slope) noexcept nogil:
    """Put the weights of all the rates below `unfolded` on rate 0 and on ten of the FOLD_SLOTS just below it."""
    cdef double weight[FOLD_TERMS]
    cdef double slope[FOLD_TERMS]
    cdef bint with_slopes = kernel_slope.weight != NULL
    cdef double d = order.l - order.a, x = d * LOG_SPACING
    cdef double total = long_exp2(unfolded * <long double> d / RATES_PER_OCTAVE) / (tgamma(1 + d) * tgamma(order.a))
    cdef double log_slope
    cdef int terms = fold_terms(d)
    total *= x / expm1(x) if x > 0 else 1  # the sum of all those weights
    weigh_rates(order, unfolded - 1, -1, terms, weight, &slope[0] if with_slopes else NULL)
    fold(terms, weight, total, kernel)
    if with_slopes:
        log_slope = 0.5 + x / 12 if x < 1e-4 else -1 / expm1(-x) - 1 / x
        log_slope = f_digamma(1 + d) - f_digamma(order.a) + (log_slope - unfolded) * LOG_SPACING
        fold(terms, slope, total * log_slope, kernel_slope)


cdef inline int fold_terms(double d) noexcept nogil:
    """Return how many slow rates count, if their weights go as r^d. The others are rate 0, to round-off."""
    return <int> ((FOLD_TERMS - 0.5) / (1 + d)) + 1


cdef void fold(int terms, const double* weight, double total, Kernel* kernel) noexcept nogil:
    product(1, terms, PANEL, 1, weight, 0, FOLD, PANEL, NULL, kernel.weight, 0)
    kernel.constant = kernel.weight[FOLD_SLOTS] + total
