/* Tables as functions. fhbvm_gen/model/lower/tables.py lays them out: the number of pieces, and then for each its knot
 * and its four coefficients. The first piece reaches down to minus infinity, and no piece turns round. */
#pragma once
#include "engine.h"
#include "functions.h"

enum { PIECE = 5 };

static inline const double *lookup_piece(double table, int number) {
    return LOOKUP_TABLES + (size_t)table + 1 + (size_t)number * PIECE;
}

/* The number of the piece that holds x. */
static __attribute__((unused)) int lookup_search(double table, double x) {
    int low = 0, high = (int)LOOKUP_TABLES[(size_t)table] - 1;
    while (low < high) {
        const int middle = (low + high + 1) / 2;
        if (*lookup_piece(table, middle) <= x) low = middle;
        else high = middle - 1;
    }
    return low;
}

/* The n-th derivative at x. A piece that is given by its number goes on beyond its ends. */
static __attribute__((unused)) double f_lookupslope(double x, double table, double number, double n) {
    const int found = number >= 0 ? (int)number : lookup_search(table, x), last = (int)LOOKUP_TABLES[(size_t)table] - 1;
    const double *p = lookup_piece(table, found);
    if (n > 0 && number < 0 && found == last && x == *p) p -= PIECE; /* at either end, the slope is the inner one */
    const double s = x > DBL_MAX || x < -DBL_MAX ? 0 : x - p[0];
    if (n == 0) return p[1] + s * (p[2] + s * (p[3] + s * p[4]));
    return n == 1 ? p[2] + s * (2 * p[3] + 3 * s * p[4]) : n == 2 ? 2 * p[3] + 6 * s * p[4] : n == 3 ? 6 * p[4] : 0;
}

FUNCTION f_lookup(double x, double table, double number) { return f_lookupslope(x, table, number, 0); }
