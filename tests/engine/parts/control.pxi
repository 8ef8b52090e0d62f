import numpy


cdef Host idle_host(Caller caller):
    cdef Host host
    memset(&host, 0, sizeof(Host))
    host.status, host.caller = RUNNING, <void*> caller
    return host


def inverse(matrix):
    cdef Host host = idle_host(None)
    cdef LU lu
    cdef int n = len(matrix)
    rows = numpy.zeros((n, padded(n)))
    rows[:, :n] = matrix
    set_up_lu(&lu, &host, n, padded(n))
    copy(rows.size, <double*> address(rows), lu.upper)
    regular = decompose_lu(&lu, n)
    if regular:
        invert(&lu, n, <double*> address(rows))
    release(&host)
    return rows[:, :n] if regular else None


def eigenvalues(matrix):
    """One of each conjugate pair."""
    cdef Hessenberg H
    cdef Spectrum spectrum
    rows = numpy.pad(matrix, (0, LARGEST_HESSENBERG - len(matrix)))
    reduce_to_hessenberg(<double*> address(rows), len(matrix), LARGEST_HESSENBERG, &H)
    find_eigenvalues(&H, len(matrix), &spectrum)
    return [complex(spectrum.real[i], spectrum.imaginary[i]) for i in range(spectrum.count)]


cdef void sample_python(const Probe* probe, const double* x, double* values) noexcept with gil:
    for i in range(PANEL):
        values[i] = (<object> probe.owner)(x[i])


def crossing(function, start, end, noise=0):
    cdef Caller caller = Caller()
    cdef Host host = idle_host(caller)
    cdef Probe probe
    memset(&probe, 0, sizeof(Probe))
    caller.next_poll = INFINITY
    probe.sample, probe.owner, probe.side, probe.noise = sample_python, <void*> function, sign(function(start)), noise
    return first_crossing(&probe, &host, start, end)


cdef class Pilot:
    """The controller, with a step that is told its fate."""
    cdef Controller control
    cdef Step step

    def __init__(self, t_end, max_step=INFINITY, max_steps=INFINITY):
        cdef Job job
        memset(&job, 0, sizeof(Job))
        job.t_end, job.max_step, job.max_steps, job.rtol = t_end, max_step, max_steps, 1e-10
        set_up_step(&self.step, &job)
        set_up_controller(&self.control, &job, 0.5)

    def propose(self):
        """The next step's start and length, and whether it is the last."""
        adopt(&self.step, propose(&self.control, &self.step, self.step.t_end))
        return now(&self.step), self.step.h, self.step.lands

    def judge(self, error, feature=INFINITY, converged=True):
        """False if the controller gives up."""
        cdef Verdict verdict
        open_verdict(&verdict)
        verdict.error, verdict.feature = error, feature
        if refuses(&verdict) or not converged:
            return after_rejection(&self.control, &self.step, &verdict, CONVERGED if converged else DIVERGED, 0.5)
        after_acceptance(&self.control, &self.step, &verdict)
        pass_step(&self.step)
        return True

    def pace(self, steps):
        return check_pace(&self.control, &self.step, steps)
