/* Weighted sums of states, such as a row of a differentiation matrix. fhbvm_gen/model/lower/sums.py lays them out, and
 * model.c defines the arrays before it includes this file. A sum is named by a negative index, -1 for the first. */
#pragma once

#define SEPARATE static __attribute__((noinline, unused))
#define WHOLE_ROW _Pragma("GCC unroll 128") for (int lane = 0; lane < LANES; lane++)

SEPARATE void weighted_sum(int index, const double *restrict y, double *restrict out) {
    const int first = SUM_START[-1 - index], count = SUM_START[-index] - first;
    const double *weights = SUM_WEIGHT + SUM_FIRST_WEIGHT[-1 - index];
    double total[LANES] = {0};
    for (int j = 0; j < count; j++) {
        const double *restrict row = y + (size_t)SUM_STATE[first + j] * LANES, weight = weights[j];
        WHOLE_ROW total[lane] += weight * row[lane];
    }
    WHOLE_ROW out[lane] = total[lane];
}

/* The chain rule: add the slope by a sum, times each of its weights, to these entries of the Jacobian. */
SEPARATE void spread_slope(int index, const double *restrict slope, const int *entries, double *restrict out) {
    const int count = SUM_START[-index] - SUM_START[-1 - index];
    const double *weights = SUM_WEIGHT + SUM_FIRST_WEIGHT[-1 - index];
    for (int j = 0; j < count; j++) {
        double *restrict row = out + (size_t)entries[j] * LANES, weight = weights[j];
        WHOLE_ROW row[lane] += weight * slope[lane];
    }
}
