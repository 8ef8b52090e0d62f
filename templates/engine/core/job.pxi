# The arguments of a solve, which no part changes.

ctypedef struct Job:
    double t0, t_end, rtol, max_step, max_steps, memory_limit
    const double* atol
    const double* params
    const double* y0  # L by M
    const double* mesh  # or NULL, for step control
    const double* t_eval  # or NULL, for output at every step
    double* values  # receives the output at t_eval: members by times by fields by states
    const double* directions  # for each sensitivity: the changes in the parameters, then in y0
    Py_ssize_t mesh_size, t_eval_size
    int sensitivities
    bint dense
    void* caller  # a Caller object
