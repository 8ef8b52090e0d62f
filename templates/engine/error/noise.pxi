# Round-off, which no estimate is pushed below, and how to tell it from error.

DEF COARSE_TIME = 1e-5  # of a step: a coarser rounding of t counts as noise only if the series ends in noise
DEF PLATEAU = 12.0  # the most that the last eight terms of a series of noise differ by


cdef inline double lasting_round_off(const Field* field, const Order* order, int i, double size) noexcept nogil:
    """Return the round-off that a shorter step would not remove: that of the memory, and that of values near `size`."""
    cdef double memory = field.magnitude[i] if order.a != order.l or HAS_CONSTRAINTS and is_algebraic(i) else 0
    cdef double whole = field.magnitude[i] + largest(LANES, field.Y + i * LANES)
    return ROUND_OFF * min(whole, memory + NEARBY_SIZES * size) + TINY


cdef inline double noise_of_order(const Step* step, const Field* field, int i) noexcept nogil:
    """Return the round-off in an algebraic state's sensitivity to the order.

    The state's g holds its round-off divided by h^a, and the sensitivity inherits that times log h.
    """
    if not (HAS_CONSTRAINTS and field.dc != NULL and is_algebraic(i)):
        return 0
    return (ROUND_OFF * factor_of_order(step, field, i)
            * (field.solution.magnitude[i] + largest(LANES, field.solution.Y + i * LANES)))


cdef inline double factor_of_order(const Step* step, const Field* field, int i) noexcept nogil:
    """Return the factor from an error that goes as h^a to that of a sensitivity which changes the order a."""
    return fabs(order_change(field, ORDER_OF[i])) * (1 + fabs(log(step.h)))


cdef inline double noise_of_time(const Step* step, const Order* order, const Field* field, int i) noexcept nogil:
    """Return the noise in a state from the rounding of t, which moves a forced f by its slope times eps |t|.

    On a very short step it counts only if the series ends in noise, since next to a breakpoint f may use the exact
    offset.
    """
    cdef const double* g = field.g + i * WIDTH
    cdef const double* chebyshev = field.chebyshev + i * LANES
    cdef double share = DBL_EPSILON * fabs(now(step)) / step.h
    if not TIME_TERMS or S < 3 or (share > COARSE_TIME and not (step.offset > 0 and ends_in_noise(chebyshev))):
        return 0
    return min(share, 1.0) * order.h_power * (fabs(g[1]) + 4 * fabs(g[2]))


cdef inline double noise_of_joint(const Step* step, const Order* order, const Field* field, int i) noexcept nogil:
    """Return the error in a derivative of f that comes from the gap between the last step's polynomial and this one's.

    The last step's error test has bounded that gap, and a shorter step would only magnify it.
    """
    cdef double gap = fabs(dot(WIDTH, field.g + i * WIDTH, AT_START) - field.f[i])
    return gap * order.h_power * fabs(order.integral[0]) if step.offset > 0 else 0


cdef inline double tail_below_noise(const double* chebyshev, double noise) noexcept nogil:
    """Estimate the true tail of a series whose last terms are round-off, from the decay of its earlier terms."""
    cdef double low = fabs(chebyshev[K // 3]) + fabs(chebyshev[K // 3 + 1])
    cdef double middle = fabs(chebyshev[2 * K // 3]) + fabs(chebyshev[2 * K // 3 + 1])
    return 1e-6 * middle if middle < noise else middle * (middle / max(low, middle))


cdef inline bint ends_in_noise(const double* chebyshev) noexcept nogil:
    """Tell whether a series has stopped decaying. Noise, from f or from the iteration, does not grow with the step."""
    if K < 12 or chebyshev == NULL:
        return False
    return largest(8, chebyshev + DEGREE - 7) < PLATEAU * max(fabs(chebyshev[DEGREE]), fabs(chebyshev[DEGREE - 1]))
