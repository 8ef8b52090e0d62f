# What depends on a state's order a: the integrals I^a P_j, and the weights of the memory's rates.

DEF LOG_SPACING = 0.23104906018664843  # ln(2)/3: the rates are 2^(q/3)
DEF EASY_GROWTH = 6.0  # fixed-point errors first grow about exp(this) times, and round-off with them
DEF EASY_RATE = 0.65


cdef void set_up_order(Solver* solver, Order* order, double a, int l, bint with_slopes) noexcept nogil:
    cdef double* integral
    cdef double* butcher
    order.a, order.l = a, l
    order.integral, order.butcher = INTEGRAL, BUTCHER
    order.kernel.weight = take(solver, solver.memory.capacity)
    if with_slopes:
        order.kernel_slope.weight = take(solver, solver.memory.capacity)
        order.integral_slope = take(solver, S * LANES)
    if a != BASIS or with_slopes:
        integral = take(solver, (S + K) * LANES)
        if solver.status != RUNNING:
            return
        integrate_basis(a, integral, order.integral_slope)
        if a != BASIS:
            butcher = integral + S * LANES
            product(K, S, LANES, 1, PROJECT, WIDTH, integral, LANES, NULL, butcher, LANES)
            order.integral, order.butcher = integral, butcher
    order.reach[0] = largest(LANES, order.integral + (S - 1) * LANES)
    order.reach[1] = largest(LANES, order.integral + max(S - 2, 0) * LANES)
    order.gap[0], order.gap[1] = pow(1 - LANE[K - 1], a), pow(LANE[0], a)
    # The Butcher matrix's spectral radius is close to (0.96 S)^(-a)/Gamma(1 + a) or below.
    order.easy = min(pow(EASY_GROWTH, a), EASY_RATE * pow(S, a) * tgamma(1 + a))


cdef void integrate_basis(double a, double* values, double* slopes) noexcept nogil:
    """I^a P_j(c) = sqrt((2j + B)/B) c^a j!/Gamma(j + a + 1) Q_j(2c - 1), for Jacobi's Q of type (B - 1 - a, a).

    The recurrence for Q is Szego's (4.5.1), in extended precision where the CPU has it. Its coefficients are simple
    in a, so the derivatives by a follow beside it if `slopes` is not NULL.
    """
    cdef long double total = BASIS - <long double> 1, p = total - a
    cdef long double grow, shift, back, shift_slope, back_slope, divisor, n2, x, following
    cdef long double factor = 1 / tgamma(1 + a)
    cdef long double Q[LANES]
    cdef long double before[LANES]
    cdef double slope[LANES]
    cdef double slope_before[LANES]
    cdef double power[LANES]
    cdef double logarithm[LANES]
    cdef double norm, next_slope, digamma = f_digamma(1 + a)
    cdef int i, j
    for i in range(LANES):
        Q[i], before[i], slope[i], slope_before[i] = 1, 0, 0, 0
        power[i] = pow(LANE[i], a)
        logarithm[i] = log(LANE[i]) if slopes != NULL and i != START else 0
    for j in range(S):
        if j == 1:
            grow, shift, back, shift_slope, back_slope = (total + 2) / 2, (p - a) / 2, 0, -1, 0
        elif j > 1:
            n2 = 2 * j + total
            divisor = 1 / (2 * j * (j + total) * (n2 - 2))
            grow = (n2 - 1) * n2 * (n2 - 2) * divisor
            shift, shift_slope = (n2 - 1) * total * (p - a) * divisor, -2 * (n2 - 1) * total * divisor
            back, back_slope = 2 * (j + p - 1) * (j - 1 + <long double> a) * n2 * divisor, 2 * (p - a) * n2 * divisor
        if j > 0:
            factor *= j / (j + <long double> a)
            digamma += 1 / (j + a)
            for i in range(LANES):
                x = grow * (2 * <long double> LANE[i] - 1) + shift
                following = x * Q[i] - back * before[i]
                if slopes != NULL:
                    next_slope = x * slope[i] + shift_slope * Q[i] - back * slope_before[i] - back_slope * before[i]
                    slope_before[i], slope[i] = slope[i], next_slope
                before[i], Q[i] = Q[i], following
        norm = factor * sqrtl((2 * j + <long double> BASIS) / BASIS)
        for i in range(LANES):
            values[j * LANES + i] = norm * power[i] * <double> Q[i]
        if slopes != NULL:
            for i in range(LANES):
                slopes[j * LANES + i] = values[j * LANES + i] * (logarithm[i] - digamma) + norm * power[i] * slope[i]


cdef void weigh_rates(const Order* order, int q, int step, int count, double* weight, double* slope) noexcept nogil:
    """The weights (ln 2/3) r^d/(Gamma(d) Gamma(a)), with d = l - a, of the rates q, q + step, ... and their slopes."""
    cdef double d = order.l - order.a
    cdef double scale = LOG_SPACING / (tgamma(1 + d) * tgamma(order.a))
    cdef double digammas = f_digamma(1 + d) - f_digamma(order.a) if slope != NULL else 0
    cdef long double ratio = exp2l(step * <long double> d / 3), power = 0
    cdef int n
    for n in range(count):
        # A fresh start now and then stops a drift where long double is no wider than double.
        power = power * ratio if n % 64 else scale * exp2l((q + n * step) * <long double> d / 3)
        weight[n] = power * d
        if slope != NULL:
            slope[n] = power * (d * (digammas - (q + n * step) * LOG_SPACING) - 1)


cdef void fold_slow_rates(Order* order, int unfolded) noexcept nogil:
    """Put the weights of all the rates below `unfolded` on rate 0 and on ten of the FOLD_SLOTS just below it."""
    cdef double weight[FOLD_TERMS]
    cdef double slope[FOLD_TERMS]
    cdef bint with_slopes = order.kernel_slope.weight != NULL
    cdef double d = order.l - order.a, x = d * LOG_SPACING
    cdef double total = exp2l(unfolded * <long double> d / 3) / (tgamma(1 + d) * tgamma(order.a))
    cdef double log_slope
    total *= x / expm1(x) if x > 0 else 1  # the sum of all those weights
    weigh_rates(order, unfolded - 1, -1, FOLD_TERMS, weight, &slope[0] if with_slopes else NULL)
    fold(weight, total, &order.kernel)
    if with_slopes:
        log_slope = 0.5 + x / 12 if x < 1e-4 else -1 / expm1(-x) - 1 / x
        log_slope = f_digamma(1 + d) - f_digamma(order.a) + (log_slope - unfolded) * LOG_SPACING
        fold(slope, total * log_slope, &order.kernel_slope)


cdef void fold(const double* weight, double total, Kernel* kernel) noexcept nogil:
    product(1, FOLD_TERMS, PANEL, 1, weight, 0, FOLD, PANEL, NULL, kernel.weight, 0)
    kernel.constant = kernel.weight[FOLD_SLOTS] + total
