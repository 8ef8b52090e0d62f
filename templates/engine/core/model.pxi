# The values that the model's functions read, apart from the states. engine.h describes them.

ctypedef struct Model:
    Inputs inputs
    double* c  # these three are what `inputs` points to
    double* mode
    double* w


cdef void set_up_model(Model* model, Host* host, const double* params) noexcept nogil:
    model.inputs.c = model.c = take(host, CONSTANTS)
    model.inputs.mode = model.mode = take(host, SWITCHES)
    model.inputs.w = model.w = take(host, <size_t> TIME_TERMS * LANES)
    if is_running(host):
        copy(PARAMETERS, params, model.c)
        model_constants(&model.inputs, model.c + PARAMETERS)


cdef inline double order_value(const Model* model, int n) noexcept nogil:
    return model.c[PARAMETERS + n]


cdef inline double lag(const Model* model, int d) noexcept nogil:
    return model.c[PARAMETERS + ORDERS + d]


cdef void set_modes(Model* model, double t) noexcept nogil:
    cdef double value
    cdef int n
    for n in range(SWITCHES):
        value = model_switch(n, model.c, model.mode, t)
        model.mode[n] = floor(value) if SWITCH_COUNTS[n] else value if value != value else sign(value)


cdef inline void set_times(Model* model, double anchor, const double* offset) noexcept nogil:
    """The offsets, one for each lane, must last while the model is used."""
    model.inputs.anchor, model.inputs.offset = anchor, offset
    model_time_terms(&model.inputs, model.w)


cdef inline Inputs inputs_at(const Model* model, const double* y) noexcept nogil:
    cdef Inputs inputs = model.inputs
    inputs.y = y
    return inputs
