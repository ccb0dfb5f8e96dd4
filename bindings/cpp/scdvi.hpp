// scdvi for C++17: solves 0 in f(x) + dq(x), for smooth f and convex q.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
// Each member of Solver is the function of that name in scdvi.h, which documents it in full; a
// getter drops its "get_". For Eigen's types, include scdvi_eigen.hpp instead.

#ifndef SCDVI_HPP
#define SCDVI_HPP

#include "scdvi_callbacks.hpp"

#include <map>

namespace scdvi {

/// The version of the library that is loaded, such as "1.1.0".
inline const char *version() { return scdvi_version(); }

struct OptionInfo {
    const char *name, *kind, *range, *default_value, *help;
};

struct StatisticInfo {
    const char *name, *help;
};

inline std::vector<OptionInfo> describe_options() {
    std::vector<OptionInfo> all(static_cast<std::size_t>(scdvi_option_count()));
    Index i = 0;
    for (auto &[name, kind, range, value, help] : all)
        detail::check(scdvi_describe_option(i++, &name, &kind, &range, &value, &help), nullptr);
    return all;
}

inline std::vector<StatisticInfo> describe_statistics() {
    std::vector<StatisticInfo> all(static_cast<std::size_t>(scdvi_statistic_count()));
    Index i = 0;
    for (auto &[name, help] : all)
        detail::check(scdvi_describe_statistic(i++, &name, &help), nullptr);
    return all;
}

/// A problem with its options, workspace and results. It can be moved, and owns its callbacks.
///
/// A call that fails throws Error. An exception from a callback stops the solve, and is rethrown
/// as it is. After either the solver can be used again.
class Solver {
public:
    /// A solver for n unknowns, with q = 0 and no f yet.
    explicit Solver(Index n) : state_(std::make_shared<State>(n)) {}

    Solver(Solver &&) noexcept = default;
    Solver &operator=(Solver &&) noexcept = default;

    Index size() const { return state().n; }

    /// For calls of the C ABI. Set patterns, callbacks and the index base through this class only.
    scdvi_solver *handle() const { return state().handle; }

    /// Whether `first`, and the entries that messages name, count from 0 or from 1.
    void set_index_base(int base) {
        call(scdvi_set_index_base, base);
        state().index_base = base;
    }

    /// The expected size of each unknown and each row of f. For {}, the solver finds the units.
    void set_typical_sizes(Values x, Values f = {}) {
        call(scdvi_set_typical_sizes, x.checked("x", size()), f.checked("f", size()));
    }

    /// Solves from the start in x, and leaves the answer or the best point found there.
    Result solve(Out x) {
        const Solver running = share();
        const int code = running.run(scdvi_solve, checked("x", x));
        return {static_cast<Outcome>(code), static_cast<Index>(running.statistic("iterations")),
                running.statistic("residual"), running.message(code)};
    }

    // f and its Jacobian. Where a Jacobian is {}, the solver takes differences of f.

    void set_function(Function f) {
        install(state().function, scdvi_set_function, detail::shaped(f));
    }

    void set_jacobian_dense(DenseJacobian jacobian) {
        auto shape = [](auto &f, Index n, const double *x, double *out) {
            return f({x, n}, {out, n, n});
        };
        install(state().jacobian, scdvi_set_jacobian_dense, detail::shaped(jacobian, shape));
    }

    void set_pattern(const Pattern &p) {
        const Index entries = p.checked_entries(size(), size());
        call(scdvi_set_pattern, p.layout_ | p.flags_, entries, p.rows_, p.columns_);
        state().entries = entries;
        state().has_pattern = true;
    }

    /// The callback writes the pattern's entries, in its order. Set the pattern first.
    void set_jacobian_sparse(Function jacobian) {
        auto shape = [&now = state()](auto &f, Index n, const double *x, double *out) {
            return f({x, n}, {out, now.entries});
        };
        install(state().jacobian, scdvi_set_jacobian_sparse, detail::shaped(jacobian, shape));
    }

    /// The Jacobian is the pattern's matrix plus U V^T.
    void set_jacobian_low_rank(Index rank, LowRankJacobian jacobian) {
        auto shape = [&now = state(), rank](auto &f, Index n, const double *x, double *values,
                                            double *u, double *v) {
            return f({x, n}, {values, now.entries}, {u, n, rank}, {v, n, rank});
        };
        install(state().jacobian, detail::with(scdvi_set_jacobian_low_rank, rank),
                detail::shaped(jacobian, shape));
    }

    void set_jacobian_product(Product product, Product transpose = {}, Function diagonal = {}) {
        install(state().jacobian, scdvi_set_jacobian_product, detail::shaped(product),
                detail::shaped(transpose), detail::shaped(diagonal));
    }

    /// f(x) = matrix x + offset. A flat container holds the matrix column after column.
    void set_affine_dense(Values matrix, Values offset) {
        call(scdvi_set_affine_dense, matrix.checked("matrix", size(), size()),
             offset.checked("offset", size()));
    }

    void set_affine_sparse(Values values, Values offset) {
        // Without a pattern there is no size to check, and the library says what is missing.
        call(scdvi_set_affine_sparse,
             state().has_pattern ? values.checked("values", state().entries) : nullptr,
             offset.checked("offset", size()));
    }

    void set_affine_offset(Values offset) {
        call(scdvi_set_affine_offset, offset.checked("offset", size()));
    }

    // The terms of q. One on exactly the range of an earlier one replaces it. Data for several
    // blocks lies block after block, which is one column for each.

    void add_box(Index first, Index count, Values lower, Values upper = {}) {
        check_fit(count);
        call(scdvi_add_box, first, count, lower.checked("lower", count),
             upper.checked("upper", count));
    }

    void add_l1(Index first, Index count, Values weight, Values center = {}, Values lower = {},
                Values upper = {}) {
        check_fit(count);
        call(scdvi_add_l1, first, count, weight.checked("weight", count),
             center.checked("center", count), lower.checked("lower", count),
             upper.checked("upper", count));
    }

    void add_piecewise_linear(Index first, Index count, Index kinks, Values points, Values slopes) {
        check_fit(count);
        if (kinks == INT64_MAX) detail::reject("kinks is out of range");
        call(scdvi_add_piecewise_linear, first, count, kinks,
             points.checked("points", kinks, count), slopes.checked("slopes", kinks + 1, count));
    }

    void add_cone(Index first, Index blocks, Index size, Values mu) {
        check_fit(blocks);
        call(scdvi_add_cone, first, blocks, size, mu.checked("mu", blocks));
    }

    void add_coulomb(Index first, Index blocks, Index size, Values mu) {
        check_fit(blocks);
        call(scdvi_add_coulomb, first, blocks, size, mu.checked("mu", blocks));
    }

    void add_norm(Index first, Index blocks, Index size, Values weight, Values center = {}) {
        check_fit(blocks, size);
        call(scdvi_add_norm, first, blocks, size, weight.checked("weight", blocks),
             center.checked("center", size, blocks));
    }

    void add_ball(Index first, Index blocks, Index size, Values radius, Values center = {}) {
        check_fit(blocks, size);
        call(scdvi_add_ball, first, blocks, size, radius.checked("radius", blocks),
             center.checked("center", size, blocks));
    }

    void add_simplex(Index first, Index blocks, Index size, Values total) {
        check_fit(blocks);
        call(scdvi_add_simplex, first, blocks, size, total.checked("total", blocks));
    }

    void add_psd_cone(Index first, Index blocks, Index order) {
        call(scdvi_add_psd_cone, first, blocks, order);
    }

    /// The term of add_l1 on row_lower <= A x <= row_upper. `matrix` holds each A, side by side.
    void add_polyhedron(Index first, Index blocks, Index size, Index rows, Values matrix,
                        Values row_lower, Values row_upper, Values weight = {}, Values center = {},
                        Values lower = {}, Values upper = {}) {
        check_fit(blocks, size);
        call(scdvi_add_polyhedron, first, blocks, size, rows,
             matrix.checked("matrix", rows, blocks * size),
             row_lower.checked("row_lower", rows, blocks),
             row_upper.checked("row_upper", rows, blocks), weight.checked("weight", size, blocks),
             center.checked("center", size, blocks), lower.checked("lower", size, blocks),
             upper.checked("upper", size, blocks));
    }

    void add_custom(Index first, Index blocks, Index size, Prox prox,
                    Metric metric = Metric::scalar, ActiveSet active_set = {}) {
        auto shape_prox = [](auto &f, Index block, Index m, const double *z, const double *gamma,
                             double *d) { return f({block, {z, m}, {gamma, m}}, {d, m}); };
        auto shape_query = [](auto &f, Index block, Index m, const double *z, const double *gamma,
                              const double *d, double *out, Index *count) {
            return f({block, {z, m}, {gamma, m}}, {d, m}, {out, m, count});
        };
        auto add = [&](scdvi_solver *s, scdvi_prox c_prox, scdvi_active_set query, void *data) {
            return scdvi_add_custom(s, first, blocks, size, c_prox, static_cast<int>(metric), query,
                                    active_set.form_, data);
        };
        // An empty term replaces nothing, so it must not take the slot of one that is in use.
        detail::Owner unused;
        install(blocks > 0 && first >= 0 ? state().terms[first - state().index_base] : unused, add,
                detail::shaped(prox, shape_prox), detail::shaped(active_set.query_, shape_query));
    }

    void clear_terms() {
        call(scdvi_clear_terms);
        state().terms.clear();
    }

    // The map. Its output k counts as unknown size() + k in every add_ function.

    Index outputs() const { return state().outputs; }

    /// Sets y = A x + offset. Another number of outputs removes the terms on them.
    void set_map(Index count, const Pattern &p, Values values, Values offset = {}) {
        if (count < 0 || count > INT32_MAX) detail::reject("outputs is out of range");
        const Index entries = p.checked_entries(count, size());
        call(scdvi_set_map, count, p.layout_ | p.flags_, entries, p.rows_, p.columns_,
             values.checked("values", entries), offset.checked("offset", count));
        auto &terms = state().terms;
        if (std::exchange(state().outputs, count) != count)
            terms.erase(terms.lower_bound(size()), terms.end());
    }

    /// Where the next solve starts, in place of zeros.
    void set_multipliers(Values start) {
        call(scdvi_set_multipliers, start.checked("start", outputs()));
    }

    /// One for each output, after a solve. A contact force is minus its multiplier.
    void multipliers(Out out) const {
        detail::check_size("out", out.size(), outputs());
        run(scdvi_get_multipliers, out.data());
    }

    std::vector<double> multipliers() const {
        std::vector<double> out(static_cast<std::size_t>(outputs()));
        multipliers(out);
        return out;
    }

    // Algorithms 1 and 3.

    void set_inclusion_dense(Form form, Approximation approximation, DenseSubspace subspace) {
        auto shape = [](auto &f, Index n, const double *x, const double *y, double *a, double *b) {
            return f({x, n}, {y, n}, {a, n, n}, {b, n, n});
        };
        install(state().function, detail::with(scdvi_set_inclusion_dense, static_cast<int>(form)),
                detail::shaped(approximation), detail::shaped(subspace, shape));
    }

    void set_inclusion_sparse(Form form, Approximation approximation, SparseSubspace subspace) {
        auto shape = [&now = state()](auto &f, Index n, const double *x, const double *y, double *a,
                                      double *b) {
            return f({x, n}, {y, n}, {a, now.entries}, {b, now.entries});
        };
        install(state().function, detail::with(scdvi_set_inclusion_sparse, static_cast<int>(form)),
                detail::shaped(approximation), detail::shaped(subspace, shape));
    }

    void set_fallback(Function step) {
        install(state().fallback, scdvi_set_fallback, detail::shaped(step));
    }

    // The host's linear algebra and processes. {} removes each.

    void set_linear_solver(LinearSetup setup, LinearSolve linear_solve) {
        install(state().linear, scdvi_set_linear_solver, detail::shaped(setup),
                detail::shaped(linear_solve));
    }

    void set_preconditioner(LinearSetup setup, LinearSolve apply) {
        install(state().linear, scdvi_set_preconditioner, detail::shaped(setup),
                detail::shaped(apply));
    }

    /// Vectors that the Jacobian nearly annihilates, one in each column, for the built-in multigrid.
    void set_near_null_space(Index count, Values vectors) {
        call(scdvi_set_near_null_space, count, vectors.checked("vectors", size(), count));
    }

    /// out = G v. Only the callbacks of a linear solver or preconditioner may call this.
    void apply_active_set(Values v, Out out) const {
        call(scdvi_apply_active_set, v.checked("v", size()), checked("out", out));
    }

    void set_reduction(Reduction reduce) {
        auto shape = [](auto &f, int operation, Index count, double *values) {
            return f(static_cast<Combine>(operation), {values, count});
        };
        install(state().reduction, scdvi_set_reduction, detail::shaped(reduce, shape));
    }

    // Options and progress.

    void set_option(const std::string &name, const std::string &value) {
        call(scdvi_set_option, name.c_str(), value.c_str());
    }

    template <class T, class = std::enable_if_t<std::is_arithmetic_v<T>>>
    void set_option(const std::string &name, T value) {
        // A large whole number has no exact double.
        if constexpr (std::is_integral_v<T>) set_option(name, std::to_string(value));
        else call(scdvi_set_option_number, name.c_str(), static_cast<double>(value));
    }

    std::string option(const std::string &name) const {
        const char *value = "";
        call(scdvi_get_option, name.c_str(), &value);
        return value;
    }

    void set_monitor(Monitor monitor) {
        auto shape = [](auto &f, Index iteration, const char *stage, double norm, double step,
                        Index n, const double *x) {
            return f({iteration, stage, norm, step, {x, n}});
        };
        install(state().monitor, scdvi_set_monitor, detail::shaped(monitor, shape));
    }

    void set_log(Log log) {
        auto shape = [](auto &f, const char *line) { return f(line); };
        install(state().log, scdvi_set_log, detail::shaped(log, shape));
    }

    /// `poll` is asked at most every 50 ms, also within a factorization, whether to go on.
    void set_interrupt(Interrupt poll) {
        install(state().interrupt, scdvi_set_interrupt, std::move(poll));
    }

    // The results of the last solve. Each array is returned, or written to `out`.

    /// Inside the monitor, the figure so far.
    double statistic(const std::string &name) const {
        double value = 0;
        call(scdvi_get_statistic, name.c_str(), &value);
        return value;
    }

    Diagnosis cause() const {
        int code = SCDVI_CAUSE_NONE;
        Index worst = -1;
        call(scdvi_get_cause, &code, &worst);
        return {static_cast<Cause>(code), worst < 0 ? std::nullopt : std::optional(worst)};
    }

    void residual(Out out) const { run(scdvi_get_residual, checked("out", out)); }
    void subgradient(Out out) const { run(scdvi_get_subgradient, checked("out", out)); }
    void active_set(Out out) const { run(scdvi_get_active_set, checked("out", out)); }
    /// The weights of the rows that prove that there is no solution. Throws without such a proof.
    void certificate(Out out) const { run(scdvi_get_certificate, checked("out", out)); }

    std::vector<double> residual() const { return collect(scdvi_get_residual); }
    std::vector<double> subgradient() const { return collect(scdvi_get_subgradient); }
    std::vector<double> active_set() const { return collect(scdvi_get_active_set); }
    std::vector<double> certificate() const { return collect(scdvi_get_certificate); }

    /// For each of `count` columns of df, a change of f, writes the change of the solution.
    Smoothness sensitivity(Values df, Out dx, Index count = 1) {
        return static_cast<Smoothness>(run(scdvi_sensitivity, count,
                                           df.checked("df", size(), count),
                                           checked("dx", dx, count)));
    }

    /// For each of `count` gradients by the solution, writes that by a constant added to f.
    Smoothness sensitivity_adjoint(Values gradient_x, Out gradient_f, Index count = 1) {
        return static_cast<Smoothness>(run(scdvi_sensitivity_adjoint, count,
                                           gradient_x.checked("gradient_x", size(), count),
                                           checked("gradient_f", gradient_f, count)));
    }

    /// Holds the Jacobian and the active-set answers at x against differences.
    DerivativeCheck check_derivatives(Values x) {
        const Solver running = share();
        DerivativeCheck worst{};
        const int code = running.run(scdvi_check_derivatives, x.checked("x", size()), &worst.error,
                                     &worst.row, &worst.column);
        worst.passed = code != SCDVI_MISMATCH;
        worst.message = running.message(code);
        return worst;
    }

private:
    // Callbacks point into this, so it stays in place when the Solver moves.
    struct State : detail::Shared {
        explicit State(Index size) : n(size) {
            detail::check(scdvi_solver_new(n, &handle), nullptr);
        }
        State(const State &) = delete;
        State &operator=(const State &) = delete;
        ~State() { scdvi_solver_free(handle); }

        Index n, outputs = 0;
        scdvi_solver *handle = nullptr;
        int index_base = 0;
        bool has_pattern = false;
        detail::Owner function{}, jacobian{}, fallback{}, linear{}, reduction{};
        detail::Owner monitor{}, log{}, interrupt{};
        std::map<Index, detail::Owner> terms{}; // The custom ones, by their first unknown.
    };

    Solver(const Solver &) = default;

    /// Keeps the state alive while callbacks run, since one of them may move or destroy *this.
    Solver share() const { return *this; }

    State &state() const {
        if (!state_) throw Error(ErrorCode::state, "this solver has been moved from");
        return *state_;
    }

    std::string message(int code) const {
        return code == SCDVI_OK ? "" : scdvi_last_error(handle());
    }

    double *checked(const char *name, Out out, Index columns = 1) const {
        detail::check_size(name, out.size(), detail::area(name, size(), columns));
        return out.data();
    }

    /// Comes before a single number is spread over as many entries as the host asks for.
    void check_fit(Index blocks, Index block_size = 1) const {
        const Index unknowns = detail::area("a term", block_size, blocks);
        const Index room = size() + outputs();
        if (unknowns > room || blocks > room)
            detail::reject("a term of " + std::to_string(unknowns ? unknowns : blocks) +
                           " unknowns or more runs out of range, as there are " +
                           std::to_string(room));
    }

    template <class F, class... Args> void call(F function, Args... args) const {
        detail::check(function(handle(), args...), handle());
    }

    /// As `call`, for a function that may run callbacks or return a positive code.
    template <class F, class... Args> int run(F function, Args... args) const {
        const Solver running = share();
        const int code = function(running.handle(), args...);
        // A refused re-entry leaves the exception to the call that is running.
        if (code != SCDVI_ERROR_BUSY && running.state().thrown)
            std::rethrow_exception(std::exchange(running.state().thrown, nullptr));
        return detail::check(code, running.handle());
    }

    std::vector<double> collect(int (*get)(scdvi_solver *, double *)) const {
        std::vector<double> out(static_cast<std::size_t>(size()));
        run(get, out.data());
        return out;
    }

    /// Hands callbacks to `set`. Those that were in the slot live on unless it succeeds.
    template <class Set, class... Callbacks>
    void install(detail::Owner &slot, Set set, Callbacks... callbacks) {
        using Hook = detail::Hook<Callbacks...>;
        detail::Owner hook = detail::own(Hook{&state(), {std::move(callbacks)...}});
        const int code = detail::attach(set, handle(), static_cast<Hook *>(hook.get()),
                                        std::index_sequence_for<Callbacks...>());
        detail::check(code, handle());
        slot = std::move(hook);
    }

    std::shared_ptr<State> state_;
};

} // namespace scdvi

#endif
