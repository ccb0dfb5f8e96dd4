// Options, results, the host's linear algebra, errors and lifetimes.

// As after <complex.h> in the compiler's default dialect, which a host of LAPACK is likely to use.
#define I (0, 1)

#include "check.hpp"

#include <algorithm>
#include <functional>
#include <optional>

static_assert(!std::is_copy_constructible_v<Solver> && !std::is_copy_assignable_v<Solver>);
static_assert(std::is_nothrow_move_constructible_v<Solver>);
static_assert(!std::is_assignable_v<Out &, Vector &> && !std::is_convertible_v<In, Out>);

TEST(options_and_their_descriptions) {
    Solver solver = skew();
    CHECK(std::stoi(version()) == SCDVI_VERSION_MAJOR);
    const std::vector<OptionInfo> options = describe_options();
    const std::vector<StatisticInfo> statistics = describe_statistics();
    CHECK(options.size() > 10 && statistics.size() > 10);
    for (const OptionInfo &option : options)
        CHECK(solver.option(option.name) == option.default_value && *option.help);
    CHECK(holds(options[0].range, "hybrid") && holds(options[0].kind, "choice"));
    for (const StatisticInfo &each : statistics) CHECK(solver.statistic(each.name) == 0);

    solver.set_option("warm_start", true);
    solver.set_option("time_limit", 2.5);
    solver.set_option("method", std::string("newton"));
    solver.set_option("max_iterations", INT64_MAX);
    CHECK(solver.option("max_iterations") == std::to_string(INT64_MAX));
    solver.set_option("max_iterations", 1);
    CHECK(solver.option("warm_start") == "true" && solver.option("time_limit") == "2.5");
    Vector x(3);
    const Result result = solver.solve(x);
    CHECK(!result && result.outcome == Outcome::iteration_limit && result.iterations == 1);
    CHECK(result.residual > 0 && !result.message.empty());
    CHECK(holds(to_string(result.outcome), "iteration"));
    FAILS(argument, "colour", solver.set_option("colour", "red"));
}

TEST(the_cause_of_a_stall) {
    Solver solver(2);
    FAILS(state, "no cause", solver.cause());
    double lift = 1;
    solver.set_function([&](In x, Out f) { f[0] = x[0] - 1, f[1] = x[1] * x[1] + lift; });
    solver.set_jacobian_dense([](In x, MatrixOut j) { j(0, 0) = 1, j(1, 1) = 2 * x[1]; });
    for (const int base : {0, 1}) {
        solver.set_index_base(base);
        Vector x{1, 0};
        const Result result = solver.solve(x);
        const auto [cause, worst] = solver.cause();
        CHECK(result.outcome == Outcome::stalled && cause == Cause::local_minimum);
        CHECK(worst == 1 + base && holds(result.message, base ? "row [2]" : "row [1]"));
    }
    lift = -1;
    Vector x{1, 2};
    CHECK(solver.solve(x));
    CHECK(solver.cause().cause == Cause::none && !solver.cause().worst);
}

TEST(near_null_space) {
    Solver solver = skew();
    solver.set_near_null_space(2, {1, 1, 1, 0, 1, 2});
    FAILS(argument, "vectors[1]", solver.set_near_null_space(1, {1, std::nan(""), 1}));
    FAILS(argument, "vectors has 3", solver.set_near_null_space(2, {1, 1, 1}));
    CHECK(solves_skew(solver));
    solver.set_near_null_space(0, {});
    CHECK(solves_skew(solver));
}

TEST(typical_sizes) {
    Solver solver = skew();
    solver.set_typical_sizes({1, 2, 1}, 5.0);
    CHECK(solves_skew(solver));
    FAILS(argument, "x[1]", solver.set_typical_sizes({1, 0, 1}));
    FAILS(argument, "f[0]", solver.set_typical_sizes({}, std::nan("")));
    FAILS(argument, "f has 2", solver.set_typical_sizes(1.0, {1, 2}));
    solver.set_typical_sizes({});
    CHECK(solves_skew(solver));
}

TEST(a_certificate_names_the_rows_that_conflict) {
    Solver solver(3);
    solver.set_affine_dense({1, -1, 1, 1, 0, 0, -1, 0, 0}, {0, 1, -2});
    solver.add_box(1, 2, 0.0);
    FAILS(state, "", solver.certificate());
    Vector x(3), out(3);
    CHECK(holds(solver.solve(x).message, "no solution"));
    solver.certificate(out);
    CHECK(out[1] > 0 && near(solver.certificate(), {0, out[1], out[1]}));
}

TEST(results_and_sensitivities) {
    Solver solver = skew();
    FAILS(state, "", solver.residual());
    CHECK(solves_skew(solver));
    CHECK(near(solver.residual(), {0, 0, 0}) && near(solver.subgradient(), {0, 0, -2}));
    Vector out(3, 9), both(6);
    solver.active_set(out);
    CHECK(near(out, {1, 1, 0}));
    solver.subgradient(out);
    CHECK(near(out, {0, 0, -2}));
    solver.residual(out);
    CHECK(near(out, {0, 0, 0}));

    // On the free unknowns the Jacobian is [5, 1; -2, 3], whose determinant is 17.
    CHECK(solver.sensitivity({17, 0, 0, 0, 17, 0}, both, 2) == Smoothness::smooth);
    CHECK(near(both, {-3, -2, 0, 1, -5, 0}, 1e-6));
    CHECK(solver.sensitivity_adjoint({17, 0, 0}, out) == Smoothness::smooth);
    CHECK(near(out, {-3, 1, 0}, 1e-6));

    Solver kinked = prox_at({0, 1, 1});
    kinked.add_box(0, 3, 0.0);
    CHECK(near(solution(kinked), {0, 1, 1}) && kinked.sensitivity(1.0, out) == Smoothness::kink);
}

TEST(checker_names_the_entry) {
    Solver solver = skew();
    solver.set_jacobian_dense([](In x, MatrixOut j) { skew_jacobian(x, j), j(2, 1) = 7; });
    const DerivativeCheck worst = solver.check_derivatives(1.0);
    CHECK(!worst && worst.row == 2 && worst.column == 1 && worst.error > 0.1);
    CHECK(holds(worst.message, "[2]"));
}

TEST(monitor_and_log) {
    Solver solver = skew();
    std::string text;
    solver.set_log([&](std::string_view line) { text += line; });
    solver.set_monitor([&](const Progress &now) {
        CHECK(solver.statistic("iterations") == static_cast<double>(now.iteration));
        CHECK(now.x.size() == 3 && now.residual > 0 && now.step <= 1 && !now.stage.empty());
        return now.iteration < 1 ? Reply::done : Reply::stop;
    });
    Vector x(3);
    const Result result = solver.solve(x);
    CHECK(result.outcome == Outcome::stopped && result.iterations == 1 && holds(text, "residual"));
    text.clear();
    solver.set_log({});
    solver.set_monitor(std::function<void(const Progress &)>());
    CHECK(solves_skew(solver) && text.empty());
}

TEST(interrupt) {
    Solver solver = skew();
    Vector x(3);
    solver.set_interrupt([] { return Reply::stop; });
    CHECK(solver.solve(x).outcome == Outcome::stopped);
    int polls = 0;
    solver.set_interrupt([&] { ++polls; });
    CHECK(solves_skew(solver) && polls > 0);
    solver.set_interrupt([] { return Reply::stop; });
    solver.set_interrupt({});
    CHECK(solves_skew(solver));
}

TEST(linear_solver_and_preconditioner) {
    // The Jacobian is diagonal, and so is J + D.
    Solver solver(3);
    solver.set_function([z = Vector{-1, 10, 30}](In x, Out f) {
        for (Index i = 0; i < 3; ++i) f[i] = x[i] + std::pow(x[i], 3) - In(z)[i];
    });
    solver.add_box(0, 3, 0.0);
    // In the diagonal metric the approximation step would leave nothing to solve for.
    solver.set_option("metric", "scalar");
    solver.set_option("method", "heuristic");
    Vector diagonal(3), g_v(3);
    int solves = 0;
    auto setup = [&](const LinearSystem &system) {
        for (Index i = 0; i < 3; ++i)
            Out{diagonal}[i] = 1 + 3 * std::pow(system.x[i], 2) + system.metric[i] * system.shift;
        solver.apply_active_set(1.0, g_v);
        CHECK(near(system.g, g_v));
    };
    auto divide = [&](In rhs, double tolerance, Out out) {
        CHECK(tolerance < 1);
        ++solves;
        for (Index i = 0; i < 3; ++i) out[i] = rhs[i] / In(diagonal)[i];
    };
    solver.set_linear_solver(setup, divide);
    CHECK(near(solution(solver), {0, 2, 3}) && near(g_v, {0, 1, 1}) && std::exchange(solves, 0));
    solver.set_preconditioner(setup, divide);
    CHECK(near(solution(solver), {0, 2, 3}) && std::exchange(solves, 0));
    solver.set_linear_solver({}, {});
    CHECK(near(solution(solver), {0, 2, 3}) && solves == 0);
    FAILS(state, "", solver.apply_active_set(1.0, g_v));
}

TEST(reduction) {
    // As if a second process held a twin of the problem.
    Solver solver = skew();
    int sums = 0, maxima = 0;
    solver.set_jacobian_product({});
    solver.set_reduction([&](Combine how, Out values) {
        ++(how == Combine::sum ? sums : maxima);
        if (how == Combine::sum)
            for (double &value : values) value *= 2;
    });
    CHECK(solves_skew(solver) && sums > 0 && maxima > 0);
    CHECK(solver.statistic("reductions") == sums + maxima);
    solver.set_reduction({});
    CHECK(solves_skew(solver) && solver.statistic("reductions") == 0);
}

TEST(sizes_are_checked) {
    Solver solver = skew();
    Vector two(2), three(3);
    const int indices[] = {0, 1};
    FAILS(argument, "n = -1", Solver(-1));
    FAILS(argument, "x has 2 entries, but must have 3", solver.solve(two));
    FAILS(argument, "upper has 0", solver.add_box(0, 3, 0.0, Vector()));
    FAILS(argument, "out of range", solver.add_box(0, Index{1} << 40, 0.0));
    FAILS(argument, "-1", solver.add_norm(0, -1, 3, 1.0));
    FAILS(argument, "center has 2", solver.add_ball(0, 1, 3, 1.0, two));
    FAILS(argument, "slopes has 3", solver.add_piecewise_linear(0, 3, 1, three, three));
    FAILS(argument, "matrix cannot", solver.add_polyhedron(0, 1, 3, INT64_MAX, 1.0, {}, {}));
    FAILS(argument, "matrix has 3", solver.set_affine_dense(three, three));
    FAILS(argument, "offset", solver.set_affine_dense(1.0, {}));
    FAILS(argument, "column_starts has 2", solver.set_pattern(Pattern::csc(indices, indices)));
    FAILS(argument, "row_starts has 2", solver.set_pattern(Pattern::csr(indices, indices)));
    FAILS(argument, "dx has 3", solver.sensitivity(1.0, three, 2));
    FAILS(argument, "f", solver.set_function(static_cast<void (*)(In, Out)>(nullptr)));
    CHECK(solves_skew(solver));

    Solver empty = prox_at({});
    CHECK(empty.solve(Vector()));
}

TEST(undefined_is_stepped_back_from) {
    Solver solver(1);
    int refusals = 0;
    solver.set_function([&](In x, Out f) {
        if (x[0] <= 0) return ++refusals, Reply::undefined;
        f[0] = std::log(x[0]);
        return Reply::done;
    });
    Vector x{20};
    CHECK(solver.solve(x) && near(x, {1}) && refusals > 0);
}

TEST(an_exception_at_any_call_of_any_callback_is_rethrown) {
    int calls = 0, fatal = 0;
    auto count = [&](auto &&...) {
        // From then on every call throws, and the first must be the one that arrives.
        if (++calls >= fatal) throw calls;
    };
    Solver solver(3);
    solver.set_function([&](In x, Out f) { count(), skew_f(x, f); });
    solver.set_jacobian_dense([&](In x, MatrixOut j) { count(), skew_jacobian(x, j); });
    auto prox = [&](const ProxPoint &at, Out d) { count(), d[0] = std::max(at.z[0], 0.0); };
    auto query = [&](const ProxPoint &, In d, Out g) { count(), g[0] = d[0] > 0; };
    solver.add_custom(2, 1, 1, prox, Metric::diagonal, ActiveSet::diagonal(query));
    solver.set_monitor(count);
    solver.set_log(count);
    solver.set_reduction(count);
    for (fatal = 1;; ++fatal) {
        calls = 0;
        try {
            Vector out(3);
            const bool solved = solves_skew(solver);
            solver.active_set(out);
            CHECK(solver.sensitivity(1.0, out) == Smoothness::smooth);
            CHECK(solved && calls < fatal && fatal > 20);
            break;
        } catch (const int thrown) {
            CHECK(thrown == fatal);
        }
    }
    solver.set_reduction({});
    for (fatal = 1; fatal < 5; ++fatal) {
        calls = 0;
        try {
            (void)solver.check_derivatives(1.0);
            CHECK(false);
        } catch (const int thrown) {
            CHECK(thrown == fatal);
        }
    }
}

TEST(nested_and_reentrant_solves) {
    Solver inner = skew(), outer(1);
    outer.set_function([&](In x, Out f) {
        FAILS(busy, "busy", outer.set_function(skew_f));
        FAILS(busy, "busy", outer.clear_terms());
        FAILS(busy, "busy", solution(outer));
        f[0] = x[0] - solution(inner)[1];
    });
    CHECK(near(solution(outer), {2}));
    inner.set_function([](In, Out) { throw Error(ErrorCode::internal, "from within"); });
    FAILS(internal, "from within", solution(outer));
}

TEST(callbacks_live_as_long_as_they_are_set) {
    const auto token = std::make_shared<int>();
    auto clip = [token](const ProxPoint &at, Out d) { d[0] = std::min(at.z[0], 1.0); };
    {
        Solver solver = prox_at({2, 2});
        solver.add_custom(1, 1, 1, clip);
        solver.add_custom(1, 1, 1, clip);
        solver.add_custom(1, 0, 1, clip);
        FAILS(argument, "out of range", solver.add_custom(1, 2, 1, clip));
        CHECK(token.use_count() == 3);
        solver.set_index_base(1);
        solver.add_custom(1, 1, 1, clip);
        CHECK(near(solution(solver), {1, 1}) && token.use_count() == 4);
        solver.clear_terms();
        CHECK(token.use_count() == 2);
        solver.set_log([token, only = std::make_unique<int>()](auto) mutable { ++*only; });
    }
    CHECK(token.use_count() == 2);
}

TEST(moves) {
    Solver first = skew();
    scdvi_solver *handle = first.handle();
    std::optional<Solver> second(std::move(first));
    CHECK(second->handle() == handle && solves_skew(*second));
    FAILS(state, "moved from", first.size());

    // A solver that is destroyed by its own callback lasts until the solve ends.
    second->set_monitor([&](const Progress &) { second.reset(); });
    CHECK(solves_skew(*second) && !second);
}
