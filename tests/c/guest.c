/* The library as a guest: nested, re-entered, on many threads, and in the host's surroundings. */

#include "chain.h"

#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

static void reference_solution(form how, double *x) {
    chain c = {0};
    chain_set_up(&c, how);
    OK(chain_solve(&c, x));
    scdvi_solver_free(c.s);
}

/* Solves the chain with `f` in place of its own, which must not change a bit. */
static void solve_through(chain *c, scdvi_function f) {
    double x[CHAIN], expected[CHAIN];
    reference_solution(DENSE, expected);
    OK(scdvi_set_function(c->s, f, c));
    OK(chain_solve(c, x));
    CHECK(same_bits(CHAIN, x, expected));
    scdvi_solver_free(c->s);
}

static int solves_another(void *data, int64_t n, const double *x, double *f) {
    double inner[CHAIN];
    reference_solution(SPARSE, inner);
    CHECK(chain_residual(inner) < 1e-7);
    return chain_function(data, n, x, f);
}

static void nested_solves(void) {
    chain c = {0};
    chain_set_up(&c, DENSE);
    solve_through(&c, solves_another);
}

static int reenters(void *data, int64_t n, const double *x, double *f) {
    scdvi_solver *s = ((chain *)data)->s;
    double y[CHAIN] = {0};
    FAILS(s, scdvi_solve(s, y), SCDVI_ERROR_BUSY, "busy");
    FAILS(s, scdvi_set_function(s, chain_function, NULL), SCDVI_ERROR_BUSY, "busy");
    FAILS(s, scdvi_clear_terms(s), SCDVI_ERROR_BUSY, "busy");
    FAILS(s, scdvi_get_statistic(s, "iterations", y), SCDVI_ERROR_BUSY, "busy");
    return chain_function(data, n, x, f);
}

static int reads_statistics(void *data, int64_t iteration, const char *stage, double residual,
                            double step, int64_t n, const double *x) {
    (void)step, (void)x;
    scdvi_solver *s = data;
    CHECK(statistic(s, "iterations") == iteration && *stage && residual >= 0 && n == CHAIN);
    FAILS(s, scdvi_set_monitor(s, NULL, NULL), SCDVI_ERROR_BUSY, "busy");
    return 0;
}

static void reentry_is_refused(void) {
    chain c = {0};
    chain_set_up(&c, DENSE);
    OK(scdvi_set_monitor(c.s, reads_statistics, c.s));
    solve_through(&c, reenters);
}

static int returns_its_data(void *data) { return *(int *)data; }

static int frees_its_solver(void *data) {
    scdvi_solver_free(data);
    return 0;
}

static void an_interrupt_stops_with_any_return_but_zero(void) {
    chain c = {0};
    double x[CHAIN];
    int reply;
    chain_set_up(&c, DENSE);
    OK(scdvi_set_interrupt(c.s, returns_its_data, &reply));
    for (reply = -1; reply <= 1; reply += 2) CHECK(chain_solve(&c, x) == SCDVI_STOPPED);
    OK(scdvi_set_interrupt(c.s, NULL, NULL));
    OK(chain_solve(&c, x));
    reply = 0;
    OK(scdvi_set_interrupt(c.s, returns_its_data, &reply));
    solve_through(&c, chain_function);

    chain_set_up(&c, DENSE);
    OK(scdvi_set_interrupt(c.s, frees_its_solver, c.s));
    CHECK(chain_solve(&c, x) == SCDVI_STOPPED);
}

/* Leaves in `data` the solution of each form, which is the same in every round. */
static void *solve_all_forms(void *data) {
    double(*x)[CHAIN] = data;
    for (int round = 0; round < (instrumented ? 1 : 50); round++)
        for (form how = DENSE; how < FORMS; how++) {
            double again[CHAIN];
            reference_solution(how, round ? again : x[how]);
            CHECK(round == 0 || same_bits(CHAIN, again, x[how]));
        }
    return NULL;
}

static void eight_threads_get_the_same_bits(void) {
    pthread_t threads[8];
    double x[LENGTH(threads)][FORMS][CHAIN], alone[FORMS][CHAIN];
    solve_all_forms(alone);
    for (size_t i = 0; i < LENGTH(threads); i++)
        OK(pthread_create(&threads[i], NULL, solve_all_forms, x[i]));
    for (size_t i = 0; i < LENGTH(threads); i++) {
        OK(pthread_join(threads[i], NULL));
        CHECK(memcmp(x[i], alone, sizeof alone) == 0);
    }
}

static void nothing_is_printed(void) {
    FILE *sink = tmpfile();
    int out = dup(STDOUT_FILENO), error = dup(STDERR_FILENO);
    dup2(fileno(sink), STDOUT_FILENO);
    dup2(fileno(sink), STDERR_FILENO);
    for (form how = DENSE; how < FORMS; how++)
        for (fault kind = HONEST; kind < FREE; kind++) {
            chain c = {.first = 3, .last = 1000, .fault = kind};
            double x[CHAIN];
            chain_set_up(&c, how);
            chain_solve(&c, x);
            scdvi_solver_free(c.s);
        }
    dup2(out, STDOUT_FILENO);
    dup2(error, STDERR_FILENO);
    struct stat written;
    CHECK(fstat(fileno(sink), &written) == 0 && written.st_size == 0);
    close(out), close(error), fclose(sink);
}

#ifdef __x86_64__
/* As after gfortran -ffpe-trap=invalid,zero,overflow and -ffast-math. */
enum { FLAGS = 0x3f, TRAPPING = (0x1f80 & ~(0x80 | 0x200 | 0x400)) | 0x8040 };

static int expects_traps(void *data, int64_t n, const double *x, double *f) {
    CHECK((_mm_getcsr() & ~FLAGS) == TRAPPING);
    (void)data;
    memcpy(f, x, n * sizeof *f);
    return 0;
}

static void floating_point_traps_stay_the_hosts(void) {
    chain c = {0};
    chain_set_up(&c, DENSE_DIFFERENCES);
    unsigned before = _mm_getcsr();
    _mm_setcsr(TRAPPING);
    OK(scdvi_set_function(c.s, expects_traps, NULL));
    /* The library itself overflows on this start and compares the NaN of the next. */
    CHECK(scdvi_solve(c.s, DOUBLES(-1e300, -1e300, 0, 0)) >= 0);
    CHECK(scdvi_add_box(c.s, 0, CHAIN, DOUBLES(0, 0, 0, NAN), NULL) == SCDVI_ERROR_ARGUMENT);
    CHECK(_mm_getcsr() == TRAPPING);
    _mm_setcsr(before);
    scdvi_solver_free(c.s);
}
#endif

void test_guest(void) {
    RUN(nested_solves);
    RUN(reentry_is_refused);
    RUN(an_interrupt_stops_with_any_return_but_zero);
    RUN(eight_threads_get_the_same_bits);
    RUN(nothing_is_printed);
#ifdef __x86_64__
    if (!instrumented) RUN(floating_point_traps_stay_the_hosts);
#endif
}
