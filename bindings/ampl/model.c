#include "model.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <nlp.h>
#include <signal.h>
#include <stdarg.h>
#include <unistd.h>

#undef exit /* ASL puts its own in that place, which is not known to end the program */

#define NOT_SQUARE "this is not a square complementarity problem: "

void refuse(const char *format, ...) {
    va_list arguments;
    fflush(stdout);
    fputs("scdvi-ampl: ", stderr);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(1);
}

void *allocate(ASL *asl, int count, size_t size) {
    return M1zapalloc(((size_t)count + 1) * size);
}

static double *unread_numbers(ASL *asl, int count) {
    double *numbers = allocate(asl, count, sizeof *numbers);
    for (int i = 0; i < count; i++) numbers[i] = NAN;
    return numbers;
}

/* ASL takes a file of another kind for an empty model, and says only that. */
static void check_file_kind(const char *stub) {
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s.nl", stub);
    FILE *file = fopen(path, "rb");
    if (!file) refuse("cannot open %s: %s", path, strerror(errno));
    const int first = getc(file), second = getc(file);
    fclose(file);
    if (first == EOF) refuse("%s is empty", path);
    if (first == 0xEF || first >= 0xFE || first == 0 || second == 0)
        refuse("%s has a byte-order mark or is in UTF-16; save it as ASCII", path);
    if (!strchr("gGbBhHzZ", first)) refuse("%s does not begin as an .nl file does", path);
}

/* Gives the rest of a text file without the blank lines at its end, which ASL would reject. */
static FILE *trim_end(ASL *asl, FILE *file, const char *stub) {
    const long first = ftell(file);
    if (first < 0 || fseek(file, 0, SEEK_END)) return file;
    const size_t size = (size_t)(ftell(file) - first);
    char *text = M1zapalloc(size + 1);
    fseek(file, first, SEEK_SET);
    size_t end = fread(text, 1, size, file);
    fclose(file);
    while (end > 0 && isspace((unsigned char)text[end - 1])) end--;
    /* The last number might have lost digits. */
    if (!strpbrk(text + end, "\r\n"))
        refuse("%s.nl is truncated, or lacks its last line end", stub);
    text[end] = '\n';
    file = fmemopen(text, end + 1, "r");
    if (!file) refuse("cannot read %s.nl: %s", stub, strerror(errno));
    return file;
}

static void check_header(ASL *asl) {
    if (nzo > 0 || nlo > 0) refuse(NOT_SQUARE "it has an objective");
    if (nbv + niv + nlvbi + nlvci + nlvoi > 0) refuse(NOT_SQUARE "it has integer variables");
    if (n_lcon > 0) refuse(NOT_SQUARE "it has logical constraints");
    if (n_var != n_con) refuse(NOT_SQUARE "it has %d variables and %d constraints", n_var, n_con);
}

/* ASL accepts a file that ends between two segments. Returns what is then missing, or NULL. */
static const char *missing_segment(ASL *asl) {
    int entries = 0;
    for (int i = 0; i < n_con; i++) {
        if (!((ASL_fg *)asl)->I.con_de_[i].e) return "the expression of a constraint";
        for (cgrad *entry = Cgrad[i]; entry; entry = entry->next) {
            if (entry->varno < 0 || entry->varno >= n_var) return "a variable that a row names";
            entry->goff = entries++;
        }
    }
    for (int i = 0; i < n_con; i++) {
        if (isnan(LUrhs[i]) || isnan(Urhsx[i])) return "the sides of the constraints";
        if (isnan(LUv[i]) || isnan(Uvx[i])) return "the bounds of the variables";
    }
    return entries == nzc ? NULL : "entries of the Jacobian";
}

/* ASL's reader trusts the counts and indices in the file. */
static void end_crashed_reader(int number) {
    static const char message[] = "scdvi-ampl: the .nl file is damaged\n";
    (void)number;
    _Exit(write(STDERR_FILENO, message, sizeof message - 1) < 0 ? 2 : 1);
}

static void on_crash(void (*handler)(int)) {
    signal(SIGSEGV, handler);
    signal(SIGABRT, handler);
}

static void read_file(ASL *asl, const char *stub) {
    check_file_kind(stub);
    FILE *file = jac0dim(stub, (ftnlen)strlen(stub));
    check_header(asl);
    if (!binary_nl) file = trim_end(asl, file, stub);
    X0 = allocate(asl, n_var, sizeof *X0);
    cvar = allocate(asl, n_con, sizeof *cvar);
    LUv = unread_numbers(asl, n_var);
    Uvx = unread_numbers(asl, n_var);
    LUrhs = unread_numbers(asl, n_con);
    Urhsx = unread_numbers(asl, n_con);
    on_crash(end_crashed_reader);
    const int failure = fg_read(file, ASL_return_read_err | ASL_no_linear_cc_rhs_adjust);
    on_crash(SIG_DFL);
    if (failure == ASL_readerr_unavail || failure == ASL_readerr_argerr)
        refuse("%s.nl calls an imported function that cannot be used; see AMPLFUNC", stub);
    if (failure) refuse("%s.nl is truncated or damaged", stub);
    const char *missing = missing_segment(asl);
    if (missing) refuse("%s.nl is truncated or damaged: it lacks %s", stub, missing);
}

/* For each variable, the row that it complements, or -1. */
static int *complemented_rows(ASL *asl) {
    int *row_of = allocate(asl, n_var, sizeof *row_of);
    for (int j = 0; j < n_var; j++) row_of[j] = -1;
    for (int i = 0; i < n_con; i++) {
        const int j = cvar[i] - 1;
        if (j < 0 && LUrhs[i] != Urhsx[i])
            refuse(NOT_SQUARE "%s is an inequality that complements no variable", con_name(i));
        if (j >= 0 && row_of[j] >= 0)
            refuse(NOT_SQUARE "%s is complemented by two constraints", var_name(j));
        if (j >= 0) row_of[j] = i;
    }
    return row_of;
}

/* Pyomo writes "x complements F" as "x complements v" and "v = F". Putting F back in v's place
   halves the problem, and restores the diagonal and the monotonicity that the solver relies on.
   Marks such equations, and returns the complementarity row of each. */
static int *find_aliases(Model *model, const int *row_of) {
    ASL *asl = model->asl;
    int *uses = allocate(asl, n_var, sizeof *uses);
    int *body_of = allocate(asl, n_var, sizeof *body_of); /* a row that is this variable, plus 1 */
    int *served = allocate(asl, n_con, sizeof *served);
    for (int i = 0; i < n_con; i++) {
        for (cgrad *entry = Cgrad[i]; entry; entry = entry->next) uses[entry->varno]++;
        if (cvar[i] && i >= nlc && Cgrad[i] && !Cgrad[i]->next) body_of[Cgrad[i]->varno] = i + 1;
    }
    for (int i = 0; i < n_con; i++) {
        Row *row = &model->rows[i];
        *row = (Row){.weight = 1, .side = cvar[i] ? 0 : LUrhs[i], .alias = -1};
        for (cgrad *entry = Cgrad[i]; entry && !cvar[i] && row->alias < 0; entry = entry->next) {
            const int v = entry->varno;
            const bool is_free = row_of[v] < 0 && isinf(LUv[v]) && isinf(Uvx[v]);
            if (!body_of[v] || uses[v] != 2 || v < nlvc || !is_free || entry->coef == 0) continue;
            served[i] = body_of[v] - 1;
            row->alias = v;
            row->alias_coefficient = entry->coef;
            row->weight = -Cgrad[served[i]]->coef / entry->coef;
            model->unknown_of[v] = -1;
        }
    }
    return served;
}

/* A complementarity row names its variable; the equations take the other variables in order. */
static void pair_rows(Model *model) {
    ASL *asl = model->asl;
    const int *row_of = complemented_rows(asl), *served = find_aliases(model, row_of);
    int equation = 0;
    for (int j = 0; j < n_var; j++) {
        if (model->unknown_of[j] < 0) continue;
        if (LUv[j] > Uvx[j])
            refuse("the bounds of %s are crossed: %g > %g", var_name(j), LUv[j], Uvx[j]);
        int row = row_of[j];
        if (row < 0) {
            while (cvar[equation] || model->rows[equation].alias >= 0) equation++;
            row = equation++;
        }
        const int k = model->size++;
        model->unknown_of[j] = model->rows[row].unknown = k;
        model->row_of[k] = row;
        model->variable_of[k] = j;
        model->lower[k] = LUv[j];
        model->upper[k] = Uvx[j];
        model->start[k] = X0[j];
    }
    for (int i = 0; i < n_con; i++)
        if (model->rows[i].alias >= 0) model->rows[i].unknown = model->rows[served[i]].unknown;
}

static void list_entries(Model *model) {
    ASL *asl = model->asl;
    for (int i = 0; i < n_con; i++)
        for (cgrad *entry = Cgrad[i]; entry; entry = entry->next) {
            if (model->unknown_of[entry->varno] < 0) continue;
            model->entry_rows[model->entries] = model->rows[i].unknown;
            model->entry_columns[model->entries++] = model->unknown_of[entry->varno];
        }
}

Model model_read(ASL *asl, const char *stub) {
    read_file(asl, stub);
    Model model = {
        .asl = asl,
        .rows = allocate(asl, n_con, sizeof(Row)),
        .unknown_of = allocate(asl, n_var, sizeof(int)),
        .row_of = allocate(asl, n_var, sizeof(int)),
        .variable_of = allocate(asl, n_var, sizeof(int)),
        .lower = allocate(asl, n_var, sizeof(double)),
        .upper = allocate(asl, n_var, sizeof(double)),
        .start = allocate(asl, n_var, sizeof(double)),
        .entry_rows = allocate(asl, nzc, sizeof(int)),
        .entry_columns = allocate(asl, nzc, sizeof(int)),
        .variables = allocate(asl, n_var, sizeof(double)),
        .bodies = allocate(asl, n_con, sizeof(double)),
        .derivatives = allocate(asl, nzc, sizeof(double)),
    };
    pair_rows(&model);
    list_entries(&model);
    return model;
}

bool model_is_equation(const Model *model, int unknown) {
    ASL *asl = model->asl;
    return !cvar[model->row_of[unknown]];
}

/* Runs ASL's Conval or Jacval at x, with the aliases at zero. Returns whether it is defined. */
static bool evaluate(Model *model, void (*routine)(ASL *, real *, real *, fint *), const double *x,
                     double *out) {
    ASL *asl = model->asl;
    for (int j = 0; j < n_var; j++)
        model->variables[j] = model->unknown_of[j] < 0 ? 0 : x[model->unknown_of[j]];
    fint failure = 0;
    routine(asl, model->variables, out, &failure);
    /* ASL would take the half-made values of a failed call as known at this point. */
    if (failure) x0kind = ASL_first_x;
    model->has_bodies = !failure;
    return !failure;
}

static bool has_bodies_at(const Model *model, const double *x) {
    if (!model->has_bodies) return false;
    /* ASL tells points apart by their bits. */
    for (int k = 0; k < model->size; k++)
        if (memcmp(&model->variables[model->variable_of[k]], &x[k], sizeof *x)) return false;
    return true;
}

int model_function(void *data, int64_t n, const double *x, double *f) {
    Model *model = data;
    ASL *asl = model->asl;
    if (!evaluate(model, asl->p.Conval, x, model->bodies)) return 1;
    for (int64_t k = 0; k < n; k++) f[k] = 0;
    for (int i = 0; i < n_con; i++) {
        const Row *row = &model->rows[i];
        f[row->unknown] += row->weight * (model->bodies[i] - row->side);
    }
    return 0;
}

int model_jacobian(void *data, int64_t n, const double *x, double *values) {
    (void)n;
    Model *model = data;
    ASL *asl = model->asl;
    /* At a new point Jacval would call Conval itself, which clears the jump for errors: a
       derivative that is not defined would then end the program. */
    if (!has_bodies_at(model, x) && !evaluate(model, asl->p.Conval, x, model->bodies)) return 1;
    if (!evaluate(model, asl->p.Jacval, x, model->derivatives)) return 1;
    for (int i = 0; i < n_con; i++)
        for (cgrad *entry = Cgrad[i]; entry; entry = entry->next)
            if (model->unknown_of[entry->varno] >= 0)
                *values++ = model->rows[i].weight * model->derivatives[entry->goff];
    return 0;
}

double *model_variables(Model *model, const double *x) {
    ASL *asl = model->asl;
    if (evaluate(model, asl->p.Conval, x, model->bodies))
        for (int i = 0; i < n_con; i++) {
            const Row *row = &model->rows[i];
            if (row->alias >= 0)
                model->variables[row->alias] =
                    (row->side - model->bodies[i]) / row->alias_coefficient;
        }
    model->has_bodies = false; /* the aliases have left zero */
    return model->variables;
}
