# Step control: choose the length of the next step from the error of the last.

DEF AIM = 0.45  # the error that a step is sized for
DEF SMOOTH_AIM = 0.25  # the error aimed at away from singular points, where it is harder to foresee
DEF FIRST_STEP = 1e-6  # of the span
DEF LONGEST_FIRST = 1e-3  # in the model's likely unit of time, or all that happens early could fall between the nodes
DEF MOST_GROWTH = 2.0  # from one step to the next, away from singular points
DEF ROUNDING_UP = 1.1  # so that a step goes to the nearest point of the lattice
DEF LEAST_ROOM = 0.35  # these two bound the correction for a singularity ahead
DEF MOST_ROOM = 0.95
DEF LEAST_GRADING = 0.5  # a longer step, in units of its distance from the singular point behind it, is graded
DEF MOST_GRADING = 40.0
DEF SECOND_STEP_DECAY = 14.0  # -log of the tail that the step after a singular one may have, against its head
DEF LEAST_CUT = 0.8  # the factor on a rejected step is below this, so that it reaches another point of the lattice
DEF MOST_CUT = 0.2  # and above this, since an estimate far beyond the tolerance follows no law
DEF BLIND_CUT = 0.1  # where nothing says how far to go
DEF SINGULAR_CUT = 1e-3  # after a breakpoint, whose singularity may be weaker than it was taken for
DEF STEEPEST_CUT = 1e-20  # at a singular point, where the error does follow a power of the step
DEF MOST_CREEPING = 300  # rejections of steps below the spacing of doubles, before the solve gives up
DEF STUBBORN_FAILURES = 2  # rejections in a row, after which shorter steps are taken not to help
DEF LOCATED = 1e-7  # relative to the time: how closely a point where the solve must stop is located
DEF PACE_STEPS = 100000  # steps between checks that the end is less than HOPELESS_STEPS away
DEF HOPELESS_STEPS = 1e9

ctypedef struct Controller:
    double max_step, max_steps
    double order  # the lowest
    double wish  # the next step, before it is fitted to the lattice and the target
    int creeping  # successive rejections of steps too short to change the time as a double
    int failures  # rejections in a row
    double pace_mark  # the time when the pace was last checked


cdef void set_up_controller(Controller* control, const Job* job, double lowest_order) noexcept nogil:
    control.max_step, control.max_steps, control.order = job.max_step, job.max_steps, lowest_order
    control.wish, control.pace_mark = first_step(job.t_end - job.t0), job.t0


cdef inline double first_step(double span) noexcept nogil:
    return max(min(FIRST_STEP * span, LONGEST_FIRST), SHORTEST_LATER * span)


cdef Proposal propose(const Controller* control, const Step* step, double breakpoint) noexcept nogil:
    cdef double remaining = until(step, breakpoint)
    cdef int n = <int> floor(RATES_PER_OCTAVE * log2(min(control.wish, control.max_step)) + 1e-9)
    cdef double h = lattice(n)
    cdef bint lands = remaining <= min(max(control.wish, 1.01 * h), control.max_step)
    return Proposal(h=remaining if lands else h, target=breakpoint, n=n, on_lattice=not lands, lands=lands)


cdef void after_acceptance(Controller* control, const Step* step, const Verdict* verdict) noexcept nogil:
    """Choose the length of the next step. `step.offset` must still be that of the accepted one."""
    cdef double error = max(verdict.error, NEGLIGIBLE), growth
    cdef bint retried = control.failures > 0
    control.failures = 0
    if step.lands:  # cut short, so it says little about the next
        return
    if step.h > LEAST_GRADING * step.offset:
        control.wish = grading(control, step, error) * (step.offset + step.h)
    else:
        growth = min(room_ahead(verdict, pow(SMOOTH_AIM / error, 1 / (S + 0.3))), MOST_GROWTH)
        if error_is_noise(verdict):
            growth = MOST_GROWTH
        if retried:
            growth = min(growth, 1.0)
        control.wish = step.h * growth * ROUNDING_UP
    control.wish = max(control.wish, shortest_step(step))


cdef double grading(const Controller* control, const Step* step, double error) noexcept nogil:
    """Return the next step's length in units of its distance from the anchor, near the singularity there.

    On a step x times as long as that distance, series converge as rho^-j, with rho from Bernstein's ellipse. Their
    size grows with the distance.
    """
    cdef double log_rho
    if step.offset == 0:
        log_rho = SECOND_STEP_DECAY / S + log(error / AIM) / (S + 8)
    else:
        log_rho = ellipse_for(step, error) + min(control.order, 1.0) * log(1 + step.h / step.offset) / S
    return min(graded_length(log_rho), MOST_GRADING)


cdef inline double ellipse_for(const Step* step, double error) noexcept nogil:
    """Return log rho of the graded step that would have met the aim, where this one had the given error."""
    cdef double root = sqrt(1 + step.h / step.offset)
    return log((root + 1) / (root - 1)) + log(error / AIM) / S


cdef inline double graded_length(double log_rho) noexcept nogil:
    """Return the length of the step that has the anchor on its ellipse, in units of its distance from the anchor."""
    cdef double rho = exp(max(log_rho, 0.01))
    return 4 * rho / ((rho - 1) * (rho - 1))


cdef double room_ahead(const Verdict* verdict, double growth) noexcept nogil:
    """Correct the growth that the error alone suggests, for where the nearest complex singularity lies.

    It makes the interpolant's coefficients fall as rho^-j cos(j theta + phase), and lies at the angle theta on
    Bernstein's ellipse for rho. The next step should have it on its own ellipse for rho/growth.
    """
    cdef const double* c = verdict.roughest
    cdef double d[9]
    cdef double rho, cosine, axis, aim, room, scale = 1, products = 0, squares = 0
    cdef int last = DEGREE, j
    if K < 12 or c == NULL:
        return growth
    while last > 10 and fabs(c[last]) + fabs(c[last - 1]) < verdict.noise:
        last -= 1
    rho = sqrt(sqrt(sqrt((fabs(c[last - 9]) + 3 * fabs(c[last - 8])) / (fabs(c[last - 1]) + 3 * fabs(c[last])))))
    if not 1.5 * max(growth, 1.0) < rho < 1e3:
        return growth
    for j in range(9):
        d[j], scale = c[last - 8 + j] * scale, scale * rho
    for j in range(1, 8):
        products += d[j] * (d[j - 1] + d[j + 1])
        squares += 2 * d[j] * d[j]
    cosine, axis, aim = products / squares, (rho + 1 / rho) / 2, (rho / growth + growth / rho) / 2
    # The exact divisor is aim^2 - 1. This one is wary of singularities that the nearest hides.
    room = (aim * (axis - cosine) - axis * cosine + 1) / (aim * aim)
    return min(room, MOST_ROOM * growth) if room > LEAST_ROOM * growth else LEAST_ROOM * growth


cdef inline bint keeps_failing(const Controller* control, const Step* step) noexcept nogil:
    """Tell whether shorter steps have not helped, away from a singular point."""
    return control.failures >= STUBBORN_FAILURES and step.offset > 0


cdef inline void after_reset(Controller* control, const Step* step, double gap) noexcept nogil:
    """Limit the next step to `gap`, the time between the last two resets.

    The round-off of a longer step would hide a small bounce.
    """
    control.wish = min(control.wish, max(gap, 1e3 * shortest_step(step)))


cdef inline void limit_next_step(Controller* control, const Step* step, double factor) noexcept nogil:
    control.wish = min(control.wish, max(factor * step.h, shortest_step(step)))


cdef inline void follow_kernels(Controller* control, double lowest_order, double longest) noexcept nogil:
    """Take note of what a variable or tempered order has shown on an attempt."""
    control.order, control.max_step = lowest_order, min(control.max_step, longest)


cdef bint close_in(Controller* control, const Step* step) noexcept nogil:
    """Halve an accepted step that passed a point where the solve must stop. Return False once that is located."""
    control.wish = control.max_step = step.h / 2
    return step.h > LOCATED * (fabs(now(step)) + step.offset) and not is_shortest(step)


cdef bint after_rejection(Controller* control, const Step* step, const Verdict* verdict, Outcome outcome,
                          double singularity) noexcept nogil:
    """Choose the length of the next attempt. Return False if no shorter one can help."""
    control.failures += 1
    control.creeping = control.creeping + 1 if step.h < DBL_EPSILON * step.offset else 0
    if is_shortest(step) or control.creeping > MOST_CREEPING:
        return False
    control.wish = max(shrinking(control, step, verdict, outcome, singularity) * step.h, shortest_step(step))
    return True


cdef double shrinking(const Controller* control, const Step* step, const Verdict* verdict, Outcome outcome,
                      double singularity) noexcept nogil:
    """Return the factor by which a rejected step is shortened. Repeated failures shorten it faster."""
    cdef int failures = control.failures
    cdef double law, factor
    if verdict.feature < INFINITY:  # stop short of it
        return min(max(verdict.feature, BLIND_CUT), LEAST_CUT)
    if outcome != CONVERGED and step.offset == 0:
        return pow(BLIND_CUT, failures)
    if outcome != CONVERGED:  # the first few may be halvings for the sake of fixed-point iteration
        return 0.5 if failures <= PATIENCE else BLIND_CUT
    if step.offset > 0:
        factor = pow(AIM / verdict.error, 1.0 / S)
        if step.h > LEAST_GRADING * step.offset and factor > MOST_CUT:
            factor = graded_length(ellipse_for(step, verdict.error)) * step.offset / step.h
        return max(min(factor, LEAST_CUT), MOST_CUT)
    # At the start the closed form leaves an error like h^(2a). Later the interpolant meets the singularity.
    law = 2 * control.order if step.first else max(singularity, control.order)
    factor = min(pow(AIM / verdict.error, 1 / (min(law, S + 0.0) if is_visible(step) else 1.0)), LEAST_CUT)
    return max(factor, SINGULAR_CUT if failures == 1 and not step.first else STEEPEST_CUT)


cdef Status check_pace(Controller* control, const Step* step, double steps) noexcept nogil:
    """Return STEP_LIMIT at the caller's limit. With no limit, return STALLED if the solve would go on for hours."""
    cdef double t = now(step)
    if steps >= control.max_steps:
        return STEP_LIMIT
    if <long long> steps % PACE_STEPS == 0 and not step.on_mesh and control.max_steps == INFINITY:
        if (t - control.pace_mark) * (HOPELESS_STEPS / PACE_STEPS) < step.t_end - t:
            return STALLED
        control.pace_mark = t
    return RUNNING
