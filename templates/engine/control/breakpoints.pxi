# The times at which the solution is singular again: switches in f, knots of inputs, and the echoes of delays.

ctypedef struct Breakpoints:
    double singularity  # the solution behaves as offset^singularity near the anchor
    double next, next_singularity  # where the smooth stretch ends, and how
    bint is_knot  # `next` is exact, so that no time that differs from it by rounding may stand for it
    Store echoes  # pairs of time and singularity


cdef void find_breakpoint(Breakpoints* breakpoints, Host* host, const Scene* scene, double rtol,
                          double singularity) noexcept nogil:
    """Find the next breakpoint after a new anchor, whose modes must be set already."""
    cdef double t_end = scene.step.t_end, t
    cdef Breakpoint first = Breakpoint(t_end, INFINITY)
    cdef double knot = INFINITY
    cdef int n
    if DELAYS and not VARYING_DELAYS:
        singularity = take_echoes(&breakpoints.echoes, scene.step.anchor, singularity)
        first = next_echo(&breakpoints.echoes, host, scene, rtol, singularity)
    for n in range(INPUTS if HAS_INPUTS else 0):
        t = next_knot(scene.model.samples, n, scene.step.anchor)
        knot = min(knot, t)
        if t < first.t:
            first = Breakpoint(t, scene.orders.lowest + INPUT_SMOOTHNESS[n])
    if HAS_SWITCHES:
        t = next_switch(host, scene, min(first.t + SAME_TIME * fabs(first.t), t_end))
        if t < INFINITY:
            first = Breakpoint(min(t, knot), scene.orders.lowest)
    if VARYING_DELAYS:
        first = next_varying_echo(&breakpoints.echoes, host, scene, rtol, singularity, just_after_anchor(scene.step),
                                  first)
    breakpoints.singularity, breakpoints.next, breakpoints.next_singularity = singularity, first.t, first.singularity
    breakpoints.is_knot = first.t == knot


cdef inline bint reaches_breakpoint(const Breakpoints* breakpoints, const Step* step) noexcept nogil:
    return step.lands and (step.target >= breakpoints.next
                           or not breakpoints.is_knot and same_time(step.target, breakpoints.next))


cdef inline double just_after(double t) noexcept nogil:
    return t + 4 * DBL_EPSILON * fabs(t)


cdef inline double just_after_anchor(const Step* step) noexcept nogil:
    """Return the time just after the anchor at which the modes of the switches are read."""
    return max(just_after(step.anchor), step.anchor + 1e-40 * span_of(step))


cdef void sample_switch(const Probe* probe, const double* t, double* values) noexcept nogil:
    cdef const Model* model = probe.scene.model
    cdef int i
    for i in range(PANEL):
        values[i] = model_switch(probe.number, model.c, model.mode, t[i]) - probe.level


cdef double next_switch(Host* host, const Scene* scene, double limit) noexcept nogil:
    """Return the first time at which a switch changes its mode, or infinity.

    A switch that counts, as floor(t) does, may pass the whole number below it or the one above it. Switches that
    differ by rounding count as one, at the last of their times: a branch that starts early may be outside its domain.
    """
    cdef const Model* model = scene.model
    cdef double start = just_after_anchor(scene.step), found = INFINITY, t
    cdef Probe probe
    cdef int n, above
    probe.sample, probe.scene, probe.noise, probe.in_step = sample_switch, scene, 0, False
    for n in range(SWITCHES):
        for above in range(2 if SWITCH_COUNTS[n] else 1):
            probe.number, probe.program = n, GUARDED + EVENTS + n
            probe.level = model.mode[n] + above if SWITCH_COUNTS[n] else 0
            probe.side = sign(model_switch(n, model.c, model.mode, start) - probe.level)
            t = first_crossing(&probe, host, start, min(just_after(found), limit))
            if just_after(t) < found or found < t < INFINITY:
                found = t
    return found
