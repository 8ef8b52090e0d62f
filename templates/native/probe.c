/* Test that the compiler and its flags keep the arithmetic that the solver relies on. This is no part of a solver. */
#include "platform.h"

static volatile double ZERO = 0, ONE = 1, FIVE = 5, TEN = 10, SMALL = 1e-20, LEAST_NORMAL = 0x1p-1022;

/* Gives what is wrong, or an empty text. */
EXPORTED const char *fhbvm_probe(void) {
    const double zero = ZERO, one = ONE, small = SMALL, undefined = zero / ZERO, infinite = one / zero;
    if (!(undefined != undefined) || !__builtin_isnan(undefined)) return "the solver would miss NaNs";
    if (__builtin_isfinite(infinite) || !__builtin_isinf(infinite)) return "the solver would miss an overflow";

    const double total = one + small;
    const volatile double carry = small - (total - one);
    if (carry != SMALL) return "a compensated sum would lose its carry";

    const volatile double third = FIVE / 3, three = 3, subnormal = LEAST_NORMAL / TEN, tenth = ONE / TEN;
    if (third != FIVE / three || tenth != 0.1) return "quotients or constants would lose digits";
    return subnormal == 0 ? "very small numbers would become 0, in all of the program" : "";
}
