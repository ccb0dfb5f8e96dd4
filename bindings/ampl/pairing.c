#include "pairing.h"

#include <math.h>

typedef enum {
    VACUOUS,
    COMPLEMENTARITY,
    DEFINITION, /* of an alias */
    EQUATION,
    LEFT_OVER,
} Role;

typedef struct {
    Model *model;
    Role *roles;
    int *complement;  /* by variable: its complementarity, or NONE */
    Alias **alias_in; /* by row: the alias that is this complementarity's body, or NULL */
    bool *is_pinned;  /* by variable: whether a constant complementarity holds it at a bound */
    bool *is_spare;   /* by variable: whether no row determines it */
} Pairing;

static int *nones(ASL *asl, int count) {
    int *indices = allocate(asl, count, sizeof *indices);
    for (int i = 0; i < count; i++) indices[i] = NONE;
    return indices;
}

static void assign_roles(Pairing *pairing) {
    ASL *asl = pairing->model->asl;
    const Names *names = &pairing->model->names;
    for (int i = 0; i < n_con; i++) {
        const int j = cvar[i] - 1;
        if (j < 0) {
            const bool is_free = LUrhs[i] == -INFINITY && Urhsx[i] == INFINITY;
            pairing->roles[i] = is_free ? VACUOUS : LUrhs[i] == Urhsx[i] ? EQUATION : LEFT_OVER;
            pairing->model->side_inequalities += pairing->roles[i] == LEFT_OVER;
            continue;
        }
        if (pairing->complement[j] != NONE)
            refuse("%s is complemented by two constraints, %s and %s", variable_name(names, j),
                   row_name(names, pairing->complement[j]), row_name(names, i));
        pairing->roles[i] = COMPLEMENTARITY;
        pairing->complement[j] = i;
    }
    for (int j = 0; j < n_var; j++) {
        if (LUv[j] > Uvx[j])
            refuse("the bounds of %s are crossed: %g > %g", variable_name(names, j), LUv[j],
                   Uvx[j]);
        if (LUv[j] == Uvx[j] && pairing->complement[j] == NONE) {
            pairing->model->unknown_of[j] = NONE;
            pairing->model->variables[j] = LUv[j];
        }
    }
}

/* Pyomo writes "x complements F" as "x complements v" and "v = F". Putting F back in v's place
   halves the problem, and restores the diagonal and the monotonicity that the solver relies on. */
static void find_aliases(Pairing *pairing) {
    Model *model = pairing->model;
    ASL *asl = model->asl;
    int *uses = allocate(asl, n_var, sizeof *uses), *body_of = nones(asl, n_var);
    for (int i = 0; i < n_con; i++) {
        for (cgrad *entry = Cgrad[i]; entry; entry = entry->next) uses[entry->varno]++;
        if (cvar[i] && i >= nlc && Cgrad[i] && !Cgrad[i]->next) body_of[Cgrad[i]->varno] = i;
    }
    for (int i = 0; i < n_con; i++)
        for (cgrad *entry = Cgrad[i]; entry && pairing->roles[i] == EQUATION; entry = entry->next) {
            const int v = entry->varno;
            const bool is_free = pairing->complement[v] == NONE && isinf(LUv[v]) && isinf(Uvx[v]);
            if (body_of[v] == NONE || uses[v] != 2 || v < nlvc || !is_free || entry->coef == 0)
                continue;
            Alias *alias = &model->aliases[model->alias_count++];
            *alias = (Alias){.variable = v, .equation = i, .coefficient = entry->coef};
            pairing->alias_in[body_of[v]] = alias;
            pairing->roles[i] = DEFINITION;
            model->unknown_of[v] = NONE;
        }
}

/* The row that lists the variables on which this one depends. */
static int defining_row(const Pairing *pairing, int row) {
    return pairing->alias_in[row] ? pairing->alias_in[row]->equation : row;
}

/* The terms of a complementarity, of which it has two where its body is an alias. */
static int complementarity_terms(const Pairing *pairing, int row, int unknown, Term *terms) {
    ASL *asl = pairing->model->asl;
    const Alias *alias = pairing->alias_in[row];
    terms[0] = (Term){row, unknown, 1, 0};
    if (!alias) return 1;
    const double weight = -Cgrad[row]->coef / alias->coefficient;
    terms[1] = (Term){alias->equation, unknown, weight, LUrhs[alias->equation]};
    return 2;
}

/* The value of a complementarity that depends on no unknown, and otherwise NaN. */
static double constant_value(const Pairing *pairing, int row) {
    Model *model = pairing->model;
    ASL *asl = model->asl;
    for (cgrad *entry = Cgrad[defining_row(pairing, row)]; entry; entry = entry->next)
        if (model->unknown_of[entry->varno] != NONE) return NAN;
    Term terms[2];
    double value = 0;
    for (int t = complementarity_terms(pairing, row, NONE, terms); t-- > 0;) {
        fint failure = 0;
        value +=
            terms[t].weight * (conival(terms[t].row, model->variables, &failure) - terms[t].side);
        if (failure) return NAN;
    }
    return value;
}

static bool needs_equation(const Pairing *pairing, int variable) {
    return pairing->model->unknown_of[variable] != NONE && pairing->complement[variable] == NONE;
}

/* How many more equations there are than variables for them. */
static int count_excess(const Pairing *pairing) {
    ASL *asl = pairing->model->asl;
    int excess = 0;
    for (int i = 0; i < n_con; i++) excess += pairing->roles[i] == EQUATION;
    for (int j = 0; j < n_var; j++) excess -= needs_equation(pairing, j);
    return excess;
}

/* Once x is fixed, Pyomo writes "x complements F" as "w complements the constant x" and "w = F".
   A constant of zero says nothing, and the equation determines w. Any other holds w at a bound. */
static void settle_constants(Pairing *pairing) {
    ASL *asl = pairing->model->asl;
    for (int j = 0; j < n_var; j++) {
        const int row = pairing->complement[j];
        const double value = row == NONE || LUv[j] == Uvx[j] ? NAN : constant_value(pairing, row);
        if (value == 0) pairing->roles[row] = VACUOUS, pairing->complement[j] = NONE;
        pairing->is_pinned[j] = fabs(value) > 0;
    }
}

/* A matching of rows to variables that they contain, grown by shortest augmenting paths. */
typedef struct {
    int *row_of, *reached_from; /* by variable */
    int *variable_of, *queue;   /* by row */
} Matching;

/* Variables that a failed search reached lead nowhere, now or later, so they stay marked. */
static bool augment(const Pairing *pairing, Matching *matching, int equation) {
    ASL *asl = pairing->model->asl;
    int queued = 0, found = NONE;
    matching->queue[queued++] = equation;
    for (int next = 0; next < queued && found == NONE; next++) {
        const int row = matching->queue[next], own = cvar[row] - 1;
        /* A complementarity also contains its own variable, and has no say once that is fixed. */
        if (own >= 0 && LUv[own] == Uvx[own]) continue;
        cgrad first = {.next = Cgrad[defining_row(pairing, row)], .varno = own};
        for (cgrad *entry = own < 0 ? first.next : &first; entry; entry = entry->next) {
            const int j = entry->varno;
            if (pairing->model->unknown_of[j] == NONE || matching->reached_from[j] != NONE)
                continue;
            matching->reached_from[j] = row;
            if (matching->row_of[j] == NONE) {
                found = j;
                break;
            }
            matching->queue[queued++] = matching->row_of[j];
        }
    }
    if (found == NONE) return false;
    for (int j = found; j != NONE;) {
        const int row = matching->reached_from[j], released = matching->variable_of[row];
        matching->row_of[j] = row, matching->variable_of[row] = j;
        j = released;
    }
    for (int q = 0; q < queued; q++)
        matching->reached_from[matching->variable_of[matching->queue[q]]] = NONE;
    return true;
}

static bool has_pinned_variable(const Pairing *pairing, int row) {
    ASL *asl = pairing->model->asl;
    for (cgrad *entry = Cgrad[row]; entry; entry = entry->next)
        if (pairing->is_pinned[entry->varno]) return true;
    return false;
}

/* Leaves out as many equations, or variables, as are too many, chosen so that the pattern of what
   remains has the highest rank. The condition of a fixed variable is the first to go. */
static void choose_square_part(Pairing *pairing) {
    Model *model = pairing->model;
    ASL *asl = model->asl;
    const int excess = count_excess(pairing);
    if (excess == 0) return;

    Matching matching = {nones(asl, n_var), nones(asl, n_var), nones(asl, n_con),
                         nones(asl, n_con)};
    for (int j = 0; j < n_var; j++)
        if ((matching.row_of[j] = pairing->complement[j]) != NONE)
            matching.variable_of[pairing->complement[j]] = j;
    int *unmatched = nones(asl, n_con), count = 0;
    for (int last = 0; last < 2; last++)
        for (int i = 0; i < n_con; i++)
            if (pairing->roles[i] == EQUATION && has_pinned_variable(pairing, i) == last &&
                !augment(pairing, &matching, i))
                unmatched[count++] = i;
    for (; model->spare_equations < excess; model->spare_equations++)
        pairing->roles[unmatched[--count]] = LEFT_OVER;
    for (int j = n_var - 1; model->spare_variables < -excess; j--)
        if (needs_equation(pairing, j) && matching.row_of[j] == NONE)
            pairing->is_spare[j] = true, model->spare_variables++;
}

static int add_unknown(Model *model, int row, int variable, double lower, double upper) {
    ASL *asl = model->asl;
    const int k = model->size++;
    model->row_of[k] = row, model->variable_of[k] = variable;
    model->lower[k] = lower, model->upper[k] = upper;
    if (variable != NONE) model->unknown_of[variable] = k, model->start[k] = X0[variable];
    return k;
}

static void add_left_over(Model *model, int row, double side, double lower, double upper) {
    if (isinf(side)) return;
    const int k = add_unknown(model, row, NONE, lower, upper);
    model->terms[model->term_count++] = (Term){row, k, 1, side};
}

/* A complementarity names its variable; the equations take the other variables in order. */
static void number_unknowns(const Pairing *pairing) {
    Model *model = pairing->model;
    ASL *asl = model->asl;
    for (int j = 0, equation = 0; j < n_var; j++) {
        if (model->unknown_of[j] == NONE || pairing->is_spare[j]) continue;
        Term *terms = model->terms + model->term_count;
        int row = pairing->complement[j];
        if (row != NONE) {
            model->term_count += complementarity_terms(pairing, row, model->size, terms);
        } else {
            while (pairing->roles[equation] != EQUATION) equation++;
            row = equation++;
            *terms = (Term){row, model->size, 1, LUrhs[row]};
            model->term_count++;
        }
        add_unknown(model, row, j, LUv[j], Uvx[j]);
    }
    model->square = model->size;
    for (int j = 0; j < n_var; j++) {
        if (!pairing->is_spare[j]) continue;
        X0[j] = fmax(LUv[j], fmin(X0[j], Uvx[j]));
        add_unknown(model, NONE, j, LUv[j], Uvx[j]);
    }
    for (int i = 0; i < n_con; i++) {
        if (pairing->roles[i] != LEFT_OVER) continue;
        const bool is_equation = LUrhs[i] == Urhsx[i];
        add_left_over(model, i, LUrhs[i], is_equation ? -INFINITY : 0, INFINITY);
        if (!is_equation) add_left_over(model, i, Urhsx[i], -INFINITY, 0);
    }
}

void pair_up(Model *model) {
    ASL *asl = model->asl;
    Pairing pairing = {
        .model = model,
        .roles = allocate(asl, n_con, sizeof(Role)),
        .complement = nones(asl, n_var),
        .alias_in = allocate(asl, n_con, sizeof(Alias *)),
        .is_pinned = allocate(asl, n_var, sizeof(bool)),
        .is_spare = allocate(asl, n_var, sizeof(bool)),
    };
    assign_roles(&pairing);
    const int most = n_var + n_con + model->side_inequalities;
    model->row_of = allocate(asl, most, sizeof(int));
    model->variable_of = allocate(asl, most, sizeof(int));
    model->lower = allocate(asl, most, sizeof(double));
    model->upper = allocate(asl, most, sizeof(double));
    model->start = allocate(asl, most, sizeof(double));
    model->terms = allocate(asl, most, sizeof(Term));
    model->aliases = allocate(asl, n_con, sizeof(Alias));
    find_aliases(&pairing);
    if (count_excess(&pairing) > 0) settle_constants(&pairing);
    choose_square_part(&pairing);
    number_unknowns(&pairing);
}
