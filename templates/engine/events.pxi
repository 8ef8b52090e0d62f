# Events: every crossing within a step, in order of time, up to the first that ends the solve or resets the state.

DEF CROWDED_GAP = 1e-8  # of the time elapsed
DEF CROWDED_TIMES = 1e-12  # of the time itself
DEF MOST_CROWDED = 50
DEF VANISHING_GAP = 1e-7  # of the time elapsed, for gaps that have shrunk steadily
DEF STEADY_SHRINKING = 5
DEF SINKING_GAP = 1e-3  # of the time elapsed, for the last bounce that was seen
DEF JUMP_SHARE = 0.01  # of an event function's size: a crossing that leaves more of it was a jump


cdef void set_up_events(Solver* solver) noexcept nogil:
    solver.events.watch = <Watch*> take_zeros(solver, EVENTS * sizeof(Watch))
    solver.events.y = take(solver, M * LANES)
    solver.events.out = take(solver, max(EVENTS, RESETS) * LANES)
    solver.events.last_reset = solver.job.t0


cdef void evaluate_events(Solver* solver, const double* c, bint resets) noexcept nogil:
    """The event functions or the resets, for the states in `events.y` at the places c in the step."""
    cdef double offset[LANES]
    cdef Inputs inputs = solver.inputs
    set_scaled(LANES, solver.step.h, c, solver.step.offset + solver.step.carry, offset)
    inputs.y, inputs.offset = solver.events.y, offset
    if resets:
        model_resets(&inputs, solver.events.out)
    else:
        model_events(&inputs, solver.events.out)


cdef void sample_event(Solver* solver, int number, const double* x, double* values) noexcept nogil:
    cdef double c[LANES]
    cdef double* y
    cdef int first = 0, i, n
    while first < PANEL:
        for n in range(LANES):
            c[n] = x[min(first + n, PANEL - 1)]
        for i in range(M):
            y = solver.events.y + i * LANES
            series_on_lanes(solver.fields.chebyshev + i * LANES, c, y)
            for n in range(LANES if solver.step.first else 0):
                y[n] = from_first(solver, solver.fields, i, solver.step.h, c[n], y[n])
        evaluate_events(solver, c, False)
        copy(min(<int> LANES, PANEL - first), solver.events.out + number * LANES, values + first)
        first += LANES


cdef void evaluate_at(Solver* solver, double c, bint with_error, bint resets) noexcept nogil:
    """Lane 0 gets the states and the time at c. The others get them blurred, with mixed signs, to show what that does.

    The blur is round-off and, `with_error`, the interpolant's own error.
    """
    cdef const Field* field = solver.fields
    cdef const double* tail
    cdef double places[LANES]
    cdef double y, blur
    cdef int i, n
    for i in range(M):
        y, tail = interpolate(solver, field, i, c) if c > 0 else field.y[i], field.chebyshev + i * LANES + DEGREE
        blur = ROUND_OFF * (field.magnitude[i] + 2 * largest(LANES, field.Y + i * LANES))
        if with_error:
            blur += min(8 * (fabs(tail[0]) + fabs(tail[-1])), 8 * (solver.job.atol[i] + solver.job.rtol * fabs(y)))
        for n in range(LANES):
            solver.events.y[i * LANES + n] = y + blur * (0 if n == 0 else 1 if n >> i % 3 & 1 else -1)
    blur = 2 * DBL_EPSILON * fabs(now(solver) + c * solver.step.h) / solver.step.h
    for n in range(LANES):
        places[n] = c + blur * (n % 3)
    evaluate_events(solver, places, resets)


cdef double spread(const Solver* solver, int e) noexcept nogil:
    """How far the blur moved an event function. It is never 0, so that touching zero is no crossing."""
    cdef const double* values = solver.events.out + e * LANES
    cdef double widest = 1e-300
    cdef int n
    for n in range(1, LANES):
        if widest < fabs(values[n] - values[0]) < INFINITY:
            widest = fabs(values[n] - values[0])
    return widest


cdef void seek(Solver* solver, int e, double start) noexcept nogil:
    """A crossing counts if it goes further than the solution's error could take it."""
    cdef Watch* watch = solver.events.watch + e
    cdef Probe probe
    probe.sample, probe.number, probe.side = sample_event, e, watch.side
    probe.program, probe.level, probe.in_step = GUARDED + e, 0, True
    probe.noise = watch.noise + (watch.band if watch.side == 0 else watch.excused)
    watch.crossing = first_crossing(solver, &probe, start, 1)
    if watch.side != 0 and watch.crossing < INFINITY:
        evaluate_at(solver, watch.crossing, True, False)
        probe.noise = max(spread(solver, e), watch.excused)
        if probe.noise < JUMP_SHARE * probe.size or fabs(probe.value) < JUMP_SHARE * probe.size:
            watch.crossing = first_crossing(solver, &probe, start, 1)
        watch.excused = probe.noise if watch.crossing == INFINITY else 0
        watch.band = JUMP_SHARE * probe.size
    watch.value = probe.value


cdef void start_watching(Solver* solver) noexcept nogil:
    """Measure each function's round-off on this step, and find its first crossing."""
    cdef Watch* watch
    cdef int e
    evaluate_at(solver, 0, False, False)
    for e in range(EVENTS):
        watch = solver.events.watch + e
        watch.noise = spread(solver, e)
        if watch.side * solver.events.out[e * LANES] >= 0:
            watch.excused = 0
        if solver.step.first:
            watch.band, watch.value = watch.noise, solver.events.out[e * LANES]
            watch.side = sign(watch.value) if fabs(watch.value) > watch.noise else 0
    evaluate_at(solver, 1, False, False)
    for e in range(EVENTS):
        solver.events.watch[e].noise = min(solver.events.watch[e].noise, spread(solver, e))
    for e in range(EVENTS):
        seek(solver, e, 0)


cdef double find_events(Solver* solver) noexcept nogil:
    """Record the step's events. Returns the c at which one cuts the step short, or infinity."""
    cdef Events* events = &solver.events
    cdef Watch* watch
    cdef double cut = INFINITY, direction
    cdef int e, n
    cdef bint counts
    start_watching(solver)
    while keep_going(solver):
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
            leave_threshold(solver, e)
        counts = direction != 0 and EVENT_DIRECTION[e] * direction >= 0
        if counts and (EVENT_TERMINAL[e] or has_reset(e)):
            cut = cut if cut < INFINITY else after_outputs(solver, watch.crossing)
            watch.crossing, watch.fired = INFINITY, True
            events.ends |= EVENT_TERMINAL[e]
            events.resets |= has_reset(e)
            continue
        if counts:
            record_event(solver, e, watch.crossing)
        seek(solver, e, watch.crossing)
    return cut


cdef double after_outputs(const Solver* solver, double c) noexcept nogil:
    """Move a cut past output times that differ from it by rounding, so that a sample at a dose always precedes it."""
    cdef double t = time_at(solver, c), latest = t + 4 * DBL_EPSILON * fabs(t)
    cdef Py_ssize_t n = <Py_ssize_t> solver.report.filled
    if solver.step.lands and solver.step.target <= latest:
        return 1
    while n < solver.job.t_eval_size and solver.job.t_eval[n] <= latest:
        if solver.job.t_eval[n] >= t:
            c = min(until(solver, latest) / solver.step.h, 1.0)
        n += 1
    return c


cdef inline bint has_reset(int e) noexcept nogil:
    cdef int n
    for n in range(RESETS):
        if RESET_EVENT[n] == e:
            return True
    return False


cdef void record_event(Solver* solver, int number, double c) noexcept nogil:
    cdef double* record = append(solver, &solver.output.events, 2 + M)
    cdef int i
    if record != NULL:
        record[0], record[1] = number, time_at(solver, c)
        for i in range(M):
            record[2 + i] = interpolate(solver, solver.fields, i, c) if c < 1 else solver.fields.Y[i * LANES + END]


cdef void record_fired_events(Solver* solver) noexcept nogil:
    cdef int e
    for e in range(EVENTS):
        if solver.events.watch[e].fired:
            record_event(solver, e, 1)


cdef void apply_resets(Solver* solver) noexcept nogil:
    """At a new anchor: each jump goes into the Taylor term, and the memory of f goes on."""
    cdef Events* events = &solver.events
    cdef Field* field = solver.fields
    cdef Watch* watch
    cdef double value
    cdef int e, n, i
    evaluate_at(solver, 0, False, False)
    for e in range(EVENTS):
        events.watch[e].value = events.out[e * LANES]
    for e in range(EVENTS):
        if not events.watch[e].fired:
            continue
        evaluate_at(solver, 0, False, True)
        for n in range(RESETS):
            if RESET_EVENT[n] == e:
                i, value = RESET_STATE[n], events.out[n * LANES]
                add_carefully(value - field.y[i], field.taylor + i, field.taylor_carry + i)
                field.y[i] = value
                if not isfinite(value):
                    solver.status = NOT_FINITE
    evaluate_at(solver, 0, False, False)
    for e in range(EVENTS):  # a jump across zero is no crossing
        watch, value = events.watch + e, events.out[e * LANES]
        if watch.fired and fabs(value) <= min(2 * fabs(watch.value), watch.band) + min(spread(solver, e), watch.noise):
            rest_on_threshold(solver, e, 2 * fabs(value))
        elif watch.fired or value != watch.value:
            watch.side, watch.band, watch.dying = sign(value), 0, False
        watch.fired = False
    events.resets = False
    watch_for_pile_up(solver)


cdef void rest_on_threshold(Solver* solver, int e, double band) noexcept nogil:
    """The function is on neither side until it leaves the band, so that it does not fire again at once."""
    cdef Watch* watch = solver.events.watch + e
    cdef double gap = now(solver) - (watch.last if watch.through != 0 else solver.job.t0)
    watch.dying &= gap < 0.999 * watch.gap
    watch.through, watch.last, watch.gap = watch.side, now(solver), gap
    watch.side, watch.band = 0, band


cdef void leave_threshold(Solver* solver, int e) noexcept nogil:
    """If bounces were dying out and the function now sinks through, the next one was too small to see."""
    cdef Watch* watch = solver.events.watch + e
    cdef bint sinks = watch.side == watch.through
    if sinks and watch.dying and watch.gap < SINKING_GAP * (now(solver) - solver.job.t0):
        solver.status = EVENT_PILE_UP
    watch.dying = not sinks


cdef void watch_for_pile_up(Solver* solver) noexcept nogil:
    """Resets that converge on a time, as a bouncing ball's do, would never get past it."""
    cdef Events* events = &solver.events
    cdef double gap = now(solver) - events.last_reset, elapsed = now(solver) - solver.job.t0
    events.shrinking = events.shrinking + 1 if gap < events.last_gap else 0
    events.crowded = events.crowded + 1 if gap <= CROWDED_GAP * elapsed + CROWDED_TIMES * fabs(now(solver)) else 0
    if events.crowded > MOST_CROWDED or (events.shrinking >= STEADY_SHRINKING and gap < VANISHING_GAP * elapsed):
        solver.status = EVENT_PILE_UP
    events.last_reset, events.last_gap = now(solver), gap
    # A long step's round-off would hide a small bounce.
    solver.control.wish = min(solver.control.wish, max(gap, 1e3 * shortest_step(solver)))
