/* Coulomb friction, through Siconos' drivers for two and three dimensions. */

#include "peer.h"

#include <FrictionContactProblem.h>
#include <SparseBlockMatrix.h>
#include <string.h>

/* Siconos' own storage: a dense block for each pair of contacts that touch one body. */
static NumericsMatrix *block_matrix(const Problem *problem) {
    const size_t size = (size_t)problem->block, contacts = (size_t)problem->n / size;
    NumericsMatrix *matrix = NM_create(NM_SPARSE_BLOCK, problem->n, problem->n);
    SparseBlockStructuredMatrix *blocks = matrix->matrix1;
    blocks->blocknumber0 = blocks->blocknumber1 = (unsigned)contacts;
    blocks->blocksize0 = malloc(contacts * sizeof(unsigned));
    blocks->blocksize1 = malloc(contacts * sizeof(unsigned));
    size_t *starts = calloc(contacts + 1, sizeof *starts), *ends = calloc(contacts, sizeof *ends);

    /* The first pass counts the blocks of each row, and the second fills them. */
    for (int fills = 0; fills < 2; fills++) {
        size_t *seen = calloc(contacts, sizeof *seen);
        for (size_t j = 0; j < (size_t)problem->n; j++) {
            for (size_t k = (size_t)problem->starts[j]; k < problem->starts[j + 1]; k++) {
                const size_t i = (size_t)problem->rows[k], row = i / size, column = j / size;
                const int is_new = seen[row] != column + 1;
                seen[row] = column + 1;
                ends[row] += (size_t)is_new;
                if (!fills) continue;
                double **block = blocks->block + ends[row] - 1;
                if (is_new) *block = calloc(size * size, sizeof **block);
                blocks->index2_data[ends[row] - 1] = column;
                (*block)[i % size + j % size * size] += problem->values[k];
            }
        }
        free(seen);
        if (fills) break;
        for (size_t row = 0; row < contacts; row++) {
            blocks->blocksize0[row] = blocks->blocksize1[row] = (unsigned)((row + 1) * size);
            starts[row + 1] = starts[row] + ends[row];
            ends[row] = starts[row];
        }
        blocks->block = malloc(starts[contacts] * sizeof *blocks->block);
        blocks->index2_data = malloc(starts[contacts] * sizeof *blocks->index2_data);
    }
    free(ends);
    blocks->index1_data = starts;
    blocks->filled1 = contacts + 1;
    blocks->filled2 = blocks->nbblocks = (unsigned)starts[contacts];
    return matrix;
}

int solve_contact(const Problem *problem, const Settings *settings, double *x, double *seconds) {
    /* Some solvers write to M and c, so each solve gets its own. */
    const size_t n = (size_t)problem->n;
    double *c = calloc(2 * n, sizeof *c), *velocity = c + n;
    memcpy(c, problem->c, n * sizeof *c);
    NumericsMatrix *matrix = settings->storage == NM_SPARSE_BLOCK
                                 ? block_matrix(problem)
                                 : create_matrix(problem, settings->storage, NULL);
    FrictionContactProblem contact = {problem->block, problem->n / problem->block, matrix, c,
                                      problem->data};
    const double start = now();
    SolverOptions *options = create_options(settings);
    const int flag =
        (problem->block == 2 ? fc2d_driver : fc3d_driver)(&contact, x, velocity, options);
    *seconds = now() - start;
    solver_options_delete(options);
    free(options);
    NM_free(matrix);
    free(c);
    return flag;
}
