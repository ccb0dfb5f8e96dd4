#include "answer.h"

#include <math.h>

/* Names the first few of the marked rows, and counts the rest. */
static const char *list_rows(const Model *model, const bool *is_marked) {
    enum { NAMED = 5 };
    ASL *asl = model->asl;
    const char *list = "";
    int count = 0;
    for (int i = 0; i < n_con; i++)
        if (is_marked[i] && count++ < NAMED)
            list = text_of(asl, "%s%s%s", list, count > 1 ? ", " : "", row_name(&model->names, i));
    return count > NAMED ? text_of(asl, "%s and %d more", list, count - NAMED) : list;
}

/* How far unknown k is from satisfying its row, in a form that does not cancel at a large x. */
static double violation(const Model *model, int k, double x, double f) {
    if (!isfinite(f)) return INFINITY;
    if (model_is_equation(model, k)) return fabs(f);
    return fabs(fmax(x - model->upper[k], fmin(x - model->lower[k], f)));
}

/* No relative tolerance has covered the rows that are left over, so one in small units would pass
   anywhere. Scales up those that a step of 1, or of a variable's size, changes by less than 1. */
static void undo_small_units(Model *model, const double *x, double *f) {
    ASL *asl = model->asl;
    const Pattern pattern = model_pattern(model, model->size);
    double *values = allocate(asl, pattern.count, sizeof *values);
    double *change = allocate(asl, model->size, sizeof *change);
    if (model_jacobian(model, model->size, x, values)) return;
    for (int e = 0; e < pattern.count; e++)
        change[pattern.rows[e]] += fabs(values[e]) * fmax(fabs(x[pattern.columns[e]]), 1);
    for (int k = model->square; k < model->size; k++)
        if (change[k] > 0 && change[k] < 1) f[k] /= change[k];
}

typedef struct {
    double square, all; /* the largest violations */
    int worst_row, wrong_sign;
    bool *is_violated; /* by row */
} Findings;

static Findings examine(Model *model, const double *x, double tolerance) {
    ASL *asl = model->asl;
    double *f = allocate(asl, model->size, sizeof *f);
    Findings found = {.wrong_sign = NONE, .is_violated = allocate(asl, n_con, sizeof(bool))};
    if (model_function(model, model->size, x, f)) {
        found.square = found.all = INFINITY;
        found.worst_row = (int)fmax(model_undefined_row(model, model->size, x), 0);
        found.is_violated[found.worst_row] = true;
        return found;
    }
    if (model->size > model->square) undo_small_units(model, x, f);
    for (int k = 0; k < model->size; k++) {
        const int row = model->row_of[k];
        if (row == NONE) continue;
        const double own = violation(model, k, x[k], f[k]);
        if (own > found.all) found.all = own, found.worst_row = row;
        if (k < model->square) found.square = found.all;
        found.is_violated[row] |= own > tolerance;
        /* The variable may have a second bound, of which its complementarity does not speak. */
        if (cvar[row] && (f[k] < LUrhs[row] - tolerance || f[k] > Urhsx[row] + tolerance))
            found.wrong_sign = row;
    }
    return found;
}

static const char *account(int cause) {
    switch (cause) {
    case SCDVI_CAUSE_ROUNDING: return "the residual is at the level of rounding";
    case SCDVI_CAUSE_LOCAL_MINIMUM: return "a local minimum of the residual";
    case SCDVI_CAUSE_RUNAWAY: return "the variables are running away";
    case SCDVI_CAUSE_SINGULAR: return "the Newton matrix is singular";
    case SCDVI_CAUSE_UNDEFINED: return "the steps lead to where the model is not defined";
    case SCDVI_CAUSE_WRONG_JACOBIAN: return "the constraints jump, or contradict their derivatives";
    case SCDVI_CAUSE_NO_SOLUTION: return "there is no solution";
    default: return "the steps gain too little";
    }
}

/* The library's own messages count unknowns, which are not the file's rows or variables. */
static const char *explain_stall(const Model *model, scdvi_solver *solver, int worst_row) {
    int cause = SCDVI_CAUSE_NONE;
    int64_t worst = NONE;
    scdvi_get_cause(solver, &cause, &worst);
    if (cause == SCDVI_CAUSE_RUNAWAY && worst >= 0 && model->variable_of[worst] != NONE)
        return text_of(model->asl, "stalled: %s; the largest is %s", account(cause),
                       variable_name(&model->names, model->variable_of[worst]));
    if (worst >= 0 && model->row_of[worst] != NONE) worst_row = model->row_of[worst];
    return text_of(model->asl, "stalled: %s; the worst constraint is %s", account(cause),
                   row_name(&model->names, worst_row));
}

static const char *explain_error(Model *model, const double *x, scdvi_solver *solver, int outcome) {
    const int row =
        outcome == SCDVI_ERROR_EVALUATION ? model_undefined_row(model, model->size, x) : NONE;
    if (row == NONE) return text_of(model->asl, "failure: %s", scdvi_last_error(solver));
    return text_of(model->asl, "failure: %s or its derivative is not defined at the start",
                   row_name(&model->names, row));
}

/* The constraints of the solver's certificate, or NULL. Every solution of the model solves the box
   problem, with or without the bounds of the variables in equations and the rows left over, so a
   proof for it holds for the model. That is not so where variables were held at their start. */
static const char *conflict(const Model *model, int n, scdvi_solver *solver) {
    ASL *asl = model->asl;
    double *weights = allocate(asl, n, sizeof *weights);
    if (n < model->size && model->spare_variables > 0) return NULL;
    if (scdvi_get_certificate(solver, weights) != SCDVI_OK) return NULL;
    bool *conflicts = allocate(asl, n_con, sizeof *conflicts);
    for (int k = 0; k < n; k++)
        if (weights[k] != 0 && model->row_of[k] != NONE) conflicts[model->row_of[k]] = true;
    return list_rows(model, conflicts);
}

static Answer concluded(Answer answer, int code, const char *text) {
    answer.code = code, answer.text = text;
    return answer;
}

Answer judge(Model *model, int n, double *x, scdvi_solver *solver, int outcome, double tolerance) {
    ASL *asl = model->asl;
    for (int k = 0; k < model->size; k++)
        x[k] =
            model->variable_of[k] == NONE ? 0 : fmax(model->lower[k], fmin(x[k], model->upper[k]));
    Answer answer = {.x = x, .residual = INFINITY};
    if (outcome < 0)
        return concluded(answer, SOLVER_ERROR, explain_error(model, x, solver, outcome));

    const Findings found = examine(model, x, tolerance);
    const bool converged = outcome == SCDVI_CONVERGED;
    answer.residual = found.all;
    answer.solves_square_part = found.square <= tolerance;
    if (outcome == SCDVI_ITERATION_LIMIT)
        return concluded(answer, ITERATION_LIMIT, "iteration limit");
    if (outcome == SCDVI_TIME_LIMIT) return concluded(answer, TIME_LIMIT, "time limit");
    if (outcome == SCDVI_STOPPED) return concluded(answer, INTERRUPTED, "interrupted");
    const char *rows = converged ? NULL : conflict(model, n, solver);
    if (rows)
        return concluded(
            answer, INFEASIBLE,
            text_of(asl, "infeasible; no solution within the bounds satisfies %s", rows));
    if (!converged && !answer.solves_square_part)
        return concluded(answer, STALLED, explain_stall(model, solver, found.worst_row));
    if (found.all > tolerance)
        return concluded(answer, NOT_A_SOLUTION,
                         text_of(asl, "no solution found; the point reached violates %s",
                                 list_rows(model, found.is_violated)));
    if (found.wrong_sign != NONE)
        return concluded(answer, NOT_A_SOLUTION,
                         text_of(asl, "no solution found; a further bound of its variable is "
                                      "active and gives the wrong sign to %s",
                                 row_name(&model->names, found.wrong_sign)));
    if (!converged)
        return concluded(answer, ABSOLUTE_TOLERANCE_ONLY,
                         "solved? Only the absolute tolerance is met");
    return concluded(answer, SOLVED, "solved");
}
