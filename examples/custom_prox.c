/* A term of the host's own: fit a smooth, rising log-rate x to counts.
 *
 * f is the gradient of the Poisson loss plus a penalty on differences. q is the indicator of
 * x[0] <= x[1] <= ..., which the solver knows only through a prox and an active-set query. */

#include <math.h>
#include <scdvi.h>
#include <stdio.h>

enum { N = 12 };

static const double COUNTS[N] = {2, 1, 1, 4, 3, 2, 7, 9, 6, 5, 14, 13};
static const double SMOOTHING = 0.5;

static int gradient(void *data, int64_t n, const double *x, double *f) {
    (void)data;
    for (int64_t i = 0; i < n; i++) {
        f[i] = exp(x[i]) - COUNTS[i];
        if (i > 0) f[i] += SMOOTHING * (x[i] - x[i - 1]);
        if (i < n - 1) f[i] += SMOOTHING * (x[i] - x[i + 1]);
    }
    return 0;
}

static int hessian(void *data, int64_t n, const double *x, double *out) {
    (void)data;
    for (int64_t i = 0; i < n; i++) {
        out[i + n * i] = exp(x[i]) + SMOOTHING * ((i > 0) + (i < n - 1));
        if (i > 0) out[i + n * (i - 1)] = out[i - 1 + n * i] = -SMOOTHING;
    }
    return 0;
}

/* The rising d nearest to z in the metric: a pool of neighbors grows while the one before it lies
 * higher, and takes its weighted mean. */
static int prox(void *data, int64_t block, int64_t size, const double *z, const double *metric,
                double *d) {
    (void)data, (void)block;
    for (int64_t last = 0; last < size; last++) {
        int64_t first = last;
        double weight = metric[last], sum = metric[last] * z[last];
        while (first > 0 && d[first - 1] >= sum / weight) {
            first--;
            weight += metric[first];
            sum += metric[first] * d[first];
        }
        for (int64_t i = first; i <= last; i++) d[i] = sum / weight;
    }
    return 0;
}

/* The normals of the constraints that the prox made active. Members of a pool hold the very same
 * number, so the comparison is exact. */
static int active_set(void *data, int64_t block, int64_t size, const double *z,
                      const double *metric, const double *d, double *normals, int64_t *count) {
    (void)data, (void)block, (void)z, (void)metric;
    *count = 0;
    for (int64_t i = 1; i < size; i++) {
        if (d[i - 1] == d[i]) {
            double *normal = normals + size * (*count)++;
            normal[i - 1] = 1;
            normal[i] = -1;
        }
    }
    return 0;
}

static int show(void *data, int64_t iteration, const char *stage, double residual, double step,
                int64_t n, const double *x) {
    (void)data, (void)stage, (void)step, (void)n, (void)x;
    printf("iteration %d: residual %.2e\n", (int)iteration, residual);
    return 0;
}

int main(void) {
    double x[N] = {0};
    scdvi_solver *s = NULL;
    int failed = scdvi_solver_new(N, &s) ||
                 scdvi_set_function(s, gradient, NULL) ||
                 scdvi_set_jacobian_dense(s, hessian, NULL) ||
                 scdvi_add_custom(s, 0, 1, N, prox, SCDVI_METRIC_DIAGONAL,
                                  active_set, SCDVI_ANSWER_NORMALS, NULL) ||
                 scdvi_set_option_number(s, "relative_tolerance", 1e-12) ||
                 scdvi_set_monitor(s, show, NULL) ||
                 scdvi_solve(s, x);

    if (failed) fprintf(stderr, "custom_prox: %s\n", scdvi_last_error(s));
    else for (int i = 0; i < N; i++) printf("count %2.0f: rate %.9f\n", COUNTS[i], exp(x[i]));
    scdvi_solver_free(s);
    return failed;
}
