# Echoes: times at which a delay repeats an earlier singular point. Each is one integration smoother than its source,
# unless a constraint passes it on.

DEF ECHO_FADING = 7.0  # a singularity of exponent b costs a step that crosses it about this^(-b)
DEF CROWD = 4096  # with more echoes pending than this, step control deals with the weak ones
DEF STRONG_ECHO = 3.0
DEF CLEAR_OF = 1e-9  # of the span: how long a varying delay may take to leave a point that it is at

ctypedef struct Breakpoint:
    double t, singularity


cdef inline double echoed(const Scene* scene, double singularity) noexcept nogil:
    return singularity if NEUTRAL else singularity + scene.orders.lowest


cdef inline bint has_faded_away(const Store* echoes, double rtol, double singularity) noexcept nogil:
    cdef double faded = min(-log(rtol) / log(ECHO_FADING), K + 1.0)
    return singularity > (max(faded, STRONG_ECHO) if echoes.size < 2 * CROWD else STRONG_ECHO)


cdef double take_echoes(Store* echoes, double anchor, double singularity) noexcept nogil:
    """Remove the echoes at the anchor, and return the exponent of the singularity there.

    This is for constant delays, for which the store holds the echoes that are still to come.
    """
    cdef Py_ssize_t n
    for n in range(echoes.size - 2, -1, -2):
        if echoes.data[n] <= anchor or same_time(echoes.data[n], anchor):
            singularity = min(singularity, echoes.data[n + 1])
            echoes.size -= 2
            echoes.data[n], echoes.data[n + 1] = echoes.data[echoes.size], echoes.data[echoes.size + 1]
    return singularity


cdef Breakpoint next_echo(Store* echoes, Host* host, const Scene* scene, double rtol,
                          double singularity) noexcept nogil:
    cdef double t_end = scene.step.t_end
    cdef Breakpoint first = Breakpoint(t_end, INFINITY)
    cdef Py_ssize_t n
    if not has_faded_away(echoes, rtol, echoed(scene, singularity)):
        schedule_echoes(echoes, host, scene, echoed(scene, singularity))
    for n in range(0, echoes.size, 2):
        if echoes.data[n] < first.t and not same_time(echoes.data[n], t_end):
            first = Breakpoint(echoes.data[n], echoes.data[n + 1])
    return first


cdef void schedule_echoes(Store* echoes, Host* host, const Scene* scene, double singularity) noexcept nogil:
    cdef double* echo
    cdef double t
    cdef Py_ssize_t n
    cdef int d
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


cdef void sample_lag(const Probe* probe, const double* t, double* values) noexcept nogil:
    cdef int i
    for i in range(PANEL):
        values[i] = model_lag(probe.number, probe.scene.model.c, probe.scene.model.mode, t[i], 0)


cdef void sample_delayed_time(const Probe* probe, const double* t, double* values) noexcept nogil:
    cdef int i
    sample_lag(probe, t, values)
    for i in range(PANEL):
        values[i] = (t[i] - probe.level) - values[i]


cdef Breakpoint next_varying_echo(Store* sources, Host* host, const Scene* scene, double rtol, double singularity,
                                  double start, Breakpoint first) noexcept nogil:
    """Return the first breakpoint that a varying delay makes before `first`, or else `first`.

    `sources` holds the singular points so far. An echo is where a delayed time reaches the nearest of them on either
    side. A delay that turns negative is a breakpoint too, at which the solve stops.
    """
    cdef const Step* step = scene.step
    cdef double clear = start + CLEAR_OF * span_of(step), t, delayed
    cdef double* source
    cdef Probe probe
    cdef Py_ssize_t n
    cdef int d, _
    if not has_faded_away(sources, rtol, echoed(scene, singularity)):
        source = append(host, sources, 2)
        if source != NULL:
            source[0], source[1] = step.anchor, echoed(scene, singularity)
    probe.scene, probe.in_step = scene, False
    for d in range(DELAYS):
        probe.number, probe.noise = d, SAME_TIME * max(fabs(step.anchor), fabs(first.t))
        probe.sample, probe.program, probe.level, probe.side = sample_lag, GUARDED + EVENTS + SWITCHES + 2 * d, 0, 1
        t = first_crossing(&probe, host, start, first.t)
        if t <= clear or not model_lag(d, scene.model.c, scene.model.mode, start, 0) > -INFINITY:
            stop(host, NEGATIVE_DELAY)
        elif t < first.t and not same_time(t, step.t_end):
            first = Breakpoint(t, INFINITY)
        delayed = clear - model_lag(d, scene.model.c, scene.model.mode, clear, 0)
        probe.sample, probe.program, n = sample_delayed_time, probe.program + 1, sources.size
        while n > 0 and sources.data[n - 2] > delayed:
            n -= 2
        for _ in range(2):
            if 0 < n <= sources.size:
                probe.level, probe.side = sources.data[n - 2], 1 if delayed >= sources.data[n - 2] else -1
                t = first_crossing(&probe, host, clear, first.t)
                if t < first.t and not same_time(t, first.t):
                    first = Breakpoint(t, sources.data[n - 1])
                elif t < INFINITY:
                    first.singularity = min(first.singularity, sources.data[n - 1])
            n += 2
    return first
