# The length of the next step: from a mesh, or from the error of the last.

DEF AIM = 0.45  # the error that a step is sized for
DEF SMOOTH_AIM = 0.25  # the same, away from singular points, where the error is harder to foresee
DEF FIRST_STEP = 1e-6  # of the span
DEF MOST_GROWTH = 2.0  # from one step to the next, away from singular points
DEF ROUNDING_UP = 1.1  # so that a step goes to the nearest point of the lattice
DEF LEAST_ROOM = 0.35  # these two bound the correction for a singularity ahead
DEF MOST_ROOM = 0.95
DEF LEAST_GRADING = 0.5  # a longer step, in units of its distance from the singular point behind it, is graded
DEF MOST_GRADING = 40.0
DEF SECOND_STEP_DECAY = 21.0  # -log of the tail that the step after a singular one may have, against its head
DEF MOST_CREEPING = 300  # rejections of steps below the spacing of doubles, before the solve gives up
DEF PACE_STEPS = 100000  # steps between checks that the end is less than HOPELESS_STEPS away
DEF HOPELESS_STEPS = 1e9


cdef inline double first_step(double span) noexcept nogil:
    """Not longer than the model's likely unit of time, or all that happens early could fall between the nodes."""
    return max(min(FIRST_STEP * span, 1e-3), 1e-30 * span)


cdef void start_segment(Solver* solver, double singularity) noexcept nogil:
    """Make the present time the anchor: the solution is singular here, as offset^singularity."""
    solver.inputs.anchor = solver.step.anchor
    solver.step.offset = solver.step.carry = 0
    solver.control.failures = 0
    find_breakpoint(solver, singularity)


cdef void choose_step(Solver* solver) noexcept nogil:
    cdef Step* step = &solver.step
    cdef double remaining
    if solver.job.mesh != NULL:
        follow_mesh(solver)
        return
    step.target = solver.breakpoint
    remaining = until(solver, step.target)
    step.n = <int> floor(3 * log2(min(solver.control.wish, solver.job.max_step)) + 1e-9)
    step.h, step.on_lattice = lattice(step.n), True
    step.lands = remaining <= min(max(solver.control.wish, 1.01 * step.h), solver.job.max_step)
    if step.lands:
        leave_lattice(solver, remaining)


cdef void leave_lattice(Solver* solver, double h) noexcept nogil:
    h = max(h, solver.step.shortest)
    solver.step.h, solver.step.n, solver.step.on_lattice = h, <int> floor(3 * log2(h)), False


cdef void follow_mesh(Solver* solver) noexcept nogil:
    """Steps that differ by round-off are the same step, so that they share their rows and Newton's matrix."""
    cdef Step* step = &solver.step
    cdef const double* mesh = solver.job.mesh
    cdef Py_ssize_t first = solver.control.next_point, last = first
    cdef double h
    step.target, step.lands = mesh[first], True
    if solver.breakpoint < step.target and not same_time(solver.breakpoint, step.target):
        step.target = solver.breakpoint
    h = until(solver, step.target)
    if fabs(h - step.h) <= slack(step.target, h):
        return
    if step.target == mesh[first]:
        while last + 1 < min(solver.job.mesh_size, first + 4096) and (
                fabs(mesh[last + 1] - mesh[last] - h) <= 2 * slack(mesh[last + 1], h)):
            last += 1
        if fabs(until(solver, mesh[last]) / (last - first + 1) - h) <= slack(step.target, h):
            h = until(solver, mesh[last]) / (last - first + 1)
    leave_lattice(solver, h)


cdef inline double slack(double t, double h) noexcept nogil:
    return min(1.5 * DBL_EPSILON * fabs(t), 1e-9 * h)


cdef void after_acceptance(Solver* solver) noexcept nogil:
    """Size the next step. The offset is still that of the accepted one."""
    cdef Control* control = &solver.control
    cdef Step* step = &solver.step
    cdef double error = max(step.error, 1e-30), growth
    cdef bint retried = control.failures > 0
    control.failures = 0
    if step.lands:  # cut short, so it says little about the next
        return
    if step.h > (1.5 if retried else LEAST_GRADING) * step.offset:
        control.wish = grading(solver, error) * (step.offset + step.h)
    else:
        growth = min(room_ahead(step, pow(SMOOTH_AIM / error, 1 / (S + 0.3))), MOST_GROWTH)
        if error_is_noise(step):
            growth = MOST_GROWTH
        if retried and (error > 0.01 or solver.stages.used_newton):
            growth = min(growth, 1.0)
        control.wish = step.h * growth * ROUNDING_UP
    control.wish = max(control.wish, shortest_step(solver))


cdef double grading(const Solver* solver, double error) noexcept nogil:
    """The next step in units of its distance from the anchor, while the singularity there sets the pace.

    On a step x times as long as that distance, series converge as rho^-j, with rho from Bernstein's ellipse. Their
    size grows with the distance.
    """
    cdef double x, log_rho, rho
    if solver.step.offset == 0:
        log_rho = SECOND_STEP_DECAY / S + log(error / AIM) / (S + 8)
    else:
        x = solver.step.h / solver.step.offset
        log_rho = log((sqrt(1 + x) + 1) / (sqrt(1 + x) - 1))
        log_rho += (log(error / AIM) + min(solver.lowest_order, 1.0) * log(1 + x)) / S
    rho = exp(max(log_rho, 0.01))
    return min(4 * rho / ((rho - 1) * (rho - 1)), MOST_GRADING)


cdef double room_ahead(const Step* step, double growth) noexcept nogil:
    """Correct the growth that the error alone suggests, for where the nearest complex singularity lies.

    It makes the interpolant's coefficients fall as rho^-j cos(j theta + phase), and lies at the angle theta on
    Bernstein's ellipse for rho. The next step should have it on its own ellipse for rho/growth.
    """
    cdef const double* c = step.roughest
    cdef double d[9]
    cdef double rho, cosine, axis, aim, room, scale = 1, products = 0, squares = 0
    cdef int last = DEGREE, j
    if K < 12 or c == NULL:
        return growth
    while last > 10 and fabs(c[last]) + fabs(c[last - 1]) < step.noise:
        last -= 1
    c += last - 8
    rho = sqrt(sqrt(sqrt((fabs(c[-1]) + 3 * fabs(c[0])) / (fabs(c[7]) + 3 * fabs(c[8])))))
    if not 1.5 * max(growth, 1.0) < rho < 1e3:
        return growth
    for j in range(9):
        d[j], scale = c[j] * scale, scale * rho
    for j in range(1, 8):
        products += d[j] * (d[j - 1] + d[j + 1])
        squares += 2 * d[j] * d[j]
    cosine, axis, aim = products / squares, (rho + 1 / rho) / 2, (rho / growth + growth / rho) / 2
    # The exact divisor is aim^2 - 1. This one is wary of singularities that the nearest hides.
    room = (aim * (axis - cosine) - axis * cosine + 1) / (aim * aim)
    return min(room, MOST_ROOM * growth) if room > LEAST_ROOM * growth else LEAST_ROOM * growth


cdef void after_rejection(Solver* solver, Outcome outcome) noexcept nogil:
    cdef Control* control = &solver.control
    cdef Step* step = &solver.step
    cdef int n
    solver.report.rejected += 1
    control.failures += 1
    if outcome != CONVERGED or step.error * solver.job.rtol > 1e-2:
        for n in range(solver.field_count):  # too far off to start the next attempt from
            solver.fields[n].solved = 0
    control.creeping = control.creeping + 1 if step.h < DBL_EPSILON * step.offset else 0
    if is_shortest(solver) or control.creeping > MOST_CREEPING:
        solver.status = NOT_FINITE if outcome == LEFT_DOMAIN else STEP_TOO_SMALL
        return
    control.wish = max(shrinking(solver, outcome) * step.h, shortest_step(solver))


cdef double shrinking(const Solver* solver, Outcome outcome) noexcept nogil:
    """The factor on a rejected step. Repeated failures shrink it faster."""
    cdef const Step* step = &solver.step
    cdef int failures = solver.control.failures
    cdef double law, factor, visible = visible_step(solver)
    if outcome == MISSED_FEATURE:  # stop short of it
        return min(max(step.feature, 0.1), 0.7)
    if outcome != CONVERGED and step.offset == 0:
        return pow(0.1, failures)
    if outcome != CONVERGED:  # the first few may be halvings for the sake of fixed-point iteration
        return 0.5 if failures <= PATIENCE else 0.125
    if step.offset > 0:
        return max(min(pow(AIM / step.error, 1.0 / S), 0.8 if failures == 1 else 0.5), 0.2)
    # At the start the closed form leaves an error like h^(2a). Later the interpolant meets the singularity.
    law = 2 * solver.lowest_order if step.first else max(solver.control.singularity, solver.lowest_order)
    factor = min(pow(AIM / step.error, 1 / (min(law, S + 0.0) if is_visible(solver) else 1.0)), 0.7)
    factor = max(factor, 1e-3 if failures == 1 and not step.first else 1e-20)
    return max(factor, 0.25 * visible / step.h) if step.h > visible else factor


cdef void check_pace(Solver* solver) noexcept nogil:
    """With no step limit from the caller, give up only on a solve that would go on for hours."""
    cdef double t
    if solver.report.steps >= solver.job.max_steps:
        solver.status = STEP_LIMIT
    elif <long> solver.report.steps % PACE_STEPS == 0 and solver.job.mesh == NULL and solver.job.max_steps == INFINITY:
        t = now(solver)
        if (t - solver.control.pace_mark) * (HOPELESS_STEPS / PACE_STEPS) < solver.job.t_end - t:
            solver.status = STALLED
        solver.control.pace_mark = t
