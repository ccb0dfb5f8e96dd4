/* What a point is worth, judged by the model's own rows. */
#ifndef SCDVI_AMPL_ANSWER_H
#define SCDVI_AMPL_ANSWER_H

#include <scdvi.h>

#include "model.h"

/* Values of AMPL's solve_result_num. Pyomo and JuMP read all below 200 as solved. */
enum {
    SOLVED = 0,
    ABSOLUTE_TOLERANCE_ONLY = 100,
    INFEASIBLE = 200,
    ITERATION_LIMIT = 400,
    TIME_LIMIT = 401,
    INTERRUPTED = 402,
    STALLED = 500,
    NOT_A_SOLUTION = 501,
    SOLVER_ERROR = 502,
    NOT_SQUARE = 504,
    HAS_SIDE_INEQUALITIES = 505,
};

typedef struct {
    double *x; /* all the model's unknowns */
    double residual;
    bool solves_square_part;
    int code;
    const char *text;
} Answer;

/* Judges x, whose first n entries come from a solve with this outcome. */
Answer judge(Model *model, int n, double *x, scdvi_solver *solver, int outcome, double tolerance);

#endif
