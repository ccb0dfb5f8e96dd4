/* Siconos as a peer of the benchmark. benches/compare/peer.rs describes the files. */

#ifndef PEER_H
#define PEER_H

#include <NonSmoothDrivers.h>
#include <NumericsMatrix.h>
#include <SolverOptions.h>

/* f(x) = M x + c, with M in compressed columns. Every array is the file's, and so of doubles. */
typedef struct {
    int n, block; /* block is the size of a contact, or 1 for a box */
    int free;     /* the velocities that come before the contacts */
    double *starts, *rows, *values, *c;
    double *data; /* the friction coefficients, or the lower and then the upper bounds */
} Problem;

/* What the command line asks for. */
typedef struct {
    int solver, storage;
    double tolerance;
    char **parameters; /* ends with NULL */
} Settings;

/* M, dense or sparse. Where `place` is not NULL, unknown i becomes number place[i]. */
NumericsMatrix *create_matrix(const Problem *problem, int storage, const int *place);
SolverOptions *create_options(const Settings *settings);
double now(void);

/* Each solves from x = 0, writes its seconds, and returns Siconos' flag. The clock runs from the
 * creation of the options on, so that putting the problem in Siconos' form costs nothing. */
int solve_contact(const Problem *problem, const Settings *settings, double *x, double *seconds);
int solve_global(const Problem *problem, const Settings *settings, double *x, double *seconds);
int solve_box(const Problem *problem, const Settings *settings, double *x, double *seconds);

#endif
