/* The harness of the C tests. A failed check reports itself, and the test goes on. */

#ifndef CHECK_H
#define CHECK_H

#define _POSIX_C_SOURCE 200809L

#include <math.h>
#include <scdvi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LENGTH(array) (sizeof(array) / sizeof *(array))
#define DOUBLES(...) ((double[]){__VA_ARGS__})

#define CHECK(condition) check((condition), #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == SCDVI_OK)
/* The call returns `code`, and the message of `s` holds `words`. */
#define FAILS(s, call, code, words) check_failure((call), (code), &(s), (words), __FILE__, __LINE__)
#define REJECTS(s, call, words) FAILS(s, call, SCDVI_ERROR_ARGUMENT, words)
#define RUN(test) run(test, #test)

bool check(bool holds, const char *what, const char *file, int line);
void check_failure(int found, int code, scdvi_solver *const *s, const char *words, const char *file,
                   int line);
void run(void (*test)(void), const char *name);

/* Whether the tests run under valgrind, and so must be short and leave the memory limits alone. */
extern bool instrumented;

scdvi_solver *new_solver(int64_t n);
double statistic(scdvi_solver *s, const char *name);
bool near(int64_t n, const double *x, const double *expected, double tolerance);
bool same_bits(int64_t n, const double *a, const double *b);

/* The largest entry of x - clamp(x - f), or infinity if x leaves the box. A NULL bound is none. */
double box_residual(int64_t n, const double *x, const double *f, const double *lower,
                    const double *upper);

void test_cases(void);
void test_causes(void);
void test_units(void);
void test_bad_input(void);
void test_interface(void);
void test_terms(void);
void test_map(void);
void test_faults(void);
void test_guest(void);
void test_host_steps(void);
void test_linear(void);
void test_sizes(void);

#endif
