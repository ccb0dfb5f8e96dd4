/* The typical sizes that a host may give. */

#include "check.h"

static const double LARGE = 1e30;

/* It is flat to rounding for any step from 0 that does not know the size of x. */
static int far_root(void *data, int64_t n, const double *x, double *out) {
    (void)data, (void)n;
    out[0] = x[0] / LARGE - 1;
    return 0;
}

static double evaluations_from_zero(scdvi_solver *s, bool must_converge) {
    double x = 0;
    const int outcome = scdvi_solve(s, &x);
    if (must_converge) CHECK(outcome == SCDVI_CONVERGED && fabs(x / LARGE - 1) < 1e-7);
    return statistic(s, "function_evaluations");
}

static void typical_sizes_hold_until_they_are_removed(void) {
    scdvi_solver *s = new_solver(1);
    OK(scdvi_set_function(s, far_root, NULL));
    const double unaided = evaluations_from_zero(s, false);
    OK(scdvi_set_typical_sizes(s, &LARGE, DOUBLES(1)));
    const double aided = evaluations_from_zero(s, true);
    CHECK(aided < unaided);
    REJECTS(s, scdvi_set_typical_sizes(s, DOUBLES(1), DOUBLES(0)), "f[0]");
    CHECK(evaluations_from_zero(s, true) == aided);
    OK(scdvi_set_typical_sizes(s, NULL, NULL));
    CHECK(evaluations_from_zero(s, false) == unaided);
    scdvi_solver_free(s);
}

static void typical_sizes_that_are_no_sizes(void) {
    scdvi_solver *s = new_solver(2);
    const double bad[] = {0, -1, NAN, INFINITY, 1e-300};
    for (int base = 0; base < 2; base++)
        for (size_t i = 0; i < LENGTH(bad); i++) {
            OK(scdvi_set_index_base(s, base));
            REJECTS(s, scdvi_set_typical_sizes(s, DOUBLES(1, bad[i]), NULL), base ? "x[2]" : "x[1]");
            REJECTS(s, scdvi_set_typical_sizes(s, NULL, DOUBLES(bad[i], 1)), base ? "f[1]" : "f[0]");
        }
    scdvi_solver_free(s);
}

static void a_near_null_space_is_checked(void) {
    scdvi_solver *s = new_solver(2);
    OK(scdvi_set_near_null_space(s, 2, DOUBLES(1, 1, 0, 1)));
    REJECTS(s, scdvi_set_near_null_space(s, 2, DOUBLES(1, 1, NAN, 1)), "vectors[2]");
    REJECTS(s, scdvi_set_near_null_space(s, 1, NULL), "vectors is NULL");
    REJECTS(s, scdvi_set_near_null_space(s, -1, DOUBLES(1, 1)), "count");
    OK(scdvi_set_near_null_space(s, 0, NULL));
    scdvi_solver_free(s);
}

void test_units(void) {
    RUN(typical_sizes_hold_until_they_are_removed);
    RUN(typical_sizes_that_are_no_sizes);
    RUN(a_near_null_space_is_checked);
}
