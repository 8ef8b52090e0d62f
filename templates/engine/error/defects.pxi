# Defects: the differences, away from the nodes, between f and the polynomial that stands for it.


cdef inline double effect_of(const double* jacobian, int i, double defect, double gap) noexcept nogil:
    """Return the change in state i that a defect of f causes over a stretch of length w, where `gap` is w^a.

    A defect that is not finite comes from a singular point of f, and counts as 0.
    """
    if jacobian != NULL:  # a stiff f magnifies small errors in Y, and then damps their effect
        gap /= 1 + gap * row_size(jacobian, i, NULL)
    return fabs(defect) * gap if isfinite(defect) else 0


cdef double error_at_ends(const Step* step, const Order* order, const Field* field, const double* jacobian,
                          int i) noexcept nogil:
    """Return the error in state i that the defects of f at the two ends of the step imply.

    A kink or a boundary layer between an end and its nearest node shows only there.
    """
    cdef const double* F = field.F + i * LANES
    cdef const double* g = field.g + i * WIDTH
    cdef double defect = F[START] - dot(WIDTH, g, AT_START), gap = order.h_power * order.gap[1], at_start
    # Before the very first node the output comes from the polynomial itself, which nothing damps. But a constraint
    # holds at the start: its f there is only its round-off, times RIGIDITY.
    cdef bint is_undamped = step.first and isfinite(defect) and not (HAS_CONSTRAINTS and is_algebraic(i))
    at_start = fabs(defect) * gap if is_undamped else effect_of(jacobian, i, defect, gap)
    return max(at_start, effect_of(jacobian, i, F[END] - dot(WIDTH, g, AT_END), order.h_power * order.gap[0]))
