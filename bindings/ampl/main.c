/* scdvi-ampl: solves the complementarity problem in an AMPL .nl file. See docs/ampl.md. */
#include <math.h>
#include <signal.h>

#include "options.h"

/* Values of AMPL's solve_result_num. */
enum {
    SOLVED = 0,
    ABSOLUTE_TOLERANCE_ONLY = 100,
    WRONG_SIGN_AT_BOUND = 101,
    INFEASIBLE = 200,
    ITERATION_LIMIT = 400,
    TIME_LIMIT = 401,
    INTERRUPTED = 402,
    STALLED = 500,
    NOT_A_SOLUTION = 501,
    SOLVER_ERROR = 502,
};

typedef struct {
    double iterations, evaluations, jacobians, seconds;
} Work;

typedef struct {
    double *x;
    double residual;
    int code;
    char text[512];
} Answer;

static volatile sig_atomic_t interrupted;

static void note_interrupt(int number) {
    interrupted = 1;
    signal(number, SIG_DFL);
}

static int is_interrupted(void *data) {
    (void)data;
    return interrupted;
}

static int print_line(void *data, const char *line) {
    const Options *options = data;
    if (options->output) puts(line);
    if (options->log_file) fprintf(options->log_file, "%s\n", line);
    fflush(NULL);
    return interrupted ? -1 : 0;
}

static scdvi_solver *set_up(Model *model, Options *options) {
    ASL *asl = model->asl;
    scdvi_solver *solver = NULL;
    require(NULL, scdvi_solver_new(model->size, &solver));
    options_apply(options, solver);
    require(solver, scdvi_set_log(solver, print_line, options));
    require(solver, scdvi_set_interrupt(solver, is_interrupted, NULL));
    require(solver, scdvi_set_pattern(solver, SCDVI_TRIPLETS | SCDVI_INDEX_32, model->entries,
                                      model->entry_rows, model->entry_columns));
    if (nlc == 0) {
        const double *zero = allocate(asl, model->size, sizeof *zero);
        double *offset = allocate(asl, model->size, sizeof *offset);
        double *matrix = allocate(asl, model->entries, sizeof *matrix);
        if (model_function(model, model->size, zero, offset) == 0 &&
            model_jacobian(model, model->size, zero, matrix) == 0) {
            require(solver, scdvi_set_affine_sparse(solver, matrix, offset));
            return solver;
        }
    }
    require(solver, scdvi_set_function(solver, model_function, model));
    require(solver, scdvi_set_jacobian_sparse(solver, model_jacobian, model));
    return solver;
}

static double statistic(scdvi_solver *solver, const char *name) {
    double value = 0;
    require(solver, scdvi_get_statistic(solver, name, &value));
    return value;
}

/* How far unknown k is from satisfying its row, in a form that does not cancel at a large x. */
static double violation(const Model *model, int k, double x, double f) {
    if (!isfinite(f)) return INFINITY;
    if (model_is_equation(model, k)) return fabs(f);
    return fabs(fmax(x - model->upper[k], fmin(x - model->lower[k], f)));
}

static void conclude(Answer *answer, int code, const char *text, const char *detail) {
    answer->code = code;
    snprintf(answer->text, sizeof answer->text, "%s%s", text, detail);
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

/* The library's own message counts unknowns, which are not the file's rows or variables. */
static void explain_stall(const Model *model, scdvi_solver *solver, int largest_row,
                          Answer *answer) {
    ASL *asl = model->asl;
    int cause = SCDVI_CAUSE_NONE;
    int64_t worst = -1;
    require(solver, scdvi_get_cause(solver, &cause, &worst));
    const bool names_variable = cause == SCDVI_CAUSE_RUNAWAY && worst >= 0;
    const char *name = names_variable ? var_name(model->variable_of[worst])
                                      : con_name(worst < 0 ? largest_row : model->row_of[worst]);
    answer->code = STALLED;
    snprintf(answer->text, sizeof answer->text, "stalled: %s; the %s is %s", account(cause),
             names_variable ? "largest" : "worst constraint", name);
}

/* Decides from the model's own rows what the solver's answer is worth. */
static void judge(Model *model, scdvi_solver *solver, double tolerance, int outcome,
                  Answer *answer) {
    ASL *asl = model->asl;
    double *x = answer->x, *f = allocate(asl, model->size, sizeof *f);
    for (int k = 0; k < model->size; k++) x[k] = fmax(model->lower[k], fmin(x[k], model->upper[k]));
    const bool defined = model_function(model, model->size, x, f) == 0;
    int worst_row = 0, wrong_sign = -1;
    answer->residual = 0;
    for (int k = 0; k < model->size; k++) {
        const int row = model->row_of[k];
        const double own = violation(model, k, x[k], defined ? f[k] : NAN);
        if (own > answer->residual) answer->residual = own, worst_row = row;
        /* The variable may have a second bound, of which its complementarity does not speak. */
        if (cvar[row] && (f[k] < LUrhs[row] - tolerance || f[k] > Urhsx[row] + tolerance))
            wrong_sign = row;
    }
    const bool small = answer->residual <= tolerance, converged = outcome == SCDVI_CONVERGED;
    if (outcome == SCDVI_ITERATION_LIMIT)
        conclude(answer, ITERATION_LIMIT, "iteration limit", "");
    else if (outcome == SCDVI_TIME_LIMIT)
        conclude(answer, TIME_LIMIT, "time limit", "");
    else if (outcome == SCDVI_STOPPED)
        conclude(answer, INTERRUPTED, "interrupted", "");
    else if (!small && !converged)
        explain_stall(model, solver, worst_row, answer);
    else if (!small)
        conclude(answer, NOT_A_SOLUTION, "no solution found; the point reached violates ",
                 con_name(worst_row));
    else if (wrong_sign >= 0)
        conclude(answer, WRONG_SIGN_AT_BOUND,
                 "solved? A further bound of its variable is active and gives the wrong sign to ",
                 con_name(wrong_sign));
    else if (!converged)
        conclude(answer, ABSOLUTE_TOLERANCE_ONLY, "solved? Only the absolute tolerance is met", "");
    else
        conclude(answer, SOLVED, "solved", "");
}

/* Names the constraints of the solver's certificate, if it has one. Every solution of the model
   solves the box problem, with or without the bounds of the variables in equations, so a proof for
   either holds for the model. */
static void report_conflict(Model *model, scdvi_solver *solver, Answer *answer) {
    enum { NAMED = 5 };
    ASL *asl = model->asl;
    double *weights = allocate(asl, model->size, sizeof *weights);
    if (scdvi_get_certificate(solver, weights) != SCDVI_OK) return;
    conclude(answer, INFEASIBLE, "infeasible; no solution within the bounds satisfies", "");
    int count = 0;
    for (int k = 0; k < model->size; k++) {
        const size_t used = strlen(answer->text);
        if (weights[k] != 0 && count++ < NAMED)
            snprintf(answer->text + used, sizeof answer->text - used, "%s %s", count > 1 ? "," : "",
                     con_name(model->row_of[k]));
    }
    const size_t used = strlen(answer->text);
    if (count > NAMED)
        snprintf(answer->text + used, sizeof answer->text - used, " and %d more", count - NAMED);
}

/* Solves from the model's start, within what the earlier work has left of the limits. */
static Answer attempt(Model *model, const Options *options, scdvi_solver *solver, Work *work) {
    const double seconds = fmax(options_number(options, "time_limit") - work->seconds, 0);
    require(solver, scdvi_set_option_number(solver, "time_limit", seconds));
    if (work->iterations > 0) {
        const double left = options_number(options, "max_iterations") - work->iterations;
        require(solver, scdvi_set_option_number(solver, "max_iterations", left));
    }
    Answer answer = {.x = allocate(model->asl, model->size, sizeof(double))};
    memcpy(answer.x, model->start, (size_t)model->size * sizeof(double));
    const int outcome = scdvi_solve(solver, answer.x);
    if (outcome < 0) {
        answer.residual = INFINITY;
        conclude(&answer, SOLVER_ERROR, "failure: ", scdvi_last_error(solver));
        return answer;
    }
    work->iterations += statistic(solver, "iterations");
    work->evaluations += statistic(solver, "function_evaluations");
    work->jacobians += statistic(solver, "jacobian_evaluations");
    work->seconds += statistic(solver, "seconds");
    /* With no absolute tolerance, the rows need only bear out the residual that was reached. */
    double tolerance = options_number(options, "absolute_tolerance");
    if (tolerance == 0)
        tolerance = outcome == SCDVI_CONVERGED ? 1e-6 + 2 * statistic(solver, "residual") : 0;
    judge(model, solver, tolerance, outcome, &answer);
    if (answer.code == STALLED) report_conflict(model, solver, &answer);
    return answer;
}

/* At a bound, complementarity would excuse an equation from holding. So the variables of equations
   go free at first, and get their bounds only if that finds no solution within them. */
static Answer solve(Model *model, Options *options, Work *work) {
    double *lower = allocate(model->asl, model->size, sizeof *lower);
    double *upper = allocate(model->asl, model->size, sizeof *upper);
    bool released = false;
    for (int k = 0; k < model->size; k++) {
        lower[k] = model_is_equation(model, k) ? -INFINITY : model->lower[k];
        upper[k] = model_is_equation(model, k) ? INFINITY : model->upper[k];
        released |= lower[k] != model->lower[k] || upper[k] != model->upper[k];
    }
    scdvi_solver *solver = set_up(model, options);
    require(solver, scdvi_add_box(solver, 0, model->size, lower, upper));
    Answer answer = attempt(model, options, solver, work);
    if (released && answer.code >= STALLED) {
        print_line(options, "Starting again, with the bounds of the variables in equations");
        require(solver, scdvi_add_box(solver, 0, model->size, model->lower, model->upper));
        const Answer second = attempt(model, options, solver, work);
        if (second.code == INFEASIBLE || second.residual <= answer.residual) answer = second;
    }
    scdvi_solver_free(solver);
    return answer;
}

int main(int argc, char **argv) {
    (void)argc;
    ASL *asl = ASL_alloc(ASL_read_fg);
    Options options;
    options_read(&options, asl, argv);
    Model model = model_read(asl, options.stub);

    char text[1024];
    snprintf(text, sizeof text, "%s.nl: %d unknowns, %d entries in the Jacobian", options.stub,
             model.size, model.entries);
    print_line(&options, text);
    signal(SIGINT, note_interrupt);
    Work work = {0};
    const Answer answer = solve(&model, &options, &work);

    snprintf(text, sizeof text,
             "%s: %s\nresidual %.2e, %.0f iterations, %.0f function evaluations, "
             "%.0f Jacobian evaluations, %.3g seconds",
             options.info.bsname, answer.text, answer.residual, work.iterations, work.evaluations,
             work.jacobians, work.seconds);
    solve_result_num = answer.code;
    write_sol(text, model_variables(&model, answer.x), NULL, &options.info);
    if (options.log_file) {
        fprintf(options.log_file, "%s\n", text);
        fclose(options.log_file);
    }
    /* AMPL and Pyomo read stub.sol only after an exit status of 0. */
    const int status = amplflag || answer.code == SOLVED ? 0 : 2;
    scdvi_solver_free(options.library);
    ASL_free(&asl);
    return status;
}
