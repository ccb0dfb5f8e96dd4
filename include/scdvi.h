/* scdvi solves 0 in f(x) + dq(x), for smooth f and convex q, by the SCD semismooth* Newton method.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Status     A function that can fail returns 0 for success, a positive code for an outcome that
 *            still has a result, and a negative code for an error. scdvi_last_error names the
 *            cause. A call that fails writes no output, and the handle stays usable.
 * Arrays     Sizes are int64_t, and unknowns count from 0. Dense matrices are column-major. An
 *            array has the length that its function states; an empty one may be NULL.
 * Ownership  The library copies the arrays that it is given, and never frees the host's memory. A
 *            callback and its data must stay valid while they are set; once replaced, or if their
 *            setter failed, they are never touched. The arrays that a callback is handed are
 *            valid only during that call.
 * Callbacks  They return 0 for done, a positive value for "not defined here" (the solver steps
 *            back), and a negative value for stop. Output that is not finite counts as not
 *            defined. They run on the calling thread, and must not throw or longjmp.
 * Threads    Any thread may use or free a handle, one at a time. Handles are independent, and a
 *            callback may use any but its own. The library does not print, exit, or handle signals.
 */

#ifndef SCDVI_H
#define SCDVI_H

/* Generated from src/ffi by `make header`. Do not edit. */

#include <stdint.h>

/**
 * Changes only with the soname: within one major version the ABI only grows.
 */
#define SCDVI_VERSION_MAJOR 1

/**
 * Grows when something is added.
 */
#define SCDVI_VERSION_MINOR 1

/**
 * Grows when something is mended.
 */
#define SCDVI_VERSION_PATCH 0

/**
 * The call succeeded.
 */
#define SCDVI_OK 0

/**
 * The tolerances hold at x, which lies in the domain of q.
 */
#define SCDVI_CONVERGED 0

/**
 * The option `max_iterations` ended the solve.
 */
#define SCDVI_ITERATION_LIMIT 1

/**
 * The option `time_limit` ended the solve.
 */
#define SCDVI_TIME_LIMIT 2

/**
 * No step makes progress: the residual is at rounding level, or no solution is in reach.
 */
#define SCDVI_STALLED 3

/**
 * A callback asked to stop.
 */
#define SCDVI_STOPPED 4

/**
 * The sensitivities were written, but the solution lies at a kink, so they are one-sided.
 */
#define SCDVI_KINK 5

/**
 * The derivative checker found an entry that differences do not confirm.
 */
#define SCDVI_MISMATCH 6

/**
 * An argument is NULL, out of range, not finite, or at odds with another.
 */
#define SCDVI_ERROR_ARGUMENT -1

/**
 * The call needs something that is missing, such as f, a pattern or an earlier solve.
 */
#define SCDVI_ERROR_STATE -2

/**
 * A callback gave an answer that cannot be used, and stepping back did not help.
 */
#define SCDVI_ERROR_EVALUATION -3

/**
 * A term allows no point at all.
 */
#define SCDVI_ERROR_EMPTY_DOMAIN -4

/**
 * The request does not fit in memory, or exceeds a size limit.
 */
#define SCDVI_ERROR_MEMORY -5

/**
 * The solution is not isolated, so it has no derivative.
 */
#define SCDVI_ERROR_NOT_ISOLATED -6

/**
 * A callback called into the handle that it is running for.
 */
#define SCDVI_ERROR_BUSY -7

/**
 * A bug in the library, which the message describes. Free the handle.
 */
#define SCDVI_ERROR_INTERNAL -8

/**
 * Pattern format: compressed sparse columns.
 */
#define SCDVI_CSC 1

/**
 * Pattern format: compressed sparse rows.
 */
#define SCDVI_CSR 2

/**
 * Pattern format: a row and a column for each entry.
 */
#define SCDVI_TRIPLETS 3

/**
 * Pattern flag: the arrays hold `int32_t`.
 */
#define SCDVI_INDEX_32 16

/**
 * Pattern flag: the arrays hold `int64_t`.
 */
#define SCDVI_INDEX_64 32

/**
 * Pattern flag: indices and offsets count from 1.
 */
#define SCDVI_ONE_BASED 256

/**
 * Pattern flag: the matrix is symmetric, and only its upper or only its lower triangle is listed.
 */
#define SCDVI_TRIANGLE 512

/**
 * Metric kind: the prox needs all entries of `metric` to be equal within a block.
 */
#define SCDVI_METRIC_SCALAR 0

/**
 * Metric kind: the prox takes any positive entries.
 */
#define SCDVI_METRIC_DIAGONAL 1

/**
 * Answer form: the `size` diagonal entries of G, the derivative of the prox. An unknown that is
 * held has 0, and one that is free has 1.
 */
#define SCDVI_ANSWER_DIAGONAL 1

/**
 * Answer form: G, size x size.
 */
#define SCDVI_ANSWER_DENSE 2

/**
 * Answer form, for a polyhedral q: the normals of the active constraints, `size` entries each.
 * They may be dependent. `*count` arrives as the number that there is room for, which is at least
 * min(2 size, 64), and must be set to the number that are active. If that exceeds the room, write
 * nothing more: the query is called again with enough.
 */
#define SCDVI_ANSWER_NORMALS 3

/**
 * Answer form: Y and then X, each size x size, where the pairs (Y p, X p) are tangent to the
 * graph of the subdifferential of q.
 */
#define SCDVI_ANSWER_PAIR 4

/**
 * Reduction: the sum over all processes.
 */
#define SCDVI_SUM 0

/**
 * Reduction: the maximum over all processes.
 */
#define SCDVI_MAX 1

/**
 * The solve converged.
 */
#define SCDVI_CAUSE_NONE 0

/**
 * A limit or a callback ended the solve while it was still under way.
 */
#define SCDVI_CAUSE_UNFINISHED 1

/**
 * The residual is at the level of the rounding or noise in f.
 */
#define SCDVI_CAUSE_ROUNDING 2

/**
 * No short step lowers the residual, which is not zero.
 */
#define SCDVI_CAUSE_LOCAL_MINIMUM 3

/**
 * x grows without end.
 */
#define SCDVI_CAUSE_RUNAWAY 4

/**
 * The Newton matrix is singular at the best point.
 */
#define SCDVI_CAUSE_SINGULAR 5

/**
 * The steps lead to where a callback is not defined.
 */
#define SCDVI_CAUSE_UNDEFINED 6

/**
 * Differences of f contradict its Jacobian.
 */
#define SCDVI_CAUSE_WRONG_JACOBIAN 7

/**
 * The problem has no solution, by a certificate that was checked.
 */
#define SCDVI_CAUSE_NO_SOLUTION 8

/**
 * The steps gain too little, for none of the other reasons.
 */
#define SCDVI_CAUSE_NO_PROGRESS 9

/**
 * Form of an inclusion's matrices: rge(B^T, A^T) lies in S*F, and the step solves A dx = -B y_hat.
 * For a smooth F, A is its Jacobian and B the identity.
 */
#define SCDVI_FORM_ADJOINT 1

/**
 * Form of an inclusion's matrices: rge(A, B) lies in SF, and the step is dx = A p, where
 * B p = -y_hat. For a smooth F, A is the identity and B its Jacobian.
 */
#define SCDVI_FORM_PRIMAL 2

/**
 * A problem with its options, workspace and results. Handles are independent of each other.
 */
typedef struct scdvi_solver scdvi_solver;

/**
 * Reads the `n` entries of `x` and writes `out`, whose length the setter states.
 */
typedef int (*scdvi_function)(void *data, int64_t n, const double *x, double *out);

/**
 * Writes the pattern's `values`, and the factors `u` and `v`, each n x rank. All arrive zeroed.
 */
typedef int (*scdvi_low_rank_function)(void *data,
                                       int64_t n,
                                       const double *x,
                                       double *values,
                                       double *u,
                                       double *v);

/**
 * Writes the product of the Jacobian at `x`, or of its transpose, with `v`. `out` arrives zeroed.
 */
typedef int (*scdvi_product)(void *data, int64_t n, const double *x, const double *v, double *out);

/**
 * Writes the d that minimizes q(d) plus half the sum of metric (d - z)^2. The arrays hold the
 * `size` entries of one block. `block` counts from 0 within the term, whatever the index base.
 */
typedef int (*scdvi_prox)(void *data,
                          int64_t block,
                          int64_t size,
                          const double *z,
                          const double *metric,
                          double *d);

/**
 * Answers in `out`, which arrives zeroed, for the prox `d` of `z`. At a kink, the answer for any
 * adjoining piece will do. Only `SCDVI_ANSWER_NORMALS` uses `count`, but it is never NULL.
 */
typedef int (*scdvi_active_set)(void *data,
                                int64_t block,
                                int64_t size,
                                const double *z,
                                const double *metric,
                                const double *d,
                                double *out,
                                int64_t *count);

/**
 * Is shown each iterate `x`, from iteration 0 on, with the `stage` that gave it, its `residual`,
 * and the fraction of the `step` that was taken. Any return but 0 stops the solve.
 */
typedef int (*scdvi_monitor)(void *data,
                             int64_t iteration,
                             const char *stage,
                             double residual,
                             double step,
                             int64_t n,
                             const double *x);

/**
 * Is handed a line of text, without a line end. A negative return stops the solve. Any other goes
 * on, so the callback may return what `puts` or `printf` did.
 */
typedef int (*scdvi_log)(void *data, const char *line);

/**
 * Is asked whether to go on. Any return but 0 stops the solve with `SCDVI_STOPPED`.
 */
typedef int (*scdvi_interrupt)(void *data);

/**
 * Combines the `count` values with those of all other processes, in place, by `SCDVI_SUM` or
 * `SCDVI_MAX`. Every process must get the same result. Any return but 0 fails the solve.
 */
typedef int (*scdvi_reduce)(void *data, int operation, int64_t count, double *values);

/**
 * Writes all n entries of `x_hat`, and of a `y_hat` in F(x_hat), such that (x_hat, y_hat) is
 * within a fixed multiple of the distance from (x, 0) to the graph of F.
 */
typedef int (*scdvi_approximation)(void *data,
                                   int64_t n,
                                   const double *x,
                                   double *x_hat,
                                   double *y_hat);

/**
 * Writes the matrices `a` and `b` at the point that the last approximation step gave. Both arrive
 * zeroed.
 */
typedef int (*scdvi_subspace)(void *data,
                              int64_t n,
                              const double *x_hat,
                              const double *y_hat,
                              double *a,
                              double *b);

/**
 * Readies for a new Newton matrix, whose Jacobian J is that at `x`. All arrays have `n` entries,
 * and stay valid only during the call. A positive return says that the matrix is singular, and a
 * larger `shift` follows.
 *
 * `g` is the diagonal of G. Let F be the unknowns with `g[i] != 0`, and
 * `D[i] = metric[i] * (shift + (1 - g[i]) / g[i])`. The matrix is J + D on F. Put the identity on
 * the other rows and columns, and its size and symmetry never change.
 *
 * Where G has dense blocks, as for norms and cones, J + D is an approximation, and the library
 * iterates on it. `scdvi_apply_active_set` gives what is needed to do better.
 */
typedef int (*scdvi_linear_setup)(void *data,
                                  int64_t n,
                                  const double *x,
                                  const double *g,
                                  const double *metric,
                                  double shift);

/**
 * Solves with the matrix last set up, to the relative residual `tolerance`, which a preconditioner
 * may ignore. Off F, `rhs` is zero and `out` is ignored. `out` arrives zeroed. A positive return
 * says that the matrix is singular.
 */
typedef int (*scdvi_linear_solve)(void *data,
                                  int64_t n,
                                  const double *rhs,
                                  double tolerance,
                                  double *out);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The version of the library that is loaded, such as "1.1.0".
 */
const char *scdvi_version(void);

/**
 * A few words for any status code. The string is never NULL and never changes.
 */
const char *scdvi_status_text(int code);

/**
 * Makes a solver for `n` unknowns, from 0 to 2^31 - 1, with q = 0 and no f yet.
 *
 * On failure `*out` is left alone, and `scdvi_last_error(NULL)` gives the cause.
 */
int scdvi_solver_new(int64_t n, scdvi_solver **out);

/**
 * Frees a solver. NULL is allowed.
 *
 * From inside one of its callbacks this stops the solve, no callback of that solver is called
 * again, and the memory is freed when the solve returns.
 */
void scdvi_solver_free(scdvi_solver *s);

/**
 * Why the last call on `s` that did not return 0 ended as it did. A solve that converges empties
 * the message. With `s` NULL: why this thread's last call without a handle failed.
 *
 * Never NULL. The string belongs to the handle, or to the thread, and later calls overwrite it.
 */
const char *scdvi_last_error(const scdvi_solver *s);

/**
 * Sets whether `first`, and the entries that messages name, count from 0 (the default) or from 1.
 * A sparse pattern states its own base.
 */
int scdvi_set_index_base(scdvi_solver *s, int base);

/**
 * Gives the size that each of the n unknowns and each row of f is expected to have, as positive
 * numbers. For an array that is NULL the solver finds the units itself, as it does by default.
 */
int scdvi_set_typical_sizes(scdvi_solver *s, const double *x, const double *f);

/**
 * Solves from the start in `x`, which has n finite entries and need not be feasible. Callbacks
 * must not write to that array.
 *
 * Returns `SCDVI_CONVERGED` with the solution in `x`; or a positive code with the best point
 * found in `x`; or a negative code with `x` untouched. If a callback stops the solve before the
 * first iterate is complete, `x` stays the start and there are no results to read. After a
 * positive code, `scdvi_last_error` says what happened, and `scdvi_get_cause` tells a program.
 */
int scdvi_solve(scdvi_solver *s, double *x);

/**
 * Sets f, which must write all n entries of `out`. It replaces affine data or an inclusion.
 *
 * The last f and the last Jacobian that were set apply, in whichever order they came. Without a
 * Jacobian the solver takes differences of f, colored ones if a pattern is set that has not
 * served affine data.
 */
int scdvi_set_function(scdvi_solver *s, scdvi_function f, void *data);

/**
 * Sets a dense Jacobian. `out` is n x n and arrives zeroed; `out[i + n * j]` is the derivative of
 * f_i by x_j. With `jacobian` NULL the solver takes n differences of f.
 */
int scdvi_set_jacobian_dense(scdvi_solver *s, scdvi_function jacobian, void *data);

/**
 * Says where the `entries` of a sparse Jacobian lie. They may come in any order, may be zero, and
 * are summed where they repeat.
 *
 * `format` is a format, or-ed with one index width and any other flags:
 *
 * | format         | rows                  | columns                  |
 * |----------------|-----------------------|--------------------------|
 * | SCDVI_CSC      | the row of each entry | n + 1 offsets            |
 * | SCDVI_CSR      | n + 1 offsets         | the column of each entry |
 * | SCDVI_TRIPLETS | the row of each entry | the column of each entry |
 *
 * Setting the same pattern again changes nothing, and keeps its analysis. After a different one,
 * a callback that writes its values must be set again, and affine data keeps the old pattern
 * until the next `scdvi_set_affine_sparse`.
 */
int scdvi_set_pattern(scdvi_solver *s,
                      int format,
                      int64_t entries,
                      const void *rows,
                      const void *columns);

/**
 * Sets a sparse Jacobian. `out` holds the pattern's entries in the pattern's order, and arrives
 * zeroed. With `jacobian` NULL the solver takes colored differences of f.
 */
int scdvi_set_jacobian_sparse(scdvi_solver *s, scdvi_function jacobian, void *data);

/**
 * Sets a Jacobian that is the pattern's matrix plus U V^T, where U and V have `rank` columns.
 * It needs a pattern, which may have no entries.
 */
int scdvi_set_jacobian_low_rank(scdvi_solver *s,
                                int64_t rank,
                                scdvi_low_rank_function jacobian,
                                void *data);

/**
 * Sets a Jacobian that is known by its products, for a solve in memory that is linear in n.
 *
 * With `product` NULL each product is a difference of f. `transpose` serves adjoint sensitivities.
 * `diagonal` writes the n diagonal entries, for the metric and the preconditioner. Both may be NULL.
 */
int scdvi_set_jacobian_product(scdvi_solver *s,
                               scdvi_product product,
                               scdvi_product transpose,
                               scdvi_function diagonal,
                               void *data);

/**
 * Sets f(x) = M x + c from the n x n `matrix` and the n entries of `offset`. It replaces both f
 * and the Jacobian.
 */
int scdvi_set_affine_dense(scdvi_solver *s, const double *matrix, const double *offset);

/**
 * Sets f(x) = M x + c from the `values` of M in the pattern's order and the n entries of `offset`.
 * It replaces both f and the Jacobian.
 */
int scdvi_set_affine_sparse(scdvi_solver *s, const double *values, const double *offset);

/**
 * Sets a new c, of n entries, for the M that was last given.
 */
int scdvi_set_affine_offset(scdvi_solver *s, const double *offset);

/**
 * Adds the box lower <= x <= upper on `count` unknowns from `first`. Bounds may be infinite or
 * equal, and an array that is NULL is infinite.
 *
 * This holds for every `scdvi_add_` function: a term on exactly the range of an earlier one
 * replaces it, which is how its data changes between solves. Any other overlap is an error.
 * Unknowns that no term covers are free. A term of `blocks` blocks of `size` unknowns takes its
 * data block after block.
 */
int scdvi_add_box(scdvi_solver *s,
                  int64_t first,
                  int64_t count,
                  const double *lower,
                  const double *upper);

/**
 * Adds the sum of weight |x - center| on the box lower <= x <= upper. Each array has `count`
 * entries. NULL is zero for `weight` and `center`, and infinite for the bounds.
 */
int scdvi_add_l1(scdvi_solver *s,
                 int64_t first,
                 int64_t count,
                 const double *weight,
                 const double *center,
                 const double *lower,
                 const double *upper);

/**
 * Adds a convex, piecewise linear function of each of `count` unknowns. Each has `kinks` ascending
 * `points`, and kinks + 1 ascending `slopes` before, between and after them. A first slope of
 * -INFINITY or a last one of INFINITY makes its point a bound. Neighbors may be equal.
 */
int scdvi_add_piecewise_linear(scdvi_solver *s,
                               int64_t first,
                               int64_t count,
                               int64_t kinks,
                               const double *points,
                               const double *slopes);

/**
 * Adds second-order cones |x_T| <= mu x_N, with one `mu` for each block. A block holds x_N and
 * then x_T, so `size` is at least 2.
 */
int scdvi_add_cone(scdvi_solver *s, int64_t first, int64_t blocks, int64_t size, const double *mu);

/**
 * Adds contacts with Coulomb friction, of `size` 2 or 3, with one `mu` for each. A block of x is
 * a contact force, normal entry first, and the same block of f is its relative velocity u. The
 * law adds mu |u_T| to the normal entry of u itself.
 */
int scdvi_add_coulomb(scdvi_solver *s,
                      int64_t first,
                      int64_t blocks,
                      int64_t size,
                      const double *mu);

/**
 * Adds weight |x - center| in the Euclidean norm, with one `weight` for each block. `center` has
 * an entry for each unknown, and NULL is the origin.
 */
int scdvi_add_norm(scdvi_solver *s,
                   int64_t first,
                   int64_t blocks,
                   int64_t size,
                   const double *weight,
                   const double *center);

/**
 * Adds Euclidean balls |x - center| <= radius, with one `radius` for each block. `center` has an
 * entry for each unknown, and NULL is the origin.
 */
int scdvi_add_ball(scdvi_solver *s,
                   int64_t first,
                   int64_t blocks,
                   int64_t size,
                   const double *radius,
                   const double *center);

/**
 * Adds simplices: x >= 0, and the entries of each block sum to its `total`.
 */
int scdvi_add_simplex(scdvi_solver *s,
                      int64_t first,
                      int64_t blocks,
                      int64_t size,
                      const double *total);

/**
 * Adds cones of positive semidefinite matrices with `order` rows. A block has
 * order (order + 1) / 2 unknowns: the lower triangle column by column, with the entries off the
 * diagonal times sqrt(2).
 */
int scdvi_add_psd_cone(scdvi_solver *s, int64_t first, int64_t blocks, int64_t order);

/**
 * Adds the sum of weight |x - center| on polyhedra lower <= x <= upper,
 * row_lower <= A x <= row_upper.
 *
 * For each block, `matrix` holds A (rows x size), `row_lower` and `row_upper` hold `rows` entries,
 * and the last four arrays hold `size`. NULL is infinite for the bounds, and zero for `weight`
 * and `center`. Rows may be dependent. One with equal bounds is an equation; one with infinite
 * bounds costs nothing, and can pad a block that has fewer rows. An empty polyhedron makes the
 * solve return `SCDVI_ERROR_EMPTY_DOMAIN`.
 */
int scdvi_add_polyhedron(scdvi_solver *s,
                         int64_t first,
                         int64_t blocks,
                         int64_t size,
                         int64_t rows,
                         const double *matrix,
                         const double *row_lower,
                         const double *row_upper,
                         const double *weight,
                         const double *center,
                         const double *lower,
                         const double *upper);

/**
 * Removes every term, which leaves all unknowns free.
 */
int scdvi_clear_terms(scdvi_solver *s);

/**
 * Adds a term that the host defines by its `prox`, in a metric of the kind `SCDVI_METRIC_...`.
 *
 * `active_set` answers in the form `SCDVI_ANSWER_...`. If it is NULL, `answer_form` is ignored and
 * the solver takes differences of the prox, at `size` more calls for each block.
 */
int scdvi_add_custom(scdvi_solver *s,
                     int64_t first,
                     int64_t blocks,
                     int64_t size,
                     scdvi_prox prox,
                     int metric_kind,
                     scdvi_active_set active_set,
                     int answer_form,
                     void *data);

/**
 * Sets y = A x + offset, where A is `outputs` x n and sparse. Entry k of y counts as unknown n + k
 * in every `scdvi_add_` call, so the problem becomes 0 in f(x) + dq(x) + A^T dp(y).
 *
 * `format`, `entries`, `rows` and `columns` are as in `scdvi_set_pattern`, but that `SCDVI_CSR`
 * has `outputs` + 1 offsets. `offset` may be NULL for zero. A map without outputs is none.
 *
 * `scdvi_add_coulomb` on outputs takes y as the relative velocity or displacement, normal entry
 * first, and the contact force is minus the multiplier.
 *
 * A new map keeps f and the terms on x. With another number of outputs it removes the terms on
 * them. With the same number each of those stays until a new term overlaps it.
 */
int scdvi_set_map(scdvi_solver *s,
                  int64_t outputs,
                  int format,
                  int64_t entries,
                  const void *rows,
                  const void *columns,
                  const double *values,
                  const double *offset);

/**
 * Writes one multiplier for each output: the member of dp(y) at the point that the last solve
 * returned. It may call the callbacks of custom terms.
 */
int scdvi_get_multipliers(scdvi_solver *s, double *out);

/**
 * Has the next solve start from these multipliers, one for each output of the present map, in
 * place of zeros.
 */
int scdvi_set_multipliers(scdvi_solver *s, const double *start);

/**
 * Sets an option from text, as in `scdvi_set_option(s, "method", "hybrid")`.
 */
int scdvi_set_option(scdvi_solver *s, const char *name, const char *value);

/**
 * Sets an option that is a real number, a whole number, or a flag (0 or 1).
 */
int scdvi_set_option_number(scdvi_solver *s, const char *name, double value);

/**
 * Gives an option as text that `scdvi_set_option` takes. The string belongs to the handle, and
 * the next call of this function overwrites it.
 */
int scdvi_get_option(scdvi_solver *s, const char *name, const char **value);

/**
 * The number of options.
 */
int64_t scdvi_option_count(void);

/**
 * Describes the option at `index`, from 0 to the count less one. `kind` is "real", "integer",
 * "flag" or "choice". Any output may be NULL. The strings never change.
 */
int scdvi_describe_option(int64_t index,
                          const char **name,
                          const char **kind,
                          const char **range,
                          const char **default_value,
                          const char **help);

/**
 * Sets the monitor, or removes it with NULL. It may call `scdvi_get_statistic` on `s`.
 */
int scdvi_set_monitor(scdvi_solver *s, scdvi_monitor monitor, void *data);

/**
 * Sets the log, or removes it with NULL. Without one the library is silent.
 */
int scdvi_set_log(scdvi_solver *s, scdvi_log log, void *data);

/**
 * Sets the interrupt, or removes it with NULL. The calling thread polls it at most every 50 ms,
 * also within a factorization and while other threads do the work. In a call for sensitivities,
 * a stop is `SCDVI_ERROR_EVALUATION`.
 */
int scdvi_set_interrupt(scdvi_solver *s, scdvi_interrupt poll, void *data);

/**
 * Makes `s` one of several processes that each hold a slice of x and its terms; NULL makes it
 * stand alone again.
 *
 * All processes then call `scdvi_solve` together, with the same options and the same form of
 * Jacobian, and get the same outcome. That form is products, or none. A dense or sparse Jacobian
 * counts as this process's diagonal block, and affine data couples no processes.
 *
 * They also call `scdvi_get_residual`, `scdvi_get_active_set` and the sensitivities together, the
 * last with the same `count`.
 */
int scdvi_set_reduction(scdvi_solver *s, scdvi_reduce reduce, void *data);

/**
 * Gives a count or time of the last solve, such as "iterations". Inside the monitor it gives the
 * figure so far.
 */
int scdvi_get_statistic(scdvi_solver *s, const char *name, double *value);

/**
 * The number of statistics.
 */
int64_t scdvi_statistic_count(void);

/**
 * Describes the statistic at `index`, from 0 to the count less one. Any output may be NULL. The
 * strings never change.
 */
int scdvi_describe_statistic(int64_t index, const char **name, const char **help);

/**
 * Writes the n entries of x - prox(x - f(x)) at the point that the last solve returned.
 *
 * Results can be read until the problem changes or the next solve begins. This function and
 * `scdvi_get_active_set` call the callbacks of custom terms.
 */
int scdvi_get_residual(scdvi_solver *s, double *out);

/**
 * Writes the n entries of -f(x), which at a solution is a subgradient of q: the multipliers or
 * contact forces. With a map, this and the other results of n entries take f(x) + A^T lambda for f.
 */
int scdvi_get_subgradient(scdvi_solver *s, double *out);

/**
 * Writes n weights y of the rows that prove that an affine problem has no solution: every solution
 * has y . f(x) >= 0, but y . f(x) < 0 for all x within the bounds. The rows whose weight is not zero
 * conflict. Gives `SCDVI_ERROR_STATE` if the last solve found no such proof.
 */
int scdvi_get_certificate(scdvi_solver *s,
                          double *out);

/**
 * Writes the n diagonal entries of G, the derivative of the prox at the returned point: 0 for an
 * unknown that is held, 1 for one that is free, and between them on a curved or slanted face.
 */
int scdvi_get_active_set(scdvi_solver *s, double *out);

/**
 * Gives the `SCDVI_CAUSE_` constant for the last solve, which must have returned no error.
 *
 * `worst` may be NULL. It gets the row that shows the cause most, in the index base, or -1 where
 * there is none. For `SCDVI_CAUSE_RUNAWAY` that is an unknown. Later releases may add causes.
 */
int scdvi_get_cause(scdvi_solver *s, int *cause, int64_t *worst);

/**
 * After a solve that converged: for each column of `df`, a change of f at the solution, writes the
 * change of x to `dx`. Both are n x count, and may be the same array. One factorization, without
 * regularization, serves all columns.
 *
 * `SCDVI_KINK` means that `dx` was written, but holds on one side of a kink only.
 * `SCDVI_ERROR_NOT_ISOLATED` means that there is no derivative.
 */
int scdvi_sensitivity(scdvi_solver *s, int64_t count, const double *df, double *dx);

/**
 * The adjoint of `scdvi_sensitivity`. For each column of `gradient_x`, the gradient of some
 * function of the solution, it writes that function's gradient by a constant added to f. The
 * derivative by any parameter p is then the inner product of that column with df/dp.
 */
int scdvi_sensitivity_adjoint(scdvi_solver *s,
                              int64_t count,
                              const double *gradient_x,
                              double *gradient_f);

/**
 * Holds the Jacobian at `x`, and the active-set answers of custom terms near `x` and near
 * x - f(x), against differences. It runs on one process only.
 *
 * It writes the relative error, the row and the column of the worst entry; each output may be
 * NULL, and the indices follow the index base. If that error is above 1e-4 it returns
 * `SCDVI_MISMATCH`, and `scdvi_last_error` describes the entry.
 */
int scdvi_check_derivatives(scdvi_solver *s,
                            const double *x,
                            double *worst_error,
                            int64_t *row,
                            int64_t *column);

/**
 * Sets the step that Algorithm 3 falls back on under the options method = hybrid and
 * fallback = host. It writes all n entries of the iterate that follows `x`. NULL removes it.
 */
int scdvi_set_fallback(scdvi_solver *s, scdvi_function step, void *data);

/**
 * Makes the problem a general inclusion 0 in F(x), for Algorithm 1, with n x n matrices in the
 * given `form`. It replaces f, and a new f replaces it. The handle must hold no terms.
 *
 * `scdvi_solve` returns an x_hat, and `scdvi_get_residual` gives its y_hat.
 */
int scdvi_set_inclusion_dense(scdvi_solver *s,
                              int form,
                              scdvi_approximation approximation,
                              scdvi_subspace subspace,
                              void *data);

/**
 * As `scdvi_set_inclusion_dense`, where `a` and `b` each hold the entries of the pattern of
 * `scdvi_set_pattern`, in its order. So the pattern is the union of those of A and B.
 */
int scdvi_set_inclusion_sparse(scdvi_solver *s,
                               int form,
                               scdvi_approximation approximation,
                               scdvi_subspace subspace,
                               void *data);

/**
 * Solves every Newton system with the host's own solver. The library checks each residual with the
 * Jacobian, which is best given by `scdvi_set_jacobian_product`, and iterates if it is large.
 *
 * It overrides the option `linear_solver`. In each `scdvi_solve` and each call for sensitivities,
 * `setup` runs before the first `solve`.
 *
 * `setup` may be NULL. With `solve` NULL as well, the built-in linear algebra applies again.
 */
int scdvi_set_linear_solver(scdvi_solver *s,
                            scdvi_linear_setup setup,
                            scdvi_linear_solve solve,
                            void *data);

/**
 * Solves every Newton system by CG or GMRES, with `apply` as the preconditioner. It may vary from
 * call to call. This and `scdvi_set_linear_solver` replace each other, and NULL means the same.
 */
int scdvi_set_preconditioner(scdvi_solver *s,
                             scdvi_linear_setup setup,
                             scdvi_linear_solve apply,
                             void *data);

/**
 * Gives the built-in multigrid `count` vectors that the Jacobian nearly annihilates, such as the
 * rigid motions of an elastic body. `vectors` is n x `count`, column-major and finite. A count of
 * zero removes them. They change the time that a solve takes, and not what it must reach.
 */
int scdvi_set_near_null_space(scdvi_solver *s, int64_t count, const double *vectors);

/**
 * Writes `out` = G `v`, dense blocks included. Both have n entries, and may be the same array.
 * Only the callbacks of a linear solver or preconditioner may call this.
 *
 * With M the diagonal `metric`, the exact system is (G M^-1 (J + shift M) + I - G) out = G M^-1 rhs.
 */
int scdvi_apply_active_set(scdvi_solver *s,
                           const double *v,
                           double *out);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SCDVI_H */
