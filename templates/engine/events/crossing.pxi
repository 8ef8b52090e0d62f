# Find the first point at which a function changes side, however briefly. Switches and events both use this.
#
# A window is sampled at Chebyshev points. If the series is resolved, and shows that the function has no zero there
# or is monotone, and the guard sees no room for more between the samples, the sign at the window's end tells all.
# Otherwise the window is halved.

DEF RESOLVED = 1e-4  # the tail of a resolved series, against its variation
DEF NARROWEST = 1e-14  # of the interval
DEF CANCELLING = 1e-5  # relative round-off above which a crossing near a removable pole is taken to be false
DEF MOST_SECTIONS = 40

ctypedef struct Probe:
    void (*sample)(const Probe* probe, const double* x, double* values) noexcept nogil  # at PANEL points
    void* owner  # these two are for `sample`
    int number
    const Scene* scene
    int program  # the number of the guard's program that encloses the function
    double level  # that program gives the function plus this
    bint in_step  # x is a place in the step, and not a time
    double side  # the sign so far, or 0
    double noise  # smaller values are not taken for a change of side
    double value  # out: the value at the crossing
    double size  # out: the largest value in its window. Unless the function jumps there, `value` is far smaller


cdef inline bint has_crossed(const Probe* probe, double value, double margin) noexcept nogil:
    return fabs(value) > probe.noise if probe.side == 0 else value * probe.side <= -margin


cdef double first_crossing(Probe* probe, Host* host, double start, double end) noexcept nogil:
    """Return the first x in [start, end] at which the function has left the probe's side of zero, or infinity."""
    cdef double x[PANEL]
    cdef double values[PANEL]
    cdef double width = end - start, narrowest = NARROWEST * width, last
    cdef bint simple
    while start < end and keep_going(host):
        last = min(start + width, end)
        set_scaled(PANEL, last - start, SCAN_POINT, start, x)
        x[PANEL - 1] = last
        probe.sample(probe, x, values)
        probe.size = largest(PANEL, values)
        if has_crossed(probe, values[0], probe.noise) and values[0] != 0:
            probe.value = values[0]
            return start
        simple = is_simple(values, probe.noise) and not may_hide_crossing(probe, start, last)
        if not simple and width > max(narrowest, 64 * DBL_EPSILON * fabs(start)):
            width /= 2
        elif has_crossed(probe, values[PANEL - 1], probe.noise):
            probe.value = values[PANEL - 1]
            return narrow_down(probe, start, last)
        else:
            if not simple:  # a jump, or noise without end
                narrowest = 2 * width
            start, width = last, 2 * width
    return INFINITY


cdef bint is_simple(const double* values, double noise) noexcept nogil:
    """Tell whether the samples show a function with at most one zero, or one that is nowhere defined."""
    cdef double c[PANEL]
    cdef double variation = 0, bending = 0, tail
    cdef int j, defined = 0
    product(1, PANEL, PANEL, 1, values, 0, SCAN_CHEBYSHEV, PANEL, NULL, c, 0)
    if not isfinite(c[0]):
        for j in range(PANEL):
            defined += isfinite(values[j]) != 0
        return defined == 0
    noise += 4 * DBL_EPSILON * (fabs(c[0]) + fabs(c[1]))
    for j in range(1, PANEL):
        variation += fabs(c[j])
        bending += j * j * max(fabs(c[j]) - noise, 0.0) if j > 1 else 0  # |T_j'| <= j^2
    tail = fabs(c[PANEL - 1]) + fabs(c[PANEL - 2]) + fabs(c[PANEL - 3])
    if tail > RESOLVED * (variation + RESOLVED * fabs(c[0])) + 3 * noise:
        return False
    return fabs(c[0]) > variation + 2 * tail + noise or fabs(c[1]) >= bending


cdef bint may_hide_crossing(const Probe* probe, double start, double end) noexcept nogil:
    """Tell whether the guard's bounds allow the function both signs in some gap between its samples."""
    cdef const Enclosure* x
    cdef double low, high
    cdef View view
    cdef int n
    if PROGRAM_START[probe.program] == PROGRAM_START[probe.program + 1]:
        return False
    open_view(&view, probe.scene)
    place_view(&view, start, end)
    view.window.fineness = PANEL / <double> POINTS
    if not probe.in_step:
        view.window.anchor = 0
        copy(POINTS, view.c, view.window.offset)
    x = model_enclose(probe.program, &view.window)
    for n in range(POINTS - 1 if x.doubtful else 0):
        low, high = x.low[n] - probe.level, x.high[n] - probe.level
        if probe.side < 0:
            low, high = -high, -low
        if x.doubt[n] > probe.noise and (
                max(-low, high) > probe.noise if probe.side == 0 else low < -probe.noise and high > 0):
            return measure_round_off(&view, probe.program) <= CANCELLING * probe.size or probe.size == 0
    return False


cdef double narrow_down(Probe* probe, double before, double after) noexcept nogil:
    """Narrow a crossing down until its two sides are neighbouring doubles, and return the later one."""
    cdef double x[PANEL]
    cdef double values[PANEL]
    cdef int _, n
    for _ in range(MOST_SECTIONS):
        if nextafter(before, after) >= after:
            break
        for n in range(PANEL):
            x[n] = before + (after - before) * ((n + 1.0) / (PANEL + 1))
        probe.sample(probe, x, values)
        for n in range(PANEL):
            if x[n] > before and has_crossed(probe, values[n], 0):
                after, probe.value = x[n], values[n]
                break
            before = x[n]
    return after
