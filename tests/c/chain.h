/* One small nonlinear box problem, in every form that the library takes, with a saboteur. */

#ifndef CHAIN_H
#define CHAIN_H

#include "check.h"

enum { CHAIN = 4 };

typedef enum {
    DENSE, DENSE_DIFFERENCES, SPARSE, SPARSE_DIFFERENCES, LOW_RANK, PRODUCT, PRODUCT_DIFFERENCES,
    CUSTOM_TERM, CUSTOM_TERM_DIFFERENCES, OBSERVED, REDUCED, HOST_SOLVER, PRECONDITIONED, FORMS
} form;

typedef enum { HONEST, UNDEFINED, STOP, WRITE_NAN, WRITE_INFINITY, WRITE_HUGE, FREE, FAULTS } fault;

typedef struct {
    scdvi_solver *s;
    /* Callbacks of all kinds are counted together. Those from `first` to `last` commit `fault`. */
    long calls, first, last;
    fault fault;
    /* Whether f or the prox gave a finite wrong answer, which no solver could see through. */
    bool lied;
} chain;

extern const double CHAIN_START[CHAIN], CHAIN_LOWER[CHAIN], CHAIN_UPPER[CHAIN];

/* Makes `c->s`. */
void chain_set_up(chain *c, form how);
int chain_solve(chain *c, double *x);
int chain_function(void *data, int64_t n, const double *x, double *f);
int chain_prox(void *data, int64_t block, int64_t size, const double *z, const double *metric,
               double *d);
double chain_residual(const double *x);

#endif
