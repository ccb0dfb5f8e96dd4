/* siconos-peer PROBLEM ANSWER TOLERANCE SECONDS SOLVER dense|sparse|blocks [PARAMETER...]
 *
 * SOLVER is Siconos' number for it. A PARAMETER is i7=0 for iparam[7] or d3=1.5 for dparam[3];
 * inner=NUMBER chooses the internal solver, which the parameters after it then apply to.
 * A solve that takes longer than SECONDS ends the process. */

#define _XOPEN_SOURCE 700

#include "peer.h"

#include <math.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>

/* The rule of `warm` in benches/compare/timing.rs. */
enum { MOST_REPEATS = 1000 };
static const double warm_seconds = 0.02;

double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

NumericsMatrix *create_matrix(const Problem *problem, int storage, const int *place) {
    NumericsMatrix *matrix = NM_create(storage, problem->n, problem->n);
    if (storage == NM_SPARSE) NM_triplet_alloc(matrix, (int)problem->starts[problem->n]);
    for (int j = 0; j < problem->n; j++) {
        for (int k = (int)problem->starts[j]; k < problem->starts[j + 1]; k++) {
            const int i = (int)problem->rows[k];
            NM_entry(matrix, place ? place[i] : i, place ? place[j] : j, problem->values[k]);
        }
    }
    if (storage == NM_SPARSE) NM_csc(matrix);
    return matrix;
}

SolverOptions *create_options(const Settings *settings) {
    SolverOptions *options = solver_options_create(settings->solver), *target = options;
    options->dparam[SICONOS_DPARAM_TOL] = settings->tolerance;
    for (char **word = settings->parameters; *word; word++) {
        const char *value = strchr(*word, '=') + 1;
        if (strncmp(*word, "inner", 5) == 0) {
            solver_options_update_internal(target, 0, atoi(value));
            target = target->internalSolvers[0];
        } else if (**word == 'i') {
            target->iparam[atoi(*word + 1)] = atoi(value);
        } else {
            target->dparam[atoi(*word + 1)] = atof(value);
        }
    }
    return options;
}

static FILE *open_file(const char *path, const char *mode) {
    FILE *file = fopen(path, mode);
    if (!file) perror(path), exit(2);
    return file;
}

static Problem read_problem(const char *path) {
    FILE *file = open_file(path, "rb");
    fseek(file, 0, SEEK_END);
    const size_t bytes = (size_t)ftell(file);
    rewind(file);
    double *numbers = malloc(bytes);
    if (!numbers || fread(numbers, 1, bytes, file) != bytes) perror(path), exit(2);
    fclose(file);
    Problem problem = {.n = (int)numbers[0], .block = (int)numbers[1], .starts = numbers + 2};
    const int entries = (int)problem.starts[problem.n];
    problem.rows = problem.starts + problem.n + 1;
    problem.values = problem.rows + entries;
    problem.c = problem.values + entries;
    problem.data = problem.c + problem.n;
    const int contacts = (int)(numbers + bytes / sizeof *numbers - problem.data);
    if (problem.block > 1) problem.free = problem.n - problem.block * contacts;
    return problem;
}

static void end_after(double seconds) {
    const struct itimerval timer = {
        .it_value = {(time_t)seconds, (suseconds_t)(1e6 * fmod(seconds, 1))}};
    setitimer(ITIMER_REAL, &timer, NULL);
}

static int compare(const void *a, const void *b) {
    const double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

int main(int argc, char **argv) {
    if (argc < 7) return 2;
    const Problem problem = read_problem(argv[1]);
    Settings settings = {atoi(argv[5]), NM_DENSE, atof(argv[3]), argv + 7};
    if (strcmp(argv[6], "sparse") == 0) settings.storage = NM_SPARSE;
    if (strcmp(argv[6], "blocks") == 0) settings.storage = NM_SPARSE_BLOCK;

    int (*solve)(const Problem *, const Settings *, double *, double *) =
        problem.block == 1 ? solve_box : problem.free > 0 ? solve_global : solve_contact;

    double *answer = calloc((size_t)problem.n + 2, sizeof *answer), *x = answer + 2;
    double seconds[MOST_REPEATS], total = 0;
    size_t count = 0;
    while (count < MOST_REPEATS && total < warm_seconds * (count < 3 ? 10 : 1)) {
        memset(x, 0, (size_t)problem.n * sizeof *x);
        end_after(atof(argv[4]));
        const int flag = solve(&problem, &settings, x, seconds + count);
        end_after(0);
        answer[1] = flag == 0;
        total += seconds[count++];
    }
    qsort(seconds, count, sizeof *seconds, compare);
    answer[0] = seconds[(count - 1) / 2];

    FILE *file = open_file(argv[2], "wb");
    fwrite(answer, sizeof *answer, (size_t)problem.n + 2, file);
    return fclose(file) != 0;
}
