/* Finds the second firm's linear cost from observed productions, by least squares.
 *
 * One adjoint solve gives the misfit's gradient by every entry of f, and so by any number of
 * parameters. The observations are the paper's Table 3, which came from a cost of 7. */

#include "market.h"

#include <stdio.h>

enum { FIRM = 1 };

static const double OBSERVED[N] = {54.4, 67.9, 47.8, 54.6, 66.2, 85.0, 20.6, 30.6,
                                   48.8, 50.8, 58.2, 70.7, 45.3, 50.6, 60.0};

/* Solves the market from x, and gives half the squared misfit and its derivative by the cost. */
static int evaluate(scdvi_solver *s, double *x, double *misfit, double *slope) {
    int status = scdvi_solve(s, x);
    if (status != SCDVI_CONVERGED) return status;

    double by_x[N], by_f[N];
    *misfit = *slope = 0;
    for (int i = 0; i < N; i++) {
        by_x[i] = x[i] - OBSERVED[i];
        *misfit += by_x[i] * by_x[i] / 2;
    }
    status = scdvi_sensitivity_adjoint(s, 1, by_x, by_f);
    if (status != SCDVI_OK && status != SCDVI_KINK) return status;

    /* The cost adds to the firm's own entries of f. */
    for (int good = 0; good < GOODS; good++) *slope += by_f[FIRM * GOODS + good];
    return SCDVI_OK;
}

int main(void) {
    double x[N];
    for (int i = 0; i < N; i++) x[i] = 45;
    market m = PUBLISHED;
    m.b[FIRM] = 9;

    scdvi_solver *s = NULL;
    int failed = scdvi_solver_new(N, &s) || set_up_market(s, &m);

    /* The secant method, on the derivative. */
    double misfit, slope, last_slope = 0, step = -1;
    for (int round = 0; round < 20 && fabs(step) > 1e-6 && !failed; round++) {
        if ((failed = evaluate(s, x, &misfit, &slope))) break;
        printf("cost %9.6f: misfit %.3e\n", m.b[FIRM], misfit);
        if (round > 0) step *= slope / (last_slope - slope);
        last_slope = slope;
        m.b[FIRM] += step;
    }

    if (failed) fprintf(stderr, "fit_cost: %s\n", scdvi_last_error(s));
    else printf("fitted cost: %.2f\n", m.b[FIRM]);
    scdvi_solver_free(s);
    return failed != 0;
}
