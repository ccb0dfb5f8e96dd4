/* An AMPL .nl file, read as the box problem 0 in f(x) + N(x). */
#ifndef SCDVI_AMPL_MODEL_H
#define SCDVI_AMPL_MODEL_H

#include <stdbool.h>
#include <stdint.h>

#define NO_STDIO1 /* keep the C library's printf */
#include <getstub.h>

/* A row of the file adds weight * (body - side) to one component of f. */
typedef struct {
    int unknown;
    double weight, side;
    /* The variable that this equation defines, if it only gives a name to a complementarity's
       body, and its coefficient there. Otherwise -1. */
    int alias;
    double alias_coefficient;
} Row;

typedef struct {
    ASL *asl;
    Row *rows;
    int *unknown_of; /* by variable of the file; -1 for an alias */

    int size; /* these go by unknown */
    int *row_of, *variable_of;
    double *lower, *upper, *start;

    int entries; /* the Jacobian's triplets */
    int *entry_rows, *entry_columns;

    double *variables, *bodies, *derivatives; /* room for the file's own values */
    bool has_bodies;                          /* whether those belong to these variables */
} Model;

/* Reads stub.nl, or ends the program with the reason. The model lives as long as asl. */
Model model_read(ASL *asl, const char *stub);

/* Whether this unknown is paired with a plain equation, which must hold even at a bound. */
bool model_is_equation(const Model *model, int unknown);

/* Callbacks of type scdvi_function, whose data is the model. */
int model_function(void *data, int64_t n, const double *x, double *f);
int model_jacobian(void *data, int64_t n, const double *x, double *values);

/* The values of all the file's variables at x. */
double *model_variables(Model *model, const double *x);

/* Zeroed memory that lives as long as asl. */
void *allocate(ASL *asl, int count, size_t size);

/* Prints the message and ends the program with status 1. */
_Noreturn void refuse(const char *format, ...)
#ifdef __GNUC__
    __attribute__((format(printf, 1, 2)))
#endif
    ;

#endif
