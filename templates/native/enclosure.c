/* Find where an expression may hide something between its samples.
 *
 * Sums and products of smooth things are smooth, so their samples bound them, without the overestimate of interval
 * arithmetic. Doubt arises only where the argument of a function crosses more than that function's own scale in one
 * gap. From there on, interval arithmetic follows it to the result. docs/method/guard.md has the whole rule.
 */
#include <string.h>
#include "engine.h"
#include "functions.h"
#include "lookup.h"

#define EACH(n) _Pragma("omp simd") for (int n = 0; n < POINTS; n++)
#define OUT_OF_LINE static __attribute__((noinline))

static const double STEEPEST = 4;                     /* a resolved function's slope, against its mean in a gap */
static const double GAMMA_TURNS = 1.4616321449683623; /* beyond this, gamma and its kin are monotone */

/* The larger and the smaller of two numbers. These ignore a NaN in their first argument. */
FUNCTION most(double a, double b) { return a > b ? a : b; }
FUNCTION least(double a, double b) { return a < b ? a : b; }
/* The larger and the smaller again, but these ignore a NaN in either argument. */
FUNCTION upper(double a, double b) { return b != b ? a : most(a, b); }
FUNCTION lower(double a, double b) { return b != b ? a : least(a, b); }

FUNCTION times(double a, double b) { return a == 0 || b == 0 ? 0.0 : a * b; }
FUNCTION width(double low, double high) { return most(high - low, 0); }
FUNCTION distance(double point, double low, double high) { return most(most(low - point, point - high), 0); }

/* Set x's bounds in every gap: its samples', widened for twice the bend that they show and twice any doubt. */
OUT_OF_LINE void bound(Enclosure *x) {
    double v[POINTS + 1], bend[POINTS + 1];
    if (!x->doubtful) EACH(n) x->doubt[n] = 0;
    if (x->mapped) return;
    memcpy(v, x->value, sizeof x->value);
    v[POINTS] = v[POINTS - 1];
    for (int n = 1; n < POINTS - 1; n++) bend[n] = v[n - 1] - 2 * v[n] + v[n + 1];
    bend[0] = 2 * bend[1] - bend[2], bend[POINTS - 1] = 2 * bend[POINTS - 2] - bend[POINTS - 3], bend[POINTS] = 0;
    EACH(n) {
        const double rise = fabs(v[n + 1] - v[n]), doubt = 2 * x->doubt[n];
        const double low = least(v[n], v[n + 1]) - most(upper(bend[n], bend[n + 1]) - rise, 0) / 4 - doubt;
        const double high = most(v[n], v[n + 1]) + most(-lower(bend[n], bend[n + 1]) - rise, 0) / 4 + doubt;
        const int sampled = v[n] == v[n] && v[n + 1] == v[n + 1];
        x->low[n] = doubt == 0 ? lower(v[n], low) : sampled ? upper(low, x->low[n]) : x->low[n];
        x->high[n] = doubt == 0 ? upper(v[n], high) : sampled ? lower(high, x->high[n]) : x->high[n];
    }
    x->low[POINTS - 1] = x->high[POINTS - 1] = v[POINTS];
}

/* Limit each gap's doubt to the width of its bounds, and note whether any doubt is left. */
OUT_OF_LINE void settle(Enclosure *x) {
    int count = 0;
    EACH(n) x->doubt[n] = most(least(x->doubt[n], width(x->low[n], x->high[n])), 0);
    x->doubt[POINTS - 1] = 0;
    for (int n = 0; n < POINTS; n++) count += x->doubt[n] > 0;
    x->doubtful = count > 0;
}

static void fill(Enclosure *x, double value) {
    EACH(n) x->value[n] = value;
    x->doubtful = x->mapped = 0, x->uniform = 1;
}

/* Tell whether the sum or product of a and b, which replaces a, needs interval arithmetic. If so, bound both. */
static int prepare(Enclosure *a, Enclosure *b) {
    const int mapped = (a->mapped && b->uniform) || (a->uniform && b->mapped);
    const int needed = mapped || a->doubtful || b->doubtful;
    if (needed) bound(a), bound(b);
    a->mapped = mapped, a->uniform &= b->uniform;
    return needed;
}

static void add(Enclosure *a, Enclosure *b) {
    if (prepare(a, b)) {
        EACH(n) {
            a->low[n] = most(a->low[n] + b->low[n], -INFINITY), a->high[n] = least(a->high[n] + b->high[n], INFINITY);
            a->doubt[n] += b->doubt[n];
        }
        settle(a);
    }
    EACH(n) a->value[n] += b->value[n];
}

/* a <- a b. Zero times anything, even NaN, is zero, as in f_gate. */
static void multiply(Enclosure *a, Enclosure *b) {
    if (prepare(a, b)) {
        EACH(n) {
            const double al = a->low[n], ah = a->high[n], bl = b->low[n], bh = b->high[n];
            const double p = times(al, bl), q = times(al, bh), r = times(ah, bl), s = times(ah, bh);
            a->low[n] = least(least(p, q), least(r, s)), a->high[n] = most(most(p, q), most(r, s));
            a->doubt[n] = times(a->doubt[n], most(-bl, bh)) + times(b->doubt[n], most(-al, ah));
        }
        settle(a);
    }
    EACH(n) a->value[n] = times(a->value[n], b->value[n]);
}

/* Select a or b by a condition. The bounds cover both where the condition is in doubt, and else the one chosen. */
static void choose(Enclosure *condition, Enclosure *a, Enclosure *b) {
    condition->uniform &= a->uniform & b->uniform;
    if (condition->doubtful || a->doubtful || b->doubtful) {
        bound(condition), bound(a), bound(b);
        for (int n = 0; n < POINTS; n++) {
            const Enclosure *taken = condition->value[n] > 0 ? a : b;
            const int either = condition->doubt[n] > 0;
            condition->low[n] = either ? lower(a->low[n], b->low[n]) : taken->low[n];
            condition->high[n] = either ? upper(a->high[n], b->high[n]) : taken->high[n];
            condition->doubt[n] = either ? INFINITY : taken->doubt[n];
        }
        settle(condition);
    }
    condition->mapped = 0;
    EACH(n) condition->value[n] = f_select(condition->value[n], a->value[n], b->value[n]);
}

/* a <- (a == b). Equality at single points is ignored, but a doubt in either argument passes to the result. */
static void equal(Enclosure *a, Enclosure *b) {
    if (prepare(a, b)) {
        EACH(n) a->doubt[n] = a->doubt[n] + b->doubt[n] > 0, a->low[n] = 0, a->high[n] = 1;
        settle(a);
    }
    a->mapped = 0;
    EACH(n) a->value[n] = f_equal(a->value[n], b->value[n]);
}

/* a <- max(a, b). The kink lies where a - b is zero. That difference has its own bounds, which are tight if the two
 * move together. */
static void larger(Enclosure *a, Enclosure *b, Enclosure *difference) {
    bound(a), bound(b);
    EACH(n) {
        difference->value[n] = a->value[n] - b->value[n], difference->doubt[n] = a->doubt[n] + b->doubt[n];
        difference->low[n] = a->low[n] - b->high[n], difference->high[n] = a->high[n] - b->low[n];
    }
    difference->doubtful = 1, difference->mapped = 0;
    bound(difference);
    EACH(n) {
        a->doubt[n] = difference->low[n] >= 0 ? a->doubt[n] : difference->high[n] <= 0 ? b->doubt[n] : INFINITY;
        a->low[n] = most(a->low[n], b->low[n]), a->high[n] = most(a->high[n], b->high[n]);
        a->value[n] = f_larger(a->value[n], b->value[n]);
    }
    a->uniform &= b->uniform, a->mapped = 1;
    settle(a);
}

/* atan2(y, x), whose scale is the distance from the origin, and which jumps across the negative x axis. */
static void angle(Enclosure *y, Enclosure *x, double fineness) {
    bound(y), bound(x);
    for (int n = 0; n < POINTS; n++) {
        const double left = x->low[n], right = x->high[n], bottom = y->low[n], top = y->high[n];
        const double scale = most(distance(0, left, right), distance(0, bottom, top));
        const int cut = left < 0 && bottom < 0 && top >= 0;
        const int resolved = !cut && width(left, right) + width(bottom, top) <= fineness * scale;
        y->doubt[n] = resolved ? (x->doubt[n] + y->doubt[n]) / scale : INFINITY;
        y->low[n] = -M_PI, y->high[n] = M_PI;
        if (!cut && scale > 0 && y->doubt[n] > 0) { /* the extremes lie at corners */
            const double p = atan2(bottom, left), q = atan2(bottom, right), r = atan2(top, left), s = atan2(top, right);
            y->low[n] = least(least(p, q), least(r, s)), y->high[n] = most(most(p, q), most(r, s));
        }
        y->value[n] = atan2(y->value[n], x->value[n]);
    }
    y->uniform &= x->uniform, y->mapped = 0;
    settle(y);
}

/* The functions of one varying argument. p is an exponent, an order, a table or a step's value at zero. q is a second
 * order, or that of a table's derivative. */
OUT_OF_LINE void evaluate(Operation function, double p, double q, int count, double *x) {
#define CASE(operation, formula)                                                                  \
    case operation:                                                                               \
        _Pragma("omp simd") for (int n = 0; n < count; n++) { const double u = x[n]; x[n] = formula; } \
        return
    switch (function) {
    CASE(OP_STEP, f_step(u, p)); CASE(OP_MAGNITUDE, fabs(u)); CASE(OP_FLOOR, floor(u));
    CASE(OP_LOOKUP, f_lookupslope(u, p, -1, q));
    CASE(OP_EXP, exp(u)); CASE(OP_LOG, log(u)); CASE(OP_CBRT, cbrt(u));
    CASE(OP_SIN, sin(u)); CASE(OP_COS, cos(u)); CASE(OP_ASIN, asin(u)); CASE(OP_ATAN, atan(u));
    CASE(OP_SINH, sinh(u)); CASE(OP_COSH, cosh(u)); CASE(OP_TANH, tanh(u));
    CASE(OP_ASINH, asinh(u)); CASE(OP_ACOSH, acosh(u)); CASE(OP_ATANH, atanh(u));
    CASE(OP_ERF, erf(u)); CASE(OP_ERFC, erfc(u));
    CASE(OP_SINC, f_sinc(u)); CASE(OP_SINCSLOPE, f_sincslope(u)); CASE(OP_MITTAGLEFFLER, f_mittagleffler(u, p, q));
    CASE(OP_BESSELJ, f_besselj(u, p)); CASE(OP_BESSELY, f_bessely(u, p));
    CASE(OP_BESSELI, f_besseli(u, p)); CASE(OP_BESSELK, f_besselk(u, p));
    CASE(OP_LOWERGAMMA, f_lowergamma(u, p)); CASE(OP_UPPERGAMMA, f_uppergamma(u, p));
    CASE(OP_TGAMMA, tgamma(u)); CASE(OP_LGAMMA, lgamma(u)); CASE(OP_DIGAMMA, f_digamma(u));
    default:
        switch (p == -1 ? 0 : p == 2 ? 1 : p == 0.5 ? 2 : 3) {
        CASE(0, 1 / u); CASE(1, u * u); CASE(2, sqrt(u)); CASE(3, pow(u, p));
        }
    }
}

/* Set the function's scale in each gap: how far its argument can move before the function changes its shape. */
static void measure_scale(Operation function, double p, const Enclosure *x, double *scale) {
#define SCALE(formula)                                                                        \
    EACH(n) { const double low = x->low[n], high = x->high[n]; (void)low, (void)high; scale[n] = formula; } \
    return
    const double steepness = most(fabs(p) / 2, 1);
    switch (function) {
    case OP_STEP: case OP_MAGNITUDE: SCALE(low > 0 || high < 0 ? INFINITY : 0);
    case OP_FLOOR: SCALE(floor(low) == floor(high) ? INFINITY : 0);
    case OP_LOOKUP: SCALE(lookup_search(p, low) == lookup_search(p, high) ? INFINITY : 0);
    case OP_POWER:
        if (p >= 0 && p <= HIGHEST_PLAIN_POWER && p == floor(p)) { SCALE(INFINITY); }
        SCALE(distance(0, low, high) / steepness);
    case OP_LOG: case OP_CBRT: SCALE(distance(0, low, high));
    case OP_ASIN: case OP_ACOSH: case OP_ATANH: SCALE(least(distance(-1, low, high), distance(1, low, high)));
    case OP_ATAN: case OP_ASINH: SCALE(most(distance(0, low, high), 1));
    case OP_ERF: case OP_ERFC: SCALE(1 / most(distance(0, low, high), 1));
    case OP_TGAMMA: case OP_LGAMMA: case OP_DIGAMMA:
        SCALE(low <= 0 ? least(low - floor(low), floor(low) + 1 - high) : function == OP_TGAMMA ? least(low, 1) : low);
    case OP_BESSELY: case OP_BESSELK: case OP_LOWERGAMMA: case OP_UPPERGAMMA: SCALE(least(distance(0, low, high), 1));
    case OP_MITTAGLEFFLER: SCALE(pow(most(distance(0, low, high), 1), high < 0 && p <= 1 ? 1 : 1 - 1 / p));
    default: SCALE(1);
    }
}

/* The first of the points `start + 2 pi j` that is not below x. */
FUNCTION next_turn(double start, double x) { return start + 2 * M_PI * ceil((x - start) / (2 * M_PI)); }

/* Replace the argument's bounds by the function's: its values at their ends, and at any turning point between. */
OUT_OF_LINE void map_bounds(Operation function, double p, double q, Enclosure *x) {
    const int is_root = function == OP_POWER && p != floor(p), is_unit = function == OP_ASIN || function == OP_ATANH;
    const int from_zero = function == OP_LOG || function == OP_BESSELY || (function >= OP_BESSELK && function <= OP_UPPERGAMMA);
    const int waves = (function >= OP_SINC && function <= OP_BESSELY) || (function == OP_MITTAGLEFFLER && (p > 1 || q < p));
    const double left = is_root || from_zero ? 0 : is_unit ? -1 : function == OP_ACOSH ? 1 : -INFINITY;
    const double right = is_unit ? 1 : INFINITY, peak = function == OP_SIN ? M_PI / 2 : 0;
    double ends[2 * POINTS + 1] = {0}, *const at_zero = ends + 2 * POINTS;
    EACH(n) {
        ends[n] = x->high[n] < left ? NAN : most(left, x->low[n]);
        ends[POINTS + n] = x->low[n] > right ? NAN : least(right, x->high[n]);
    }
    evaluate(function, p, q, 2 * POINTS + 1, ends);
    for (int n = 0; n < POINTS; n++) {
        const double from = x->low[n], to = x->high[n];
        double low = lower(ends[n], ends[POINTS + n]), high = upper(ends[n], ends[POINTS + n]);
        if (function == OP_SIN || function == OP_COS) {
            if (!(next_turn(peak, from) > to)) high = 1;
            if (!(next_turn(peak + M_PI, from) > to)) low = -1;
        } else if (function == OP_LOOKUP) { /* both sides of each knot between */
            for (int j = lookup_search(p, from), last = lookup_search(p, to); j < last; j++) {
                const double knot = *lookup_piece(p, j + 1);
                const double before = f_lookupslope(knot, p, j, q), after = f_lookupslope(knot, p, j + 1, q);
                low = lower(low, least(before, after)), high = upper(high, most(before, after));
            }
        } else if (waves) { /* with slopes and heights of about 1 at most */
            low -= least(width(from, to), 2), high += least(width(from, to), 2);
        } else if (function >= OP_TGAMMA) {
            if (from <= 0 || (from < GAMMA_TURNS && to > GAMMA_TURNS)) low = -INFINITY, high = INFINITY;
        } else if (from <= 0 && to >= 0 && left < 0) {
            low = lower(low, *at_zero), high = upper(high, *at_zero);
            if (function == OP_POWER && p < 0 && from < 0 && fmod(p, 2) != 0) low = -INFINITY;
        }
        x->low[n] = low, x->high[n] = high;
    }
}

static void apply(Operation function, double p, double q, Enclosure *x, double fineness) {
    double scale[POINTS];
    int count = 0;
    if (x->uniform) {
        evaluate(function, p, q, 1, x->value);
        fill(x, x->value[0]);
        return;
    }
    bound(x);
    measure_scale(function, p, x, scale);
    EACH(n) { /* for now, the share of the function's range that is in doubt */
        const double span = width(x->low[n], x->high[n]);
        x->doubt[n] = span > fineness * scale[n] ? 1 : x->doubt[n] > 0 ? least(STEEPEST * x->doubt[n] / span, 1) : 0;
    }
    for (int n = 0; n < POINTS; n++) count += x->doubt[n] > 0 || (function == OP_POWER && x->low[n] * x->high[n] < 0);
    evaluate(function, p, q, POINTS, x->value);
    x->doubtful = 0, x->mapped = count > 0;
    if (x->mapped) {
        map_bounds(function, p, q, x);
        EACH(n) x->doubt[n] = times(x->doubt[n], width(x->low[n], x->high[n]));
        settle(x);
    }
}

void enclose(const Instruction *first, const Instruction *end, const double *numbers, const Window *window) {
    static const double JITTERS[] = {2, -3, 5, -7, 11, -4, 6};
    Enclosure *top = window->stack - 1;
    for (const Instruction *at = first; at < end; at++) {
        switch (at->operation) {
        case OP_NUMBER: fill(++top, numbers[at->index]); continue;
        case OP_CONSTANT: fill(++top, window->c[at->index]); continue;
        case OP_MODE: fill(++top, window->mode[at->index]); continue;
        case OP_STATE:
            top++;
            top->doubtful = 0;
            /* fall through */
        case OP_DELAYED:
            top->uniform = top->mapped = 0;
            window->load(window->context, at->index, top);
            continue;
        case OP_TIME:
            top++;
            top->doubtful = top->mapped = top->uniform = 0;
            EACH(n) top->value[n] = window->anchor + window->offset[n];
            break;
        case OP_LINE:
            top--;
            top->uniform = 0;
            EACH(n) {
                const double offset = window->offset[n] * (1 + window->jitter);
                top->value[n] = f_line(top->value[n], window->anchor, offset, top[1].value[n]);
            }
            break;
        case OP_ADD: top--, add(top, top + 1); break;
        case OP_MULTIPLY: top--, multiply(top, top + 1); break;
        case OP_LARGER: top--, larger(top, top + 1, top + 2); continue;
        case OP_ANGLE: top--, angle(top, top + 1, window->fineness); break;
        case OP_SELECT: top -= 2, choose(top, top + 1, top + 2); continue;
        case OP_EQUAL: top--, equal(top, top + 1); continue;
        case OP_POWER: case OP_STEP: case OP_LOWERGAMMA: case OP_UPPERGAMMA:
        case OP_BESSELJ: case OP_BESSELY: case OP_BESSELI: case OP_BESSELK:
            top--, apply(at->operation, top[1].value[0], 0, top, window->fineness);
            break;
        case OP_MITTAGLEFFLER: case OP_LOOKUP:
            top -= 2, apply(at->operation, top[1].value[0], top[2].value[0], top, window->fineness);
            break;
        default: apply(at->operation, 0, 0, top, window->fineness);
        }
        if (window->jitter != 0 && !top->uniform && at->operation != OP_STEP && at->operation != OP_FLOOR) {
            const double factor = 1 + window->jitter * JITTERS[(at - first) % 7];
            EACH(n) top->value[n] *= factor;
        }
    }
    if (top->doubtful) bound(top);
}
