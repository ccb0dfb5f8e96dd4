/* Coulomb friction with the velocities among the unknowns: M = [A -H; H' 0] and c = (-q, b). */

#include "peer.h"

#include <GlobalFrictionContactProblem.h>

/* `sign` times the rows of the velocities, in these columns of M. */
static NumericsMatrix *upper_part(const Problem *problem, int first, int end, double sign) {
    NumericsMatrix *matrix = NM_create(NM_SPARSE, problem->free, end - first);
    NM_triplet_alloc(matrix, (int)(problem->starts[end] - problem->starts[first]));
    for (int j = first; j < end; j++) {
        for (int k = (int)problem->starts[j]; k < problem->starts[j + 1]; k++) {
            const int i = (int)problem->rows[k];
            if (i < problem->free) NM_entry(matrix, i, j - first, sign * problem->values[k]);
        }
    }
    NM_csc(matrix);
    return matrix;
}

int solve_global(const Problem *problem, const Settings *settings, double *x, double *seconds) {
    const int n = problem->n, velocities = problem->free;
    double *c = calloc(2 * (size_t)n, sizeof *c), *motion = c + n;
    for (int i = 0; i < n; i++) c[i] = i < velocities ? -problem->c[i] : problem->c[i];
    GlobalFrictionContactProblem contact = {
        .dimension = problem->block, .numberOfContacts = (n - velocities) / problem->block,
        .M = upper_part(problem, 0, velocities, 1), .H = upper_part(problem, velocities, n, -1),
        .q = c, .b = c + velocities, .mu = problem->data};
    const double start = now();
    SolverOptions *options = create_options(settings);
    const int flag = gfc3d_driver(&contact, x + velocities, motion, x, options);
    *seconds = now() - start;
    solver_options_delete(options);
    free(options);
    NM_free(contact.M);
    NM_free(contact.H);
    free(c);
    return flag;
}
