/* The compiled callbacks of test_compiled.py. */

#include <stdint.h>

int cube_less_data(void *data, int64_t n, const double *x, double *out) {
    for (int64_t i = 0; i < n; i++) out[i] = x[i] * x[i] * x[i] - *(const double *)data;
    return 0;
}

int slopes(void *data, int64_t n, const double *x, double *out) {
    (void)data;
    for (int64_t i = 0; i < n; i++) out[i] = 3 * x[i] * x[i];
    return 0;
}

/* The slopes again, with the first of them in the part of low rank. */
int low_rank(void *data, int64_t n, const double *x, double *values, double *u, double *v) {
    slopes(data, n, x, values);
    u[0] = values[0], v[0] = 1, values[0] = 0;
    return 0;
}

/* Block k is at most k + 1. */
int cap(void *data, int64_t block, int64_t size, const double *z, const double *metric, double *d) {
    (void)data, (void)size, (void)metric;
    d[0] = z[0] < (double)(block + 1) ? z[0] : (double)(block + 1);
    return 0;
}
