/* Box problems on which other solvers have failed their users. */

#include "check.h"

static const double ZEROS[4];

#define FUNCTION(name, ...)                                                 \
    static int name(void *data, int64_t n, const double *x, double *out) { \
        (void)data, (void)n, (void)x, (void)out;                            \
        __VA_ARGS__;                                                        \
        return 0;                                                           \
    }

static const double M[16] = {0, 0, 1, 1, 0, 0, -1, 2, -1, 1, 2, -2, -1, -2, -2, 4};
static const double C[4] = {2, 2, -2, -6};

FUNCTION(singular, for (int i = 0; i < 4; i++) out[i] =
    C[i] + M[i] * x[0] + M[i + 4] * x[1] + M[i + 8] * x[2] + M[i + 12] * x[3])
FUNCTION(singular_jacobian, memcpy(out, M, sizeof M))
FUNCTION(writes_nothing, (void)0)

static scdvi_solver *box_problem(int64_t n, scdvi_function f, scdvi_function jacobian,
                                 const double *lower) {
    scdvi_solver *s = new_solver(n);
    OK(scdvi_set_function(s, f, NULL));
    OK(scdvi_set_jacobian_dense(s, jacobian, NULL));
    if (lower) OK(scdvi_add_box(s, 0, n, lower, NULL));
    return s;
}

static void singular_newton_matrices(void) {
    for (int form = 0; form < 3; form++) {
        scdvi_solver *s = box_problem(4, singular, form ? NULL : singular_jacobian, ZEROS);
        if (form == 2) OK(scdvi_set_affine_dense(s, M, C));
        double x[4] = {0};
        OK(scdvi_solve(s, x));
        CHECK(near(4, x, DOUBLES(2.8, 0, 0.8, 1.2), 1e-7));
        scdvi_solver_free(s);
    }
}

static void start_that_is_not_finite(void) {
    scdvi_solver *s = box_problem(4, singular, singular_jacobian, ZEROS);
    const double bad[] = {INFINITY, -INFINITY, NAN};
    for (size_t i = 0; i < LENGTH(bad); i++) {
        double x[4] = {1, 2, bad[i], 4};
        REJECTS(s, scdvi_solve(s, x), "x[2]");
        CHECK(same_bits(4, x, DOUBLES(1, 2, bad[i], 4)));
    }
    scdvi_solver_free(s);
}

static void function_that_writes_nothing(void) {
    scdvi_solver *s = box_problem(4, writes_nothing, singular_jacobian, ZEROS);
    double x[4] = {1.25, 0, 0, 0.5};
    FAILS(s, scdvi_solve(s, x), SCDVI_ERROR_EVALUATION, "did not write");
    CHECK(same_bits(4, x, DOUBLES(1.25, 0, 0, 0.5)));
    scdvi_solver_free(s);
}

FUNCTION(shifted, out[0] = x[0] + 2, out[1] = 2)
FUNCTION(one_entry, out[0] = 1)

static void empty_box(void) {
    scdvi_solver *s = box_problem(2, shifted, NULL, NULL);
    REJECTS(s, scdvi_add_box(s, 0, 2, ZEROS, DOUBLES(1, -1)), "[1]");
    OK(scdvi_add_box(s, 0, 2, DOUBLES(0, 3), DOUBLES(1, 3)));
    double x[2] = {1, 1};
    OK(scdvi_solve(s, x));
    CHECK(x[0] == 0 && x[1] == 3);
    scdvi_solver_free(s);
}

static void sparse_jacobian_of_one_entry(void) {
    scdvi_solver *s = box_problem(2, shifted, NULL, ZEROS);
    OK(scdvi_set_pattern(s, SCDVI_CSC | SCDVI_INDEX_32, 1, (int32_t[]){0}, (int32_t[]){0, 1, 1}));
    OK(scdvi_set_jacobian_sparse(s, one_entry, NULL));
    double x[2] = {1, 1};
    OK(scdvi_solve(s, x));
    CHECK(x[0] == 0 && x[1] == 0);
    scdvi_solver_free(s);
}

FUNCTION(hopeless, out[0] = x[1] - 0.5, out[1] = -x[0] - 0.5)
FUNCTION(hopeless_jacobian, out[1] = -1, out[2] = 1)

static void no_solution(void) {
    scdvi_solver *s = box_problem(2, hopeless, hopeless_jacobian, DOUBLES(1, 1));
    double x[2] = {1, 1};
    FAILS(s, scdvi_solve(s, x), SCDVI_STALLED, "stalled");
    CHECK(statistic(s, "iterations") < 2000);
    CHECK(statistic(s, "residual") > 1 && isfinite(x[0]) && isfinite(x[1]));
    scdvi_solver_free(s);
}

FUNCTION(flat, out[0] = pow(x[0] - 1, 2), out[1] = x[0] + x[1])
FUNCTION(flat_jacobian, out[0] = 2 * (x[0] - 1), out[1] = out[3] = 1)

static void singular_at_the_start(void) {
    for (int exact = 0; exact < 2; exact++) {
        scdvi_solver *s = box_problem(2, flat, exact ? flat_jacobian : NULL, NULL);
        double x[2] = {1, 1};
        OK(scdvi_solve(s, x));
        CHECK(near(2, x, DOUBLES(1, -1), 1e-4));
        scdvi_solver_free(s);
    }
}

FUNCTION(powell, out[0] = x[0] + 10 * x[1], out[1] = sqrt(5) * (x[2] - x[3]),
         out[2] = pow(x[1] - 2 * x[2], 2), out[3] = sqrt(10) * pow(x[0] - x[3], 2))
FUNCTION(powell_jacobian, out[0] = 1, out[4] = 10, out[9] = sqrt(5), out[13] = -out[9],
         out[6] = 2 * (x[1] - 2 * x[2]), out[10] = -2 * out[6],
         out[3] = 2 * sqrt(10) * (x[0] - x[3]), out[15] = -out[3])

static void singular_at_the_solution(void) {
    const double tolerances[] = {0, 1e-8, 1e-14};
    for (size_t i = 0; i < LENGTH(tolerances); i++) {
        scdvi_solver *s = box_problem(4, powell, powell_jacobian, NULL);
        OK(scdvi_set_option_number(s, "absolute_tolerance", tolerances[i]));
        double x[4] = {-1.2, 1, 1, 1}, f[4], asked = i ? tolerances[i] : 1e-8;
        OK(scdvi_solve(s, x));
        powell(NULL, 4, x, f);
        CHECK(near(4, f, ZEROS, asked) && near(4, x, ZEROS, 10 * sqrt(asked)));
        scdvi_solver_free(s);
    }
}

FUNCTION(roots, for (int i = 0; i < 2; i++) out[i] = x[i] * x[i] - ((double *)data)[i])
FUNCTION(roots_jacobian, out[0] = 2 * x[0], out[3] = 2 * x[1])

typedef struct {
    int64_t count;
    double x[200];
} path;

static int record(void *data, int64_t iteration, const char *stage, double residual, double step,
                  int64_t n, const double *x) {
    (void)iteration, (void)stage, (void)residual, (void)step;
    path *iterates = data;
    if (iterates->count + n > (int64_t)LENGTH(iterates->x)) return -1;
    memcpy(iterates->x + iterates->count, x, n * sizeof *x);
    iterates->count += n;
    return 0;
}

static void no_state_is_left_over(void) {
    path paths[2] = {{0}, {0}};
    for (int used = 0; used < 2; used++) {
        double p[2] = {2, 3}, first[2] = {1.5, 1.5}, second[2] = {1, 1};
        scdvi_solver *s = box_problem(2, roots, roots_jacobian, NULL);
        OK(scdvi_set_function(s, roots, p));
        if (used) {
            OK(scdvi_solve(s, first));
            CHECK(near(2, first, DOUBLES(sqrt(2), sqrt(3)), 1e-7));
        }
        p[0] = 9, p[1] = 16;
        OK(scdvi_set_monitor(s, record, &paths[used]));
        OK(scdvi_solve(s, second));
        CHECK(near(2, second, DOUBLES(3, 4), 1e-7));
        scdvi_solver_free(s);
    }
    CHECK(paths[0].count > 2 && paths[0].count == paths[1].count);
    CHECK(same_bits(paths[0].count, paths[0].x, paths[1].x));
}

void test_cases(void) {
    RUN(singular_newton_matrices);
    RUN(start_that_is_not_finite);
    RUN(function_that_writes_nothing);
    RUN(empty_box);
    RUN(sparse_jacobian_of_one_entry);
    RUN(no_solution);
    RUN(singular_at_the_start);
    RUN(singular_at_the_solution);
    RUN(no_state_is_left_over);
}
