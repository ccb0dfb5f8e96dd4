/* cholmod-peer PROBLEM ANSWER: one solve of M x + c = 0 by CHOLMOD with its default settings.
 *
 * PROBLEM is as benches/compare/peer.rs describes it, with a symmetric M. ANSWER is doubles too: the
 * seconds of the analysis, the factorization and the substitution together, the peak of resident
 * memory in MiB, and x. The processor time of each phase is printed. */

#define _XOPEN_SOURCE 700

#include <cholmod.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void require(int is_met, const char *what) {
    if (!is_met) fprintf(stderr, "cholmod-peer: cannot %s\n", what), exit(2);
}

static double next(FILE *file) {
    double number;
    require(fread(&number, sizeof number, 1, file) == 1, "read the problem");
    return number;
}

/* The whole matrix, as a host holds it. CHOLMOD reads the lower triangle. */
static cholmod_sparse *read_matrix(FILE *file, cholmod_common *common) {
    const size_t n = (size_t)next(file);
    next(file); /* the size of a block */
    cholmod_sparse *matrix = cholmod_allocate_sparse(n, n, 1, 1, 1, -1, CHOLMOD_REAL, common);
    require(matrix != NULL, "hold the matrix");
    int *starts = matrix->p;
    for (size_t j = 0; j <= n; j++) starts[j] = (int)next(file);
    require(cholmod_reallocate_sparse((size_t)starts[n], matrix, common), "hold the matrix");
    for (int k = 0; k < starts[n]; k++) ((int *)matrix->i)[k] = (int)next(file);
    for (int k = 0; k < starts[n]; k++) ((double *)matrix->x)[k] = next(file);
    return matrix;
}

/* getrusage would count the memory of the process that started this one. */
static double peak_mebibytes(void) {
    FILE *status = fopen("/proc/self/status", "r");
    require(status != NULL, "read the peak of memory");
    char line[256];
    double kibibytes = 0;
    while (fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %lf", &kibibytes);
    fclose(status);
    return kibibytes / 1024;
}

int main(int argc, char **argv) {
    require(argc == 3, "run without PROBLEM and ANSWER");
    cholmod_common common;
    cholmod_start(&common);
    FILE *file = fopen(argv[1], "rb");
    require(file != NULL, "open the problem");
    cholmod_sparse *matrix = read_matrix(file, &common);
    const size_t n = matrix->nrow;
    cholmod_dense *load = cholmod_zeros(n, 1, CHOLMOD_REAL, &common);
    require(load != NULL, "hold the load");
    for (size_t i = 0; i < n; i++) ((double *)load->x)[i] = -next(file);
    fclose(file);

    const double began = now(CLOCK_MONOTONIC), read = now(CLOCK_PROCESS_CPUTIME_ID);
    cholmod_factor *factor = cholmod_analyze(matrix, &common);
    const double analyzed = now(CLOCK_PROCESS_CPUTIME_ID);
    require(factor && cholmod_factorize(matrix, factor, &common) && factor->minor == n, "factor");
    const double factored = now(CLOCK_PROCESS_CPUTIME_ID);
    const cholmod_dense *x = cholmod_solve(CHOLMOD_A, factor, load, &common);
    require(x != NULL, "solve");
    const double seconds = now(CLOCK_MONOTONIC) - began;
    printf("analysis %.3f s, factorization %.3f s, substitution %.3f s, %.3g entries, %.3g flops\n",
           analyzed - read, factored - analyzed, now(CLOCK_PROCESS_CPUTIME_ID) - factored,
           common.lnz, common.fl);

    const double figures[] = {seconds, peak_mebibytes()};
    file = fopen(argv[2], "wb");
    require(file != NULL, "open the answer");
    fwrite(figures, sizeof figures, 1, file);
    fwrite(x->x, sizeof(double), n, file);
    return fclose(file) != 0;
}
