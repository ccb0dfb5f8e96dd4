/* scdvi-ampl: solves the complementarity problem in an AMPL .nl file. See docs/ampl.md. */
#include <math.h>
#include <signal.h>

#include "answer.h"
#include "options.h"

typedef struct {
    double iterations, evaluations, jacobians, seconds;
} Work;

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

/* A solver for the first n unknowns, with no terms yet. */
static scdvi_solver *set_up(Model *model, int n, Options *options) {
    ASL *asl = model->asl;
    const Pattern pattern = model_pattern(model, n);
    print_line(options, text_of(asl, "%s: %d unknowns, %d entries in the Jacobian", model->path, n,
                                pattern.count));
    scdvi_solver *solver = NULL;
    require(NULL, scdvi_solver_new(n, &solver));
    options_apply(options, solver);
    require(solver, scdvi_set_log(solver, print_line, options));
    require(solver, scdvi_set_interrupt(solver, is_interrupted, NULL));
    require(solver, scdvi_set_pattern(solver, SCDVI_TRIPLETS | SCDVI_INDEX_32, pattern.count,
                                      pattern.rows, pattern.columns));
    if (nlc == 0) {
        const double *zero = allocate(asl, n, sizeof *zero);
        double *offset = allocate(asl, n, sizeof *offset);
        double *matrix = allocate(asl, pattern.count, sizeof *matrix);
        if (model_function(model, n, zero, offset) == 0 &&
            model_jacobian(model, n, zero, matrix) == 0) {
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

/* A problem that is handed to the library: the first n unknowns, within these bounds. */
typedef struct {
    int n;
    const double *lower, *upper, *start;
} Problem;

/* Solves within what the earlier work has left of the limits. */
static Answer attempt(Model *model, Options *options, Problem problem, Work *work) {
    scdvi_solver *solver = set_up(model, problem.n, options);
    require(solver, scdvi_add_box(solver, 0, problem.n, problem.lower, problem.upper));
    const double seconds = fmax(options_number(options, "time_limit") - work->seconds, 0);
    require(solver, scdvi_set_option_number(solver, "time_limit", seconds));
    if (work->iterations > 0) {
        const double left = options_number(options, "max_iterations") - work->iterations;
        require(solver, scdvi_set_option_number(solver, "max_iterations", left));
    }
    double *x = allocate(model->asl, model->size, sizeof *x);
    memcpy(x, problem.start, (size_t)model->size * sizeof *x);
    const int outcome = scdvi_solve(solver, x);
    if (outcome >= 0) {
        work->iterations += statistic(solver, "iterations");
        work->evaluations += statistic(solver, "function_evaluations");
        work->jacobians += statistic(solver, "jacobian_evaluations");
        work->seconds += statistic(solver, "seconds");
    }
    /* With no absolute tolerance, the rows need only bear out the residual that was reached. */
    double tolerance = options_number(options, "absolute_tolerance");
    if (tolerance == 0)
        tolerance = outcome == SCDVI_CONVERGED ? 1e-6 + 2 * statistic(solver, "residual") : 0;
    const Answer answer = judge(model, problem.n, x, solver, outcome, tolerance);
    scdvi_solver_free(solver);
    return answer;
}

/* At a bound, complementarity would excuse an equation from holding, and what is left over makes
   the Jacobian singular. So the square part goes first, with the variables of its equations free.
   The rest is imposed only if that finds no solution of the model. */
static Answer solve(Model *model, Options *options, Work *work) {
    double *lower = allocate(model->asl, model->square, sizeof *lower);
    double *upper = allocate(model->asl, model->square, sizeof *upper);
    bool is_relaxed = model->square < model->size;
    for (int k = 0; k < model->square; k++) {
        lower[k] = model_is_equation(model, k) ? -INFINITY : model->lower[k];
        upper[k] = model_is_equation(model, k) ? INFINITY : model->upper[k];
        is_relaxed |= lower[k] != model->lower[k] || upper[k] != model->upper[k];
    }
    const Problem relaxed = {model->square, lower, upper, model->start};
    const Answer first = attempt(model, options, relaxed, work);
    if (!is_relaxed || first.code < STALLED) return first;

    print_line(options, "Solving again, with all bounds and constraints imposed");
    const double *start = first.solves_square_part ? first.x : model->start;
    const Problem whole = {model->size, model->lower, model->upper, start};
    Answer second = attempt(model, options, whole, work);
    if (second.code < INFEASIBLE) return second;
    /* A point that fails only what is left over shows the modeler more than a compromise does. */
    const bool keeps_first = first.solves_square_part || first.residual < second.residual;
    if (keeps_first && second.code != INFEASIBLE) return first;
    if (keeps_first) second.x = first.x, second.residual = first.residual;
    return second;
}

/* What makes the model other than square, to be dealt with as the option's value says. */
typedef struct {
    int count, option, code;
    const char *what;
} Oddity;

/* Returns the warnings, a line each. Where the options forbid going on, concludes the answer. */
static const char *check_shape(const Model *model, const Options *options, Answer *answer) {
    const Oddity oddities[] = {
        {model->spare_equations, options->sqwarn, NOT_SQUARE,
         "not square; equations beyond the number of variables"},
        {model->spare_variables, options->sqwarn, NOT_SQUARE,
         "not square; variables that no constraint determines"},
        {model->side_inequalities, options->sideineq, HAS_SIDE_INEQUALITIES,
         "side inequalities, which complement no variable"},
    };
    const char *warnings = "";
    for (const Oddity *oddity = oddities; oddity < oddities + COUNT(oddities); oddity++) {
        const int handling = oddity->count ? oddity->option % HANDLINGS : GO_ON;
        const char *text = text_of(model->asl, "%s: %d", oddity->what, oddity->count);
        if (handling == WARN) warnings = text_of(model->asl, "%s\nwarning: %s", warnings, text);
        if (handling == GIVE_UP) *answer = (Answer){.code = oddity->code, .text = text};
        if (handling == REFUSE) refuse("%s", text);
    }
    return warnings;
}

static void write_summary(FILE *file, const char *summary) {
    if (!file) return;
    fprintf(file, "%s\n", summary);
    fclose(file);
}

int main(int argc, char **argv) {
    (void)argc;
    ASL *asl = ASL_alloc(ASL_read_fg);
    Options options;
    options_read(&options, asl, argv);
    Model model = model_read(asl, options.stub);

    Answer answer = {0};
    const char *details = check_shape(&model, &options, &answer);
    if (!answer.text) {
        signal(SIGINT, note_interrupt);
        Work work = {0};
        answer = solve(&model, &options, &work);
        details = text_of(asl,
                          "%s\nresidual %.2e, %.0f iterations, %.0f function evaluations, "
                          "%.0f Jacobian evaluations, %.3g seconds",
                          details, answer.residual, work.iterations, work.evaluations,
                          work.jacobians, work.seconds);
    }
    const char *summary = text_of(asl, "%s: %s%s", options.info.bsname, answer.text, details);
    solve_result_num = answer.code;
    write_sol(summary, answer.x ? model_variables(&model, answer.x) : NULL, NULL, &options.info);
    write_summary(options.log_file, summary);
    write_summary(options.status_file, summary);
    /* AMPL, Pyomo and JuMP read stub.sol only after an exit status of 0. */
    const int status = amplflag || answer.code == SOLVED ? 0 : 2;
    scdvi_solver_free(options.library);
    ASL_free(&asl);
    return status;
}
