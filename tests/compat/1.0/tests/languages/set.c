/* The problems that every language solves. compare.py states them, and the lines to print. */

#include "../../examples/market.h"

#include <stdio.h>
#include <stdlib.h>

static scdvi_solver *s;

static void must(int code) {
    if (code == SCDVI_OK) return;
    fprintf(stderr, "%s\n", scdvi_last_error(s));
    exit(1);
}

static void start(int64_t n) {
    scdvi_solver_free(s);
    s = NULL;
    must(scdvi_solver_new(n, &s));
}

static void solve_and_print(const char *name, int n, double *x) {
    double iterations;
    int status = scdvi_solve(s, x);
    must(scdvi_get_statistic(s, "iterations", &iterations));
    printf("%s %d %.0f", name, status, iterations);
    for (int i = 0; i < n; i++) printf(" %.17g", x[i]);
    printf("\n");
}

static void market_problem(void) {
    market m = PUBLISHED;
    double x[N];
    for (int i = 0; i < N; i++) x[i] = 45;
    start(N);
    must(set_up_market(s, &m));
    solve_and_print("market", N, x);
}

enum { CHAIN = 20 };

static int chain(void *data, int64_t n, const double *x, double *f) {
    (void)data;
    for (int i = 0; i < n; i++)
        f[i] = 2.5 * x[i] - (i > 0 ? 1.5 * x[i - 1] : 0) - (i < n - 1 ? 0.5 * x[i + 1] : 0) +
               0.1 * pow(x[i], 3) - ((i + 1) % 7 - 3);
    return 0;
}

/* Row after row. */
static int chain_jacobian(void *data, int64_t n, const double *x, double *values) {
    (void)data;
    for (int i = 0; i < n; i++) {
        if (i > 0) *values++ = -1.5;
        *values++ = 2.5 + 0.3 * x[i] * x[i];
        if (i < n - 1) *values++ = -0.5;
    }
    return 0;
}

static void sparse_problem(void) {
    int32_t starts[CHAIN + 1] = {0}, columns[3 * CHAIN], entries = 0;
    double lower[CHAIN] = {0}, upper[CHAIN], x[CHAIN] = {0};
    for (int i = 0; i < CHAIN; i++) {
        for (int j = i - 1; j <= i + 1; j++)
            if (j >= 0 && j < CHAIN) columns[entries++] = j;
        starts[i + 1] = entries;
        upper[i] = 1;
    }
    start(CHAIN);
    must(scdvi_set_function(s, chain, NULL));
    must(scdvi_set_pattern(s, SCDVI_CSR | SCDVI_INDEX_32, entries, starts, columns));
    must(scdvi_set_jacobian_sparse(s, chain_jacobian, NULL));
    must(scdvi_add_box(s, 1, CHAIN - 1, lower, upper));
    solve_and_print("sparse", CHAIN, x);
}

static int cubic(void *data, int64_t n, const double *x, double *f) {
    const double *c = data;
    for (int i = 0; i < n; i++) f[i] = x[i] + pow(x[i], 3) + (i < n - 1 ? x[i + 1] / 2 : 0) - c[i];
    return 0;
}

static int cubic_jacobian(void *data, int64_t n, const double *x, double *out) {
    (void)data;
    for (int i = 0; i < n; i++) {
        out[i + n * i] = 1 + 3 * x[i] * x[i];
        if (i < n - 1) out[i + n * (i + 1)] = 0.5;
    }
    return 0;
}

static int hinge(void *data, int64_t block, int64_t size, const double *z, const double *metric,
                 double *d) {
    (void)data;
    for (int i = 0; i < size; i++)
        d[i] = fmin(z[i], 0) + fmax(z[i] - (double)(block + 1) / metric[i], 0);
    return 0;
}

static int hinge_query(void *data, int64_t block, int64_t size, const double *z,
                       const double *metric, const double *d, double *g, int64_t *count) {
    (void)data, (void)block, (void)z, (void)metric, (void)count;
    for (int i = 0; i < size; i++) g[i] = d[i] != 0;
    return 0;
}

static void custom_problem(void) {
    double c[] = {1, 4, 0.5, -2, 6, 1, -1}, x[7] = {0};
    start(7);
    must(scdvi_set_function(s, cubic, c));
    must(scdvi_set_jacobian_dense(s, cubic_jacobian, NULL));
    must(scdvi_add_custom(s, 1, 2, 3, hinge, SCDVI_METRIC_DIAGONAL, hinge_query,
                          SCDVI_ANSWER_DIAGONAL, NULL));
    solve_and_print("custom", 7, x);
}

static int fails_once(void *calls, int64_t n, const double *x, double *f) {
    (void)n;
    f[0] = exp(x[0]) - 2;
    return ++*(int *)calls == 3 ? -1 : 0;
}

static void failing_problem(void) {
    int calls = 0;
    double x = 3;
    start(1);
    must(scdvi_set_function(s, fails_once, &calls));
    if (scdvi_solve(s, &x) != SCDVI_STOPPED) return;
    printf("failing %d", calls);
    x = 3;
    int status = scdvi_solve(s, &x);
    printf(" %d %.17g\n", status, x);
}

static void bad_argument(void) {
    start(3);
    int code = scdvi_add_box(s, 0, 3, (double[]){0, 0, 0}, (double[]){1, -1, 1});
    printf("argument %d %s\n", code, scdvi_last_error(s));
}

int main(void) {
    market_problem();
    sparse_problem();
    custom_problem();
    failing_problem();
    bad_argument();
    scdvi_solver_free(s);
}
