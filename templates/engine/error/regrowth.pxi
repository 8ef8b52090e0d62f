# A state that sinks below atol has no correct digits there. If it then grows by itself, its error grows with it.
#
# A state that is driven back up forgets that error. The two are told apart by f with the sunken states nearly at 0.

DEF REGROWTH = 1e3  # the factor on a state's least size from which its growth is reported
DEF NEARLY_NOTHING = 1e-30  # the factor on the sunken states. At 0 itself, f may be 0/0.

ctypedef struct Trough:
    double size  # the least since the state sank below atol, or 0 while it is above
    double since  # the time at which it sank
    bint rises  # on this step it grows back, and nothing is known to drive it

ctypedef struct Regrowth:
    Trough* troughs  # M
    double* Y  # these two are allocated when a state first grows back
    double* F
    int state  # the first that grew back by itself, or -1
    double least  # its least size


cdef void set_up_regrowth(Regrowth* regrowth, Host* host) noexcept nogil:
    regrowth.troughs, regrowth.state = <Trough*> take_zeros(host, M * sizeof(Trough)), -1


cdef inline void watch_regrowth(Regrowth* regrowth, Host* host, const Scene* scene, const Job* job,
                                int seed) noexcept nogil:
    """After an accepted step, note the states that sank below atol, and look for one that grows back by itself.

    `seed` is a state that ought to have grown on the step and was damped, or -1.
    """
    cdef const Field* field = scene.solution
    cdef Trough* trough
    cdef const double* atol = job.atol
    cdef bint any_rises = False, any_emerges = False
    cdef double start, end
    cdef int i
    if regrowth.state < 0 and seed >= 0:
        regrowth.state, regrowth.least = seed, largest(LANES, field.Y + seed * LANES)
    for i in range(M if regrowth.state < 0 else 0):
        trough, start, end = regrowth.troughs + i, fabs(field.y[i]), fabs(field.Y[i * LANES + END])
        if trough.size == 0:
            if not 0 < start <= atol[i]:
                continue
            trough.size, trough.since = start, now(scene.step)
        trough.size = min(trough.size, start) if start <= max(REGROWTH * trough.size, atol[i]) else 0  # or it jumped
        trough.rises = trough.size > 0 and end > max(REGROWTH * trough.size, atol[i])
        any_rises |= trough.rises
        any_emerges |= trough.size > 0 and end > atol[i]
    if any_emerges:
        find_own_growth(regrowth, host, scene, job, not any_rises)


cdef void find_own_growth(Regrowth* regrowth, Host* host, const Scene* scene, const Job* job,
                          bint early) noexcept nogil:
    """Record a state that grows back from below atol with nothing to drive it, if there is one.

    The driven states are removed from the candidates, and then the states that these drive. If it is `early`, none has
    grown much yet, and only a drive that far exceeds an error of atol counts.
    """
    cdef Trough* troughs = regrowth.troughs
    cdef Inputs inputs
    cdef bint has_struck = True
    cdef int i
    if regrowth.Y == NULL:
        regrowth.Y, regrowth.F = take(host, (M + DELAYS) * LANES), take(host, M * LANES)
    while has_struck and is_running(host):
        copy((M + DELAYS) * LANES, scene.solution.Y, regrowth.Y)
        for i in range(M + DELAYS):
            if troughs[i].size > 0 if i < M else was_sunken(troughs + DELAYED_STATE[i - M], scene, i - M):
                set_scaled(LANES, NEARLY_NOTHING, regrowth.Y + i * LANES, 0, regrowth.Y + i * LANES)
        inputs, has_struck = inputs_at(scene.model, regrowth.Y), False
        model_rhs(&inputs, regrowth.F)
        for i in range(M):
            if troughs[i].size and is_driven(scene, i, regrowth.F + i * LANES, troughs + i, job, early):
                troughs[i].size, troughs[i].rises, has_struck = 0, False, True
    for i in range(M - 1, -1, -1):
        if troughs[i].rises and not is_algebraic(i):
            regrowth.state, regrowth.least = i, troughs[i].size
        troughs[i].rises = False


cdef inline bint was_sunken(const Trough* trough, const Scene* scene, int d) noexcept nogil:
    """Tell whether delay d reads its state at a time after that state sank below atol."""
    cdef const Step* step = scene.step
    return trough.size > 0 and trough.since <= time_at(step, 1) - lag_in(step, scene.model, d, step.h)


cdef bint is_driven(const Scene* scene, int i, const double* forcing, const Trough* trough,
                    const Job* job, bint early) noexcept nogil:
    """Tell whether over half of a state's f remains without the sunken states, or f is too small for its rise."""
    cdef const Field* field = scene.solution
    cdef double f = largest(LANES, field.F + i * LANES), elapsed = time_at(scene.step, 1) - trough.since
    cdef double drive = largest(LANES, forcing)
    if is_algebraic(i):
        return not early and drive > sqrt(NEARLY_NOTHING) * largest(LANES, field.Y + i * LANES)
    if drive > f / 2:
        return not early or REGROWTH * job.rtol * drive * order_of(scene.orders, i).h_power > job.atol[i]
    return trough.rises and f * pow(elapsed, order_of(scene.orders, i).present) < fabs(field.Y[i * LANES + END]) / 10
