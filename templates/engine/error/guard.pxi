# The guard: no step may pass over a feature of f that its nodes did not see.
#
# The terms of f that could hide one are bounded along the step's interpolant. Where the bounds leave room for a feature
# that matters, a narrower window is opened. The step is rejected if computed values of f show a feature, or if the
# search is still undecided after MOST_WINDOWS windows. So a bound that is far too large, as at a removable pole,
# usually costs only a few windows. docs/method/guard.md has the whole rule.

DEF NODES_PER_WINDOW = 22  # a window then has two points for each node in the middle of the step
DEF MOST_MERGED = 4  # neighbouring gaps that share a narrower window
DEF NARROWEST_WINDOW = 1e-14  # of the step
DEF USUAL_WINDOWS = 16  # past these, ignore doubts that round-off explains, since no narrower window ends them
DEF MOST_WINDOWS = 600  # for one row of a step. A shorter step needs fewer.
DEF BARRIER_SHARE = 0.1  # of f: a hump this high may stop a state, however narrow it is
DEF CLEAR_MOTION = 1e3  # a state that moves by less than this many times its round-off is at rest
DEF BARRIER_DIGITS = 1e-5  # of a state's travel on a step that missed a barrier: how finely to iterate from then on
DEF PIVOT_SHARE = 0.1  # of a constraint's largest coefficient: how far one may stray between the nodes
DEF NUDGE = 1e-8  # the relative size of the differences that stand for a sensitivity's f

ctypedef struct Guard:
    double finest  # the share of the tolerance that the narrowest barrier so far leaves to the iteration
    double* params  # nudged along a sensitivity's direction

ctypedef struct Search:  # the search of one row: the guarded terms of one equation
    View view
    const Scene* scene
    const double* nudged  # the guard's parameters
    const double* jacobian  # of a stiff step, or NULL
    int row, state, windows
    const Order* order  # the state's
    double allowed  # the state's tolerance on this step
    double lasting  # what a change in f does to the state if it lasts to the end of the span
    bint barriers  # whether they are sought
    bint fitted  # whether the next two are set
    double at_lanes[LANES]  # the row's terms, as the step saw them
    double g[WIDTH]


cdef void set_up_guard(Guard* guard, Host* host) noexcept nogil:
    guard.finest, guard.params = 1, take(host, PARAMETERS)


cdef inline bint is_guarded(const Tolerance* tolerance, const Step* step, const Field* field) noexcept nogil:
    """Tell whether the guard searches this step. It does not if the step is too short to be shortened."""
    return GUARDED and not (is_shortest(step) or is_blurred(tolerance, step, field))


cdef void find_feature(Guard* guard, Verdict* verdict, Host* host, const Scene* scene, const Field* field,
                       const Solved* solved) noexcept nogil:
    """Put into the verdict the place of a feature that the step missed, if there is one."""
    cdef Search search
    cdef int parts = (K - 1) // NODES_PER_WINDOW + 1, part
    search.scene, search.nudged, search.jacobian = scene, guard.params, solved.jacobian
    open_view(&search.view, scene)
    if field.dc != NULL and not nudge(&search.view, field, guard.params):
        return
    for search.row in range(GUARDED):
        if HAS_CONSTRAINTS and GUARDED_COEFFICIENT[search.row] and field.dc != NULL:
            continue
        start_search(&search, verdict, field)
        for part in range(parts):
            verdict.feature = look_into(&search, host, part / <double> parts, (part + 1.0) / parts,
                                        K / (<double> POINTS * parts))
            if verdict.feature < INFINITY:
                if search.barriers:
                    note_barrier(guard, field, search.state, search.allowed)
                return


cdef void note_barrier(Guard* guard, const Field* field, int i, double allowed) noexcept nogil:
    """Tighten the iteration's tolerance to resolve a barrier, which is narrower than the state's travel on the step."""
    cdef double travel[LANES]
    set_scaled(LANES, 1, field.Y + i * LANES, -field.y[i], travel)
    guard.finest = min(guard.finest, BARRIER_DIGITS * largest(LANES, travel) / allowed)


cdef bint nudge(View* view, const Field* field, double* params) noexcept nogil:
    """Move the view's states, and the parameters, a little along a sensitivity. False if that is zero.

    A sensitivity's f is the change in f along it, which may have a feature where f has none, as at amplitude 0.
    """
    cdef const double* c = view.scene.model.c
    cdef double size = 0
    cdef int n
    for n in range(PARAMETERS):
        size = max(size, fabs(field.dc[n]) / (fabs(c[n]) or 1))
    for n in range(M):
        size = max(size, largest(LANES, field.Y + n * LANES) / (largest(LANES, field.solution.Y + n * LANES) or 1))
    view.field, view.shift = field, NUDGE / size
    for n in range(PARAMETERS):
        params[n] = c[n] + view.shift * field.dc[n]
    return 0 < view.shift < INFINITY


cdef inline void start_search(Search* search, const Verdict* verdict, const Field* field) noexcept nogil:
    cdef int i = GUARDED_STATE[search.row]
    search.state, search.order, search.allowed = i, order_of(search.scene.orders, i), verdict.allowed[i]
    search.barriers = GUARDED_IN_STATE[search.row] and field.dc == NULL and not is_algebraic(i)
    search.windows, search.lasting, search.fitted = 0, 0, False


cdef const Enclosure* enclose_row(Search* search) noexcept nogil:
    """Return the enclosure of the row's terms at the view's points, or for a sensitivity that of their derivative."""
    cdef View* view = &search.view
    cdef double plain[POINTS]
    cdef double shift = view.shift
    cdef Enclosure* x
    view.shift, view.window.c = 0, search.scene.model.c
    x = model_enclose(search.row, &view.window)
    if shift != 0:
        copy(POINTS, x.value, plain)
        view.shift, view.window.c = shift, search.nudged
        x = model_enclose(search.row, &view.window)
    if x.doubtful and view.window.fineness == 1:
        keep_hidden_doubts(x)
    if shift == 0:
        return x
    add_scaled(POINTS, -1, plain, x.value)
    set_scaled(POINTS, 1 / shift, x.value, 0, x.value)
    if x.doubtful:
        set_scaled(POINTS, 1 / shift, x.doubt, 0, x.doubt)
    return x


cdef void keep_hidden_doubts(Enclosure* x) noexcept nogil:
    """Reduce each gap's doubt to how far its bounds lie outside its two values, which are tested directly."""
    cdef double outside
    cdef int n
    for n in range(POINTS - 1):
        outside = max(x.high[n] - max(x.value[n], x.value[n + 1]), min(x.value[n], x.value[n + 1]) - x.low[n])
        x.doubt[n] = outside if outside < x.doubt[n] else x.doubt[n]


cdef double look_into(Search* search, Host* host, double start, double end, double fineness) noexcept nogil:
    """Search a window, and return the place c at which the step is rejected, or infinity.

    With a fineness below 1 it is one of the first windows, whose values the step's own error estimate has tested.
    """
    cdef double doubt[POINTS]
    cdef double values[POINTS]
    cdef double f[POINTS]
    cdef double gap = (end - start) / (POINTS - 1), found, bearable, noise
    cdef const Enclosure* x
    cdef bint doubtful, matters
    cdef int first = 0, n
    search.windows += 1
    if search.windows > MOST_WINDOWS or not keep_going(host):
        return start
    place_view(&search.view, start, end)
    search.view.window.fineness = fineness
    x = enclose_row(search)
    doubtful = x.doubtful and gap > NARROWEST_WINDOW
    if fineness < 1 and not doubtful:
        return INFINITY
    copy(POINTS, x.value, values)
    copy(POINTS, x.doubt, doubt)
    if search.lasting == 0:
        measure_barriers(search)
    if search.barriers:
        expand(POINTS, search.scene.solution.g + search.state * WIDTH, search.view.c, f)
    if fineness == 1:
        found = find_defect(search, values, f)
        if found < INFINITY or not doubtful:
            return found
    bearable = search.allowed / reach_of(search, gap)
    noise = row_round_off(search) if search.windows > USUAL_WINDOWS else 0
    for n in range(POINTS):
        matters = doubt[n] > noise and (doubt[n] > bearable or search.barriers and could_stop(search, doubt[n], f + n))
        if matters and n - first < MOST_MERGED:
            continue
        if n > first:
            found = look_into(search, host, start + first * gap, start + n * gap, 1)
            if found < INFINITY:
                return found
        first = n if matters else n + 1
    return INFINITY


cdef void measure_barriers(Search* search) noexcept nogil:
    cdef const double* g = search.scene.solution.g + search.state * WIDTH
    cdef const Step* step = search.scene.step
    search.lasting = pow(max(until(step, step.t_end), step.h), search.order.present)
    search.barriers &= (largest(WIDTH, g) * search.order.h_power
                        > CLEAR_MOTION * ROUND_OFF * search.scene.solution.magnitude[search.state])


cdef inline bint could_stop(const Search* search, double hump, const double* f) noexcept nogil:
    """Tell whether a hump in f could stop the state for good, where it would else move by more than its tolerance."""
    cdef double speed = max(fabs(f[0]), fabs(f[1]))
    return hump > BARRIER_SHARE * speed and min(hump, speed) * search.lasting > search.allowed


cdef double reach_of(const Search* search, double width) noexcept nogil:
    """Return the largest change in the state from a unit defect of f over the share `width` of the step."""
    cdef double size[LANES]
    cdef double a = search.order.present, length = width * search.scene.step.h
    cdef double reach = pow(length, a) if a <= 1 else length * pow(search.lasting, 1 - 1 / a)
    if HAS_CONSTRAINTS and GUARDED_COEFFICIENT[search.row]:  # a change in it could bring a pivot close to zero
        measure_algebraic_row(search.jacobian, search.state, size)
        return RIGIDITY * search.allowed / (PIVOT_SHARE * least_of_pairs(K + 1, size))
    if is_algebraic(search.state):  # at once, however briefly it lasts
        return RIGIDITY / row_size(search.jacobian, search.state, NULL)
    return effect_of(search.jacobian, search.state, 1, reach) if GUARDED_IN_STATE[search.row] else reach


cdef double find_defect(Search* search, const double* values, const double* f) noexcept nogil:
    """Return the place of the window's largest defect if the defects matter, and otherwise infinity."""
    cdef double c[POINTS]
    cdef double fitted[POINTS]
    copy(POINTS, search.view.c, c)
    if not search.fitted:
        fit_row(search)
        copy(POINTS, c, search.view.c)
        time_view(&search.view)
    expand(POINTS, search.g, c, fitted)
    if judge(search, values, fitted, 0, f) == INFINITY:
        return INFINITY
    return judge(search, values, fitted, row_round_off(search), f)


cdef double row_round_off(Search* search) noexcept nogil:
    cdef double shift = search.view.shift, noise
    search.view.shift, search.view.window.c = 0, search.scene.model.c
    noise = measure_round_off(&search.view, search.row)
    search.view.shift = shift
    return noise / (shift or 1) + (4 * ROUND_OFF * largest(WIDTH, search.g) if search.fitted else 0)


cdef double judge(const Search* search, const double* values, const double* fitted, double noise,
                  const double* f) noexcept nogil:
    cdef const double* c = &search.view.c[0]
    cdef double total = 0, worst = 0, place = INFINITY, defect
    cdef int n
    for n in range(POINTS):
        defect = fabs(values[n] - fitted[n]) - noise
        if not 0 < defect < INFINITY:
            continue
        total += defect
        if defect > worst:
            worst, place = defect, c[n]
        if search.barriers and could_stop(search, min(defect, hump_at(search, c[n], values[n]) - noise),
                                          f + min(n, POINTS - 2)):
            return c[n]
    if HAS_CONSTRAINTS and GUARDED_COEFFICIENT[search.row]:  # its worst value counts, and not its mean
        total = POINTS * worst
    return place if total / POINTS * reach_of(search, c[POINTS - 1] - c[0]) > search.allowed else INFINITY


cdef double hump_at(const Search* search, double c, double value) noexcept nogil:
    """Return the height by which the row rises and falls again, through `value` at c and two lanes on either side.

    A jump is no hump, and neither is a kink at which the state turns round.
    """
    cdef const double* F = search.scene.solution.F + search.state * LANES
    cdef double path[5]
    cdef double travel = 0
    cdef int after = 0, lane, n
    while after < K and LANE[after] < c:
        after += 1
    if 3 <= after < K - 2 and F[after - 3] * F[after + 2] < 0:
        return 0
    for n in range(5):
        lane = after + n - 2 - (n > 2)
        path[n] = value if n == 2 else search.at_lanes[START if lane < 0 else min(lane, <int> END)]
        travel += fabs(path[n] - path[n - 1]) if n else 0
    return (travel - fabs(path[4] - path[0])) / 2


cdef void fit_row(Search* search) noexcept nogil:
    """Compute the polynomial that the step used for the row's terms."""
    cdef int first = 0, n
    while first < LANES:
        for n in range(POINTS):
            search.view.c[n] = LANE[min(first + n, LANES - 1)]
        time_view(&search.view)
        search.view.window.fineness = INFINITY
        copy(min(<int> POINTS, LANES - first), enclose_row(search).value, search.at_lanes + first)
        first += POINTS
    search.view.window.fineness = 1
    product(1, K, WIDTH, 1, search.at_lanes, 0, PROJECT, WIDTH, NULL, search.g, 0)
    search.fitted = True
