# The values that the model's functions read, apart from the states. engine.h describes them.

ctypedef struct Model:
    Inputs inputs
    double* c  # these three are what `inputs` points to
    double* mode
    double* w
    const double* samples
    bint* rests  # until the next breakpoint the delayed time stands still, as that of y(floor(t)) does


cdef void set_up_model(Model* model, Host* host, const double* params, const double* samples) noexcept nogil:
    model.inputs.c = model.c = take(host, CONSTANTS)
    model.mode, model.samples = zeros(host, 2 * mode_count() + 1), samples
    model.inputs.w = model.w = take(host, <size_t> TIME_TERMS * LANES)
    if VARYING_DELAYS:
        model.rests = <bint*> zeros(host, DELAYS)
    if is_running(host):
        model.inputs.mode = model.mode = model.mode + INPUTS * INPUT_PIECE
        set_parameters(model, params)


cdef inline void set_parameters(Model* model, const double* params) noexcept nogil:
    copy(PARAMETERS, params, model.c)
    model_constants(&model.inputs, model.c + PARAMETERS)


cdef void set_direction(const Model* model, const double* direction, double* dc) noexcept nogil:
    """Set `dc` to the derivatives of the constants, along a change in the parameters."""
    cdef Inputs inputs = model.inputs
    copy(PARAMETERS, direction, dc)
    inputs.dc = dc
    model_constants_tangent(&inputs, dc + PARAMETERS)


cdef inline int mode_count() noexcept nogil:
    return INPUTS * INPUT_PIECE + SWITCHES


cdef inline double order_value(const Model* model, int n) noexcept nogil:
    return model.c[PARAMETERS + n]


cdef inline double lag(const Model* model, int d) noexcept nogil:
    return model.c[PARAMETERS + ORDERS + d]


cdef inline double lag_at(const Model* model, int d, double anchor, double offset) noexcept nogil:
    return max(model_lag(d, model.c, model.mode, anchor, offset), 0.0) if VARYING_DELAYS else lag(model, d)


cdef void set_pieces(Model* model, double t) noexcept nogil:
    cdef int n
    for n in range(INPUTS if HAS_INPUTS else 0):
        copy(INPUT_PIECE, piece_at(model.samples, n, t), model.mode - (n + 1) * INPUT_PIECE)


cdef void show_pieces(Model* model, double t) noexcept nogil:
    """Set the pieces that give the inputs' values at t itself, and not those for the stretch that begins there."""
    cdef int n
    for n in range(INPUTS if HAS_INPUTS else 0):
        copy(INPUT_PIECE, piece_shown(model.samples, n, t), model.mode - (n + 1) * INPUT_PIECE)


cdef bint is_held_back_at(const Model* model, double t) noexcept nogil:
    """Tell whether an input that is held back changes just after t."""
    cdef int n
    for n in range(INPUTS if HAS_INPUTS else 0):
        if HELD_BACK[n] and piece_shown(model.samples, n, t) != piece_at(model.samples, n, t):
            return True
    return False


cdef void set_first_modes(Model* model, double t0, double t) noexcept nogil:
    """Store the start t0, and the modes at a time t just after it."""
    cdef int _
    model.mode[SWITCHES] = t0
    for _ in range(2):  # a switch may read what is kept
        set_modes(model, t0, t)
        show_pieces(model, t0)
        copy(mode_count(), model.mode - INPUTS * INPUT_PIECE, model.mode + SWITCHES + 1)


cdef void set_modes(Model* model, double anchor, double t) noexcept nogil:
    """Set the inputs' pieces and the switches' modes for the stretch that begins at `anchor`.

    The inputs' knots are exact, so the pieces are found at the anchor. The time of a switch is rounded, so its mode is
    read at t, just after the anchor.
    """
    cdef double value
    cdef int n
    set_pieces(model, anchor)
    for n in range(SWITCHES):
        value = model_switch(n, model.c, model.mode, t)
        model.mode[n] = floor(value) if SWITCH_COUNTS[n] else value if value != value else sign(value)
    for n in range(DELAYS if VARYING_DELAYS else 0):
        model.rests[n] = model_lag(DELAYS + n, model.c, model.mode, anchor, 0) == 1


cdef inline void set_times(Model* model, double anchor, const double* offset) noexcept nogil:
    """Set each lane's time, and evaluate the terms in time alone. `offset` must last while the model is used."""
    model.inputs.anchor, model.inputs.offset = anchor, offset
    model_time_terms(&model.inputs, model.w)


cdef inline Inputs inputs_at(const Model* model, const double* y) noexcept nogil:
    cdef Inputs inputs = model.inputs
    inputs.y = y
    return inputs
