#include "model.h"

#include <math.h>

#include "pairing.h"

Model model_read(ASL *asl, const char *stub) {
    const char *path = file_read(asl, stub);
    Model model = {
        .asl = asl,
        .path = path,
        .names = names_read(asl),
        .unknown_of = allocate(asl, n_var, sizeof(int)),
        .variables = allocate(asl, n_var, sizeof(double)),
        .bodies = allocate(asl, n_con, sizeof(double)),
        .derivatives = allocate(asl, nzc, sizeof(double)),
    };
    pair_up(&model);
    x0kind = ASL_first_x;
    return model;
}

bool model_is_equation(const Model *model, int unknown) {
    ASL *asl = model->asl;
    const int row = model->row_of[unknown];
    return row != NONE && !cvar[row] && LUrhs[row] == Urhsx[row];
}

/* Whether the problem in the first n unknowns has this entry of a term's row in its Jacobian. */
static bool has_entry(const Model *model, int64_t n, const Term *term, const cgrad *entry) {
    const int column = model->unknown_of[entry->varno];
    return term->unknown < n && column != NONE && column < n;
}

Pattern model_pattern(const Model *model, int n) {
    ASL *asl = model->asl;
    /* A row has two terms if it is a range. */
    const int most = model->side_inequalities ? 2 * nzc : nzc;
    Pattern pattern = {0, allocate(asl, most, sizeof(int)), allocate(asl, most, sizeof(int))};
    for (const Term *term = model->terms; term < model->terms + model->term_count; term++)
        for (cgrad *entry = Cgrad[term->row]; entry; entry = entry->next) {
            if (!has_entry(model, n, term, entry)) continue;
            pattern.rows[pattern.count] = term->unknown;
            pattern.columns[pattern.count++] = model->unknown_of[entry->varno];
        }
    return pattern;
}

/* Gives the file's variables their values at x, with the aliases at zero. */
static void move_to(Model *model, int64_t n, const double *x) {
    for (int k = 0; k < model->size; k++) {
        if (model->variable_of[k] == NONE) continue;
        double *variable = &model->variables[model->variable_of[k]];
        const double value = k < n ? x[k] : model->start[k];
        /* ASL tells points apart by their bits. */
        if (memcmp(variable, &value, sizeof value)) model->has_bodies = false;
        *variable = value;
    }
}

/* Runs ASL's Conval or Jacval, and returns whether it is defined. */
static bool evaluate(Model *model, void (*routine)(ASL *, real *, real *, fint *), double *out) {
    ASL *asl = model->asl;
    fint failure = 0;
    if (n_con > 0) routine(asl, model->variables, out, &failure);
    /* ASL would take the half-made values of a failed call as known at this point. */
    if (failure) x0kind = ASL_first_x;
    model->has_bodies = !failure;
    return !failure;
}

int model_function(void *data, int64_t n, const double *x, double *f) {
    Model *model = data;
    move_to(model, n, x);
    if (!evaluate(model, model->asl->p.Conval, model->bodies)) return 1;
    for (int64_t k = 0; k < n; k++) f[k] = 0;
    for (const Term *term = model->terms; term < model->terms + model->term_count; term++)
        if (term->unknown < n)
            f[term->unknown] += term->weight * (model->bodies[term->row] - term->side);
    return 0;
}

int model_jacobian(void *data, int64_t n, const double *x, double *values) {
    Model *model = data;
    ASL *asl = model->asl;
    move_to(model, n, x);
    /* At a new point Jacval would call Conval itself, which clears the jump for errors: a
       derivative that is not defined would then end the program. */
    if (!model->has_bodies && !evaluate(model, asl->p.Conval, model->bodies)) return 1;
    if (!evaluate(model, asl->p.Jacval, model->derivatives)) return 1;
    for (const Term *term = model->terms; term < model->terms + model->term_count; term++)
        for (cgrad *entry = Cgrad[term->row]; entry; entry = entry->next)
            if (has_entry(model, n, term, entry))
                *values++ = term->weight * model->derivatives[entry->goff];
    return 0;
}

int model_undefined_row(Model *model, int n, const double *x) {
    ASL *asl = model->asl;
    move_to(model, n, x);
    model->has_bodies = false;
    x0kind = ASL_first_x;
    asl->i.congrd_mode = 2; /* to the entries' places in the Jacobian */
    int found = NONE;
    for (int i = 0; i < nlc && found == NONE; i++) {
        fint failure = 0;
        if (!isfinite(conival(i, model->variables, &failure)) || failure) found = i;
    }
    for (int i = 0; i < nlc && found == NONE; i++) {
        fint failure = 0;
        congrd(i, model->variables, model->derivatives, &failure);
        if (failure) found = i;
    }
    x0kind = ASL_first_x;
    return found;
}

double *model_variables(Model *model, const double *x) {
    ASL *asl = model->asl;
    move_to(model, model->size, x);
    const bool defined = evaluate(model, asl->p.Conval, model->bodies);
    double *values = allocate(asl, n_var, sizeof *values);
    memcpy(values, model->variables, (size_t)n_var * sizeof *values);
    for (int a = 0; a < model->alias_count && defined; a++) {
        const Alias *alias = &model->aliases[a];
        values[alias->variable] =
            (LUrhs[alias->equation] - model->bodies[alias->equation]) / alias->coefficient;
    }
    return values;
}
