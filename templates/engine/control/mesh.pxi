# The steps of a mesh, with the breakpoints that fall between its points.

DEF SAME_LENGTH = 1e-9  # relative: steps that differ by more are never taken as one
DEF LOOK_AHEAD = 4096  # equal steps, over which their rounded lengths are averaged

ctypedef struct Mesh:
    const double* points
    Py_ssize_t size, next


cdef inline void set_up_mesh(Mesh* mesh, const Job* job) noexcept nogil:
    mesh.points, mesh.size, mesh.next = job.mesh, job.mesh_size, 1


cdef Proposal follow_mesh(const Mesh* mesh, const Step* step, const Breakpoints* breakpoints) noexcept nogil:
    """Propose the step to the next point of the mesh, or to a breakpoint before it.

    Steps that differ only by round-off get one length, so that they share the memory's rows and Newton's matrix.
    """
    cdef const double* points = mesh.points
    cdef Py_ssize_t first = mesh.next, last = first
    cdef double target = points[first], h
    if breakpoints.next < target and (breakpoints.is_knot or not same_time(breakpoints.next, target)):
        target = breakpoints.next
    h = until(step, target)
    if fabs(h - step.h) <= slack(target, h):
        h = step.h
    elif target == points[first]:
        while last + 1 < min(mesh.size, first + LOOK_AHEAD) and (
                fabs(points[last + 1] - points[last] - h) <= 2 * slack(points[last + 1], h)):
            last += 1
        if fabs(until(step, points[last]) / (last - first + 1) - h) <= slack(target, h):
            h = until(step, points[last]) / (last - first + 1)
    return Proposal(h=h, target=target, n=0, on_lattice=False, lands=True)


cdef inline double slack(double t, double h) noexcept nogil:
    return min(1.5 * DBL_EPSILON * fabs(t), SAME_LENGTH * h)


cdef inline bint reaches_point(const Mesh* mesh, const Step* step) noexcept nogil:
    return step.target == mesh.points[mesh.next]


cdef inline void pass_point(Mesh* mesh, const Step* step) noexcept nogil:
    mesh.next += reaches_point(mesh, step)
