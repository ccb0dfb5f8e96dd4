/* Each term, the checker and the sensitivities through the C ABI, against answers found by hand. */

#include "check.h"

enum { SIZE = 3 };

static const double IDENTITY[SIZE * SIZE] = {1, 0, 0, 0, 1, 0, 0, 0, 1};

/* With f = x - z the solution is the prox of z. */
static bool prox_is(scdvi_solver *s, const double *z, const double *expected) {
    double x[SIZE] = {0};
    return scdvi_set_affine_dense(s, IDENTITY, DOUBLES(-z[0], -z[1], -z[2])) == SCDVI_OK &&
           scdvi_solve(s, x) == SCDVI_CONVERGED && near(SIZE, x, expected, 1e-8);
}

static void each_term_replaces_the_last(void) {
    scdvi_solver *s = new_solver(SIZE);
    const double inf = INFINITY, *ones = DOUBLES(1, 1, 1);
    OK(scdvi_add_l1(s, 0, 3, ones, DOUBLES(0, 2, 0), DOUBLES(-inf, 0, -1), DOUBLES(9, 9, 9)));
    CHECK(prox_is(s, DOUBLES(3, 2.5, -5), DOUBLES(2, 2, -1)));
    OK(scdvi_add_piecewise_linear(s, 0, 3, 1, DOUBLES(0, 1, 2), DOUBLES(-inf, 1, 0, 3, 2, inf)));
    CHECK(prox_is(s, DOUBLES(3, 3, 3), DOUBLES(2, 1, 1)));
    OK(scdvi_add_cone(s, 0, 1, 3, ones));
    CHECK(prox_is(s, DOUBLES(0, 6, 8), DOUBLES(5, 3, 4)));
    OK(scdvi_add_norm(s, 0, 1, 3, DOUBLES(5), ones));
    CHECK(prox_is(s, DOUBLES(1, 7, 9), DOUBLES(1, 4, 5)));
    OK(scdvi_add_ball(s, 0, 1, 3, DOUBLES(2.5), NULL));
    CHECK(prox_is(s, DOUBLES(0, 6, 8), DOUBLES(0, 1.5, 2)));
    OK(scdvi_add_simplex(s, 0, 1, 3, DOUBLES(2)));
    CHECK(prox_is(s, DOUBLES(3, 2, 0), DOUBLES(1.5, 0.5, 0)));
    OK(scdvi_add_psd_cone(s, 0, 1, 2));
    CHECK(prox_is(s, DOUBLES(0, 2 * sqrt(2), 0), DOUBLES(1, sqrt(2), 1)));
    OK(scdvi_clear_terms(s));
    CHECK(prox_is(s, DOUBLES(-1, 2, -3), DOUBLES(-1, 2, -3)));
    scdvi_solver_free(s);
}

static void a_polyhedron_has_rows_bounds_and_kinks(void) {
    scdvi_solver *s = new_solver(SIZE);
    /* |x[2] - 1| on x >= 0, with x[0] + x[1] + x[2] = 4 and x[0] - x[1] <= 1 */
    const double matrix[] = {1, 1, 1, -1, 1, 0};
    const double row_lower[] = {4, -INFINITY}, row_upper[] = {4, 1};
    const double weight[] = {0, 0, 1}, center[] = {0, 0, 1}, lower[] = {0, 0, 0};
    int status = scdvi_add_polyhedron(s, 0, 1, 3, 2, matrix, row_lower, row_upper,
                                      weight, center, lower, NULL);
    OK(status);
    CHECK(prox_is(s, DOUBLES(5, 0, 2.5), DOUBLES(2, 1, 1)));

    double x[SIZE] = {0};
    OK(scdvi_add_polyhedron(s, 0, 1, 3, 2, matrix, row_lower, row_upper, NULL, NULL, NULL, lower));
    FAILS(s, scdvi_solve(s, x), SCDVI_ERROR_EMPTY_DOMAIN, "polyhedron is empty");
    scdvi_solver_free(s);
}

/* Two unit masses on a floor, pressed down by 10 and pushed sideways by 2 and by 8. */
static void one_contact_sticks_and_one_slides(void) {
    const int32_t column_starts[] = {0, 1, 2, 3, 4, 5, 6}, rows[] = {0, 1, 2, 3, 4, 5};
    const double m[] = {1, 1, 1, 1, 1, 1}, c[] = {-10, 2, 0, -10, 0, 8}, mu[] = {0.5, 0.5};
    const int64_t contacts = 2, entries = 6;
    double force[6] = {0}, active[6];

    scdvi_solver *s = NULL;
    int failed = scdvi_solver_new(3 * contacts, &s) ||
                 scdvi_set_pattern(s, SCDVI_CSC | SCDVI_INDEX_32, entries, rows, column_starts) ||
                 scdvi_set_affine_sparse(s, m, c) ||
                 scdvi_add_coulomb(s, 0, contacts, 3, mu) ||
                 scdvi_solve(s, force);
    CHECK(!failed && near(6, force, DOUBLES(10, -2, 0, 10, 0, -5), 1e-8));
    OK(scdvi_get_active_set(s, active));
    CHECK(near(6, active, DOUBLES(1, 1, 1, 1, 5.0 / 8, 0), 1e-8));
    scdvi_solver_free(s);
}

/* q = |x| on blocks of one unknown. */
static int shrink(void *data, int64_t block, int64_t size, const double *z, const double *metric,
                  double *d) {
    (void)data, (void)block, (void)size;
    d[0] = copysign(fmax(fabs(z[0]) - 1 / metric[0], 0), z[0]);
    return 0;
}

static int is_free(void *data, int64_t block, int64_t size, const double *z, const double *metric,
                   const double *d, double *out, int64_t *count) {
    (void)data, (void)block, (void)size, (void)z, (void)metric, (void)count;
    out[0] = d[0] != 0;
    return 0;
}

static void the_checker_names_an_entry_in_the_index_base(void) {
    scdvi_solver *s = new_solver(SIZE);
    OK(scdvi_add_custom(s, 0, SIZE, 1, shrink, SCDVI_METRIC_SCALAR,
                        is_free, SCDVI_ANSWER_DIAGONAL, NULL));
    CHECK(prox_is(s, DOUBLES(0.5, 3, -0.5), DOUBLES(0, 2, 0)));
    const double x[SIZE] = {0, 2, 0};
    OK(scdvi_check_derivatives(s, x, NULL, NULL, NULL));

    /* Read as a normal, the same answer holds the free unknown and frees the others. */
    OK(scdvi_set_index_base(s, 1));
    OK(scdvi_clear_terms(s));
    OK(scdvi_add_custom(s, 2, 1, 1, shrink, SCDVI_METRIC_SCALAR, is_free, SCDVI_ANSWER_NORMALS, NULL));
    double error;
    int64_t row, column;
    int status = scdvi_check_derivatives(s, x, &error, &row, &column);
    FAILS(s, status, SCDVI_MISMATCH, "row [2], column [2]");
    CHECK(error > 0.9 && row == 2 && column == 2);
    REJECTS(s, scdvi_add_custom(s, 2, 1, 1, shrink, 7, NULL, 0, NULL), "metric_kind");
    REJECTS(s, scdvi_add_custom(s, 2, 1, 1, shrink, SCDVI_METRIC_SCALAR, is_free, 0, NULL), "answer_form");
    scdvi_solver_free(s);
}

static void sensitivities_report_kinks_and_flat_solutions(void) {
    scdvi_solver *s = new_solver(SIZE);
    double columns[2 * SIZE] = {1, 2, 3, 4, 5, 6};
    OK(scdvi_add_box(s, 0, SIZE, DOUBLES(0, 0, 0), NULL));
    FAILS(s, scdvi_sensitivity(s, 2, columns, columns), SCDVI_ERROR_STATE, "no result");
    CHECK(prox_is(s, DOUBLES(1, -1, 1), DOUBLES(1, 0, 1)));
    OK(scdvi_sensitivity(s, 2, columns, columns));
    CHECK(near(6, columns, DOUBLES(-1, 0, -3, -4, 0, -6), 1e-12));
    REJECTS(s, scdvi_sensitivity(s, -1, columns, columns), "count");
    REJECTS(s, scdvi_sensitivity_adjoint(s, 1, columns, NULL), "gradient_f");

    CHECK(prox_is(s, DOUBLES(1, 1, 0), DOUBLES(1, 1, 0)));
    FAILS(s, scdvi_sensitivity_adjoint(s, 2, columns, columns), SCDVI_KINK, "unknown [2]");

    OK(scdvi_set_affine_dense(s, DOUBLES(1, 1, 0, 1, 1, 0, 0, 0, 1), DOUBLES(-2, -2, -1)));
    OK(scdvi_solve(s, DOUBLES(1, 1, 1)));
    FAILS(s, scdvi_sensitivity(s, 1, columns, columns), SCDVI_ERROR_NOT_ISOLATED, "not isolated");
    scdvi_solver_free(s);
}

void test_terms(void) {
    RUN(each_term_replaces_the_last);
    RUN(a_polyhedron_has_rows_bounds_and_kinks);
    RUN(one_contact_sticks_and_one_slides);
    RUN(the_checker_names_an_entry_in_the_index_base);
    RUN(sensitivities_report_kinks_and_flat_solutions);
}
