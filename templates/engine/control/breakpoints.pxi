# The times at which the solution is singular again: switches in f, knots of inputs, and the echoes of delays.

DEF ECHO_FADING = 7.0  # a singularity of exponent b costs a step that crosses it about this^(-b)
DEF CROWD = 4096  # with more echoes pending than this, step control deals with the weak ones
DEF STRONG_ECHO = 3.0

ctypedef struct Breakpoints:
    double singularity  # the solution behaves as offset^singularity near the anchor
    double next, next_singularity  # where the smooth stretch ends, and how
    Store echoes  # pairs of time and singularity


cdef void find_breakpoint(Breakpoints* breakpoints, Host* host, const Scene* scene, double rtol,
                          double singularity) noexcept nogil:
    """From a new anchor, whose modes are set, find the end of the smooth stretch."""
    cdef Store* echoes = &breakpoints.echoes
    cdef double anchor = scene.step.anchor, t_end = scene.step.t_end, t
    cdef Py_ssize_t n
    breakpoints.next, breakpoints.next_singularity = t_end, INFINITY
    if DELAYS:
        for n in range(echoes.size - 2, -1, -2):
            if echoes.data[n] <= anchor or same_time(echoes.data[n], anchor):
                singularity = min(singularity, echoes.data[n + 1])
                echoes.size -= 2
                echoes.data[n], echoes.data[n + 1] = echoes.data[echoes.size], echoes.data[echoes.size + 1]
        schedule_echoes(echoes, host, scene, rtol, singularity)
        for n in range(0, echoes.size, 2):
            if echoes.data[n] < breakpoints.next and not same_time(echoes.data[n], t_end):
                breakpoints.next, breakpoints.next_singularity = echoes.data[n], echoes.data[n + 1]
    for n in range(INPUTS if HAS_INPUTS else 0):
        t = next_knot(scene.model.samples, n, just_after_anchor(scene.step))
        if t < breakpoints.next and not same_time(t, t_end):
            breakpoints.next, breakpoints.next_singularity = t, scene.orders.lowest + INPUT_SMOOTHNESS[n]
    if HAS_SWITCHES:
        t = next_switch(host, scene, min(breakpoints.next + SAME_TIME * fabs(breakpoints.next), t_end))
        if t < INFINITY:
            breakpoints.next, breakpoints.next_singularity = t, scene.orders.lowest
    breakpoints.singularity = singularity


cdef inline bint reaches_breakpoint(const Breakpoints* breakpoints, const Step* step) noexcept nogil:
    return step.lands and (step.target >= breakpoints.next or same_time(step.target, breakpoints.next))


cdef inline double just_after_anchor(const Step* step) noexcept nogil:
    """Where the modes of the switches are read."""
    return step.anchor + max(4 * DBL_EPSILON * fabs(step.anchor), 1e-40 * span_of(step))


cdef void sample_switch(const Probe* probe, const double* t, double* values) noexcept nogil:
    cdef const Model* model = probe.scene.model
    cdef int i
    for i in range(PANEL):
        values[i] = model_switch(probe.number, model.c, model.mode, t[i]) - probe.level


cdef double next_switch(Host* host, const Scene* scene, double limit) noexcept nogil:
    """When the first of the modes ends, or infinity. A switch that counts may pass its floor or its ceiling."""
    cdef const Model* model = scene.model
    cdef double start = just_after_anchor(scene.step), found = INFINITY
    cdef Probe probe
    cdef int n, above
    probe.sample, probe.scene, probe.noise, probe.in_step = sample_switch, scene, 0, False
    for n in range(SWITCHES):
        for above in range(2 if SWITCH_COUNTS[n] else 1):
            probe.number, probe.program = n, GUARDED + EVENTS + n
            probe.level = model.mode[n] + above if SWITCH_COUNTS[n] else 0
            probe.side = sign(model_switch(n, model.c, model.mode, start) - probe.level)
            found = min(found, first_crossing(&probe, host, start, min(found, limit)))
    return found


cdef void schedule_echoes(Store* echoes, Host* host, const Scene* scene, double rtol,
                          double singularity) noexcept nogil:
    """Each delay repeats the anchor's singularity later, one integration smoother."""
    cdef double faded = min(-log(rtol) / log(ECHO_FADING), K + 1.0), t
    cdef double* echo
    cdef Py_ssize_t n
    cdef int d
    singularity += scene.orders.lowest
    if singularity > (max(faded, STRONG_ECHO) if echoes.size < 2 * CROWD else STRONG_ECHO):
        return
    for d in range(DELAYS):
        t = scene.step.anchor + lag(scene.model, d)
        if same_time(t, scene.step.anchor) or t >= scene.step.t_end:
            continue
        for n in range(0, echoes.size, 2):
            if same_time(echoes.data[n], t):
                echoes.data[n + 1] = min(echoes.data[n + 1], singularity)
                break
        else:
            echo = append(host, echoes, 2)
            if echo != NULL:
                echo[0], echo[1] = t, singularity
