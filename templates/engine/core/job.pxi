# The arguments of a solve, which no part changes.

ctypedef struct Job:
    double t0, t_end, rtol, max_step, max_steps, memory_limit
    const double* atol
    const double* params
    double* y0  # L by M. Here and in `directions`, the guesses of algebraic states give way to consistent values.
    const double* samples  # of the inputs
    const double* mesh  # or NULL, for step control
    const double* t_eval  # or NULL, for output at every step
    const double* blur  # or NULL: the uncertainty of each output time. Within it of a breakpoint, it is there
    double* values  # receives the output at t_eval: members by times by fields by states
    double* directions  # for each sensitivity: the changes in the parameters, then in y0
    double escape  # the bound on the size of the user's states
    double transient  # the time from which their extrema are recorded, or infinity
    void* turns  # the Store of those extrema, which all members share
    double member
    double* growth  # or NULL: the sensitivities are tangents, and this gets their log lengths, as times by tangents
    Py_ssize_t mesh_size, t_eval_size
    int sensitivities
    bint dense
    void* caller  # a Caller object


cdef inline double* initial_values_of(const Job* job, int field) noexcept nogil:
    return job.directions + <ptrdiff_t> (field - 1) * (PARAMETERS + L * M) + PARAMETERS if field else job.y0
