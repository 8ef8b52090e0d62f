# What depends on a state's order a, and the two products of a step: from f to its coefficients, and from those to y.
#
# A state is its Taylor term plus I^a f. That holds for -1 < a <= 0 too, where it is a derivative of f. For a variable
# or a tempered order, memory/kernels.pxi supplies the matrices of each attempt.

DEF EASY_GROWTH = 6.0  # fixed-point errors first grow about exp(this) times, and round-off with them
DEF EASY_RATE = 0.65
DEF ZERO_ORDER = 1e-20  # stands for 0, where Gamma has a pole
DEF BESIDE_POLE = 2.0**-47

ctypedef struct Order:
    int number
    int kind  # of its kernel
    double a  # of the memory, and of the power c^a on the first step
    double present  # a, or the value of a variable order in the middle of the step
    int l
    double h_power  # h^present
    const double* integral  # S by LANES: I^a P_j at each lane
    const double* butcher  # K by LANES
    double* integral_slope  # its derivative by a, if a sensitivity moves this order, and otherwise NULL
    double reach[2]  # the largest values of the last two rows of `integral`
    double density_reach  # h^a times the first of those for I^a, where the memory holds another function than f
    double tempering
    double gap[2]  # d^a, for the distance d from c = 1 and from c = 0 to the nearest node
    double resolved  # S^a: the size of h^a J up to which a step can follow a mode
    double easy  # the size of h^a J up to which fixed-point iteration pays

ctypedef struct Run:  # neighbouring states of one order
    int first, count
    const Order* order

ctypedef struct Orders:
    Order* each
    Run* runs
    int run_count
    double lowest, highest  # of the positive orders, on this attempt
    double h  # the step for which each h_power was computed


cdef inline const Order* order_of(const Orders* orders, int state) noexcept nogil:
    return orders.each + (ORDER_OF[state] if ORDERS > 1 else 0)


cdef void set_up_orders(Orders* orders, Host* host) noexcept nogil:
    """Allocate the orders, and group the states into runs. `set_order` must then give each order its value."""
    cdef int i
    orders.each = <Order*> take_zeros(host, ORDERS * sizeof(Order))
    orders.runs = <Run*> take_zeros(host, (M if ORDERS > 1 else 1) * sizeof(Run))
    for i in range(M if is_running(host) else 0):
        if i == 0 or ORDER_OF[i] != ORDER_OF[i - 1]:
            orders.runs[orders.run_count].first, orders.runs[orders.run_count].order = i, order_of(orders, i)
            orders.run_count += 1
        orders.runs[orders.run_count - 1].count += 1


cdef void set_order(Orders* orders, Host* host, int n, double a, bint with_slopes) noexcept nogil:
    cdef Order* order = orders.each + n
    cdef double* integral
    cdef double* butcher
    a = ZERO_ORDER if HAS_READINGS and ROUNDED_ZERO <= a < ZERO_ORDER else a
    if HAS_READINGS and fabs(a + 1) < BESIDE_POLE:  # the formulas divide by 1 + a
        a = -1 + BESIDE_POLE
    order.number, order.kind, order.a, order.l = n, KERNEL_KIND[n], a, max(min(<int> ceil(a), <int> L), 1)
    order.integral, order.butcher = INTEGRAL, BUTCHER
    if with_slopes:
        order.integral_slope = take(host, S * LANES)
    if a != BASIS or with_slopes:
        integral = take(host, (S + K) * LANES)
        if not is_running(host):
            return
        integrate_basis(a, integral, order.integral_slope)
        if a != BASIS:
            butcher = integral + S * LANES
            product(K, S, LANES, 1, PROJECT, WIDTH, integral, LANES, NULL, butcher, LANES)
            order.integral, order.butcher = integral, butcher
    show_integral(order, order.integral, order.butcher, 0)
    set_present(order, a)


cdef void show_integral(Order* order, const double* integral, const double* butcher,
                        double density_reach) noexcept nogil:
    order.integral, order.butcher, order.density_reach = integral, butcher, density_reach
    order.reach[0] = largest(LANES, integral + (S - 1) * LANES)
    order.reach[1] = largest(LANES, integral + max(S - 2, 0) * LANES)


cdef void set_present(Order* order, double a) noexcept nogil:
    order.present, order.gap[0], order.gap[1] = a, pow(1 - LANE[K - 1], a), pow(LANE[0], a)
    # The Butcher matrix's spectral radius is close to (0.96 S)^(-a)/Gamma(1 + a) or below.
    order.resolved = pow(S, a)
    order.easy = min(pow(EASY_GROWTH, a), EASY_RATE * order.resolved * tgamma(1 + a))
    if HAS_READINGS and order.kind == READING:  # no equation reads it, so it adds no mode
        order.resolved = order.easy = INFINITY
    if is_derivative(order):  # the defect at the start is that of `noise_of_joint`
        order.gap[1] = 0


cdef inline void vary_order(Order* order, double a, double h) noexcept nogil:
    set_present(order, a)
    order.h_power = pow(h, a)


cdef inline void temper_order(Order* order, double rate) noexcept nogil:
    order.tempering = rate


cdef void bound_orders(Orders* orders) noexcept nogil:
    """Find the lowest and the highest order. Readings and orders of 0 do not count."""
    cdef int n
    orders.lowest, orders.highest = INFINITY, 0
    for n in range(ORDERS):
        if orders.each[n].present > ZERO_ORDER and orders.each[n].kind != READING:
            orders.lowest = min(orders.lowest, orders.each[n].present)
            orders.highest = max(orders.highest, orders.each[n].present)
    if orders.highest == 0:
        orders.lowest = orders.highest = 1


cdef inline bint is_derivative(const Order* order) noexcept nogil:
    return HAS_READINGS and order.a < 0


cdef inline bint has_kernel(const Order* order) noexcept nogil:
    """Tell whether the order is variable or tempered."""
    return HAS_KERNELS and order.kind != PLAIN and order.kind != READING


cdef inline bint is_of_kind(const Order* order, int kind) noexcept nogil:
    return HAS_KERNELS and order.kind == kind


cdef inline void scale_orders(Orders* orders, double h) noexcept nogil:
    cdef int n
    for n in range(ORDERS if h != orders.h else 0):
        orders.each[n].h_power = pow(h, orders.each[n].present)
    orders.h = h


cdef inline void project(int rows, bint closed, double scale, const double* F, const double* base, double* g,
                         ptrdiff_t stride) noexcept nogil:
    """g = base + scale P^T diag(b) F, or the same in the closed form. A null base is zero."""
    product(rows, K + closed, WIDTH, scale, F, LANES, CLOSED if closed else PROJECT, WIDTH, base, g, stride)


cdef void integrate(const Orders* orders, const double* g, const double* phi, double* Y) noexcept nogil:
    """Y = phi + h^a I g. A null phi is zero."""
    cdef const Run* run
    cdef int n
    for n in range(orders.run_count):
        run = orders.runs + n
        product(run.count, S, LANES, run.order.h_power, g + run.first * WIDTH, WIDTH, run.order.integral, LANES,
                phi + run.first * LANES if phi != NULL else NULL, Y + run.first * LANES, LANES)


cdef inline void expand(int count, const double* g, const double* c, double* out) noexcept nogil:
    """Evaluate the sum of g_j P_j at `count` places c, by the basis's recurrence."""
    cdef double P[LANES + POINTS]
    cdef double before[LANES + POINTS]
    cdef double back, scale
    cdef int j, n
    for n in range(count):
        P[n], before[n], out[n] = 1, 0, g[0]
    for j in range(S - 1):
        back, scale = OFF_DIAGONAL[j - 1] if j else 0, 1 / OFF_DIAGONAL[j]
        for n in range(count):
            P[n], before[n] = ((c[n] - DIAGONAL[j]) * P[n] - back * before[n]) * scale, P[n]
            out[n] += g[j + 1] * P[n]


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
        power[i] = pow(LANE[i], a) if i != START else 0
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
        norm = factor * long_sqrt((2 * j + <long double> BASIS) / BASIS)
        for i in range(LANES):
            values[j * LANES + i] = norm * power[i] * <double> Q[i]
        if slopes != NULL:
            for i in range(LANES):
                slopes[j * LANES + i] = values[j * LANES + i] * (logarithm[i] - digamma) + norm * power[i] * slope[i]
