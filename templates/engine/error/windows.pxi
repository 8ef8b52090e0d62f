# The guard's view of a step: an expression of the model along the interpolant, on a window of equally spaced points.

DEF JITTER = 4 * 2.220446049250313e-16

ctypedef struct Scene:  # what an expression along the solution is made from
    const Step* step
    const Orders* orders
    const Model* model
    const Field* solution
    const double* edge  # M: where the states that are held are clamped
    const void* past  # the stored steps, from which `load_delayed` reads. x holds the history when it is called.
    void (*load_delayed)(const View* view, int d, Enclosure* x) noexcept nogil
    Enclosure* stack  # scratch

ctypedef struct View:
    Window window
    const Scene* scene
    double c[POINTS]  # the points, as places in the step
    const Field* field  # the states are the solution plus `shift` times this sensitivity
    double shift


cdef inline Enclosure* take_stack(Host* host) noexcept nogil:
    return <Enclosure*> take(host, GUARD_DEPTH * sizeof(Enclosure) // sizeof(double))


cdef void open_view(View* view, const Scene* scene) noexcept nogil:
    view.scene, view.field, view.shift = scene, scene.solution, 0
    view.window.c, view.window.mode, view.window.anchor = scene.model.c, scene.model.mode, scene.step.anchor
    view.window.load, view.window.context, view.window.stack = load_state, view, scene.stack
    view.window.fineness, view.window.jitter = 1, 0


cdef void place_view(View* view, double start, double end) noexcept nogil:
    cdef int n
    for n in range(POINTS):
        view.c[n] = start + (end - start) * (n / (POINTS - 1.0))
    time_view(view)


cdef inline void time_view(View* view) noexcept nogil:
    cdef const Step* step = view.scene.step
    set_scaled(POINTS, step.h, view.c, step.offset + step.carry, view.window.offset)


cdef inline void hold_states(View* view) noexcept nogil:
    """Give every point of a placed view the states of its first point. The times stay."""
    set_scaled(POINTS, 0, view.c, view.c[0], view.c)


cdef double measure_round_off(View* view, int program) noexcept nogil:
    """Return the most that a program's values move when each of its operations is rounded differently."""
    cdef double values[POINTS]
    cdef const Enclosure* jittered
    cdef double noise = 0, moved
    cdef int n
    copy(POINTS, model_enclose(program, &view.window).value, values)
    view.window.jitter = JITTER
    jittered = model_enclose(program, &view.window)
    view.window.jitter = 0
    for n in range(POINTS):
        moved = 2 * fabs(jittered.value[n] - values[n]) + ROUND_OFF * fabs(values[n])
        if noise < moved < INFINITY:
            noise = moved
    return noise


cdef void load_state(void* context, int state, Enclosure* x) noexcept nogil:
    cdef const View* view = <View*> context
    cdef const Scene* scene = view.scene
    cdef double change[POINTS]
    cdef int n
    if DELAYS and state >= M:
        scene.load_delayed(view, state - M, x)
        return
    interpolate_points(scene, scene.solution, state, view.c, x.value)
    if view.shift != 0:
        interpolate_points(scene, view.field, state, view.c, change)
        add_scaled(POINTS, view.shift, change, x.value)
    for n in range(POINTS if ROOTS else 0):
        x.value[n] = clamped(x.value[n], scene.edge[state])


cdef void interpolate_points(const Scene* scene, const Field* field, int i, const double* c,
                             double* out) noexcept nogil:
    cdef double power[POINTS]
    cdef double a = order_of(scene.orders, i).a
    cdef int n
    clenshaw(POINTS, K + 1, field.chebyshev + i * LANES, c, out)
    if scene.step.first and (L > 1 or field.dc != NULL):
        for n in range(POINTS):
            out[n] = interpolate(field, scene.step, scene.orders, i, c[n])
    elif scene.step.first:
        for n in range(POINTS):
            power[n] = pow(max(c[n], TINY), a) * (c[n] > 0)
        set_product(POINTS, power, out, out)
        set_scaled(POINTS, 1, out, field.y0[i], out)
