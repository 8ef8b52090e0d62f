# The times at which the solution is singular again: switches in the right-hand side, and the echoes of delays.

DEF ECHO_FADING = 7.0  # a singularity of exponent b costs a step that crosses it about this^(-b)
DEF CROWD = 4096  # with more echoes pending than this, step control deals with the weak ones
DEF STRONG_ECHO = 3.0


cdef void set_modes(const double* c, double* mode, double t) noexcept nogil:
    cdef double value
    cdef int n
    for n in range(SWITCHES):
        value = model_switch(n, c, mode, t)
        mode[n] = floor(value) if SWITCH_COUNTS[n] else value if value != value else sign(value)


cdef void sample_switch(Solver* solver, int number, const double* t, double* values) noexcept nogil:
    """Switch n has the probes 2n and, if it counts, 2n + 1: the distances from its floor and from its ceiling."""
    cdef int n = number // 2, i
    cdef double level = solver.mode[n] + number % 2 if SWITCH_COUNTS[n] else 0
    for i in range(PANEL):
        values[i] = model_switch(n, solver.c, solver.mode, t[i]) - level


cdef double next_switch(Solver* solver, double limit) noexcept nogil:
    """Set the modes that hold just after the anchor, and return when the first of them ends, or infinity."""
    cdef double span = solver.job.t_end - solver.job.t0, found = INFINITY
    cdef double start = solver.step.anchor + max(4 * DBL_EPSILON * fabs(solver.step.anchor), 1e-40 * span)
    cdef double level
    cdef Probe probe
    cdef int n, above
    set_modes(solver.c, solver.mode, start)
    probe.sample, probe.noise, probe.in_step = sample_switch, 0, False
    for n in range(SWITCHES):
        for above in range(2 if SWITCH_COUNTS[n] else 1):
            level = solver.mode[n] + above if SWITCH_COUNTS[n] else 0
            probe.number, probe.side = 2 * n + above, sign(model_switch(n, solver.c, solver.mode, start) - level)
            probe.program, probe.level = GUARDED + EVENTS + n, level
            found = min(found, first_crossing(solver, &probe, start, min(found, limit)))
    return found


cdef void schedule_echoes(Solver* solver, double singularity) noexcept nogil:
    """Each delay repeats the anchor's singularity later, one integration smoother."""
    cdef Store* echoes = &solver.delays.echoes
    cdef double faded = min(-log(solver.job.rtol) / log(ECHO_FADING), K + 1.0), t
    cdef double* echo
    cdef Py_ssize_t n
    cdef int d
    singularity += solver.lowest_order
    if singularity > (max(faded, STRONG_ECHO) if echoes.size < 2 * CROWD else STRONG_ECHO):
        return
    for d in range(DELAYS):
        t = solver.step.anchor + lag(solver, d)
        if same_time(t, solver.step.anchor) or t >= solver.job.t_end:
            continue
        for n in range(0, echoes.size, 2):
            if same_time(echoes.data[n], t):
                echoes.data[n + 1] = min(echoes.data[n + 1], singularity)
                break
        else:
            echo = append(solver, echoes, 2)
            if echo != NULL:
                echo[0], echo[1] = t, singularity


cdef inline bint same_time(double a, double b) noexcept nogil:
    return fabs(a - b) <= SAME_TIME * fabs(a)


cdef void find_breakpoint(Solver* solver, double singularity) noexcept nogil:
    """From a new anchor, find the end of the smooth stretch and the singularity that waits there."""
    cdef Store* echoes = &solver.delays.echoes
    cdef double t_end = solver.job.t_end, t
    cdef Py_ssize_t n
    solver.breakpoint, solver.next_singularity = t_end, INFINITY
    if DELAYS:
        for n in range(echoes.size - 2, -1, -2):
            if echoes.data[n] <= solver.step.anchor or same_time(echoes.data[n], solver.step.anchor):
                singularity = min(singularity, echoes.data[n + 1])
                echoes.size -= 2
                echoes.data[n], echoes.data[n + 1] = echoes.data[echoes.size], echoes.data[echoes.size + 1]
        schedule_echoes(solver, singularity)
        for n in range(0, echoes.size, 2):
            if echoes.data[n] < solver.breakpoint and not same_time(echoes.data[n], t_end):
                solver.breakpoint, solver.next_singularity = echoes.data[n], echoes.data[n + 1]
    if HAS_SWITCHES:
        t = next_switch(solver, min(solver.breakpoint + SAME_TIME * fabs(solver.breakpoint), t_end))
        if t < INFINITY:
            solver.breakpoint, solver.next_singularity = t, solver.lowest_order
    solver.control.singularity = singularity
