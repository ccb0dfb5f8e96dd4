/* The host's own linear solver, and what it may ask of the library. */

#include "check.h"

typedef struct {
    scdvi_solver *s;
    double g[2], metric[2], shift;
    int setups, solves;
} host;

/* f = x - (3, 4), which the unit ball turns into the projection of (3, 4). */
static scdvi_solver *new_projection(void) {
    scdvi_solver *s = new_solver(2);
    OK(scdvi_set_affine_dense(s, DOUBLES(1, 0, 0, 1), DOUBLES(-3, -4)));
    OK(scdvi_add_ball(s, 0, 1, 2, DOUBLES(1), NULL));
    return s;
}

static int remember(void *data, int64_t n, const double *x, const double *g, const double *metric,
                    double shift) {
    host *h = data;
    (void)x;
    memcpy(h->g, g, n * sizeof *g);
    memcpy(h->metric, metric, n * sizeof *metric);
    h->shift = shift;
    h->setups++;
    return 0;
}

/* Solves the exact system of the header, with J = I, by Cramer's rule. */
static int solve_with_blocks(void *data, int64_t n, const double *rhs, double tolerance, double *out) {
    host *h = data;
    double a[2][2], b[2] = {rhs[0] / h->metric[0], rhs[1] / h->metric[1]};
    (void)n, (void)tolerance;
    OK(scdvi_apply_active_set(h->s, b, b));
    for (int j = 0; j < 2; j++) {
        double column[2];
        OK(scdvi_apply_active_set(h->s, DOUBLES(j == 0, j == 1), column));
        CHECK(fabs(column[j] - h->g[j]) < 1e-12);
        for (int i = 0; i < 2; i++) a[i][j] = (i == j) + column[i] * (1 / h->metric[j] + h->shift - 1);
    }
    double determinant = a[0][0] * a[1][1] - a[0][1] * a[1][0];
    out[0] = (b[0] * a[1][1] - a[0][1] * b[1]) / determinant;
    out[1] = (a[0][0] * b[1] - b[0] * a[1][0]) / determinant;
    REJECTS(h->s, scdvi_apply_active_set(h->s, NULL, b), "v is NULL");
    h->solves++;
    return 0;
}

static void a_host_that_applies_g_solves_once_a_step(void) {
    host h = {.s = new_projection()};
    double x[2] = {-1, 0.5};
    OK(scdvi_set_option(h.s, "method", "newton"));
    OK(scdvi_set_option(h.s, "gamma", "3"));
    OK(scdvi_set_linear_solver(h.s, remember, solve_with_blocks, &h));
    OK(scdvi_solve(h.s, x));
    CHECK(near(2, x, DOUBLES(0.6, 0.8), 1e-7));
    CHECK(h.solves > 1 && h.solves <= h.setups && statistic(h.s, "linear_iterations") == 0);
    FAILS(h.s, scdvi_apply_active_set(h.s, x, x), SCDVI_ERROR_STATE, "only inside");
    scdvi_solver_free(h.s);
}

static int identity(void *calls, int64_t n, const double *rhs, double tolerance, double *out) {
    (void)tolerance;
    ++*(int *)calls;
    memcpy(out, rhs, n * sizeof *rhs);
    return 0;
}

static void null_callbacks_have_their_stated_meanings(void) {
    scdvi_solver *s = new_projection();
    int calls = 0;
    OK(scdvi_set_option(s, "method", "newton"));
    OK(scdvi_set_option(s, "gamma", "3"));
    OK(scdvi_set_preconditioner(s, NULL, identity, &calls));
    REJECTS(s, scdvi_set_linear_solver(s, remember, NULL, NULL), "solve is NULL");
    REJECTS(s, scdvi_set_preconditioner(s, remember, NULL, NULL), "apply is NULL");
    OK(scdvi_solve(s, DOUBLES(-1, 0.5)));
    CHECK(calls > 0);

    calls = 0;
    OK(scdvi_set_linear_solver(s, NULL, NULL, NULL));
    OK(scdvi_solve(s, DOUBLES(-1, 0.5)));
    CHECK(calls == 0);
    scdvi_solver_free(s);
}

void test_linear(void) {
    RUN(a_host_that_applies_g_solves_once_a_step);
    RUN(null_callbacks_have_their_stated_meanings);
}
