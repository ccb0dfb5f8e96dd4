/* What a program can read of a solve that did not converge. */

#include "check.h"

/* The second row has a root only if the lift in `data` is negative. */
static int lifted(void *data, int64_t n, const double *x, double *out) {
    (void)n;
    out[0] = x[0] - 1;
    out[1] = x[1] * x[1] + *(double *)data;
    return 0;
}

static int lifted_jacobian(void *data, int64_t n, const double *x, double *out) {
    (void)data, (void)n;
    out[0] = 1;
    out[3] = 2 * x[1];
    return 0;
}

static scdvi_solver *lifted_problem(double *lift) {
    scdvi_solver *s = new_solver(2);
    OK(scdvi_set_function(s, lifted, lift));
    OK(scdvi_set_jacobian_dense(s, lifted_jacobian, NULL));
    return s;
}

static bool has_cause(scdvi_solver *s, int expected_cause, int64_t expected_worst) {
    int cause = -9;
    int64_t worst = -9;
    OK(scdvi_get_cause(s, &cause, &worst));
    return cause == expected_cause && worst == expected_worst;
}

static void cause_and_row_in_the_index_base(void) {
    for (int base = 0; base < 2; base++) {
        double lift = 1;
        scdvi_solver *s = lifted_problem(&lift);
        OK(scdvi_set_index_base(s, base));
        FAILS(s, scdvi_solve(s, DOUBLES(1, 0)), SCDVI_STALLED, base ? "row [2]" : "row [1]");
        CHECK(has_cause(s, SCDVI_CAUSE_LOCAL_MINIMUM, 1 + base));
        lift = -1;
        OK(scdvi_solve(s, DOUBLES(1, 2)));
        CHECK(!*scdvi_last_error(s) && has_cause(s, SCDVI_CAUSE_NONE, -1));
        scdvi_solver_free(s);
    }
}

static void cause_needs_an_outcome_and_a_place(void) {
    double lift = 1;
    scdvi_solver *s = lifted_problem(&lift), *none = NULL;
    int cause = -9;
    int64_t worst = -9;
    FAILS(s, scdvi_get_cause(s, &cause, &worst), SCDVI_ERROR_STATE, "no cause");
    REJECTS(none, scdvi_get_cause(NULL, &cause, &worst), "NULL");
    OK(scdvi_set_option(s, "max_iterations", "0"));
    FAILS(s, scdvi_solve(s, DOUBLES(1, 5)), SCDVI_ITERATION_LIMIT, "The residual is 2.60e1");
    REJECTS(s, scdvi_get_cause(s, NULL, &worst), "cause");
    CHECK(cause == -9 && worst == -9);
    OK(scdvi_get_cause(s, &cause, NULL));
    CHECK(cause == SCDVI_CAUSE_UNFINISHED);

    lift = NAN;
    CHECK(scdvi_solve(s, DOUBLES(1, 5)) == SCDVI_ERROR_EVALUATION);
    FAILS(s, scdvi_get_cause(s, &cause, &worst), SCDVI_ERROR_STATE, "no cause");
    scdvi_solver_free(s);
}

void test_causes(void) {
    RUN(cause_and_row_in_the_index_base);
    RUN(cause_needs_an_outcome_and_a_place);
}
