# Variable and tempered orders. Each gets the usual stage equations, Y = phi + h^a I g, with its own phi and I on each
# attempt. The memory then integrates a density that follows linearly from g. docs/method/kernels.md has the formulas.
#
#   VARIABLE_INTEGRAL   y = y0 + I^a(t) f. The density is f.
#   VARIABLE_CAPUTO     y = y0 + I^a density, for the fixed a of the memory, and I^(a - a(t)) density = f.
#   TEMPERED            The density is exp(r (t - t_n)) f, and the memory fades by exp(-r h) after each step.

# The limits on r h, between which the tolerance chooses. The round-off of a step's density grows as exp(r h).
DEF MOST_FADING = 10.0
DEF LEAST_FADING = 3.0

ctypedef struct StepKernel:  # of one order
    double h  # the step that a tempered one is for
    double at_end  # a variable order at the end of the last step
    Reader reader
    double fading[LANES]  # exp(-r c h)
    const double* plain  # S by LANES: I^a P_j, for the memory's own order
    double plain_reach
    double* to_density  # S by WIDTH, from g
    double* integral  # S by LANES
    double* butcher  # K by LANES

ctypedef struct Kernels:
    StepKernel* each  # for each order
    double* values  # ORDERS by LANES: each variable order or tempering
    double* density  # fields by M by WIDTH
    double* totals  # fields by 2 by M: the integral of the density, and what rounding has left out of it
    double* fold  # FOLD_SLOTS + 1 by FOLD_TERMS
    double* work  # S by LANES
    LU lu
    double fading, longest  # the limit on r h, and on h


cdef void set_up_kernels(Kernels* kernels, Host* host, const Memory* memory, const Orders* orders,
                         Field* fields, double rtol) noexcept nogil:
    cdef StepKernel* kernel
    cdef int n, j
    kernels.each, kernels.longest = <StepKernel*> take_zeros(host, ORDERS * sizeof(StepKernel)), INFINITY
    kernels.fading = min(max(log(rtol / DBL_EPSILON) - 0.5, LEAST_FADING), MOST_FADING)
    kernels.values, kernels.work = take(host, ORDERS * LANES), take(host, S * LANES)
    kernels.density, kernels.totals = take(host, <size_t> memory.count * M * WIDTH), zeros(host, memory.count * 2 * M)
    kernels.fold = take(host, (FOLD_SLOTS + 1) * FOLD_TERMS)
    set_up_lu(&kernels.lu, host, S, WIDTH)
    if not is_running(host):
        return
    for n in range(FOLD_SLOTS + 1):
        for j in range(FOLD_TERMS):
            kernels.fold[n * FOLD_TERMS + j] = FOLD[j * PANEL + n]
    for n in range(memory.count):
        show_density(fields + n, kernels.density + <ptrdiff_t> n * M * WIDTH)
    for n in range(ORDERS):
        kernel = kernels.each + n
        if has_kernel(orders.each + n):
            kernel.plain, kernel.plain_reach = orders.each[n].integral, orders.each[n].reach[0]
            kernel.to_density, kernel.integral = take(host, S * WIDTH), take(host, S * LANES)
            kernel.butcher, kernel.reader.weights = take(host, K * LANES), take(host, memory.rates.capacity * LANES)


cdef void vary_orders(Kernels* kernels, Orders* orders, const Model* model, const Step* step) noexcept nogil:
    """Evaluate the variable orders and the temperings at the lanes. An order outside its range comes as NaN."""
    cdef double* row
    cdef Order* order
    cdef int n, i
    model_kernels(&model.inputs, kernels.values)
    for n in range(ORDERS):
        order, row = orders.each + n, kernels.values + n * LANES
        if order.kind == TEMPERED:
            temper_order(order, max(row[0], 0.0))
            kernels.longest = min(kernels.longest, kernels.fading / order.tempering)
        elif has_kernel(order):
            for i in range(K, LANES):  # a formula may be singular at an end of the step
                row[i] = row[i] if isfinite(row[i]) else row[0 if i == START else K - 1]
            if isfinite(row[K // 2]):
                vary_order(order, min(max(row[K // 2], ZERO_ORDER), 1.0), step.h)
    bound_orders(orders)


cdef int count_undefined(const Kernels* kernels) noexcept nogil:
    """Return the most nodes of the attempt at which one order is outside its range."""
    cdef int most = 0, count, n, i
    for n in range(ORDERS):
        count = 0
        for i in range(K):
            count += not isfinite(kernels.values[n * LANES + i])
        most = max(most, count)
    return most


cdef bint prepare_kernels(Kernels* kernels, const Memory* memory, const Step* step, Orders* orders) noexcept nogil:
    """Give each order its matrices for the attempt. Return False if the step is too long for that."""
    cdef StepKernel* kernel
    cdef Order* order
    cdef double scale
    cdef int n
    if step.h > 1.01 * kernels.longest:
        return False
    for n in range(ORDERS):
        kernel, order = kernels.each + n, orders.each + n
        if not has_kernel(order) or order.kind == TEMPERED and kernel.h == step.h:
            continue
        scale = 0 if order.kind == VARIABLE_INTEGRAL else pow(step.h, order.a)
        if order.kind == TEMPERED:
            prepare_tempered(kernel, order.tempering, step.h, kernels.work)
        elif not prepare_variable(kernels, memory, step, order, scale):
            return False
        product(K, S, LANES, 1, PROJECT, WIDTH, kernel.integral, LANES, NULL, kernel.butcher, LANES)
        if order.present > order.a:  # the density is then differentiated, and its errors add up from step to step
            scale *= order.resolved / sqrt(S)
        show_integral(order, kernel.integral, kernel.butcher, scale * kernel.plain_reach)
    return True


cdef void prepare_tempered(StepKernel* kernel, double rate, double h, double* basis) noexcept nogil:
    cdef double growth[LANES]
    cdef int i
    clear(LANES, growth)
    integrate_lanes(growth, 1, basis)
    for i in range(LANES):
        growth[i] = exp(rate * h * LANE[i])
        kernel.fading[i] = 1 / growth[i]
    for i in range(S):
        set_product(LANES, growth, basis + i * LANES, basis + i * LANES)
    project(S, False, 1, basis, NULL, kernel.to_density, WIDTH)
    product(S, S, LANES, 1, kernel.to_density, WIDTH, kernel.plain, LANES, NULL, kernel.integral, LANES)
    for i in range(S):
        set_product(LANES, kernel.fading, kernel.integral + i * LANES, kernel.integral + i * LANES)
    kernel.h = h


cdef bint prepare_variable(Kernels* kernels, const Memory* memory, const Step* step, const Order* order,
                           double plain_power) noexcept nogil:
    cdef StepKernel* kernel = kernels.each + order.number
    cdef double* d = kernel.reader.d
    cdef double a
    cdef int i
    for i in range(LANES):
        a = min(max(kernels.values[order.number * LANES + i], 0.0), 1.0)
        d[i] = order.a - a if order.kind == VARIABLE_CAPUTO else a
    if not step.first:
        weigh_lanes(&kernel.reader, memory, step, kernels.fold)
    integrate_lanes(d, step.h, kernels.work)
    if order.kind == VARIABLE_INTEGRAL:
        set_scaled(S * LANES, 1 / order.h_power, kernels.work, 0, kernel.integral)
        return True
    project(S, False, 1, kernels.work, NULL, kernels.lu.upper, WIDTH)
    if not decompose_lu(&kernels.lu, S):
        return False
    invert(&kernels.lu, S, kernel.to_density)
    product(S, S, LANES, plain_power / order.h_power, kernel.to_density, WIDTH, kernel.plain, LANES, NULL,
            kernel.integral, LANES)
    return True


cdef void recall_kernels(Kernels* kernels, Memory* memory, const Step* step, const Orders* orders,
                         const Field* field) noexcept nogil:
    """Complete the phi that `recall` gave, and start the density with its part that does not depend on g."""
    cdef Trace* trace = memory.traces + field.number
    cdef const Run* run
    cdef int n, first, i
    clear(M * WIDTH, density_of(kernels, field))
    for n in range(orders.run_count):
        run = orders.runs + n
        if run.order.kind == TEMPERED:
            for i in range(run.first, run.first + run.count):
                set_product(LANES, kernels.each[run.order.number].fading, trace.phi + i * LANES, trace.phi + i * LANES)
        elif has_kernel(run.order) and not step.first:
            for first in range(run.first, run.first + run.count, BATCH):
                recall_variable(kernels, trace, run.order, field, first,
                                min(<int> BATCH, run.first + run.count - first))


cdef void recall_variable(Kernels* kernels, Trace* trace, const Order* order, const Field* field, int first,
                          int count) noexcept nogil:
    cdef const StepKernel* kernel = kernels.each + order.number
    cdef double past[BATCH * LANES]
    cdef double known[BATCH * WIDTH]
    cdef double* phi = trace.phi + first * LANES
    cdef int i
    clear(count * LANES, past)
    read_memory(&kernel.reader, trace, kernels.totals + field.number * 2 * M, first, count, past)
    if order.kind == VARIABLE_CAPUTO:
        project(count, False, -1, past, NULL, known, WIDTH)
        product(count, S, WIDTH, 1, known, WIDTH, kernel.to_density, WIDTH, NULL,
                density_of(kernels, field) + first * WIDTH, WIDTH)
        product(count, S, LANES, order.h_power, known, WIDTH, kernel.integral, LANES, NULL, past, LANES)
    for i in range(count):
        past[i * LANES + START] = 0
        trace.magnitude[first + i] += largest(LANES, past + i * LANES)
    add_scaled(count * LANES, 1, past, phi)


cdef inline double* density_of(Kernels* kernels, const Field* field) noexcept nogil:
    return kernels.density + <ptrdiff_t> field.number * M * WIDTH


cdef void complete_density(Kernels* kernels, const Orders* orders, const Field* field) noexcept nogil:
    """Add the part of the density that follows from the g which the stage equations gave."""
    cdef const Run* run
    cdef const double* g
    cdef double* density
    cdef int n
    for n in range(orders.run_count):
        run = orders.runs + n
        g, density = field.g + run.first * WIDTH, density_of(kernels, field) + run.first * WIDTH
        if not has_kernel(run.order) or run.order.kind == VARIABLE_INTEGRAL:
            copy(run.count * WIDTH, g, density)
        else:
            product(run.count, S, WIDTH, 1, g, WIDTH, kernels.each[run.order.number].to_density, WIDTH, density,
                    density, WIDTH)


cdef void pass_kernels(Kernels* kernels, Memory* memory, const Step* step, const Orders* orders) noexcept nogil:
    """Move past an accepted step, after `remember`."""
    cdef const Order* order
    cdef double* totals
    cdef int n, i
    for n in range(ORDERS):
        kernels.each[n].at_end = kernels.values[n * LANES + END]
    for n in range(memory.count):
        totals = kernels.totals + n * 2 * M
        for i in range(M):
            order = order_of(orders, i)
            if order.kind == TEMPERED:
                fade(memory.traces + n, i, memory.valid if memory.needed else 0, expm1(-order.tempering * step.h))
            elif has_kernel(order):
                add_carefully(step.h * dot(WIDTH, memory.traces[n].last_g + i * WIDTH, MEAN), totals + i,
                              totals + M + i)


cdef void fade(Trace* trace, int i, int slots, double loss) noexcept nogil:
    """Multiply the memory of state i by 1 + loss. A rounded factor would bias it over many short steps."""
    cdef int slot
    for slot in range(0, slots, PANEL):
        add_scaled(PANEL, loss, panel_of(trace, slot, 0, i), panel_of(trace, slot, 0, i))
    add_scaled(WIDTH, loss, trace.last_g + i * WIDTH, trace.last_g + i * WIDTH)
    trace.taylor_carry[i] *= 1 + loss
    add_carefully(loss * trace.taylor[i], trace.taylor + i, trace.taylor_carry + i)


cdef bint order_has_jumped(const Kernels* kernels, const Orders* orders) noexcept nogil:
    """Tell whether an order of the integral form starts the placed step at another value than it ended the last."""
    cdef int n
    for n in range(ORDERS):
        if orders.each[n].kind == VARIABLE_INTEGRAL:
            if fabs(kernels.values[n * LANES] - kernels.each[n].at_end) > ROUND_OFF:
                return True
    return False
