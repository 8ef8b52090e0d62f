# Resets: the new values that the events give to the states, and each event function's side of zero afterwards.

DEF CROWDED_GAP = 1e-8  # of the time elapsed
DEF CROWDED_TIMES = 1e-12  # of the time itself
DEF MOST_CROWDED = 50
DEF VANISHING_GAP = 1e-7  # of the time elapsed, for gaps that have shrunk steadily
DEF STEADY_SHRINKING = 5


cdef void before_resets(Events* events) noexcept nogil:
    cdef int e
    evaluate_at(events, 0, False, False)
    for e in range(EVENTS):
        events.watch[e].value = events.out[e * LANES]


cdef const double* reset_values(Events* events) noexcept nogil:
    """Evaluate the resets at the present states. The value of reset n is at index n * LANES of the result."""
    evaluate_at(events, 0, False, True)
    return events.out


cdef double after_resets(Events* events, Host* host) noexcept nogil:
    """Find each function's side again. Returns the time since the last reset."""
    cdef Watch* watch
    cdef double value
    cdef int e
    evaluate_at(events, 0, False, False)
    for e in range(EVENTS):  # a jump across zero is no crossing
        watch, value = events.watch + e, events.out[e * LANES]
        if watch.fired and fabs(value) <= min(2 * fabs(watch.value), watch.band) + min(spread(events, e), watch.noise):
            rest_on_threshold(watch, events.scene.step, 2 * fabs(value))
        elif watch.fired or value != watch.value:
            watch.side, watch.band, watch.dying = sign(value), 0, False
        watch.fired = False
    events.resets = False
    watch_for_pile_up(events, host, events.scene.step)
    return events.last_gap


cdef void rest_on_threshold(Watch* watch, const Step* step, double band) noexcept nogil:
    """Put an event function on neither side until it leaves the band, so that it does not fire again at once."""
    cdef double gap = now(step) - (watch.last if watch.through != 0 else step.t0)
    watch.dying &= gap < 0.999 * watch.gap
    watch.through, watch.last, watch.gap = watch.side, now(step), gap
    watch.side, watch.band = 0, band


cdef void watch_for_pile_up(Events* events, Host* host, const Step* step) noexcept nogil:
    """Stop the solve if the resets converge on a time, as a bouncing ball's do, since it could never get past that."""
    cdef double gap = now(step) - events.last_reset, elapsed = now(step) - step.t0
    events.shrinking = events.shrinking + 1 if gap < events.last_gap else 0
    events.crowded = events.crowded + 1 if gap <= CROWDED_GAP * elapsed + CROWDED_TIMES * fabs(now(step)) else 0
    if events.crowded > MOST_CROWDED or (events.shrinking >= STEADY_SHRINKING and gap < VANISHING_GAP * elapsed):
        stop(host, EVENT_PILE_UP)
    events.last_reset, events.last_gap = now(step), gap
