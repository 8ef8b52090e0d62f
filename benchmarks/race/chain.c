/* The chain of problems.py for the rival, with a banded Jacobian. M and the diffusion k are defined before this. */
enum { BAND = 2 };

static inline void rhs(double t, const double *restrict y, double *restrict out) {
    for (int i = 0; i < M; i++)
        out[i] = k * ((i < 2 ? 1 + 2 * i : y[i - 2]) - 2 * y[i] + (i >= M - 2 ? 1 + 2 * (i % 2) : y[i + 2]));
    for (int i = 0; i < M; i += 2) {
        const double w = y[i] * y[i] * y[i + 1];
        out[i] += 1 + w - 4 * y[i], out[i + 1] += 3 * y[i] - w;
    }
}

static inline void jacobian(double t, const double *restrict y, double *restrict out) {
    for (int i = 0; i < M; i += 2) {
        const double u = y[i], v = y[i + 1];
        const double rows[] = {k, 0, 2 * u * v - 4 - 2 * k, u * u, k, k, 3 - 2 * u * v, -u * u - 2 * k, 0, k};
        for (int j = 0; j < 10; j++) out[5 * i + j] = rows[j];
    }
}
