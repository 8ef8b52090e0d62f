# Events: every crossing within a step, in order of time, up to the first that ends the solve or resets the state.

DEF JUMP_SHARE = 0.01  # of an event function's size: a crossing that leaves more of it was a jump
DEF ERROR_BLUR = 8.0  # the interpolant's true error, in units of its last terms or of the tolerance
DEF SINKING_GAP = 1e-3  # of the time elapsed, for the last bounce that was seen

ctypedef struct Watch:  # one event
    double side  # the sign of its function, or 0 while that has not left the band
    double band, noise  # how near zero counts as on it, and the function's round-off
    double excused  # a crossing up to this size was taken for error earlier, and is ignored while it lasts
    double crossing, value  # where in this step it next changes side, and its value there
    bint fired
    double through, last, gap  # of the last reset that left it at zero: the side it fired towards, when, and how soon
    bint dying  # it bounced back from the reset before, and sooner than the time before that

ctypedef struct Events:
    const Scene* scene
    const Tolerance* tolerance
    Watch* watch
    double* y  # M by LANES
    double* out  # EVENTS or RESETS by LANES
    Store found  # records of event number, t, states
    bint resets, ends  # what the events that cut this step short will do
    double last_reset, last_gap
    int shrinking, crowded  # gaps between resets, in a row, that shrank and that were tiny


cdef void set_up_events(Events* events, Host* host, const Scene* scene, const Tolerance* tolerance) noexcept nogil:
    events.scene, events.tolerance, events.last_reset = scene, tolerance, scene.step.t0
    events.watch = <Watch*> take_zeros(host, EVENTS * sizeof(Watch))
    events.y, events.out = take(host, M * LANES), take(host, max(EVENTS, RESETS) * LANES)


cdef void evaluate_events(Events* events, const double* c, bint resets) noexcept nogil:
    """Evaluate the event functions or the resets, for the states in `events.y` at the places c in the step."""
    cdef const Step* step = events.scene.step
    cdef double offset[LANES]
    cdef Inputs inputs = inputs_at(events.scene.model, events.y)
    set_scaled(LANES, step.h, c, step.offset + step.carry, offset)
    inputs.anchor, inputs.offset = step.anchor, offset
    if resets:
        model_resets(&inputs, events.out)
    else:
        model_events(&inputs, events.out)


cdef void sample_event(const Probe* probe, const double* x, double* values) noexcept nogil:
    cdef Events* events = <Events*> probe.owner
    cdef const Scene* scene = events.scene
    cdef double c[LANES]
    cdef double* y
    cdef int first = 0, i, n
    while first < PANEL:
        for n in range(LANES):
            c[n] = x[min(first + n, PANEL - 1)]
        for i in range(M):
            y = events.y + i * LANES
            series_on_lanes(scene.solution.chebyshev + i * LANES, c, y)
            for n in range(LANES if scene.step.first else 0):
                y[n] = from_first(scene.solution, i, order_of(scene.orders, i).a, scene.step.h, c[n], y[n])
        evaluate_events(events, c, False)
        copy(min(<int> LANES, PANEL - first), events.out + probe.number * LANES, values + first)
        first += LANES


cdef void evaluate_at(Events* events, double c, bint with_error, bint resets) noexcept nogil:
    """Evaluate the event functions or the resets at c, in lane 0, and with perturbed arguments in the other lanes.

    The states and the time are blurred, with mixed signs, by round-off and, `with_error`, by the interpolant's error.
    """
    cdef const Scene* scene = events.scene
    cdef const Tolerance* tolerance = events.tolerance
    cdef const Field* field = scene.solution
    cdef const double* tail
    cdef double places[LANES]
    cdef double y, blur
    cdef int i, n
    for i in range(M):
        y = interpolate(field, scene.step, scene.orders, i, c) if c > 0 else field.y[i]
        tail = field.chebyshev + i * LANES + DEGREE - 1
        blur = ROUND_OFF * (field.magnitude[i] + 2 * largest(LANES, field.Y + i * LANES))
        if with_error:
            blur += ERROR_BLUR * min(fabs(tail[1]) + fabs(tail[0]), tolerance.atol[i] + tolerance.rtol * fabs(y))
        for n in range(LANES):
            events.y[i * LANES + n] = y + blur * (0 if n == 0 else 1 if n >> i % 3 & 1 else -1)
    blur = 2 * DBL_EPSILON * fabs(now(scene.step) + c * scene.step.h) / scene.step.h
    for n in range(LANES):
        places[n] = c + blur * (n % 3)
    evaluate_events(events, places, resets)


cdef double spread(const Events* events, int e) noexcept nogil:
    """Return how far the blur moved an event function. This is never 0, so that touching zero is no crossing."""
    cdef const double* values = events.out + e * LANES
    cdef double widest = 1e-300
    cdef int n
    for n in range(1, LANES):
        if widest < fabs(values[n] - values[0]) < INFINITY:
            widest = fabs(values[n] - values[0])
    return widest


cdef void seek(Events* events, Host* host, int e, double start) noexcept nogil:
    """Find the next crossing of event e in the step, from the place `start` on.

    A crossing counts if it goes further than the solution's error could take it. If that error matters at neither end
    of the step, it only moves a narrow window that the states pass through.
    """
    cdef Watch* watch = events.watch + e
    cdef double at_ends
    cdef Probe probe
    probe.sample, probe.owner, probe.number, probe.side = sample_event, events, e, watch.side
    probe.scene, probe.program, probe.level, probe.in_step = events.scene, GUARDED + e, 0, True
    probe.noise = watch.noise + (watch.band if watch.side == 0 else watch.excused)
    watch.crossing = first_crossing(&probe, host, start, 1)
    if watch.side != 0 and watch.crossing < INFINITY:
        evaluate_at(events, watch.crossing, True, False)
        probe.noise = spread(events, e)
        evaluate_at(events, 0, True, False)
        at_ends = spread(events, e)
        evaluate_at(events, 1, True, False)
        probe.noise = max(min(probe.noise, max(at_ends, spread(events, e))), watch.excused)
        if probe.noise < JUMP_SHARE * probe.size or fabs(probe.value) < JUMP_SHARE * probe.size:
            watch.crossing = first_crossing(&probe, host, start, 1)
        watch.excused = probe.noise if watch.crossing == INFINITY else 0
        watch.band = JUMP_SHARE * probe.size
    watch.value = probe.value


cdef void start_watching(Events* events, Host* host) noexcept nogil:
    """Measure each function's round-off on this step, and find its first crossing."""
    cdef Watch* watch
    cdef int e
    evaluate_at(events, 0, False, False)
    for e in range(EVENTS):
        watch = events.watch + e
        watch.noise = spread(events, e)
        if watch.side * events.out[e * LANES] >= 0:
            watch.excused = 0
        if events.scene.step.first:
            watch.band, watch.value = watch.noise, events.out[e * LANES]
            watch.side = sign(watch.value) if fabs(watch.value) > watch.noise else 0
    evaluate_at(events, 1, False, False)
    for e in range(EVENTS):
        events.watch[e].noise = min(events.watch[e].noise, spread(events, e))
    for e in range(EVENTS):
        seek(events, host, e, 0)


cdef double find_events(Events* events, Host* host, const double* outputs, Py_ssize_t count) noexcept nogil:
    """Record the step's events. Returns the c at which one cuts the step short, or infinity.

    `outputs` are the output times that are still to come.
    """
    cdef Watch* watch
    cdef double cut = INFINITY, direction
    cdef int e, n
    cdef bint counts
    start_watching(events, host)
    while keep_going(host):
        e = 0
        for n in range(1, EVENTS):
            if events.watch[n].crossing < events.watch[e].crossing:
                e = n
        watch = events.watch + e
        if watch.crossing > min(cut, 1.0):
            break
        direction = -watch.side
        watch.side = direction if direction != 0 else sign(watch.value)
        if direction == 0:
            leave_threshold(watch, host, events.scene.step)
        counts = direction != 0 and EVENT_DIRECTION[e] * direction >= 0
        if counts and (EVENT_TERMINAL[e] or has_reset(e)):
            cut = cut if cut < INFINITY else after_outputs(events.scene.step, watch.crossing, outputs, count)
            watch.crossing, watch.fired = INFINITY, True
            events.ends |= EVENT_TERMINAL[e]
            events.resets |= has_reset(e)
            continue
        if counts:
            record_event(events, host, e, watch.crossing)
        seek(events, host, e, watch.crossing)
    return cut


cdef double after_outputs(const Step* step, double c, const double* outputs, Py_ssize_t count) noexcept nogil:
    """Move a cut past output times that differ from it by rounding, so that a sample at a dose always precedes it."""
    cdef double t = time_at(step, c), latest = t + 4 * DBL_EPSILON * fabs(t)
    cdef Py_ssize_t n = 0
    if step.lands and step.target <= latest:
        return 1
    while n < count and outputs[n] <= latest:
        if outputs[n] >= t:
            c = min(until(step, latest) / step.h, 1.0)
        n += 1
    return c


cdef void leave_threshold(Watch* watch, Host* host, const Step* step) noexcept nogil:
    """Stop the solve if bounces were dying out and the function now passes through zero.

    The next bounce was then too small to see.
    """
    cdef bint sinks = watch.side == watch.through
    if sinks and watch.dying and watch.gap < SINKING_GAP * (now(step) - step.t0):
        stop(host, EVENT_PILE_UP)
    watch.dying = not sinks


cdef inline bint has_reset(int e) noexcept nogil:
    cdef int n
    for n in range(RESETS):
        if RESET_EVENT[n] == e:
            return True
    return False


cdef void record_event(Events* events, Host* host, int number, double c) noexcept nogil:
    cdef const Scene* scene = events.scene
    cdef double* record = append(host, &events.found, 2 + M)
    cdef int i
    if record != NULL:
        record[0], record[1] = number, time_at(scene.step, c)
        for i in range(M):
            record[2 + i] = (interpolate(scene.solution, scene.step, scene.orders, i, c) if c < 1 else
                             scene.solution.Y[i * LANES + END])


cdef void record_fired_events(Events* events, Host* host) noexcept nogil:
    cdef int e
    for e in range(EVENTS):
        if events.watch[e].fired:
            record_event(events, host, e, 1)
