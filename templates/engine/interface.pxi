# What the package's Python side calls. It has checked every argument: arrays are contiguous doubles of the right size.

from cpython.buffer cimport PyBuffer_FillInfo


cdef class Buffer:
    """The owner of a store's data, which NumPy can view with no copy."""
    cdef Store store

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.store.data, self.store.size * sizeof(double), 0, flags)

    def __dealloc__(self):
        free(self.store.data)


cdef object hand_over(Store* store):
    if store.data == NULL:
        return None
    cdef Buffer buffer = Buffer.__new__(Buffer)
    buffer.store = store[0]
    return buffer


def run(double t0, double t_end, mesh, t_eval, double rtol, atol, double max_step, double max_steps, samples,
        double escape, double transient, blur, params, y0, values, directions, growth, bint dense, double memory_limit,
        monitor, reports):
    """Solve one member for each row of `reports`. Returns the last one's points, pieces and events, and all turns."""
    cdef Store turns = Store(NULL, 0, 0)
    cdef Job job
    cdef Solver solver
    cdef Caller caller = Caller.__new__(Caller)
    cdef Py_ssize_t changes = 0, count = 0, member
    memset(&job, 0, sizeof(Job))
    memset(&solver, 0, sizeof(Solver))
    job.t0, job.t_end, job.rtol, job.max_step, job.max_steps = t0, t_end, rtol, max_step, max_steps
    job.dense, job.memory_limit, job.caller, caller.monitor = dense, memory_limit, <void*> caller, monitor
    job.params, job.y0, job.atol = <double*> address(params), <double*> address(y0), <double*> address(atol)
    job.samples, job.growth = <double*> address(samples), <double*> address(growth)
    job.escape, job.transient, job.turns, job.blur = escape, transient, &turns, <double*> address(blur)
    job.mesh, job.t_eval = <double*> address(mesh, &job.mesh_size), <double*> address(t_eval, &job.t_eval_size)
    job.values, job.directions = <double*> address(values), <double*> address(directions, &changes)
    job.sensitivities = changes // (PARAMETERS + L * M)
    cdef Report* report = <Report*> address(reports, &count)
    with nogil:
        for member in range(count // <Py_ssize_t> (sizeof(Report) // sizeof(double))):
            free(solver.events.found.data)
            job.member = member
            solve(&solver, &job)
            report[member] = solver.report
            if solver.host.status == INTERRUPTED:
                break
            job.params += PARAMETERS
            job.y0 += L * M
            job.values += job.t_eval_size * (1 + job.sensitivities) * M
            if job.growth != NULL:
                job.growth += job.t_eval_size * job.sensitivities
    stores = (hand_over(&solver.output.points), hand_over(&solver.output.pieces), hand_over(&solver.events.found),
              hand_over(&turns))
    if caller.error is not None:
        error, caller.error = caller.error, None
        raise error
    return stores


cdef check_allocations(Host* host):
    if not is_running(host):
        release(host)
        raise MemoryError


cdef find_built_modes():
    """Find the eigenvectors for the order that was built. Their arrays are never freed."""
    cdef Host host
    cdef Orders orders
    memset(&host, 0, sizeof(Host))
    memset(&orders, 0, sizeof(Orders))
    host.status = RUNNING
    set_up_orders(&orders, &host)
    check_allocations(&host)
    set_order(&orders, &host, 0, BASIS, False)
    find_modes(&BUILT_MODES, &host, orders.each)
    check_allocations(&host)


if SPLITS:
    find_built_modes()
