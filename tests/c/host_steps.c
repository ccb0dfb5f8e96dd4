/* The steps of Algorithms 1 and 3 that a host supplies. */

#include "check.h"

/* So flat far out that a Newton step overshoots without end. */
static int saturating(void *data, int64_t n, const double *x, double *out) {
    (void)data, (void)n;
    out[0] = tanh(x[0] - 1);
    return 0;
}

static int relax(void *calls, int64_t n, const double *x, double *next) {
    ++*(int *)calls;
    for (int64_t i = 0; i < n; i++) next[i] = x[i] - tanh(x[i] - 1);
    return 0;
}

static int solve_with_fallback(scdvi_solver *s, int *calls, double *x) {
    int status = scdvi_set_option(s, "method", "hybrid");
    if (!status) status = scdvi_set_option(s, "fallback", "host");
    if (!status) status = scdvi_set_fallback(s, relax, calls);
    if (!status) status = scdvi_solve(s, x);
    return status;
}

static void fallback_of_the_host(void) {
    scdvi_solver *s = new_solver(1);
    double x = 9;
    int calls = 0;
    OK(scdvi_set_function(s, saturating, NULL));
    OK(solve_with_fallback(s, &calls, &x));
    CHECK(calls > 0 && fabs(x - 1) < 1e-8);
    OK(scdvi_set_fallback(s, NULL, NULL));
    FAILS(s, scdvi_solve(s, &x), SCDVI_ERROR_STATE, "no fallback step");
    scdvi_solver_free(s);
}

/* F(x) = x^3 - 8. */
static int on_cubic(void *form, int64_t n, const double *x, double *x_hat, double *y_hat) {
    (void)form, (void)n;
    x_hat[0] = x[0];
    y_hat[0] = x[0] * x[0] * x[0] - 8;
    return 0;
}

static int tangent(void *form, int64_t n, const double *x, const double *y, double *a, double *b) {
    (void)n, (void)y;
    a[0] = b[0] = 1;
    (*(int *)form == SCDVI_FORM_ADJOINT ? a : b)[0] = 3 * x[0] * x[0];
    return 0;
}

static void inclusion_in_either_form(void) {
    for (int form = SCDVI_FORM_ADJOINT; form <= SCDVI_FORM_PRIMAL; form++) {
        scdvi_solver *s = new_solver(1);
        double x = 5, y = 1;
        OK(scdvi_set_inclusion_dense(s, form, on_cubic, tangent, &form));
        REJECTS(s, scdvi_set_inclusion_dense(s, 0, on_cubic, tangent, NULL), "form = 0");
        REJECTS(s, scdvi_set_inclusion_dense(s, form, NULL, tangent, NULL), "approximation is NULL");
        REJECTS(s, scdvi_set_inclusion_sparse(s, form, on_cubic, NULL, NULL), "subspace is NULL");
        OK(scdvi_solve(s, &x));
        OK(scdvi_get_residual(s, &y));
        CHECK(fabs(x - 2) < 1e-8 && fabs(y - (x * x * x - 8)) < 1e-14);
        FAILS(s, scdvi_sensitivity(s, 1, &y, &x), SCDVI_ERROR_STATE, "inclusion");
        scdvi_solver_free(s);
    }
}

void test_host_steps(void) {
    RUN(fallback_of_the_host);
    RUN(inclusion_in_either_form);
}
