/* What the engine takes from the model (model.c) and from the method (tables.c). */
#pragma once
#include "enclosure.h"
#pragma GCC visibility push(hidden)

/* The arrays that a model's functions read. y, w and dw hold one row of lanes per entry. */
typedef struct {
    const double *c, *dc; /* parameters, then terms in them alone; and their derivatives along one direction */
    const double *mode;   /* the side of each switch in time; fhbvm_gen/model/lower/modes.py has the layout */
    const double *w, *dw; /* terms in time alone */
    const double *y;      /* states, then delayed states */
    const double *offset; /* each lane's time is anchor + offset */
    double anchor;
} Inputs;

/* Where the entries of sparse LU factors lie. Row k belongs to the k-th state that is eliminated, and has its entries
 * in that order too: those of L from lower[2k] to lower[2k + 1], and those of U from the diagonal one, upper[2k], to
 * upper[2k + 1]. column has each entry's state, and rank each state's row. */
typedef struct {
    const int *lower, *upper, *column, *rank;
} Pattern;

void model_constants(const Inputs *in, double *out);
void model_time_terms(const Inputs *in, double *out);
void model_rhs(const Inputs *in, double *out);
void model_jacobian(const Inputs *in, double *out);
void model_constants_tangent(const Inputs *in, double *out);
void model_time_terms_tangent(const Inputs *in, double *out);
void model_rhs_tangent(const Inputs *in, double *out);
void model_constraint_terms(const Inputs *in, double *out); /* the sizes that their round-off goes with */
void model_kernels(const Inputs *in, double *out); /* for each order: its value in time, or its tempering */
void model_history(const Inputs *in, double *out);
void model_events(const Inputs *in, double *out);
void model_resets(const Inputs *in, double *out);
void model_observables(const Inputs *in, double *out); /* these two take the states as w and dw */
void model_observables_tangent(const Inputs *in, double *out);
void model_signals(const Inputs *in, double *out); /* the sizes of the functions that should be 0 at the start */
double model_switch(int number, const double *c, const double *mode, double time);
/* If the delays vary: each of them, and then the slope of each, which is NaN where it is not constant. */
double model_lag(int number, const double *c, const double *mode, double anchor, double offset);
Enclosure *model_enclose(int program, const Window *window); /* fhbvm_gen/model/lower/guard.py lists the programs */
double model_digamma(double x);

extern const int PARAMETERS, CONSTANTS, TIME_TERMS, SWITCHES, EVENTS, RESETS, ENTRIES, INPUTS, OBSERVABLES, CONSTRAINTS;
extern const int OWN_STATES; /* the user's, which come first */
extern const int VARYING_PIVOTS; /* the constraints' derivatives by the algebraic states are not constant */
/* The terms that may jump, the number of functions of time that come first among them, and the first one's program. */
extern const int WATCHED, DIFFERENTIATED, FIRST_WATCHED;
extern const int CONSTANT_JACOBIAN, KINKED, NEUTRAL, ROOTS, GUARDED, GUARD_DEPTH, BANDS_BELOW, BANDS_ABOVE;
extern const int ROOT_STATE[], GUARDED_STATE[], GUARDED_IN_STATE[], GUARDED_COEFFICIENT[], PROGRAM_START[];
extern const int ORDER_OF[], ALGEBRAIC_STATE[], INPUT_SMOOTHNESS[], SWITCH_COUNTS[], DELAYED_STATE[], HAS_HISTORY[];
extern const int KERNEL_KIND[], HELD_BACK[], HISTORY_STATE[], WATCHED_IN_STATE[];
extern const int ENTRY_START[], ENTRY_COLUMN[], BAND_POSITION[];
extern const int FACTOR_LOWER[], FACTOR_UPPER[], FACTOR_COLUMN[], FACTOR_RANK[]; /* the split matrices' Pattern */
extern const int FACTOR_ENTRY[]; /* for each of its entries, that of the Jacobian, or -1 */
extern const int EVENT_DIRECTION[], EVENT_TERMINAL[], RESET_EVENT[], RESET_STATE[];

extern const double LOOKUP_TABLES[];

extern const double BASIS;
extern const int DEGREE, COLUMNS, LOWEST_COLUMN, TOP_COLUMN;
extern const double OCTAVE[], LANE[], PROJECT[], CLOSED[], INTEGRAL[], BUTCHER[], AT_START[], AT_END[], MEAN[];
extern const double DIAGONAL[], OFF_DIAGONAL[], LEGENDRE[], DECAY[], LOSS[], GAIN[], FOLD[];
extern const double CHEBYSHEV[], SCAN_POINT[], SCAN_CHEBYSHEV[];

#pragma GCC visibility pop
