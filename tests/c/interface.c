/* The parts of the interface beyond a plain solve. */

#include "chain.h"

static void every_form_gives_the_solution(void) {
    for (form how = DENSE; how < FORMS; how++) {
        chain c = {0};
        double x[CHAIN];
        chain_set_up(&c, how);
        OK(chain_solve(&c, x));
        CHECK(chain_residual(x) < 1e-7 && x[0] == 0 && x[3] == 1);
        CHECK(statistic(c.s, "iterations") <= 8);
        scdvi_solver_free(c.s);
    }
}

static void results_describe_the_returned_point(void) {
    chain c = {0};
    double x[CHAIN], f[CHAIN], out[CHAIN];
    chain_set_up(&c, DENSE);
    OK(scdvi_set_option_number(c.s, "max_iterations", 1));
    FAILS(c.s, chain_solve(&c, x), SCDVI_ITERATION_LIMIT, "iteration limit");
    OK(scdvi_get_residual(c.s, out));
    chain_function(NULL, CHAIN, x, f);
    for (int i = 0; i < CHAIN; i++)
        CHECK(fabs(out[i] - (x[i] - fmin(fmax(x[i] - f[i], 0), CHAIN_UPPER[i]))) < 1e-12);

    OK(scdvi_set_option_number(c.s, "max_iterations", 1e3));
    OK(chain_solve(&c, x));
    CHECK(*scdvi_last_error(c.s) == '\0');
    CHECK(statistic(c.s, "function_evaluations") + statistic(c.s, "jacobian_evaluations") == c.calls);
    OK(scdvi_get_subgradient(c.s, out));
    chain_function(NULL, CHAIN, x, f);
    CHECK(near(CHAIN, out, DOUBLES(-f[0], -f[1], -f[2], -f[3]), 0));
    OK(scdvi_get_active_set(c.s, out));
    CHECK(near(CHAIN, out, DOUBLES(0, 1, 1, 0), 0));

    OK(scdvi_set_function(c.s, chain_function, NULL));
    FAILS(c.s, scdvi_get_subgradient(c.s, out), SCDVI_ERROR_STATE, "no result");
    scdvi_solver_free(c.s);
}

static void a_certificate_names_the_rows_that_conflict(void) {
    scdvi_solver *s = new_solver(3);
    double x[3] = {0}, y[3];
    OK(scdvi_set_affine_dense(s, DOUBLES(1, -1, 1, 1, 0, 0, -1, 0, 0), DOUBLES(0, 1, -2)));
    OK(scdvi_add_box(s, 1, 2, DOUBLES(0, 0), NULL));
    FAILS(s, scdvi_solve(s, x), SCDVI_STALLED, "no solution");
    REJECTS(s, scdvi_get_certificate(s, NULL), "out is NULL");
    OK(scdvi_get_certificate(s, y));
    CHECK(y[1] > 0 && near(3, y, DOUBLES(0, y[1], y[1]), 1e-12));

    OK(scdvi_set_affine_offset(s, DOUBLES(0, 3, -2)));
    OK(scdvi_solve(s, x));
    FAILS(s, scdvi_get_certificate(s, y), SCDVI_ERROR_STATE, "no certificate");
    scdvi_solver_free(s);
}

static void options_and_statistics_list_themselves(void) {
    scdvi_solver *s = new_solver(1);
    const char *name, *kind, *range, *initial, *help, *value;
    CHECK(scdvi_option_count() > 10 && scdvi_statistic_count() > 10);
    for (int64_t i = 0; i < scdvi_option_count(); i++) {
        OK(scdvi_describe_option(i, &name, &kind, &range, &initial, &help));
        CHECK(*kind && *range && *help);
        OK(scdvi_get_option(s, name, &value));
        CHECK(strcmp(value, initial) == 0);
        OK(scdvi_set_option(s, name, value));
        if (!strcmp(kind, "real") || !strcmp(kind, "integer"))
            OK(scdvi_set_option_number(s, name, strtod(initial, NULL)));
    }
    for (int64_t i = 0; i < scdvi_statistic_count(); i++) {
        OK(scdvi_describe_statistic(i, &name, &help));
        CHECK(*help && statistic(s, name) == 0);
    }
    OK(scdvi_set_option_number(s, "warm_start", 1) || scdvi_get_option(s, "warm_start", &value));
    CHECK(strcmp(value, "true") == 0);
    scdvi_solver_free(s);
}

static void version_is_the_headers(void) {
    char version[40];
    snprintf(version, sizeof version, "%d.%d.%d", SCDVI_VERSION_MAJOR, SCDVI_VERSION_MINOR,
             SCDVI_VERSION_PATCH);
    CHECK(strcmp(scdvi_version(), version) == 0);
    for (int code = SCDVI_ERROR_INTERNAL; code <= SCDVI_MISMATCH; code++)
        CHECK(strcmp(scdvi_status_text(code), scdvi_status_text(12345)) != 0);
}

static int cube(void *data, int64_t n, const double *x, double *out) {
    (void)data;
    for (int64_t i = 0; i < n; i++) out[i] = x[i] * x[i] * x[i] + x[i] - 10;
    return 0;
}

static void no_unknown_and_one(void) {
    for (int64_t n = 0; n < 2; n++)
        for (int how = 0; how < 5; how++) {
            scdvi_solver *s = new_solver(n);
            double one = 1, offset = -2, start = 7, *x = n ? &start : NULL;
            int64_t starts[2] = {0, 1};
            OK(scdvi_set_function(s, cube, NULL) || scdvi_add_box(s, 0, n, &one, NULL));
            if (how > 2) OK(scdvi_set_pattern(s, SCDVI_CSR | SCDVI_INDEX_64, n, starts, starts));
            if (how == 1) OK(scdvi_set_jacobian_product(s, NULL, NULL, NULL, NULL));
            if (how == 2) OK(scdvi_set_affine_dense(s, &one, &offset));
            if (how == 4) OK(scdvi_set_affine_sparse(s, &one, &offset));
            OK(scdvi_solve(s, x));
            CHECK(n == 0 || fabs(start - 2) < 1e-7);
            OK(scdvi_get_residual(s, x) || scdvi_get_active_set(s, x));
            scdvi_solver_free(s);
        }
}

static int only_inside(void *data, int64_t n, const double *x, double *f) {
    for (int64_t i = 0; i < n; i++) CHECK(CHAIN_LOWER[i] <= x[i] && x[i] <= CHAIN_UPPER[i]);
    return chain_function(data, n, x, f);
}

static void differences_stay_in_bounds(void) {
    const form forms[] = {DENSE_DIFFERENCES, SPARSE_DIFFERENCES, PRODUCT_DIFFERENCES};
    for (size_t i = 0; i < LENGTH(forms); i++) {
        chain c = {0};
        double x[CHAIN] = {-5, 2, 0, 7};
        chain_set_up(&c, forms[i]);
        OK(scdvi_set_function(c.s, only_inside, NULL) || scdvi_set_option(c.s, "stay_in_bounds", "on"));
        OK(scdvi_solve(c.s, x));
        CHECK(chain_residual(x) < 1e-7);
        scdvi_solver_free(c.s);
    }
}

void test_interface(void) {
    RUN(every_form_gives_the_solution);
    RUN(results_describe_the_returned_point);
    RUN(a_certificate_names_the_rows_that_conflict);
    RUN(options_and_statistics_list_themselves);
    RUN(version_is_the_headers);
    RUN(no_unknown_and_one);
    RUN(differences_stay_in_bounds);
}
