#include "chain.h"

/* At the solution the first unknown is at its lower bound and the last at its upper. */
const double CHAIN_START[CHAIN] = {0.5, 1.5, 0.5, 0.5};
const double CHAIN_LOWER[CHAIN] = {0, 0, 0, 0}, CHAIN_UPPER[CHAIN] = {2, 2, 2, 1};
static const double LOAD[CHAIN] = {-1, 3, 4, 9};

enum { ENTRIES = 10 };
static const int32_t ROWS[ENTRIES] = {0, 1, 2, 3, 1, 2, 3, 0, 1, 2};
static const int32_t COLUMNS[ENTRIES] = {0, 1, 2, 3, 0, 1, 2, 1, 2, 3};

static double entry(int k, const double *x) {
    return k < CHAIN ? 2 + exp(x[k]) : ROWS[k] > COLUMNS[k] ? -1 : -0.5;
}

/* Ends every callback. `out` is one of its outputs, or NULL. */
static int sabotage(void *data, double *out) {
    chain *c = data;
    if (!c || ++c->calls < c->first || c->calls > c->last) return 0;
    if (c->fault == FREE) scdvi_solver_free(c->s);
    if (out && c->fault == WRITE_NAN) *out = NAN;
    if (out && c->fault == WRITE_INFINITY) *out = -INFINITY;
    if (out && c->fault == WRITE_HUGE) *out = 1e300;
    return c->fault == UNDEFINED ? 1 : c->fault == STOP ? -1 : 0;
}

/* The same, for f and the prox, whose word the solver has to take. */
static int sabotage_trusted(void *data, double *out) {
    int reply = sabotage(data, out);
    if (data && *out == 1e300) ((chain *)data)->lied = true;
    return reply;
}

int chain_function(void *data, int64_t n, const double *x, double *f) {
    for (int i = 0; i < n; i++) f[i] = 2 * x[i] + exp(x[i]) - LOAD[i];
    for (int k = CHAIN; k < ENTRIES; k++) f[ROWS[k]] += entry(k, x) * x[COLUMNS[k]];
    return sabotage_trusted(data, f + 1);
}

double chain_residual(const double *x) {
    double f[CHAIN];
    chain_function(NULL, CHAIN, x, f);
    return box_residual(CHAIN, x, f, CHAIN_LOWER, CHAIN_UPPER);
}

static int dense(void *data, int64_t n, const double *x, double *out) {
    for (int k = 0; k < ENTRIES; k++) out[ROWS[k] + n * COLUMNS[k]] += entry(k, x);
    return sabotage(data, out + n + 1);
}

static int sparse(void *data, int64_t n, const double *x, double *out) {
    (void)n;
    for (int k = 0; k < ENTRIES; k++) out[k] += entry(k, x);
    return sabotage(data, out + 1);
}

static int low_rank(void *data, int64_t n, const double *x, double *values, double *u, double *v) {
    sparse(NULL, n, x, values);
    values[1] -= 1;
    u[1] = v[1] = 1;
    return sabotage(data, u + 1);
}

static int product(void *data, int64_t n, const double *x, const double *v, double *out) {
    (void)n;
    for (int k = 0; k < ENTRIES; k++) out[ROWS[k]] += entry(k, x) * v[COLUMNS[k]];
    return sabotage(data, out + 1);
}

static int diagonal(void *data, int64_t n, const double *x, double *out) {
    for (int i = 0; i < n; i++) out[i] = entry(i, x);
    return sabotage(data, out + 1);
}

int chain_prox(void *data, int64_t block, int64_t size, const double *z, const double *metric,
               double *d) {
    (void)metric;
    for (int64_t i = 0; i < size; i++)
        d[i] = fmin(fmax(z[i], CHAIN_LOWER[block * size + i]), CHAIN_UPPER[block * size + i]);
    return sabotage_trusted(data, d);
}

static int active_set(void *data, int64_t block, int64_t size, const double *z,
                      const double *metric, const double *d, double *out, int64_t *count) {
    (void)block, (void)metric, (void)count;
    for (int64_t i = 0; i < size; i++) out[i + size * i] = d[i] == z[i];
    return sabotage(data, out);
}

static int monitor(void *data, int64_t iteration, const char *stage, double residual, double step,
                   int64_t n, const double *x) {
    (void)iteration, (void)stage, (void)residual, (void)step, (void)n, (void)x;
    return sabotage(data, NULL);
}

static int log_line(void *data, const char *line) {
    (void)line;
    return sabotage(data, NULL);
}

static int reduce_alone(void *data, int operation, int64_t count, double *values) {
    (void)operation, (void)count, (void)values;
    return sabotage(data, NULL);
}

static int set_up_jacobi(void *data, int64_t n, const double *x, const double *g,
                         const double *metric, double shift) {
    (void)n, (void)x, (void)g, (void)metric, (void)shift;
    return sabotage(data, NULL);
}

static int apply_jacobi(void *data, int64_t n, const double *rhs, double tolerance, double *out) {
    (void)tolerance;
    for (int i = 0; i < n; i++) out[i] = rhs[i] / 4;
    return sabotage(data, out + 1);
}

void chain_set_up(chain *c, form how) {
    scdvi_solver *s = c->s = new_solver(CHAIN);
    OK(scdvi_set_function(s, chain_function, c));
    OK(scdvi_set_pattern(s, SCDVI_TRIPLETS | SCDVI_INDEX_32, ENTRIES, ROWS, COLUMNS));
    OK(scdvi_add_box(s, 0, CHAIN, CHAIN_LOWER, CHAIN_UPPER));
    OK(scdvi_set_jacobian_dense(s, how == DENSE_DIFFERENCES ? NULL : dense, c));
    if (how == SPARSE || how == SPARSE_DIFFERENCES)
        OK(scdvi_set_jacobian_sparse(s, how == SPARSE ? sparse : NULL, c));
    if (how == LOW_RANK) OK(scdvi_set_jacobian_low_rank(s, 1, low_rank, c));
    if (how == PRODUCT || how == REDUCED) OK(scdvi_set_jacobian_product(s, product, NULL, diagonal, c));
    if (how == PRODUCT_DIFFERENCES) OK(scdvi_set_jacobian_product(s, NULL, NULL, NULL, c));
    if (how == CUSTOM_TERM || how == CUSTOM_TERM_DIFFERENCES)
        OK(scdvi_add_custom(s, 0, 2, 2, chain_prox, SCDVI_METRIC_DIAGONAL,
                            how == CUSTOM_TERM ? active_set : NULL, SCDVI_ANSWER_DENSE, c));
    if (how == OBSERVED) OK(scdvi_set_monitor(s, monitor, c) || scdvi_set_log(s, log_line, c));
    if (how == HOST_SOLVER) OK(scdvi_set_linear_solver(s, set_up_jacobi, apply_jacobi, c));
    if (how == PRECONDITIONED) OK(scdvi_set_preconditioner(s, set_up_jacobi, apply_jacobi, c));
    if (how == REDUCED) OK(scdvi_set_reduction(s, reduce_alone, c));
}

int chain_solve(chain *c, double *x) {
    memcpy(x, CHAIN_START, sizeof CHAIN_START);
    c->calls = 0;
    return scdvi_solve(c->s, x);
}
