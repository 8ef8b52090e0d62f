# States of an order a <= 0. Such a state is I^a f, which is f itself or a derivative of f, and so is read off f.
#
# It needs no iteration of its own. But it jumps where f does, and it magnifies the round-off of f on a short step.


cdef inline void evaluate_flat(Equations* equations, const Field* field, Goal goal,
                               const double* delayed) noexcept nogil:
    """Evaluate f at each lane, for the values that the field has at the start of the step."""
    pose_without_memory(equations, field, goal, delayed)
    start_flat(equations)
    evaluate(equations)


cdef void measure_readings(Equations* equations, Memory* memory, const Field* field, Goal goal,
                           const double* delayed) noexcept nogil:
    """Raise the magnitude of each derivative of f to the size that sets its round-off. Call this after `recall`."""
    cdef const Order* order
    cdef bint is_evaluated = False
    cdef int i
    for i in range(M):
        order = order_of(equations.orders, i)
        if not is_derivative(order):
            continue
        if not is_evaluated:
            evaluate_flat(equations, field, goal, delayed)
            if field.dc == NULL:
                evaluate_jacobian(equations, equations.jacobian, True)
            is_evaluated = True
        raise_magnitude(memory, field, i, terms_of_f(equations, i) * order.h_power * order.reach[0])


cdef double terms_of_f(const Equations* equations, int i) noexcept nogil:
    """Return the size of the terms of f in row i.

    Where a term is stiff, the step's own equation gives f more closely, as a derivative of the state in that term.
    """
    cdef const Field* field = equations.field
    cdef const Order* order
    cdef double total = max(fabs(equations.F[i * LANES]), fabs(equations.F[i * LANES + K - 1])), slope, steepest
    cdef int entry, j
    for entry in range(ENTRY_START[i], ENTRY_START[i + 1]):
        j = entry_state(entry)
        order, slope = order_of(equations.orders, j), largest(LANES, equations.jacobian + <ptrdiff_t> entry * LANES)
        steepest = order.resolved * order.resolved / order.h_power
        total += field.magnitude[j] * min(slope, steepest)
    return total if isfinite(total) else 0


cdef bint follow_f(Equations* equations, Field* field, Goal goal, const double* delayed) noexcept nogil:
    """At a new anchor, set each state of order 0 to its f. The step must be negligibly short. True if there is one."""
    cdef bint is_evaluated = False
    cdef int i
    for i in range(M):
        if 0 < order_of(equations.orders, i).present <= ZERO_ORDER and not is_algebraic(i):
            if not is_evaluated:
                evaluate_flat(equations, field, goal, delayed)
            if is_of_kind(order_of(equations.orders, i), VARIABLE_CAPUTO) or not isfinite(equations.F[i * LANES]):
                continue
            set_state(field, i, field.y0[i] + equations.F[i * LANES])
            is_evaluated = True
    return is_evaluated
