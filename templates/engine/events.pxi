# Events: every crossing within a step, in order of time, up to the first that ends the solve or resets the state.

DEF CROWDED_GAP = 1e-12  # of the time elapsed
DEF MOST_CROWDED = 50
DEF VANISHING_GAP = 1e-7  # of the time elapsed, for gaps that have shrunk steadily
DEF STEADY_SHRINKING = 5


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


cdef void evaluate_at(Solver* solver, double c, const double* y, ptrdiff_t stride, bint resets) noexcept nogil:
    """Lane 0 gets the states y. The other lanes get them with round-off of mixed signs, to show what that does."""
    cdef double places[LANES]
    cdef double noise
    cdef int i, n
    for i in range(M):
        noise = ROUND_OFF * (solver.fields.magnitude[i] + fabs(y[i * stride]))
        for n in range(LANES):
            solver.events.y[i * LANES + n] = y[i * stride] + noise * ((n >> i % 3 & 1) - (n > 0 and not n >> i % 3 & 1))
    fill_lanes(c, places)
    evaluate_events(solver, places, resets)


cdef void seek(Solver* solver, int number, double start) noexcept nogil:
    cdef Watch* watch = solver.events.watch + number
    cdef Probe probe
    probe.sample, probe.number, probe.side = sample_event, number, watch.side
    probe.noise = watch.noise + (watch.band if watch.side == 0 else 0)
    watch.crossing = first_crossing(solver, &probe, start, 1)
    watch.value = probe.value


cdef double find_events(Solver* solver) noexcept nogil:
    """Record the step's events. Returns the c at which one cuts the step short, or infinity."""
    cdef Events* events = &solver.events
    cdef Watch* watch
    cdef double cut = INFINITY, direction
    cdef int e, n
    cdef bint counts
    evaluate_at(solver, 0, solver.fields.y, 1, False)
    for e in range(EVENTS):
        watch = events.watch + e
        if solver.step.first:
            watch.side = sign(events.out[e * LANES])
        set_scaled(LANES, 1, events.out + e * LANES, -events.out[e * LANES], events.out + e * LANES)
        watch.noise = largest(LANES, events.out + e * LANES)
    for e in range(EVENTS):
        seek(solver, e, 0)
    while keep_going(solver):
        e = 0
        for n in range(1, EVENTS):
            if events.watch[n].crossing < events.watch[e].crossing:
                e = n
        watch = events.watch + e
        if watch.crossing > min(cut, 1.0):
            break
        direction, watch.side, watch.band = -watch.side, sign(watch.value), 0
        counts = direction != 0 and EVENT_DIRECTION[e] * direction >= 0
        if counts and (EVENT_TERMINAL[e] or has_reset(e)):
            cut, watch.crossing, watch.fired = watch.crossing, INFINITY, True
            events.ends |= EVENT_TERMINAL[e]
            events.resets |= has_reset(e)
            continue
        if counts:
            record_event(solver, e, watch.crossing)
        seek(solver, e, watch.crossing)
    return cut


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
    evaluate_at(solver, 0, field.y, 1, False)
    for e in range(EVENTS):
        events.watch[e].value = events.out[e * LANES]
    for e in range(EVENTS):
        if not events.watch[e].fired:
            continue
        evaluate_at(solver, 0, field.y, 1, True)
        for n in range(RESETS):
            if RESET_EVENT[n] == e:
                i, value = RESET_STATE[n], events.out[n * LANES]
                add_carefully(value - field.y[i], field.taylor + i, field.taylor_carry + i)
                field.y[i] = value
                if not isfinite(value):
                    solver.status = NOT_FINITE
    evaluate_at(solver, 0, field.y, 1, False)
    for e in range(EVENTS):  # a jump across zero is no crossing
        watch, value = events.watch + e, events.out[e * LANES]
        if watch.fired and fabs(value) <= 2 * fabs(watch.value) + watch.noise:
            watch.side, watch.band = 0, 2 * fabs(value)
        elif value != watch.value:
            watch.side = sign(value)
        watch.fired = False
    events.resets = False
    watch_for_pile_up(solver)


cdef void watch_for_pile_up(Solver* solver) noexcept nogil:
    """Resets that converge on a time, as a bouncing ball's do, would never get past it."""
    cdef Events* events = &solver.events
    cdef double gap = now(solver) - events.last_reset, elapsed = now(solver) - solver.job.t0
    events.shrinking = events.shrinking + 1 if gap < events.last_gap else 0
    events.crowded = events.crowded + 1 if gap <= CROWDED_GAP * max(elapsed, fabs(now(solver))) else 0
    if events.crowded > MOST_CROWDED or (events.shrinking >= STEADY_SHRINKING and gap < VANISHING_GAP * elapsed):
        solver.status = EVENT_PILE_UP
    events.last_reset, events.last_gap = now(solver), gap
    if events.shrinking:  # a long step's round-off would hide a small bounce
        solver.control.wish = min(solver.control.wish, max(gap, 1e3 * shortest_step(solver)))
