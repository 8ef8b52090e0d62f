/* Two loops that each return how many multiply-adds they did. */
#include "products.h"

#define EXPORT __attribute__((visibility("default")))
enum { CHAINS = 12, ROUNDS = 200000, STATES = 2, NODES = 22, LANES = 24 };

/* Enough independent chains to keep every multiplier busy, and no loads. */
EXPORT double peak(double *data) {
    vec sum[CHAINS];
    const vec a = VEC(data), b = VEC(data + W);
    for (int i = 0; i < CHAINS; i++) sum[i] = VEC(data + i * W);
    for (int n = 0; n < 10 * ROUNDS; n++)
        _Pragma("GCC unroll 12") for (int i = 0; i < CHAINS; i++) sum[i] = sum[i] * a + b;
    for (int i = 0; i < CHAINS; i++) VEC(data + (i + 2) * W) = sum[i];
    return 10.0 * ROUNDS * CHAINS * W;
}

/* The product of a fixed-point sweep for two states, each waiting for the one before as in a solve. */
EXPORT double sweeps(double *data) {
    double *table = data + 2 * STATES * LANES, *phi = data + STATES * LANES;
    for (int n = 0; n < ROUNDS; n++)
        inline_product(STATES, NODES, LANES, 0.01, data, LANES, table, LANES, phi, data, LANES);
    return 1.0 * ROUNDS * STATES * NODES * LANES;
}
