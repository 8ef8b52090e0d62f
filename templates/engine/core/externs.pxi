# The C side: the model, the method's tables and the vector products. engine.h and products.h describe them.

from libc.float cimport DBL_EPSILON
from libc.math cimport (
    INFINITY, M_PI, NAN, atan2, ceil, cos, exp, exp2, expm1, fabs, floor, hypot, isfinite, log, log2,
    nextafter, pow, sin, sqrt, tgamma
)
from libc.stddef cimport ptrdiff_t
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memcpy, memmove, memset

ctypedef const int* Ints
ctypedef const double* Doubles

cdef extern from "<sizes.h>" nogil:
    enum: K, S, L, LANES, MOMENTS, WIDTH, SPECIALISED
    # A shared engine learns these only when it is linked, so none of them may be the length of an array.
    enum: M, PADDED_STATES, ORDERS, DELAYS, VARYING_DELAYS, SPLITS
    enum: HAS_SWITCHES, HAS_EVENTS, HAS_INPUTS, HAS_CONSTRAINTS, HAS_KERNELS, HAS_READINGS

cdef extern from "engine.h" nogil:
    ctypedef struct Inputs:
        const double* c
        const double* dc
        const double* mode
        const double* w
        const double* dw
        const double* y
        const double* offset
        double anchor

    ctypedef struct Pattern:
        Ints lower, upper, column, rank

    enum: POINTS

    ctypedef struct Enclosure:
        double value[POINTS]
        double doubt[POINTS]
        double low[POINTS]
        double high[POINTS]
        int doubtful

    ctypedef struct Window:
        const double* c
        const double* mode
        double anchor, fineness, jitter
        double offset[POINTS]
        void (*load)(void* context, int state, Enclosure* x) noexcept nogil
        void* context
        Enclosure* stack

    Enclosure* model_enclose(int program, const Window*)
    void model_constants(const Inputs*, double*)
    void model_time_terms(const Inputs*, double*)
    void model_rhs(const Inputs*, double*)
    void model_jacobian(const Inputs*, double*)
    void model_constants_tangent(const Inputs*, double*)
    void model_time_terms_tangent(const Inputs*, double*)
    void model_rhs_tangent(const Inputs*, double*)
    void model_constraint_terms(const Inputs*, double*)
    void model_kernels(const Inputs*, double*)
    void model_history(const Inputs*, double*)
    void model_events(const Inputs*, double*)
    void model_resets(const Inputs*, double*)
    void model_signals(const Inputs*, double*)
    void model_observables(const Inputs*, double*)
    void model_observables_tangent(const Inputs*, double*)
    double model_lag(int, const double*, const double*, double, double)
    double model_switch(int, const double*, const double*, double)
    double f_digamma "model_digamma"(double)

    const int PARAMETERS, CONSTANTS, TIME_TERMS, SWITCHES, EVENTS, RESETS, ENTRIES, INPUTS, OBSERVABLES, CONSTRAINTS
    const int OWN_STATES, VARYING_PIVOTS, WATCHED, DIFFERENTIATED, FIRST_WATCHED
    const int CONSTANT_JACOBIAN, KINKED, NEUTRAL, ROOTS, GUARDED, GUARD_DEPTH, BANDS_BELOW, BANDS_ABOVE
    Ints ROOT_STATE, GUARDED_STATE, GUARDED_IN_STATE, GUARDED_COEFFICIENT, WATCHED_IN_STATE, PROGRAM_START
    Ints KERNEL_KIND
    Ints HELD_BACK
    Ints ORDER_OF, ALGEBRAIC_STATE, INPUT_SMOOTHNESS, SWITCH_COUNTS, DELAYED_STATE, HAS_HISTORY, HISTORY_STATE
    Ints ENTRY_START, ENTRY_COLUMN, BAND_POSITION
    Ints FACTOR_LOWER, FACTOR_UPPER, FACTOR_COLUMN, FACTOR_RANK, FACTOR_ENTRY
    Ints EVENT_DIRECTION, EVENT_TERMINAL, RESET_EVENT, RESET_STATE

    const double BASIS
    const int DEGREE, COLUMNS, LOWEST_COLUMN, TOP_COLUMN
    Doubles OCTAVE, LANE, PROJECT, CLOSED, INTEGRAL, BUTCHER, AT_START, AT_END, MEAN
    Doubles DIAGONAL, OFF_DIAGONAL, LEGENDRE, DECAY, LOSS, GAIN, FOLD
    Doubles CHEBYSHEV, SCAN_POINT, SCAN_CHEBYSHEV

cdef extern from "products.h" nogil:
    enum: GROUP
    Doubles STAIR
    double rough_log2(double x)
    double dot(ptrdiff_t n, const double* x, const double* y)
    double largest(ptrdiff_t n, const double* x)
    double least_of_pairs(int n, const double* x)
    void add_scaled(ptrdiff_t n, double a, const double* x, double* y)
    double add_scaled_dot(ptrdiff_t n, double a, const double* x, double* y, const double* z)
    void set_scaled(ptrdiff_t n, double a, const double* x, double b, double* y)
    double highest(ptrdiff_t n, const double* x)
    void add_size(ptrdiff_t n, double a, const double* x, double* y)
    void set_difference(ptrdiff_t n, const double* x, const double* y, double* z)
    void set_product(ptrdiff_t n, const double* x, const double* y, double* z)
    void add_product(ptrdiff_t n, const double* x, const double* y, double* z)
    void clenshaw(int n, int degree, const double* chebyshev, const double* c, double* out)
    void subtract_rows(int n, ptrdiff_t count, const double* a, const int* row, const double* x, double* y)
    void swap(ptrdiff_t n, double* x, double* y)
    double replace(int rows, int n, const double* fresh, double* old, const double* absolute, double relative)
    void product(int rows, int n, int width, double scale, const double* x, ptrdiff_t ldx, const double* T,
                 ptrdiff_t ldt, const double* base, double* out, ptrdiff_t ldo)
    void inline_product(int rows, int n, int width, double scale, const double* x, ptrdiff_t ldx, const double* T,
                        ptrdiff_t ldt, const double* base, double* out, ptrdiff_t ldo)

cdef extern from "lanewise.h" nogil:
    ctypedef struct Shifted:
        const double* J
        const double* eigenvalue
        const int* entry
        int lane
        double real, scale
    bint factor_lanewise(int m, const Pattern* pattern, const Shifted* given, double* real, double* factors,
                         int* where)
    void divide_real(int m, const Pattern* pattern, const double* real, double* x)
    void blend_complex(int m, const Pattern* pattern, const double* factors, const double* share, double* x,
                       double* work)

cdef extern from "stability.h" nogil:
    enum: TESTED, MOST_TESTED_STATES
    unsigned unproved_lanes(int m, double* matrices, double bound)
