/* Bounds on an expression between its samples. enclosure.c runs the programs that fhbvm_gen/model/lower/guard.py
 * writes. */
#pragma once
#pragma GCC visibility push(hidden)

enum { POINTS = 32 }; /* equally spaced over a window. Gap n lies between the points n and n + 1. */

/* A value at each point, and in each gap how far it may stray from a smooth curve through those values. */
typedef struct {
    double value[POINTS];
    double doubt[POINTS], low[POINTS], high[POINTS]; /* by gap */
    int doubtful;                                    /* all three are set, the bounds at least where there is doubt */
    int mapped;  /* the bounds hold in every gap, as the image of one argument's, which samples could not improve on */
    int uniform; /* it is the same at every point */
} Enclosure;

typedef struct {
    const double *c, *mode; /* as in Inputs */
    double anchor, offset[POINTS];
    double fineness; /* the share of a function's own scale that its argument may cross in one gap, free of doubt */
    double jitter;   /* if not 0, each result is off by some multiple of this, to show what round-off does */
    /* Fills in a state. A delayed one finds its history there, and replaces what does not come from that. */
    void (*load)(void *context, int state, Enclosure *x);
    void *context;
    Enclosure *stack;
} Window;

/* Programs are in postfix order. */
typedef enum {
    OP_NUMBER, OP_CONSTANT, OP_MODE, OP_STATE, OP_TIME, /* these push */
    OP_DELAYED, OP_LINE, OP_ADD, OP_MULTIPLY, OP_POWER, OP_ANGLE, OP_LARGER, OP_STEP, OP_EQUAL, OP_SELECT,
    OP_LOOKUP, OP_MAGNITUDE, OP_FLOOR, OP_EXP, OP_LOG, OP_CBRT, OP_SIN, OP_COS, OP_ASIN, OP_ATAN, OP_SINH, OP_COSH, OP_TANH,
    OP_ASINH, OP_ACOSH, OP_ATANH, OP_ERF, OP_ERFC,
    OP_SINC, OP_SINCSLOPE, OP_BESSELJ, OP_BESSELY, /* these wave */
    OP_BESSELI, OP_BESSELK, OP_LOWERGAMMA, OP_UPPERGAMMA, OP_MITTAGLEFFLER, OP_TGAMMA, OP_LGAMMA, OP_DIGAMMA
} Operation;

typedef struct {
    int operation, index;
} Instruction;

extern const int HIGHEST_PLAIN_POWER; /* of a polynomial that hides nothing */

/* Leaves the result at the bottom of the window's stack. */
void enclose(const Instruction *first, const Instruction *end, const double *numbers, const Window *window);

#pragma GCC visibility pop
