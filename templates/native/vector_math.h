/* glibc has vector forms of these functions, accurate to 4 ulp, but announces them only under -ffast-math. */
#pragma once
#include <math.h>
#include "platform.h"

#ifdef __clang__ /* which would warn of each loop that calls a function with no vector form */
#pragma clang diagnostic ignored "-Wpass-failed"
#endif

#ifdef VECTOR_MATH
#define VECTORISED __attribute__((simd("notinbranch"), const))
VECTORISED double exp(double);
VECTORISED double log(double);
VECTORISED double sin(double);
VECTORISED double cos(double);
VECTORISED double pow(double, double);
#if __GLIBC_PREREQ(2, 35)
VECTORISED double expm1(double);
VECTORISED double tanh(double);
#endif
#endif
