/* Box problems. Siconos has one driver for each kind of bounds, and a solver's number tells which.
 * A solver that does not fit the bounds fails. */

#include "peer.h"

#include <LinearComplementarityProblem.h>
#include <MCP_cst.h>
#include <MLCP_Solvers.h>
#include <MixedComplementarityProblem.h>
#include <MixedLinearComplementarityProblem.h>
#include <Newton_methods.h>
#include <Qi_merit.h>
#include <RelayProblem.h>
#include <lcp_cst.h>
#include <math.h>
#include <relay_cst.h>
#include <string.h>

/* The problem with its free unknowns first, as Siconos wants it. */
typedef struct {
    int n, free, nonnegative;
    NumericsMatrix *matrix;
    double *c, *lower, *upper;
} Box;

static void function(void *data, int n, double *x, double *f) {
    const Box *box = data;
    memcpy(f, box->c, (size_t)n * sizeof *f);
    NM_gemv(1, box->matrix, x, 1, f);
}

/* The matrix that Siconos hands over is M already. */
static void jacobian(void *data, int n, double *x, NumericsMatrix *out) {
    (void)data, (void)n, (void)x, (void)out;
}

static void qi_function(void *data, double *x, double *f) {
    function(data, ((Box *)data)->n, x, f);
}

static void qi_merit(void *data, double *x, double *f, double *out) {
    const Box *box = data;
    phi_Qi(box->n, x, f, out, box->lower, box->upper);
}

static void qi_jacobian(void *data, double *x, double *f, double *work, double *more_work,
                        NumericsMatrix *out) {
    const Box *box = data;
    Jac_F_Qi(box->n, x, f, work, more_work, box->matrix, box->lower, box->upper, out);
}

static void qi_error(void *data, double *x, double *f, double *gradient, double tolerance,
                     double *error) {
    const Box *box = data;
    double sum = 0;
    (void)gradient, (void)tolerance;
    for (int i = 0; i < box->n; i++) {
        const double residual = fmax(fmin(f[i], x[i] - box->lower[i]), x[i] - box->upper[i]);
        sum += residual * residual;
    }
    *error = sqrt(sum);
}

/* Newton-FB for two bounds, with Qi's form of the function. Debian lacks the headers of the driver
 * that does this. */
static int newton_qi(Box *box, double *x, double *f, SolverOptions *options) {
    functions_LSA functions;
    int flag = 1;
    init_lsa_functions(&functions, qi_function, qi_merit);
    functions.compute_H = qi_jacobian;
    functions.compute_error = qi_error;
    set_lsa_params_data(options, box->matrix);
    newton_LSA((unsigned)box->n, x, f, &flag, box, options, &functions);
    return flag;
}

static int mixed_linear(Box *box, double *x, double *f, SolverOptions *options) {
    int rows[] = {0, box->free, box->n}, is_complementary[] = {0, 1};
    MixedLinearComplementarityProblem mixed = {
        .isStorageType1 = 1, .n = box->free, .m = box->nonnegative, .blocksRows = rows,
        .blocksIsComp = is_complementary, .M = box->matrix, .q = box->c};
    mlcp_driver_init(&mixed, options);
    const int flag = mlcp_driver(&mixed, x, f, options);
    mlcp_driver_reset(&mixed, options);
    return flag;
}

static int drive(Box *box, double *x, double *f, SolverOptions *options) {
    const int solver = options->solverId, is_mixed = box->free + box->nonnegative == box->n;
    if (solver >= SICONOS_MCP_NEWTON_FB_FBLSA) {
        MixedComplementarityProblem mixed = {box->free, box->nonnegative, function,
                                             jacobian,  box->matrix,      box};
        if (is_mixed) return mcp_driver(&mixed, x, f, options);
        return solver == SICONOS_MCP_NEWTON_FB_FBLSA ? newton_qi(box, x, f, options) : 1;
    }
    if (solver >= SICONOS_RELAY_PGS) {
        RelayProblem relay = {box->n, box->matrix, box->c, box->lower, box->upper};
        return box->free + box->nonnegative == 0 ? relay_driver(&relay, x, f, options) : 1;
    }
    if (solver >= SICONOS_LCP_LEMKE) {
        LinearComplementarityProblem linear = {box->n, box->matrix, box->c};
        if (box->nonnegative < box->n) return 1;
        return linearComplementarity_driver(&linear, x, f, options);
    }
    return is_mixed && box->free > 0 ? mixed_linear(box, x, f, options) : 1;
}

int solve_box(const Problem *problem, const Settings *settings, double *x, double *seconds) {
    const int n = problem->n;
    const double *lower = problem->data, *upper = lower + n;
    double *y = calloc(5 * (size_t)n, sizeof *y), *f = y + n;
    int *place = malloc((size_t)n * sizeof *place), last = n;
    Box box = {.n = n, .c = f + n, .lower = f + 2 * n, .upper = f + 3 * n};
    for (int i = 0; i < n; i++)
        if (isinf(lower[i]) && isinf(upper[i])) place[i] = box.free++;
    for (int i = n - 1; i >= 0; i--) {
        if (!isinf(lower[i]) || !isinf(upper[i])) place[i] = --last;
        box.nonnegative += lower[i] == 0 && isinf(upper[i]);
        box.c[place[i]] = problem->c[i];
        box.lower[place[i]] = lower[i], box.upper[place[i]] = upper[i];
    }
    box.matrix = create_matrix(problem, settings->storage, place);

    const double start = now();
    SolverOptions *options = create_options(settings);
    const int flag = drive(&box, y, f, options);
    *seconds = now() - start;
    for (int i = 0; i < n; i++) x[i] = y[place[i]];
    solver_options_delete(options);
    free(options);
    NM_free(box.matrix);
    free(place);
    free(y);
    return flag;
}
