/* Bad input gets an error that names the argument and entry, and the handle is as it was. */

#include "check.h"

#define INTS(...) ((int32_t[]){__VA_ARGS__})
#define LONGS(...) ((int64_t[]){__VA_ARGS__})

static scdvi_solver *const NONE = NULL;
static const double IDENTITY[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1}, ONES[9] = {1, 1, 1, 1, 1, 1, 1, 1, 1};

/* f = x + (1, -2, 3), with the first two unknowns not negative. */
static scdvi_solver *begin(void) {
    scdvi_solver *s = new_solver(3);
    OK(scdvi_set_pattern(s, SCDVI_TRIPLETS | SCDVI_INDEX_32, 3, INTS(0, 1, 2), INTS(0, 1, 2)));
    OK(scdvi_set_affine_sparse(s, ONES, DOUBLES(1, -2, 3)));
    OK(scdvi_add_box(s, 0, 2, DOUBLES(0, 0), NULL));
    return s;
}

static void still_solves(scdvi_solver *s) {
    for (int pass = 0; pass < 2; pass++) {
        double x[3] = {5, 5, 5};
        OK(scdvi_solve(s, x));
        CHECK(near(3, x, DOUBLES(0, 2, -3), 1e-12));
        /* This reads the pattern, which must have survived too. */
        OK(scdvi_set_affine_sparse(s, DOUBLES(1, 2, 3), DOUBLES(1, -4, 9)));
    }
    scdvi_solver_free(s);
}

static void null_handles(void) {
    double x[1] = {0};
    const char *text;
    REJECTS(NONE, scdvi_solver_new(1, NULL), "out is NULL");
    REJECTS(NONE, scdvi_solve(NULL, x), "handle");
    REJECTS(NONE, scdvi_set_function(NULL, NULL, NULL), "handle");
    REJECTS(NONE, scdvi_add_box(NULL, 0, 1, x, x), "handle");
    REJECTS(NONE, scdvi_get_option(NULL, "method", &text), "handle");
    REJECTS(NONE, scdvi_get_statistic(NULL, "iterations", x), "handle");
    REJECTS(NONE, scdvi_get_residual(NULL, x), "handle");
    scdvi_solver_free(NULL);
}

static void null_pointers(void) {
    scdvi_solver *s = begin();
    double value;
    REJECTS(s, scdvi_solve(s, NULL), "x is NULL");
    REJECTS(s, scdvi_set_function(s, NULL, NULL), "f is NULL");
    REJECTS(s, scdvi_set_jacobian_low_rank(s, 1, NULL, NULL), "jacobian is NULL");
    REJECTS(s, scdvi_set_affine_dense(s, NULL, ONES), "matrix is NULL");
    REJECTS(s, scdvi_set_affine_dense(s, IDENTITY, NULL), "offset is NULL");
    REJECTS(s, scdvi_set_affine_sparse(s, NULL, ONES), "values is NULL");
    REJECTS(s, scdvi_set_affine_offset(s, NULL), "offset is NULL");
    REJECTS(s, scdvi_set_pattern(s, SCDVI_TRIPLETS | SCDVI_INDEX_32, 1, NULL, INTS(0)), "rows is NULL");
    REJECTS(s, scdvi_set_pattern(s, SCDVI_CSC | SCDVI_INDEX_32, 0, NULL, NULL), "columns is NULL");
    REJECTS(s, scdvi_add_custom(s, 2, 1, 1, NULL, SCDVI_METRIC_SCALAR, NULL, SCDVI_ANSWER_DENSE, NULL),
            "prox is NULL");
    REJECTS(s, scdvi_set_option(s, NULL, "1"), "name is NULL");
    REJECTS(s, scdvi_set_option(s, "threads", NULL), "value is NULL");
    REJECTS(s, scdvi_get_option(s, "threads", NULL), "value is NULL");
    REJECTS(s, scdvi_get_statistic(s, NULL, &value), "name is NULL");
    REJECTS(s, scdvi_get_subgradient(s, NULL), "out is NULL");
    still_solves(s);
}

static void negative_and_huge_sizes(void) {
    scdvi_solver *s = begin(), *untouched = s;
    REJECTS(NONE, scdvi_solver_new(-1, &untouched), "n = -1");
    FAILS(NONE, scdvi_solver_new(INT64_C(1) << 40, &untouched), SCDVI_ERROR_MEMORY, "limit");
    CHECK(untouched == s);
    REJECTS(s, scdvi_add_box(s, -1, 1, NULL, NULL), "first = -1");
    REJECTS(s, scdvi_add_box(s, 2, -1, NULL, NULL), "count = -1");
    REJECTS(s, scdvi_add_cone(s, 2, -1, 3, ONES), "blocks = -1");
    REJECTS(s, scdvi_add_cone(s, 2, 1, -3, ONES), "size = -3");
    REJECTS(s, scdvi_set_jacobian_low_rank(s, -2, NULL, NULL), "rank = -2");
    REJECTS(s, scdvi_set_pattern(s, SCDVI_TRIPLETS | SCDVI_INDEX_32, -1, INTS(0), INTS(0)), "entries = -1");
    /* None of these may read its arrays, which are far shorter than it is told. */
    CHECK(scdvi_add_box(s, INT64_MAX, INT64_MAX, ONES, ONES) < 0);
    CHECK(scdvi_add_box(s, 2, INT64_C(1) << 40, ONES, ONES) < 0);
    CHECK(scdvi_add_cone(s, 2, INT64_C(1) << 32, INT64_C(1) << 32, ONES) < 0);
    CHECK(scdvi_set_pattern(s, SCDVI_TRIPLETS | SCDVI_INDEX_32, INT64_C(1) << 40, INTS(0), INTS(0)) < 0);
    CHECK(scdvi_set_pattern(s, SCDVI_TRIPLETS | SCDVI_INDEX_64, INT64_MAX, LONGS(0), LONGS(0)) < 0);
    still_solves(s);
}

static void blocks_that_overlap_or_run_out(void) {
    scdvi_solver *s = begin();
    REJECTS(s, scdvi_add_box(s, 1, 2, ONES, NULL), "overlap");
    REJECTS(s, scdvi_add_cone(s, 0, 1, 3, ONES), "overlap");
    REJECTS(s, scdvi_add_box(s, 2, 2, ONES, NULL), "[2]");
    REJECTS(s, scdvi_add_box(s, 7, 1, ONES, NULL), "[7]");
    still_solves(s);
}

static void data_that_is_not_finite(void) {
    scdvi_solver *s = begin();
    REJECTS(s, scdvi_add_box(s, 0, 2, DOUBLES(1, NAN), NULL), "lower[1]");
    REJECTS(s, scdvi_add_box(s, 0, 2, NULL, DOUBLES(NAN, 1)), "upper[0]");
    REJECTS(s, scdvi_add_box(s, 0, 2, DOUBLES(1, INFINITY), NULL), "lower[1]");
    REJECTS(s, scdvi_add_l1(s, 0, 2, DOUBLES(1, -1), NULL, NULL, NULL), "weight[1]");
    REJECTS(s, scdvi_add_cone(s, 0, 1, 2, DOUBLES(NAN)), "mu[0]");
    REJECTS(s, scdvi_set_affine_dense(s, DOUBLES(1, 0, 0, 0, NAN, 0, 0, 0, 1), ONES), "matrix[4]");
    REJECTS(s, scdvi_set_affine_dense(s, ONES, DOUBLES(0, 0, INFINITY)), "offset[2]");
    REJECTS(s, scdvi_set_affine_sparse(s, DOUBLES(7, -INFINITY, 7), ONES), "values[1]");
    REJECTS(s, scdvi_set_affine_offset(s, DOUBLES(7, NAN, 7)), "offset[1]");
    still_solves(s);
}

static void bad_patterns(void) {
    scdvi_solver *s = begin();
    const int csc = SCDVI_CSC | SCDVI_INDEX_32, csr = SCDVI_CSR | SCDVI_INDEX_64;
    const int triplets = SCDVI_TRIPLETS | SCDVI_INDEX_32;
    REJECTS(s, scdvi_set_pattern(s, SCDVI_CSC, 0, NULL, NULL), "format");
    REJECTS(s, scdvi_set_pattern(s, csc | SCDVI_INDEX_64, 0, NULL, NULL), "format");
    REJECTS(s, scdvi_set_pattern(s, SCDVI_INDEX_32, 0, NULL, NULL), "format");
    REJECTS(s, scdvi_set_pattern(s, csc | 0x1000, 0, NULL, NULL), "format");
    REJECTS(s, scdvi_set_pattern(s, csc, 2, INTS(0, 3), INTS(0, 1, 2, 2)), "rows[1] = 3");
    REJECTS(s, scdvi_set_pattern(s, csc, 2, INTS(0, 1), INTS(1, 2, 3, 3)), "columns[0] = 1");
    REJECTS(s, scdvi_set_pattern(s, csc, 2, INTS(0, 1), INTS(0, 2, 1, 2)), "columns[2] = 1");
    REJECTS(s, scdvi_set_pattern(s, csc, 2, INTS(0, 1), INTS(0, 1, 1, 1)), "columns[3] = 1");
    REJECTS(s, scdvi_set_pattern(s, csr, 2, LONGS(0, 9, 2, 2), LONGS(0, 1)), "rows[1] = 9");
    REJECTS(s, scdvi_set_pattern(s, csr, 2, LONGS(0, 1, 2, 2), LONGS(0, INT64_MIN)), "columns[1] = -9");
    REJECTS(s, scdvi_set_pattern(s, triplets, 2, INTS(0, -1), INTS(0, 0)), "rows[1] = -1");
    REJECTS(s, scdvi_set_pattern(s, triplets | SCDVI_ONE_BASED, 2, INTS(1, 3), INTS(0, 3)), "columns[0] = 0");
    REJECTS(s, scdvi_set_pattern(s, triplets | SCDVI_TRIANGLE, 2, INTS(0, 1), INTS(1, 0)), "entry [1] below");
    still_solves(s);
}

static void bad_options(void) {
    scdvi_solver *s = begin();
    double value = 7;
    REJECTS(s, scdvi_set_option(s, "tolerance", "1e-6"), "relative_tolerance");
    REJECTS(s, scdvi_set_option(s, "method", "\xff\xfe"), "hybrid");
    REJECTS(s, scdvi_set_option(s, "max_iterations", "-1"), "max_iterations");
    REJECTS(s, scdvi_set_option_number(s, "max_iterations", 0.5), "whole number");
    REJECTS(s, scdvi_set_option_number(s, "time_limit", NAN), "time_limit");
    REJECTS(s, scdvi_get_statistic(s, "steps", &value), "iterations");
    REJECTS(s, scdvi_set_index_base(s, 2), "base = 2");
    REJECTS(NONE, scdvi_describe_statistic(scdvi_statistic_count(), NULL, NULL), "index");
    CHECK(value == 7);

    char name[5000] = {0};
    memset(name, 'a', sizeof name - 1);
    REJECTS(s, scdvi_set_option(s, name, "1"), "no option");
    still_solves(s);
}

static int negate(void *data, int64_t n, const double *x, double *out) {
    (void)data;
    for (int64_t i = 0; i < n; i++) out[i] = -x[i];
    return 0;
}

static void calls_out_of_order(void) {
    scdvi_solver *s = new_solver(3);
    double x[3] = {1, 1, 1};
    FAILS(s, scdvi_solve(s, x), SCDVI_ERROR_STATE, "f is not set");
    FAILS(s, scdvi_set_affine_sparse(s, ONES, ONES), SCDVI_ERROR_STATE, "pattern");
    FAILS(s, scdvi_set_affine_offset(s, ONES), SCDVI_ERROR_STATE, "matrix");
    FAILS(s, scdvi_get_residual(s, x), SCDVI_ERROR_STATE, "no result");
    OK(scdvi_set_function(s, negate, NULL));
    OK(scdvi_set_jacobian_sparse(s, NULL, NULL));
    FAILS(s, scdvi_solve(s, x), SCDVI_ERROR_STATE, "pattern");
    OK(scdvi_set_jacobian_sparse(s, negate, NULL));
    OK(scdvi_set_pattern(s, SCDVI_TRIPLETS | SCDVI_INDEX_32, 3, INTS(0, 1, 2), INTS(0, 1, 2)));
    OK(scdvi_set_pattern(s, SCDVI_TRIPLETS | SCDVI_INDEX_32, 1, INTS(0), INTS(0)));
    FAILS(s, scdvi_solve(s, x), SCDVI_ERROR_STATE, "pattern has changed");
    CHECK(same_bits(3, x, ONES));
    scdvi_solver_free(s);
}

static void messages_follow_the_index_base(void) {
    scdvi_solver *s = begin();
    OK(scdvi_set_index_base(s, 1));
    REJECTS(s, scdvi_solve(s, DOUBLES(NAN, 0, 0)), "x[1]");
    REJECTS(s, scdvi_add_box(s, 0, 2, NULL, NULL), "first = 0");
    REJECTS(s, scdvi_add_box(s, 1, 2, DOUBLES(0, NAN), NULL), "lower[2]");
    OK(scdvi_add_box(s, 1, 2, DOUBLES(0, 0), NULL));
    still_solves(s);
}

void test_bad_input(void) {
    RUN(null_handles);
    RUN(null_pointers);
    RUN(negative_and_huge_sizes);
    RUN(blocks_that_overlap_or_run_out);
    RUN(data_that_is_not_finite);
    RUN(bad_patterns);
    RUN(bad_options);
    RUN(calls_out_of_order);
    RUN(messages_follow_the_index_base);
}
