/* An AMPL model as the box problem 0 in f(x) + N(x). */
#ifndef SCDVI_AMPL_MODEL_H
#define SCDVI_AMPL_MODEL_H

#include "file.h"

enum { NONE = -1 };

/* A row of the file adds weight * (body - side) to one component of f. */
typedef struct {
    int row, unknown;
    double weight, side;
} Term;

/* A variable that only gives a name to a complementarity's body, and the equation that says so. */
typedef struct {
    int variable, equation;
    double coefficient;
} Alias;

/* Each of the first `square` unknowns is a variable with a row. Each further one is a variable
   that no row determines, whose f is zero, or stands for a row that is left over: it enters no row,
   and its bounds give that row its sign. The square part is a problem of its own, in which the
   further variables keep their start. */
typedef struct {
    ASL *asl;
    const char *path;
    Names names;

    int square, size;
    int *row_of, *variable_of; /* these go by unknown, and either may be NONE */
    double *lower, *upper, *start;
    int *unknown_of; /* by variable; NONE for an alias, and for a fixed variable with no row */

    int term_count, alias_count;
    Term *terms;
    Alias *aliases;
    int spare_equations, spare_variables, side_inequalities;

    double *variables, *bodies, *derivatives; /* room for the file's own values */
    bool has_bodies;                          /* whether those belong to these variables */
} Model;

/* Reads the file, or ends the program with the reason. The model lives as long as asl. */
Model model_read(ASL *asl, const char *stub);

/* Whether this unknown's row must hold even where its variable is at a bound. */
bool model_is_equation(const Model *model, int unknown);

/* Below, n is `square` or `size`. */

/* The triplets of the Jacobian. */
typedef struct {
    int count, *rows, *columns;
} Pattern;

Pattern model_pattern(const Model *model, int n);

/* Callbacks of type scdvi_function, whose data is the model. */
int model_function(void *data, int64_t n, const double *x, double *f);
int model_jacobian(void *data, int64_t n, const double *x, double *values);

/* The first row that has no value at x, or else no derivative; or NONE. */
int model_undefined_row(Model *model, int n, const double *x);

/* The values of all the file's variables, given all `size` unknowns. */
double *model_variables(Model *model, const double *x);

#endif
