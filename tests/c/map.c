/* The map: its formats, its errors, and what a new one keeps. */

#include "check.h"

static const int32_t ROWS[] = {0, 0, 1, 1}, COLUMNS[] = {0, 1, 1, 2};
static const double VALUES[] = {1, -1, 1, 2}, OFFSET[] = {-1, 0};
enum { TRIPLETS = SCDVI_TRIPLETS | SCDVI_INDEX_32 };

/* The point nearest (3, 0, 1) with x0 - x1 - 1 <= 0 and x1 + 2 x2 <= 10. */
static scdvi_solver *projection(void) {
    scdvi_solver *s = new_solver(3);
    OK(scdvi_set_affine_dense(s, DOUBLES(1, 0, 0, 0, 1, 0, 0, 0, 1), DOUBLES(-3, 0, -1)));
    OK(scdvi_set_map(s, 2, TRIPLETS, 4, ROWS, COLUMNS, VALUES, OFFSET));
    OK(scdvi_add_box(s, 3, 2, NULL, DOUBLES(0, 10)));
    return s;
}

static bool solves_to(scdvi_solver *s, const double *expected) {
    double x[3] = {0};
    return scdvi_solve(s, x) == SCDVI_CONVERGED && near(3, x, expected, 1e-7);
}

static void every_format_gives_the_same_map(void) {
    scdvi_solver *s = projection();
    double multipliers[2];
    FAILS(s, scdvi_get_multipliers(s, multipliers), SCDVI_ERROR_STATE, "no result");
    CHECK(solves_to(s, DOUBLES(2, 1, 1)));
    OK(scdvi_get_multipliers(s, multipliers));
    CHECK(near(2, multipliers, DOUBLES(1, 0), 1e-7));

    OK(scdvi_set_map(s, 2, SCDVI_CSR | SCDVI_INDEX_64 | SCDVI_ONE_BASED, 5, (int64_t[]){1, 4, 6},
                     (int64_t[]){2, 1, 2, 3, 2}, DOUBLES(-3, 1, 2, 2, 1), OFFSET));
    CHECK(solves_to(s, DOUBLES(2, 1, 1)));
    OK(scdvi_set_map(s, 2, SCDVI_CSC | SCDVI_INDEX_32, 4, ROWS, (int32_t[]){0, 1, 3, 4}, VALUES,
                     NULL));
    CHECK(solves_to(s, DOUBLES(1.5, 1.5, 1)));
    scdvi_solver_free(s);
}

static void a_bad_map_changes_nothing(void) {
    scdvi_solver *s = projection();
    double out[3];
    CHECK(solves_to(s, DOUBLES(2, 1, 1)));
    REJECTS(s, scdvi_set_map(s, 1, TRIPLETS, 4, ROWS, COLUMNS, VALUES, NULL),
            "rows[2] = 1 is out of range for outputs = 1");
    REJECTS(s, scdvi_set_map(s, 5, TRIPLETS, 1, ROWS, (int32_t[]){3}, VALUES, NULL), "columns[0]");
    REJECTS(s, scdvi_set_map(s, 5, TRIPLETS, 2, ROWS, COLUMNS, DOUBLES(1, NAN), NULL), "values[1]");
    REJECTS(s, scdvi_set_map(s, 1, TRIPLETS, 2, ROWS, COLUMNS, VALUES, DOUBLES(INFINITY)),
            "offset[0]");
    REJECTS(s, scdvi_set_map(s, 1, TRIPLETS, 2, ROWS, ROWS, DOUBLES(1e308, 1e308), NULL),
            "output [0]");
    REJECTS(s, scdvi_set_map(s, 2, SCDVI_CSR | SCDVI_INDEX_32, 4, (int32_t[]){0, 5, 4}, COLUMNS,
                             VALUES, NULL), "rows[1]");
    REJECTS(s, scdvi_set_map(s, 2, TRIPLETS | SCDVI_TRIANGLE, 4, ROWS, COLUMNS, VALUES, NULL),
            "not square");
    REJECTS(s, scdvi_set_map(s, 2, TRIPLETS, 4, ROWS, COLUMNS, NULL, NULL), "values is NULL");
    REJECTS(s, scdvi_set_map(s, 2, SCDVI_CSR, 4, ROWS, COLUMNS, VALUES, NULL), "format");
    REJECTS(s, scdvi_set_map(s, -1, TRIPLETS, 0, NULL, NULL, NULL, NULL), "outputs");
    FAILS(s, scdvi_set_map(s, INT64_MAX, TRIPLETS, 0, NULL, NULL, NULL, NULL), SCDVI_ERROR_MEMORY,
          "limits");
    REJECTS(s, scdvi_add_box(s, 4, 2, NULL, NULL), "2 outputs");
    REJECTS(s, scdvi_add_box(s, 2, 2, DOUBLES(7, 7), NULL), "overlaps");
    REJECTS(s, scdvi_add_coulomb(s, 2, 1, 3, DOUBLES(0.3)), "runs on into the outputs");
    REJECTS(s, scdvi_set_multipliers(s, DOUBLES(0, NAN)), "start[1]");
    REJECTS(s, scdvi_get_multipliers(s, NULL), "out is NULL");
    OK(scdvi_get_multipliers(s, out));
    CHECK(solves_to(s, DOUBLES(2, 1, 1)));
    scdvi_solver_free(s);
}

static void a_new_map_keeps_the_terms_on_x(void) {
    scdvi_solver *s = projection();
    OK(scdvi_add_box(s, 0, 5, NULL, DOUBLES(9, 9, 0.5, 0, 10)));
    CHECK(solves_to(s, DOUBLES(2, 1, 0.5)));

    /* With as many outputs, an old term gives way to one that overlaps it. */
    OK(scdvi_set_map(s, 2, TRIPLETS, 4, ROWS, COLUMNS, VALUES, OFFSET));
    OK(scdvi_add_box(s, 3, 1, NULL, DOUBLES(1)));
    REJECTS(s, scdvi_add_box(s, 3, 2, NULL, NULL), "overlaps");
    CHECK(solves_to(s, DOUBLES(2.5, 0.5, 0.5)));

    OK(scdvi_set_map(s, 1, TRIPLETS, 2, ROWS, COLUMNS, VALUES, NULL));
    CHECK(solves_to(s, DOUBLES(3, 0, 0.5)));
    OK(scdvi_set_map(s, 0, TRIPLETS, 0, NULL, NULL, NULL, NULL));
    REJECTS(s, scdvi_add_box(s, 3, 1, NULL, NULL), "out of range");
    OK(scdvi_set_multipliers(s, NULL));
    CHECK(solves_to(s, DOUBLES(3, 0, 0.5)));
    OK(scdvi_get_multipliers(s, NULL));
    scdvi_solver_free(s);
}

void test_map(void) {
    RUN(every_format_gives_the_same_map);
    RUN(a_bad_map_changes_nothing);
    RUN(a_new_map_keeps_the_terms_on_x);
}
