/* Requests that cannot fit, and memory over time. Each runs in a child with a cap on its memory. */

#include "chain.h"

#ifdef __GLIBC__
#include <malloc.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MIB = 1 << 20, CHECK_FAILED = 100 };

static long mapped_bytes(void) {
    long pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    CHECK(file && fscanf(file, "%ld", &pages) == 1 && fclose(file) == 0);
    return pages * sysconf(_SC_PAGESIZE);
}

/* The status of `work` in a child that may map `room` more bytes. A signal is a failure. */
static int capped(long room, int (*work)(void)) {
    pid_t child = fork();
    if (child == 0) {
        rlim_t cap = mapped_bytes() + room;
        if (setrlimit(RLIMIT_AS, &(struct rlimit){cap, cap})) _exit(CHECK_FAILED);
        alarm(120);
        _exit(work());
    }
    int ending = 0;
    if (CHECK(waitpid(child, &ending, 0) == child && WIFEXITED(ending)))
        return (signed char)WEXITSTATUS(ending);
    fprintf(stderr, "    signal %d with %ld KiB of room\n", WTERMSIG(ending), room >> 10);
    return CHECK_FAILED;
}

/* A graph Laplacian plus the identity on x >= 0. The arrays are made before any cap applies. */
static struct {
    int64_t n, entries;
    int32_t *rows, *columns;
    double *values, *offset, *zeros, *x;
    const char *linear_solver;
} graph;

static void add_entry(int64_t row, int64_t column, double value) {
    graph.rows[graph.entries] = (int32_t)(row > column ? row : column);
    graph.columns[graph.entries] = (int32_t)(row > column ? column : row);
    graph.values[graph.entries++] = value;
}

/* Each node is tied to the next, and to the one that `far` names. */
static void make_graph(int64_t n, int64_t (*far)(int64_t node)) {
    free(graph.rows);
    free(graph.values);
    graph.n = n, graph.entries = 0;
    graph.rows = calloc(14 * n, sizeof(int32_t)), graph.columns = graph.rows + 7 * n;
    graph.values = calloc(10 * n, sizeof(double)), graph.offset = graph.values + 7 * n;
    graph.zeros = graph.offset + n, graph.x = graph.zeros + n;
    for (int64_t i = 0; i < n; i++) {
        add_entry(i, i, 0.01);
        graph.offset[i] = i % 50 ? -1 : 1000;
        for (int tie = 0; tie < 2; tie++) {
            int64_t j = (tie ? far(i) : i + 1) % n;
            if (j == i) continue;
            add_entry(i, i, 1), add_entry(j, j, 1), add_entry(i, j, -1);
        }
    }
}

static int64_t next_grid_line(int64_t node) { return node + 100; }
static int64_t at_random(int64_t node) { return node + rand(); }

static int graph_function(void *data, int64_t n, const double *x, double *f) {
    (void)data;
    memcpy(f, graph.offset, n * sizeof *f);
    for (int64_t k = 0; k < graph.entries; k++) {
        int32_t i = graph.rows[k], j = graph.columns[k];
        f[i] += graph.values[k] * x[j];
        if (i != j) f[j] += graph.values[k] * x[i];
    }
    return 0;
}

static int set_graph_pattern(scdvi_solver *s) {
    int format = SCDVI_TRIPLETS | SCDVI_INDEX_32 | SCDVI_TRIANGLE;
    return scdvi_set_pattern(s, format, graph.entries, graph.rows, graph.columns);
}

static int solve_affine_graph(void) {
    scdvi_solver *s = NULL;
    int status = scdvi_solver_new(graph.n, &s);
    if (!status) status = set_graph_pattern(s);
    if (!status) status = scdvi_set_affine_sparse(s, graph.values, graph.offset);
    if (!status) status = scdvi_add_box(s, 0, graph.n, graph.zeros, NULL);
    if (!status) status = scdvi_set_option(s, "linear_solver", graph.linear_solver);
    return status ? status : scdvi_solve(s, graph.x);
}

static int solve_by_differences(void) {
    scdvi_solver *s = NULL;
    int status = scdvi_solver_new(graph.n, &s);
    if (!status) status = scdvi_set_function(s, graph_function, NULL);
    if (!status) status = set_graph_pattern(s);
    if (!status) status = scdvi_set_option(s, "symmetry", "general");
    if (!status) status = scdvi_set_option(s, "linear_solver", graph.linear_solver);
    if (!status) status = scdvi_add_l1(s, 0, graph.n, graph.zeros, NULL, graph.zeros, NULL);
    return status ? status : scdvi_solve(s, graph.x);
}

static int solve_chain(void) {
    chain c = {0};
    chain_set_up(&c, DENSE);
    return chain_solve(&c, graph.x);
}

/* The kernels take one large buffer on first use, which a small solve does without. After this test
 * it is there for the others. */
static void no_room_for_the_kernels(void) {
    make_graph(1000, next_grid_line);
    graph.linear_solver = "direct";
    CHECK(capped(4 * MIB, solve_affine_graph) == SCDVI_ERROR_MEMORY);
    OK(capped(4 * MIB, solve_chain));
    OK(solve_affine_graph());
    OK(capped(4 * MIB, solve_affine_graph));
}

/* Wherever memory runs out, the answer is an error and never an abort. */
static void every_cap_until_it_fits(void) {
    int (*const works[])(void) = {solve_affine_graph, solve_by_differences};
    make_graph(10000, next_grid_line);
    for (int variant = 0; variant < 4; variant++) {
        graph.linear_solver = variant < 2 ? "direct" : "iterative";
        int status = SCDVI_ERROR_MEMORY, refusals = -1;
        for (long room = MIB / 4; status == SCDVI_ERROR_MEMORY && room < 500 * MIB; room += room / 5)
            status = capped(room, works[variant % 2]), refusals++;
        if (!CHECK(status == SCDVI_CONVERGED && refusals > 5))
            fprintf(stderr, "    variant %d: status %d after %d refusals\n", variant, status, refusals);
    }
}

/* A random graph has no small separators, so its factor is nearly dense. */
static void too_much_fill(void) {
    make_graph(60000, at_random);
    graph.linear_solver = "direct";
    CHECK(capped(200 * MIB, solve_affine_graph) == SCDVI_ERROR_MEMORY);
    graph.linear_solver = "auto";
    CHECK(capped(200 * MIB, solve_affine_graph) == SCDVI_CONVERGED);
}

static int never_called(void *data, int64_t n, const double *x, double *values, double *u, double *v) {
    (void)data, (void)n, (void)x, (void)values, (void)u, (void)v;
    _exit(CHECK_FAILED);
}

static bool refused(scdvi_solver *s, int status, const char *words) {
    return status == SCDVI_ERROR_MEMORY && strstr(scdvi_last_error(s), words);
}

static int ask_for_too_much(void) {
    scdvi_solver *s = new_solver(graph.n), *largest = new_solver(INT32_MAX);
    bool ok = CHECK(scdvi_set_function(s, graph_function, NULL) == 0) &&
              CHECK(refused(s, scdvi_solve(s, graph.x), "dense Jacobian")) &&
              CHECK(refused(s, scdvi_set_jacobian_low_rank(s, INT64_MAX, never_called, NULL), "rank")) &&
              CHECK(scdvi_set_pattern(s, SCDVI_TRIPLETS | SCDVI_INDEX_32, 0, NULL, NULL) == 0) &&
              CHECK(scdvi_set_jacobian_low_rank(s, graph.n, never_called, NULL) == 0) &&
              CHECK(refused(s, scdvi_solve(s, graph.x), "low-rank")) &&
              CHECK(refused(largest, scdvi_add_box(largest, 0, INT32_MAX, NULL, NULL), "memory")) &&
              CHECK(refused(largest, scdvi_set_affine_dense(largest, graph.x, graph.x), "matrix"));
    return ok ? 0 : CHECK_FAILED;
}

static void requests_that_cannot_fit(void) {
    make_graph(1000000, next_grid_line);
    OK(capped(500 * MIB, ask_for_too_much));
    make_graph(1, next_grid_line);
}

static int solve_again_and_again(void) {
    const form forms[] = {DENSE, SPARSE, LOW_RANK, PRODUCT, CUSTOM_TERM};
    chain c[LENGTH(forms)];
    double x[CHAIN], upper[CHAIN] = {2, 2, 2, 1};
    long settled = 0;
    memset(c, 0, sizeof c);
    memcpy(x, CHAIN_START, sizeof x);
    for (size_t i = 0; i < LENGTH(forms); i++) {
        chain_set_up(&c[i], forms[i]);
        OK(scdvi_set_option(c[i].s, "warm_start", "on"));
    }
    for (int round = 0; round < 100000; round++) {
        size_t i = round % LENGTH(forms);
        upper[3] = 1 + 0.5 * sin(round);
        if (forms[i] != CUSTOM_TERM && scdvi_add_box(c[i].s, 0, CHAIN, CHAIN_LOWER, upper)) return CHECK_FAILED;
        if (scdvi_solve(c[i].s, x)) return CHECK_FAILED;
        if (round == 1000) settled = (long)mallinfo2().uordblks;
    }
    /* Far less than a byte for each solve. */
    return CHECK((long)mallinfo2().uordblks - settled < 10000) ? 0 : CHECK_FAILED;
}

static void warm_solves_leave_memory_flat(void) {
    OK(capped(16 * MIB, solve_again_and_again));
}

void test_sizes(void) {
    RUN(no_room_for_the_kernels);
    RUN(every_cap_until_it_fits);
    RUN(too_much_fill);
    RUN(requests_that_cannot_fit);
    RUN(warm_solves_leave_memory_flat);
}
#else
void test_sizes(void) {
    puts("The tests of sizes were skipped: they need Linux and glibc.");
}
#endif
