/* Callbacks that fail, and answers that are wrong. None may crash, hang, leak or pass for success. */

#include "chain.h"

#include <limits.h>

/* One solve with a fault at calls `first` to `last`, and then a clean one on the same handle. */
static bool survives(form how, const char *method, fault kind, long first, long last,
                     const double *clean, int clean_status) {
    chain c = {.first = first, .last = last, .fault = kind};
    double x[CHAIN];
    chain_set_up(&c, how);
    OK(scdvi_set_option(c.s, "method", method) || scdvi_set_option(c.s, "max_iterations", "15"));
    int status = chain_solve(&c, x);

    bool ok = CHECK(status != SCDVI_ERROR_INTERNAL);
    if (status < 0) ok &= CHECK(status == SCDVI_ERROR_EVALUATION && same_bits(CHAIN, x, CHAIN_START));
    if (status > 0) ok &= CHECK(isfinite(x[0] + x[1] + x[2] + x[3]));
    if (status == 0 && !c.lied) ok &= CHECK(chain_residual(x) < 1e-6);
    if (kind == FREE) return CHECK(c.calls == first) && ok;
    /* Only a stop in the closing report, once the outcome is settled, comes too late. */
    if (kind == STOP && how != REDUCED)
        ok &= CHECK(status == SCDVI_STOPPED || (status == clean_status && same_bits(CHAIN, x, clean)));

    c.fault = HONEST;
    ok &= CHECK(chain_solve(&c, x) == clean_status && same_bits(CHAIN, x, clean));
    scdvi_solver_free(c.s);
    return ok;
}

static void sabotage_every_call(form how, const char *method) {
    chain c = {0};
    double clean[CHAIN];
    chain_set_up(&c, how);
    OK(scdvi_set_option(c.s, "method", method) || scdvi_set_option(c.s, "max_iterations", "15"));
    int status = chain_solve(&c, clean);
    scdvi_solver_free(c.s);
    if (!CHECK(status == 0 || (status > 0 && strcmp(method, "auto"))))
        fprintf(stderr, "    form %d, method %s: status %d\n", how, method, status);

    for (long k = 1; k <= c.calls; k += instrumented ? 1 + k / 4 : 1)
        for (fault kind = UNDEFINED; kind < FAULTS; kind++) {
            bool can_last = kind != STOP && kind != FREE;
            if (!survives(how, method, kind, k, k, clean, status) ||
                (can_last && !survives(how, method, kind, k, LONG_MAX, clean, status))) {
                fprintf(stderr, "    form %d, method %s, fault %d at call %ld of %ld\n", how,
                        method, kind, k, c.calls);
                return;
            }
        }
}

static void every_call_of_every_form(void) {
    for (form how = DENSE; how < FORMS; how++) sabotage_every_call(how, "auto");
}

static void every_call_of_every_method(void) {
    const char *name = "", *range = "";
    for (int64_t i = 0; i < scdvi_option_count() && strcmp(name, "method"); i++)
        OK(scdvi_describe_option(i, &name, NULL, &range, NULL, NULL));
    char methods[400];
    snprintf(methods, sizeof methods, "%s", range + strlen("one of "));
    int count = 0;
    for (char *method = strtok(methods, ", "); method; method = strtok(NULL, ", "), count++)
        sabotage_every_call(CUSTOM_TERM, method);
    CHECK(count >= 8);
}

static double next_random(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (double)(*state >> 11) / 9007199254740992.0;
}

typedef struct {
    chain honest;
    uint64_t random;
    int answer_form;
    double scale;
} liar;

static int wrong_active_set(void *data, int64_t block, int64_t size, const double *z,
                            const double *metric, const double *d, double *out, int64_t *count) {
    (void)block, (void)z, (void)metric, (void)d;
    liar *l = data;
    int64_t columns = l->answer_form == SCDVI_ANSWER_DIAGONAL ? 1
                      : l->answer_form == SCDVI_ANSWER_PAIR   ? 2 * size
                                                              : size;
    for (int64_t i = 0; i < size * columns; i++) out[i] = l->scale * next_random(&l->random);
    const int64_t counts[] = {0, 1, size, 1, size, -1, INT64_MAX};
    if (l->answer_form == SCDVI_ANSWER_NORMALS) *count = counts[(int)(7 * next_random(&l->random))];
    return 0;
}

static void wrong_active_sets(void) {
    const double scales[] = {0, 1, -1, 1e-300, 1e300};
    for (int answer = SCDVI_ANSWER_DIAGONAL; answer <= SCDVI_ANSWER_PAIR; answer++)
        for (int seed = 0; seed < (instrumented ? 5 : 50); seed++) {
            liar l = {.random = seed, .answer_form = answer, .scale = scales[seed % 5]};
            double x[CHAIN];
            chain_set_up(&l.honest, DENSE);
            OK(scdvi_add_custom(l.honest.s, 0, 2, 2, chain_prox, SCDVI_METRIC_DIAGONAL,
                                wrong_active_set, answer, &l));
            OK(scdvi_set_option(l.honest.s, "max_iterations", "200"));
            int status = chain_solve(&l.honest, x);
            CHECK(status > 0 || status == SCDVI_ERROR_EVALUATION ||
                  (status == 0 && chain_residual(x) < 1e-6));
            scdvi_solver_free(l.honest.s);
        }
}

/* Not the prox of any convex function: silent, erratic, or without a fixed point. */
static int wrong_prox(void *data, int64_t block, int64_t size, const double *z,
                      const double *metric, double *d) {
    (void)block, (void)metric, (void)z;
    liar *l = data;
    for (int64_t i = 0; i < size && l->scale != 0; i++) d[i] = l->scale * next_random(&l->random);
    return 0;
}

static void wrong_proxes(void) {
    const double scales[] = {0, 1, -100, 1e300};
    for (size_t i = 0; i < LENGTH(scales); i++) {
        liar l = {.scale = scales[i]};
        double x[CHAIN];
        chain_set_up(&l.honest, DENSE);
        scdvi_solver *s = l.honest.s;
        OK(scdvi_add_custom(s, 0, 1, CHAIN, wrong_prox, SCDVI_METRIC_SCALAR, NULL, SCDVI_ANSWER_DENSE, &l));
        OK(scdvi_set_option(s, "max_iterations", "200"));
        int status = chain_solve(&l.honest, x);
        if (i == 0) FAILS(s, status, SCDVI_ERROR_EVALUATION, "prox");
        else CHECK(status > 0 || status == SCDVI_ERROR_EVALUATION);
        scdvi_solver_free(s);
    }
}

void test_faults(void) {
    RUN(every_call_of_every_form);
    RUN(every_call_of_every_method);
    RUN(wrong_active_sets);
    RUN(wrong_proxes);
}
