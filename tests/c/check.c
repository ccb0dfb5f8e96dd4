#include "check.h"

bool instrumented;
static int failed_checks, passed, failed;

bool check(bool holds, const char *what, const char *file, int line) {
    if (!holds && failed_checks++ < 100) fprintf(stderr, "%s:%d: failed: %s\n", file, line, what);
    return holds;
}

void check_failure(int found, int code, scdvi_solver *const *s, const char *words, const char *file,
                   int line) {
    const char *message = scdvi_last_error(*s);
    if (!check(found == code && strstr(message, words), words, file, line))
        fprintf(stderr, "    expected code %d, got %d: %s\n", code, found, message);
}

void run(void (*test)(void), const char *name) {
    int before = failed_checks;
    test();
    bool ok = failed_checks == before;
    passed += ok;
    failed += !ok;
    printf("test %s ... %s\n", name, ok ? "ok" : "FAILED");
    fflush(stdout);
}

scdvi_solver *new_solver(int64_t n) {
    scdvi_solver *s = NULL;
    OK(scdvi_solver_new(n, &s));
    return s;
}

double statistic(scdvi_solver *s, const char *name) {
    double value = NAN;
    OK(scdvi_get_statistic(s, name, &value));
    return value;
}

bool near(int64_t n, const double *x, const double *expected, double tolerance) {
    for (int64_t i = 0; i < n; i++)
        if (!(fabs(x[i] - expected[i]) <= tolerance)) return false;
    return true;
}

bool same_bits(int64_t n, const double *a, const double *b) {
    return memcmp(a, b, n * sizeof *a) == 0;
}

double box_residual(int64_t n, const double *x, const double *f, const double *lower,
                    const double *upper) {
    double worst = 0;
    for (int64_t i = 0; i < n; i++) {
        double above = lower ? x[i] - lower[i] : INFINITY, below = upper ? upper[i] - x[i] : INFINITY;
        if (!(above >= 0 && below >= 0 && isfinite(x[i]) && isfinite(f[i]))) return INFINITY;
        worst = fmax(worst, fabs(fmax(fmin(f[i], above), -below)));
    }
    return worst;
}

int main(int count, char **arguments) {
    instrumented = count > 1 && strcmp(arguments[1], "--instrumented") == 0;
    /* These fork, so they run while the process is small and has one thread. */
    if (!instrumented) test_sizes();
    test_cases();
    test_causes();
    test_units();
    test_bad_input();
    test_interface();
    test_terms();
    test_map();
    test_faults();
    test_guest();
    test_host_steps();
    test_linear();
    printf("c: %d passed, %d failed\n", passed, failed);
    return failed > 0;
}
